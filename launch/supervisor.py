"""Watches all that a launcher starts for one run, names the first thing that goes wrong, and leaves nothing behind.

The rules are here. A `Group` only starts its members, reports on them and removes them.
"""

import json
import os
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ..core.errors import Broken, RunEnded, failure_from_wire, unexpected
from ..core.files import write_json
from ..core.notices import Notice
from ..core.system.stopwatch import COMPILE_DEADLINE_S, Stopwatch
from ..core.system.subprocesses import ending_of
from ..results.folders import LOGS, SUMMARY, cannot_write
from ..scenarios.scenario import Scenario
from .notices import notices_of_flight
from .options import Listener, Options, Progress
from .signals import interruption, on_signals

if TYPE_CHECKING:
    from ..scenarios.summary import Summary

PLANT = "plant"
CLOSING_S = 3.0  # for the plant to finish its recording, once it is to stop
POLL_S = 0.05
_LOG_TAIL_BYTES = 2000
News = tuple[str, Any]  # a kind and its content, as supervised.py sends them


@dataclass
class Launch:
    """One run, as the supervisor and its groups share it."""

    scenario: Scenario
    engine: str
    folder: Path  # absolute
    options: Options
    listener: Listener
    cause: RunEnded | None = None  # why it is to end early
    log_of_cause: str | None = None  # the log whose end says more
    notices: list[Notice] = field(default_factory=list)  # that the plant does not know of

    def stop(self, cause: RunEnded, log: str | None = None) -> None:
        """The first cause stands. Safe in a signal handler."""
        if not self.cause:
            self.cause, self.log_of_cause = cause, log

    def log(self, name: str) -> Path:
        return self.folder / LOGS / f"{name}.log"


class Exit(NamedTuple):
    name: str  # PLANT, or a node's
    status: int  # or minus the number of a signal
    what: str  # such as "process (4711)"
    rejoin: str = ""  # a command that starts it again, if the plant cannot know it


class Group:
    """Processes or containers that are started and removed together."""

    reordering_s = 0.0  # how much later than another's an earlier exit may be reported

    def start(self, resources: ExitStack) -> None:
        """Put on `resources` all that removes them. Return early if the launch is stopped."""
        raise NotImplementedError

    def exits(self) -> Sequence[Exit]:
        """Those since the last call."""
        raise NotImplementedError

    def suspended(self) -> Collection[str]:
        """The members that are alive, but stopped or paused."""
        return ()

    def await_exits(self, timeout_s: float) -> None:
        """Give members that the plant has dismissed the time to leave by themselves."""


class PlantGroup(Group):
    """The group that has the plant in it, and the means to talk to it."""

    def news(self, timeout_s: float) -> Iterable[News]:
        """What the plant has told since the last call, after waiting up to this long for any."""
        raise NotImplementedError

    def ask_to_stop(self, cause: RunEnded) -> bool:
        """False if the plant has not come far enough to answer."""
        raise NotImplementedError


def supervise(launch: Launch, plant: PlantGroup, *others: Group) -> "Summary":
    """Start the groups in order, and give the run's summary however it ends."""
    supervisor = _Supervisor(launch, plant, others)
    with on_signals(lambda number: launch.stop(interruption(number))):
        with ExitStack() as resources:
            supervisor.fly(resources)
        return _concluded(launch, supervisor.summary)


class _Supervisor:
    def __init__(self, launch: Launch, plant: PlantGroup, others: Sequence[Group]) -> None:
        self._launch, self._plant, self._groups = launch, plant, (plant, *others)
        self._clock, self._heard_at = Stopwatch(), 0.0
        self._flying = self._compiling = False
        self._plant_can_answer = True
        self._suspended_since: dict[str, float] = {}
        self._suspect: Exit | None = None  # the first to end too soon
        self._blame_at = inf
        self.summary: Summary | None = None

    def fly(self, resources: ExitStack) -> None:
        launch = self._launch
        try:
            for group in self._groups:
                group.start(resources)
        except OSError as error:
            advice = f"cannot start the run: {error.strerror}; see ulimit -n and -u, the memory, the disk and TMPDIR"
            in_folder = str(error.filename).startswith(str(launch.folder))
            return launch.stop(Broken(cannot_write(launch.folder, error) if in_folder else advice))
        except Exception as error:
            return launch.stop(unexpected(error, "the launcher"))
        self._heard_at = self._clock.read()
        while not (self.summary or launch.cause):
            self._poll()
        if launch.cause and not self.summary and self._plant_can_answer and self._plant.ask_to_stop(launch.cause):
            give_up = self._clock.read() + CLOSING_S
            while not self.summary and self._plant_can_answer and self._clock.read() < give_up:
                self._poll()
        for group in self._groups if self.summary else ():
            group.await_exits(2.0 if self.summary and self.summary["exit_status"] <= 1 else 0.5)
        return None

    def _poll(self) -> None:
        try:
            self._hear(POLL_S)
            exits = [(group, ended) for group in self._groups for ended in group.exits()]
            if exits:
                self._hear(0)  # what the plant said before that
            if self.summary:
                return
            for group, ended in exits:
                self._note(ended, group.reordering_s)
            if self._suspect and self._clock.read() >= self._blame_at:
                name, status, what, _ = self._suspect
                self._launch.stop(ending_of(self._who(name), what, status), name if status > 0 else None)
            if not self._launch.options.debug:
                self._check_deadlines()
        except Exception as error:
            self._launch.stop(unexpected(error, "the launcher"))

    def _hear(self, timeout_s: float) -> None:
        for kind, content in self._plant.news(timeout_s):
            self._heard_at = self._clock.read()
            if kind == "progress":
                self._launch.listener.progress(Progress(*content))
            elif kind == "notice":
                self._launch.listener.notice(content)
            elif kind == "compiling":
                self._compiling = content
            elif kind == "flying":
                self._flying = True
            elif kind == "failed":
                self._launch.stop(failure_from_wire(*content))
            elif kind == "summary":
                self.summary = content

    def _note(self, ended: Exit, reordering_s: float) -> None:
        if ended.name == PLANT:  # a node leaves when the plant does, so this is the end to name
            self._suspect, self._blame_at, self._plant_can_answer = ended, 0.0, False
        elif self._flying and ended.status == 0:
            pass  # the plant has dismissed it, or will miss it
        elif self._flying and self._launch.options.free_run:
            if ended.rejoin and ended.status != Broken.exit_status:  # which is how it leaves a run that has ended
                self._launch.listener.notice(f"{ended.name}'s {ended.what} has ended; to rejoin: {ended.rejoin}")
        elif not self._suspect:
            self._suspect, self._blame_at = ended, self._clock.read() + reordering_s

    def _check_deadlines(self) -> None:
        """The plant's own, and that of a node that is suspended as it starts. In flight, the plant times the nodes."""
        options, now = self._launch.options, self._clock.read()
        names = [name for group in self._groups for name in group.suspended() if name == PLANT or not self._flying]
        self._suspended_since = {name: self._suspended_since.get(name, now) for name in names}
        for name, since in self._suspended_since.items():
            if now - since > options.deadline_s:
                return self._give_up_on(name, f"is alive, but has been stopped for {options.deadline_s:g} s")
        if self._compiling:
            if now - self._heard_at > COMPILE_DEADLINE_S:
                self._give_up_on(PLANT, f"is alive, but has not been compiled within {COMPILE_DEADLINE_S:g} s")
        elif now - self._heard_at > (patience_s := options.plant_patience_s(self._flying)):
            starting = "it is still starting, or is stuck; to wait longer, raise --start-deadline"
            state = "it is stopped or stuck" if self._flying else starting
            self._give_up_on(PLANT, f"is alive, but has been silent for {patience_s:g} s: {state}")
        return None

    def _give_up_on(self, name: str, state: str) -> None:
        self._launch.stop(Broken(f"{self._who(name)} {state}"))
        if name == PLANT:
            self._plant_can_answer = False

    def _who(self, name: str) -> str:
        if name != PLANT:
            return name
        return "the inline engine" if self._launch.engine == "inline" else "the plant"


def _concluded(launch: Launch, told: "Summary | None") -> "Summary":
    """The summary as its file has it. If the plant wrote none, the launcher does."""
    if summary := told:
        with suppress(OSError, ValueError):
            summary = json.loads((launch.folder / SUMMARY).read_bytes())
    else:
        from ..results.recording.recovery import recover

        assert launch.cause
        if launch.log_of_cause:
            launch.cause.details = _tail(launch.log(launch.log_of_cause))
        summary = recover(launch.scenario, launch.folder, launch.engine, launch.cause)
    notices = map(asdict, [*notices_of_flight(launch.scenario, launch.engine, launch.options), *launch.notices])
    if missing := [notice for notice in notices if notice not in summary["notices"]]:
        summary["notices"] += missing
        with suppress(OSError):
            write_json(launch.folder / SUMMARY, summary)
    return summary


def _tail(log: Path) -> str:
    with suppress(OSError), log.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - _LOG_TAIL_BYTES))
        return file.read().decode(errors="replace")
    return ""
