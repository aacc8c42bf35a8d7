"""Carries out the page's requests between ticks, on the flight's own thread, and keeps the board up to date."""

from contextlib import suppress
from math import inf
from time import monotonic, thread_time
from typing import Any

from ...core.errors import RunEnded
from ...plant.events import Event
from ...scenarios.reading.documents import RUN_SCENARIO
from ...scenarios.summary import Summary
from ...topologies.edges import edge_name
from ..flight import Flight
from ..options import Listener, Progress
from .actions import action_of, event_of, in_words, pace_of, ticks_of
from .board import OVER, Board, Refusal
from .scenario import ScenarioFile, time_of
from .view import View

MOST_EVENTS = 1000  # and as many remarks, so that the scenario stays within what a file may hold
_PICTURE_S = 0.1
_PICTURE_SHARE = 0.01  # of the plant's time at most, so a large formation is drawn less often
_STALLED_S = 1.0


class Steering(Listener):
    """It stands between the flight and its listener, so as to be called while the plant waits for a node."""

    def __init__(self, flight: Flight) -> None:
        self.board, self.view = Board(), View(flight)
        self._flight, self._world, self._listener = flight, flight.plant.world, flight.listener
        self._file = ScenarioFile(flight.folder / RUN_SCENARIO) if flight.folder else None
        self._holding = bool(flight.options.watch_wait_s)  # at tick 0, for a page that may never be opened
        self._pause_at = 0 if self._holding else inf
        self._events = self._remarks = 0
        self._next_picture, self._last_turn = 0.0, inf  # when the flight was last between two ticks
        self._draw()
        flight.listener, flight.before_tick, flight.pacer.on_wait = self, self._before_tick, self._turn

    def progress(self, progress: Progress) -> None:
        self._listener.progress(progress)
        if self._last_turn == inf:
            self._serve()  # the nodes are still joining
        if monotonic() >= self._next_picture:
            self._draw()

    def notice(self, text: str) -> None:
        self._listener.notice(text)
        self.view.note("notice", text)

    def alive(self) -> None:
        self._listener.alive()

    def failing(self, cause: RunEnded) -> None:
        self._listener.failing(cause)

    def close(self, summary: Summary | None) -> None:
        ending = {key: summary[key] for key in ("verdict", "reason", "digest")} if summary else None
        if ending:
            ending["folder"] = str(self._flight.folder or "").encode(errors="replace").decode()
        self.board.pin(self.view.picture(self._controls() | {"status": "ended", "ending": ending}), last=True)

    def _before_tick(self) -> None:
        self._turn()
        if self._world.tick >= self._pause_at:
            self._pause()
        if self._flight.pacer.factor:
            self._flight.pacer.deadline(self._world.tick)  # after a restart, deadlines count from this tick

    def _turn(self) -> None:
        self._last_turn = now = monotonic()
        if self.board.requests:
            self._serve()
        elif now >= self._next_picture:
            self._draw()

    def _pause(self) -> None:
        flight, give_up = self._flight, monotonic() + self._flight.options.watch_wait_s
        flight.flush()
        self._draw()
        while self._world.tick >= self._pause_at:
            if self._holding and not self.board.opened and monotonic() > give_up:
                self._pause_at, self._holding = inf, False
                flight.notice("nobody opened the live page, so the run goes on")
            flight.idle()
            self.board.knock.wait(0.05)
            self.board.knock.clear()
            self._turn()
        flight.pacer.restart(flight.pacer.factor)

    def _controls(self) -> dict[str, Any]:
        now, paused = monotonic(), self._world.tick >= self._pause_at
        status = "waiting" if now - self._last_turn > _STALLED_S else "paused" if paused else "flying"
        return {
            "status": "starting" if self._last_turn == inf else status,
            "pausing": self._pause_at < inf,
            "pace": self._flight.pacer.factor or "max",
            "wall_s": now,
        }

    def _draw(self) -> None:
        started = thread_time()
        self.board.pin(self.view.picture(self._controls()))
        self._next_picture = monotonic() + max(_PICTURE_S, (thread_time() - started) / _PICTURE_SHARE)

    def _serve(self) -> None:
        for _ in range(len(self.board.requests)):
            request, answer = self.board.requests.popleft()
            if not answer.set_running_or_notify_cancel():
                continue
            try:
                words = self._carry_out(request)
            except Refusal as refusal:
                answer.set_exception(refusal)
                continue
            except BaseException:
                answer.set_exception(Refusal("the run broke while doing this", 500))
                raise
            self._holding = False
            if request["action"] != "step":
                self.view.note("action", words)
            self._draw()
            tick = self._world.tick
            answer.set_result(
                {"tick": tick, "at_s": time_of(tick, self._flight.scenario.settings.tick_s), "did": words}
            )

    def _carry_out(self, request: Any) -> str:
        action, tick, scenario = action_of(request), self._world.tick, self._flight.scenario
        if tick >= scenario.ticks or not self._flight.flying:
            raise Refusal(OVER, 409)
        if action not in ("pause", "resume", "step", "pace"):
            event = event_of(request, time_of(tick, scenario.settings.tick_s), scenario.wiring)
            self._inject(event)
            return in_words(event)
        words = self._set_clock(action, request)
        if self._file and self._remarks < MOST_EVENTS:
            self._remarks += 1
            with suppress(OSError):  # a full disk is a good moment to be able to pause
                self._file.add_remark(tick, words)
        return words

    def _set_clock(self, action: str, request: Any) -> str:
        tick, pacer = self._world.tick, self._flight.pacer
        if action == "pace":
            pace = pace_of(request)
            if not pace and self._flight.options.free_run:
                raise Refusal("a free run waits for nobody, so its pace must be a number")
            pacer.restart(pace)
            return f"pace {pace:g}" if pace else "pace max"
        if action == "pause":
            self._pause_at = tick
            return action
        ticks = ticks_of(request)
        if tick >= self._pause_at:
            pacer.restart(pacer.factor)  # it may still be waiting for this tick's old deadline
        if action == "resume":
            self._pause_at = inf
            return action
        self._pause_at = ticks + (tick if self._pause_at == inf else self._pause_at)
        return f"step {ticks} ticks" if ticks > 1 else "step 1 tick"

    def _inject(self, event: Event) -> None:
        """Saved first, so that nothing is flown that the scenario does not hold."""
        flight, tick = self._flight, self._world.tick
        if self._events >= MOST_EVENTS:
            raise Refusal(
                f"a run takes {MOST_EVENTS} faults from the live page: write more as the scenario's events", 409
            )
        flight.flush()  # which tells the view of every fault so far
        if event.restore and not any(
            self.view.may_be_cut(edge_name(e)) for e in event.targets(flight.scenario.wiring)[1]
        ):
            raise Refusal(f"{event.restore} is not cut, and restore ends only a cut, not an outage", 409)
        try:
            saved = self._file.add_event(tick, event) if self._file else None
        except OSError as error:
            raise Refusal(f"cannot save this in {RUN_SCENARIO}, so it was not done: {error.strerror}", 507) from None
        self._events += 1
        flight.plant.faults.inject(event)
        self.view.expect(event)
        if saved and flight.evaluator.recorder:
            flight.evaluator.recorder.attach(tick, saved)
