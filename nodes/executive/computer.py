"""One onboard computer: it runs its tasks when its scheduler says so. It knows no sockets and no faults."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from time import thread_time
from typing import TYPE_CHECKING, Any, NamedTuple, cast

from ...bus.codec import packer, unpack
from ...bus.messages import Actuation, with_burns
from ...bus.usage import Usage
from ...core.errors import RunEnded
from ...core.fine_time import seconds_from_fine
from ...core.settings import rebuild
from ...core.truth import Reading
from ...maths.streams import stream
from ...maths.ticks import ticks_from_seconds
from ...maths.vectors import ZERO
from ..catalogue import Parts
from ..memory import Memory
from ..records.record import Record
from ..scheduling.schedulers import SCHEDULERS, Scheduler
from ..setup import Software, TaskSetup
from .control import FilteredLawRunner, LawRunner, SafetyRunner
from .cpu_meter import CpuMeter, peak_memory_mb
from .errors import failure_in
from .onboard import neighbours_on, onboard_from
from .ports import FROM_WIRE, measurement
from .radio import RadioRunner, SharedRadioRunner
from .runner import Board, Runner
from .tasks import GuidanceRunner, NavigationRunner, ObserverRunner, OwnRunner

if TYPE_CHECKING:
    from .external import Program

Arrival = tuple[int, int, bytes]  # the incoming link, the tick it was sent at, and the payload
Departure = tuple[
    Sequence[int], bytes, float
]  # the outgoing links, the payload, and how long after the tick it is ready
Outputs = tuple[Actuation | None, Sequence[Departure]]

_RUNNERS: dict[str, type[Runner]] = {
    "navigation": NavigationRunner,
    "observer": ObserverRunner,
    "guidance": GuidanceRunner,
    "law": LawRunner,
    "radio": RadioRunner,
}
_WITH_SAFETY = _RUNNERS | {"law": FilteredLawRunner, "safety": SafetyRunner, "radio": SharedRadioRunner}


class _Result(NamedTuple):
    """What a job has worked out, and will show to others when it ends."""

    wrote: bool
    actuation: Actuation | None
    broadcast: Any
    ports: dict[str, Any]  # those that are held back until then
    sensed_tick: int | None


class Computer:
    """A job's code runs at the moment when the job starts. Its outputs appear when the job ends."""

    def __init__(
        self, software: Software, memory: dict[str, bytes] | None = None, program: "Program | None" = None
    ) -> None:
        """`memory` is what its tasks have saved, by task. The caller keeps it for the next boot."""
        self._memory = {} if memory is None else memory
        self._software, self._program, self._pack = software, program, packer()
        self._parts = Parts(software.carried)
        clock_tick_s = software.tick_s * (1 + software.clock.drift_ppm * 1e-6)
        self._board = Board(software, onboard_from(software), software.clock.offset_s, clock_tick_s)
        self._board.ports["force"] = ZERO
        self._runners = [self._boot(task) for task in software.tasks]
        self._radio = next((runner for runner in self._runners if isinstance(runner, RadioRunner)), None)
        self._safety = next((runner for runner in self._runners if isinstance(runner, SafetyRunner)), None)
        self._tasks = {task.name for task in software.tasks}
        self._with_parts = [runner for runner in self._runners if runner.part]
        self._preempts = software.share.scheduling == "fixed-priority"
        timed = any(task.period > 1 or task.phase or task.execution_s for task in software.tasks)
        self._every_tick = not (timed or software.routes or software.share.windows_s or self._preempts)
        # The first frame is measured, and so runs the constant tasks too.
        self._runs: list[Any] = [runner.run for runner in self._runners if not runner.constant]
        for name, part in software.own_tasks.items():
            task: Any = self._parts.find("task", part)
            self._board.outputs[name] = Record(task.Output, task)
        self._from_wire = FROM_WIRE | {"command": self._board.request_from_bus}
        self._from_wire |= {port: arrivals.add_from_bus for port, arrivals in self._board.inboxes.items()}
        self._from_wire |= dict.fromkeys(software.own_tasks, tuple)
        self._from_wire |= dict.fromkeys(software.sensor_ports, lambda fields: measurement(*fields))
        self._sent_at: dict[str, int] = {}
        self._scheduler: Scheduler | None = None
        self._unfinished: dict[int, _Result] = {}
        self._actuation: Actuation | None = None
        self._actuation_tick = 0
        self._frames = self._last_sample = 0
        self._next_sample = 1
        self._cpu = CpuMeter(len(software.tasks))

    def step(self, tick: int, reading: Reading | None, leader_weight: float, arrivals: Sequence[Arrival]) -> Outputs:
        board, radio = self._board, self._radio
        board.tick, board.reading, board.leader_weight = tick, reading, leader_weight
        board.steps += 1
        board.time_s = board.offset_s + tick * board.clock_tick_s
        for link, sent_tick, payload in arrivals:
            neighbour = self._software.hears[link]
            if neighbour is None:
                self._read_bus(sent_tick, payload)
            elif radio:
                radio.accept(neighbour, sent_tick, payload)
        if not self._every_tick:
            return self._scheduled_step(tick)

        self._frames += 1
        if arrivals and radio:
            radio.listen()
        board.actuation = board.broadcast = None
        if self._frames == self._next_sample:
            self._measured_frame()
        else:
            run = self._runs[0]
            try:
                for run in self._runs:
                    run()
            except (Exception, SystemExit) as error:
                raise self._failure(error, run.__self__) from None
        return board.actuation, board.broadcast or ()

    def _measured_frame(self) -> None:
        """Reading the processor's clock costs as much as a small law, so frames that are all alike are sampled."""
        clock_s = [thread_time()]
        for runner in self._runners:
            try:
                runner.run()
            except (Exception, SystemExit) as error:
                raise self._failure(error, runner) from None
            clock_s.append(thread_time())
        for task, (started_s, ended_s) in enumerate(pairwise(clock_s)):
            self._cpu.add(task, ended_s - started_s, weight=self._frames - self._last_sample)
        self._last_sample, self._next_sample = self._frames, self._frames + self._cpu.gap(self._frames)

    def _run(self, task: int) -> bool:
        runner, started_s = self._runners[task], thread_time()
        try:
            wrote = runner.run()
        except (Exception, SystemExit) as error:
            raise self._failure(error, runner) from None
        self._cpu.add(task, thread_time() - started_s)
        return wrote

    def _scheduled_step(self, tick: int) -> Outputs:
        """The general case: tasks with periods and execution times, and ports that other computers read."""
        board, radio, actuation = self._board, self._radio, self._finished_actuation(tick)
        board.force_sum += board.ports["force"]
        board.force_count += 1
        turns = (self._scheduler or self._start_scheduler(tick)).advance(tick)
        if not turns:
            return actuation, ()
        self._frames += any(stage != "end" for _, stage, _ in turns)
        if radio and not self._preempts and any(self._runners[task] is radio for task, _, _ in turns):
            radio.listen()
        departures: list[Departure] = []
        for task, stage, ready_s in turns:
            if stage == "start":
                self._start_job(task)
                continue
            board.actuation = board.broadcast = None
            wrote = self._run(task) if stage == "whole" else self._end_job(task)
            try:
                if wrote:
                    self._write_bus(self._runners[task].setup, ready_s, departures)
            except (Exception, SystemExit) as error:
                raise self._failure(error, self._runners[task]) from None
            if board.actuation and (ticks := ticks_from_seconds(ready_s, self._software.tick_s)):
                self._actuation, self._actuation_tick = _replacing(self._actuation, board.actuation), tick + ticks
            elif board.actuation:
                actuation = _replacing(actuation, board.actuation)
            elif sent := cast(Sequence[Departure], board.broadcast):
                departures += [(links, payload, ready_s) for links, payload, _ in sent]
        return actuation, departures

    def _start_scheduler(self, tick: int) -> Scheduler:
        """The streams go by the tick of the boot too, so that a reboot does not repeat their draws."""
        software = self._software
        streams = partial(stream, int(software.seed), "execution", software.follower, str(tick))
        kind = SCHEDULERS[software.share.scheduling]
        self._scheduler = kind(software.tasks, software.share, software.tick_s, streams)
        return self._scheduler

    def _start_job(self, task: int) -> None:
        """Run its code, and put back the ports as they were, which is how jobs that pre-empt it must find them."""
        board, writes = self._board, self._runners[task].setup.writes
        before, sensed_tick = {port: board.ports[port] for port in writes if port in board.ports}, board.sensed_tick
        board.actuation = board.broadcast = None
        wrote = self._run(task)
        after = {port: board.ports.pop(port) for port in writes if port in board.ports}
        self._unfinished[task] = _Result(wrote, board.actuation, board.broadcast, after, board.sensed_tick)
        board.ports.update(before)
        board.sensed_tick = sensed_tick

    def _end_job(self, task: int) -> bool:
        board, result = self._board, self._unfinished.pop(task)
        board.actuation, board.broadcast = result.actuation, result.broadcast
        board.ports.update(result.ports)
        if "state" in result.ports:
            board.sensed_tick = result.sensed_tick
        if self._radio and self._runners[task] is self._radio:
            self._radio.listen()
        return result.wrote

    def telemetry(self) -> dict[str, Any]:
        """What this computer's tasks now believe."""
        ports, found, signals = self._board.ports, {}, {}
        if "navigation" in self._tasks and (state := ports.get("state")):
            found["position_m"], found["velocity_m_s"] = state[1], state[2]
        if "observer" in self._tasks and "disturbance" in ports:
            found["disturbance_m_s2"] = ports["disturbance"]
        for runner in self._with_parts:
            try:
                for key, value in runner.part.signals().items():
                    signals[str(key)] = float(value)
            except (Exception, SystemExit) as error:
                raise self._failure(error, runner) from None
        if self._safety:
            signals |= self._safety.signals()
        return found | {"signals": signals} if signals else found

    def usage(self) -> dict[str, Any]:
        slips = self._scheduler.slips if self._scheduler else 0
        counts: dict[str, Any] = {"frames": self._frames, "slips": slips, "stale_steps": self._board.stale_steps}
        if self._board.warnings:
            counts["warnings"] = tuple(self._board.warnings.values())
        if self._safety:
            counts["safety"] = self._safety.account()
        counted = self._last_sample or self._frames or 1  # the frames that the samples stand for
        cpu_s = self._cpu.total_s * self._frames / counted
        return counts | {"cpu_s": cpu_s, "memory_mb": peak_memory_mb(), "pid": os.getpid(), "usage": self._by_task()}

    def _by_task(self) -> Usage:
        tasks = range(len(self._runners))
        if not self._scheduler:
            return Usage([self._cpu.usage(task, 0.0, 0) for task in tasks], None)
        log, tick_s = self._scheduler.log(), self._software.tick_s
        usages = [self._cpu.usage(at, seconds_from_fine(log.longest[at], tick_s), log.missed[at]) for at in tasks]
        return Usage(usages, log.worst_frame())

    def halt(self) -> None:
        """Stop for good. In this process, that is only a matter of being forgotten."""

    def _boot(self, task: TaskSetup) -> Runner:
        channels = self._software.channels
        runner = (_WITH_SAFETY if "safety" in channels else _RUNNERS).get(task.name, OwnRunner)
        try:
            part = None
            if task.part:
                kind = self._parts.find("task" if runner is OwnRunner else task.name, task.part)
                onboard = replace(self._board.onboard, memory=Memory(self._memory, task.name))
                if runner is SafetyRunner:
                    onboard = replace(onboard, **neighbours_on(channels["safety"]))
                if self._program and task.name == "law":
                    from .external import ExternalLaw

                    part = ExternalLaw(kind, self._parts.settings(task.part), onboard, self._program)
                else:
                    part = kind(rebuild(kind.Settings, self._parts.settings(task.part)), onboard)
            return runner(task, part, self._board)
        except (Exception, SystemExit) as error:
            raise failure_in(error, self._who(task), "as it started") from None

    def _finished_actuation(self, tick: int) -> Actuation | None:
        if tick < self._actuation_tick:
            return None
        actuation, self._actuation = self._actuation, None
        return actuation

    def _write_bus(self, task: TaskSetup, ready_s: float, departures: list[Departure]) -> None:
        board, routes = self._board, self._software.routes
        for port in task.writes:
            if port in routes and port in board.ports:
                payload = self._pack((port, board.ports[port], board.sensed_tick if port == "state" else None))
                departures.append((routes[port], payload, ready_s))

    def _read_bus(self, sent_tick: int, payload: bytes) -> None:
        board = self._board
        port, value, sensed_tick = unpack(payload)
        if sent_tick >= self._sent_at.get(port, -1):
            self._sent_at[port], board.received_at[port] = sent_tick, board.tick
            board.ports[port] = self._from_wire[port](value)
            if port == "state":
                board.sensed_tick = sensed_tick

    def _who(self, task: TaskSetup) -> str:
        part = "external" if self._program and task.name == "law" else task.part and task.part.name
        return f"{self._software.follower}'s {task.name}" + (f" ({part})" if part else "")

    def _failure(self, error: BaseException, runner: Runner) -> RunEnded:
        tick, task, part = self._board.tick, runner.setup, runner.part
        method = getattr(part, "step", None) or getattr(part, "estimate", None)
        return failure_in(error, self._who(task), f"at tick {tick} (t = {tick * self._software.tick_s:g} s)", method)


def _replacing(earlier: Actuation | None, later: Actuation) -> Actuation:
    """Of two commands that reach the thrusters at one tick, the later holds. No burn is lost."""
    return with_burns(later, earlier[3:]) if earlier and earlier[3:] else later
