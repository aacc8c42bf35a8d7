"""One run from its first tick to its summary. Every engine flies this loop, with a node group of its own."""

import os
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from math import inf
from pathlib import Path
from time import monotonic

from ..core.errors import BadInput, Broken, Interrupted, RunEnded, unexpected
from ..core.files import write_json
from ..core.system.overrides import rare_collections
from ..maths.formulas import FormulaError
from ..maths.ticks import ticks_from_seconds
from ..plant.clock import Pacer
from ..plant.faults import Faults
from ..plant.integrator.machine import Formation
from ..plant.plant import Plant
from ..plant.world import World
from ..results.evaluation.evaluator import Evaluator
from ..results.evaluation.summary import Outcome, summarise
from ..results.folders import LOGS, RECORDING, SUMMARY, cannot_write
from ..results.recording.topics import Snapshot
from ..results.recording.writer import Recorder
from ..scenarios.building.partitions import sensor_ports
from ..scenarios.node_setups import node_setups
from ..scenarios.reading.documents import RUN_SCENARIO
from ..scenarios.scenario import Scenario
from ..scenarios.summary import Summary
from .node_groups.interface import NodeGroup
from .notices import notices_of_flight
from .options import Listener, Options, Progress

PULSE_S = 0.25  # how often the recording is flushed and progress is told
_WRITERS = ("formflight.results.recording.", "formflight.core.files")  # the modules that write the run's files


class Flight:
    """With no folder, nothing is written. Raises BadInput if the scenario cannot even start."""

    def __init__(
        self,
        scenario: Scenario,
        node_group: NodeGroup,
        engine: str,
        folder: Path | None = None,
        options: Options | None = None,
        listener: Listener | None = None,
    ) -> None:
        self.scenario, self.node_group, self.engine, self.folder = scenario, node_group, engine, folder
        self.options, self.listener = options or Options(), listener or Listener()
        self.before_tick: Callable[[], None] | None = None
        self.on_start: Callable[[], None] = lambda: None  # once every node is ready
        self.before_summary: Callable[[], None] = lambda: None
        self.supervised = False  # by a launcher, which ends whatever this process leaves
        self.notices = notices_of_flight(scenario, engine, self.options)  # the summary adds the scenario's own
        settings = scenario.settings
        try:
            world = self._compiled_world()
            self.evaluator = Evaluator(scenario, inf if self.options.debug else self.options.deadline_s)
        except FormulaError as error:
            raise BadInput(str(error)) from None
        faults = Faults(scenario.wiring, settings.events, settings.tick_s)
        self.plant = Plant(world, scenario.switching(), faults, scenario.wiring, settings.tick_s)
        self.pacer = Pacer(settings.tick_s, self.options.pace)
        self._outcome = Outcome(engine, plant_pid=os.getpid())
        self.stop_cause: RunEnded | None = None
        self._next_pulse = 0.0
        self.pulses, self.started = 0, False
        self.flying = True  # false once the run is being closed, which must not be interrupted

    @property
    def failure(self) -> RunEnded | None:
        """What ended the run early."""
        return self._outcome.failure

    def stop(self, cause: RunEnded) -> None:
        """End the run at the next tick. Safe in a signal handler or another thread; the first cause stands."""
        self.stop_cause = self.stop_cause or cause
        self._next_pulse = 0.0

    def fail(self, cause: RunEnded) -> None:
        """Stop, and name this cause whatever is raised as the flight unwinds. Safe in another thread."""
        self._outcome.failure = self._outcome.failure or cause
        self.stop(cause)
        self.listener.failing(cause)

    def fly(self) -> Summary:
        self.folder = self.folder and self.folder.absolute()  # users' code may change the working directory
        ending = (Broken.exit_status, "the plant failed")
        try:
            summary = self._fly_and_summarise()
            ending = summary["exit_status"], summary["reason"]
            return summary
        finally:
            # Last of all, since Compose may stop everything as soon as one container exits.
            self.node_group.dismiss(*ending)

    def _fly_and_summarise(self) -> Summary:
        self._attempt(self._start_and_fly)
        self.flying = False
        if not self._outcome.failure or self._outcome.failure.verdict == "diverged":
            self._attempt(self.node_group.finish)
        self._attempt(self._close_evaluator)
        self.before_summary()
        summary = self._summary()
        if self.folder and not self._attempt(lambda: write_json(self.folder / SUMMARY, summary)):  # type: ignore[operator]
            summary = self._summary()
        self._log(f"{summary['verdict']}: {summary['reason']}\n{summary.get('details', '')}".rstrip())
        return summary

    def pulse(self) -> None:
        """The work that goes by the wall clock. Call it while waiting; it raises if the run is to end."""
        if self.stop_cause and self.flying:
            raise self.stop_cause
        if monotonic() >= self._next_pulse:
            self._next_pulse = monotonic() + PULSE_S
            self.pulses += 1
            self.flush()
            tick, last = self.plant.world.tick, self.evaluator.metrics.last
            error_m = float(last.distance_m[-1].max()) if last else None
            self.listener.progress(Progress(tick, self.scenario.ticks, tick * self.scenario.settings.tick_s, error_m))

    def flush(self) -> None:
        """Judge and record all that has been flown."""
        self.evaluator.add(self.plant.world.take())
        self.evaluator.flush()

    def idle(self) -> None:
        """What to do again and again while there is no tick to fly."""
        self.pulse()
        self.node_group.idle()

    def notice(self, text: str) -> None:
        self._log(text)
        self.listener.notice(text)

    def _compiled_world(self) -> World:
        """Whoever waits for the plant is told for as long as it is being compiled."""
        with ExitStack() as compiling:
            said: list[str] = []

            def say(text: str) -> None:
                if not said:
                    self.listener.compiling(True)
                    compiling.callback(self.listener.compiling, False)
                    if self.engine != "processes":  # whose nodes have no deadline of their own
                        compiling.enter_context(self.node_group.asked_to_wait())
                said.append(text)
                self.listener.notice(text)

            return _world(self.scenario, say)

    def _start_and_fly(self) -> None:
        scenario, tick_s = self.scenario, self.scenario.settings.tick_s
        if self.folder:
            self.evaluator.recorder = Recorder(
                self.folder / RECORDING, (self.folder / RUN_SCENARIO).read_bytes(), tick_s
            )
            self.node_group.logs = self.folder / LOGS
        setups = node_setups(scenario, all_can_crash=self.options.watch, in_containers=self.engine == "docker")
        self.node_group.start(setups, self.pulse, self.notice)
        self.started = True
        self.on_start()
        self._log(f"flying {scenario.ticks} ticks on the {self.engine} engine")
        started = monotonic()
        self._outcome.timing["started_unix_s"] = time.time()
        try:
            with rare_collections:
                self._fly_ticks(max(1, ticks_from_seconds(scenario.settings.record.every_s, tick_s)))
        finally:
            self._outcome.wall_s = monotonic() - started

    def _fly_ticks(self, record_every: int) -> None:
        plant, node_group, evaluator, pacer = self.plant, self.node_group, self.evaluator, self.pacer
        world, new_events = plant.world, plant.faults.new_events
        recorded, free_run = evaluator.wants_snapshots, self.options.free_run
        for tick in range(self.scenario.ticks):
            if pacer.factor:
                pacer.wait(tick, self.idle)
            if self.before_tick:
                self.before_tick()
            sampled = recorded and tick % record_every == 0
            frames = plant.frames(sampled)
            if new_events:
                evaluator.add_events(new_events)
                new_events.clear()
            # A free run keeps a fifth of each tick for the plant's own work.
            until = 0.2 * pacer.deadline(tick) + 0.8 * pacer.deadline(tick + 1) if free_run else None
            plant.step(node_group.exchange(frames, until))
            if sampled:
                evaluator.add_snapshot(tick, Snapshot(list(node_group.reports), plant.links_down))
            if world.full:
                evaluator.add(world.take())
            if monotonic() >= self._next_pulse:
                self.pulse()
        if pacer.factor:
            pacer.wait(self.scenario.ticks, self.idle)

    def _close_evaluator(self) -> None:
        world, evaluator = self.plant.world, self.evaluator
        try:
            evaluator.add(world.take())
        finally:  # the end is recorded even if the user's code failed on the stretch before it
            with closing(evaluator):
                if evaluator.wants_snapshots:
                    evaluator.add_snapshot(world.tick, Snapshot(self.node_group.reports, self.plant.links_down))
                evaluator.add(world.final())

    def _attempt(self, stage: Callable[[], None]) -> bool:
        """Run one stage, keeping the first thing that goes wrong as the run's failure."""
        try:
            stage()
        except RunEnded as error:
            failure = error
        except FormulaError as error:
            failure = BadInput(str(error))
        except KeyboardInterrupt:
            failure = self.stop_cause or Interrupted("interrupted by Ctrl-C")
        except BaseException as error:  # whatever it is, the run must leave a summary
            if isinstance(error, OSError) and _raised_in_writing(error):
                failure = Broken(cannot_write(self.folder or Path(), error))
            else:
                failure = unexpected(error, "the plant")
        else:
            return True
        finally:
            self.node_group.running = None
        self._outcome.failure = self._outcome.failure or failure
        return False

    def _summary(self) -> Summary:
        outcome, node_group = self._outcome, self.node_group
        outcome.ticks = self.plant.world.tick
        outcome.latencies = self.plant.latencies
        outcome.graph = self.plant.graph_summary()
        outcome.reports = node_group.reports
        outcome.pids = node_group.pids
        outcome.misses = node_group.misses
        outcome.refused = node_group.refusals()
        outcome.notices = [*self.notices, *node_group.notices, *self.plant.world.notices()]
        outcome.timing |= self.pacer.summary()
        return summarise(self.scenario, self.evaluator.metrics, outcome)

    def _log(self, text: str) -> None:
        if self.folder:
            with suppress(OSError), (self.folder / LOGS / "plant.log").open("ab") as log:
                log.write(f"{time.strftime('%H:%M:%S')} {text}\n".encode(errors="backslashreplace"))


def _world(scenario: Scenario, say: Callable[[str], None]) -> World:
    settings = scenario.settings
    formation = Formation(
        orbit=scenario.orbit,
        plant=settings.plant,
        craft=scenario.followers,
        tick_s=settings.tick_s,
        epoch=scenario.epoch,
        chief=settings.chief,
        inertial_starts=scenario.inertial_starts,
    )
    ports = {name: sensor_ports(follower) for name, follower in scenario.followers.items()}
    return World(formation, settings.seed, ports, say)


def _raised_in_writing(error: OSError) -> bool:
    frames = traceback.walk_tb(error.__traceback__)
    return any(frame.f_globals.get("__name__", "").startswith(_WRITERS) for frame, _ in frames)
