"""Flies a study's cases on a pool, each of them once.

A study is a deterministic function of its cases' results. So it resumes by starting over, and finds the answers to its
first questions in the folder.
"""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field, fields, replace
from math import inf
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from typing_extensions import TypedDict

from ...core.errors import BadInput, Broken
from ...results.folders import cannot_write
from ...scenarios.errors import ScenarioError
from ...scenarios.reading.documents import Document
from ...scenarios.scenario import Scenario, load_scenario
from ..cases import TIME_OUT, Case, Trial
from .pool import Collect, Job, LocalPool, Pool
from .store import StudyFolder

MAX_CASES = 100_000
Source = Scenario | str | Path | Mapping[str, Any]
_PULSE_S = 0.5


class Running(TypedDict, total=False):
    """Where and how a study runs. Apart from the time-out, nothing here changes its result."""

    out: str | Path | None  # its folder; by default under runs/, named after what is asked
    jobs: int | None  # cases in flight at once; by default one for each core
    cluster: str | None  # the address of a Dask scheduler
    timeout_s: float | None  # for one case, on the wall clock
    progress: Callable[[int, int, str], None] | None  # given the cases done, those expected, and a few words


@dataclass(frozen=True, kw_only=True)
class Result:
    reason: str
    folder: Path
    cases: list[Case] = field(repr=False)

    def as_json(self) -> dict[str, Any]:
        """What its JSON file holds."""
        figures = asdict(replace(self, cases=[]))
        return {key: value for key, value in figures.items() if key not in ("folder", "cases")}


R = TypeVar("R", bound=Result)


class Campaign:
    def __init__(self, folder: StudyFolder, running: Running) -> None:
        self.folder, self._running = folder, running
        self._timeout_s = running.get("timeout_s")
        # A case that timed out gets another try under another limit.
        kept = (case for case in folder.read() if case.cause != TIME_OUT or case.timeout_s == self._timeout_s)
        self._known = {Trial(case.values, case.seed).identity: case for case in kept}
        self._numbers: dict[str, int] = {}  # in the order of asking
        self._pool: Pool | None = None
        self._done = self._failed = 0
        self._stage, self._more = "", 0
        folder.write_table(sorted(self._known.values(), key=lambda case: case.case))

    @property
    def cases(self) -> list[Case]:
        return [self._known[identity] for identity in self._numbers]

    def expect(self, stage: str, more: int) -> None:
        """For the progress bar: about this many cases are still to be asked for."""
        self._stage, self._more = stage, more

    def width(self) -> int:
        return self._open_pool().width()

    def knows(self, trial: Trial) -> bool:
        return trial.identity in self._known

    def fly(self, trials: Sequence[Trial]) -> list[Case]:
        identities, waiting = [trial.identity for trial in trials], deque[Trial]()
        for identity, trial in zip(identities, trials, strict=True):
            if identity not in self._numbers:
                self._numbers[identity], self._more = len(self._numbers) + 1, max(0, self._more - 1)
                if identity in self._known:
                    self._note(replace(self._known[identity], case=self._numbers[identity]))
                else:
                    waiting.append(trial)
        if waiting:
            self._fly_anew(waiting)
        return [self._known[identity] for identity in identities]

    def fly_until(self, trials: Sequence[Trial], wanted: Callable[[Case], bool]) -> list[Case]:
        """The cases up to the first that is wanted. Spare workers fly the next ones meanwhile, in case it is not."""
        cases: list[Case] = []
        for index, trial in enumerate(trials):
            ahead = 1 if self.knows(trial) else self.width()
            cases.append(self.fly(trials[index : index + ahead])[0])
            if wanted(cases[-1]):
                break
        return cases

    def finish(self, result: R) -> R:
        """Write the result. Cases that an earlier attempt flew and this one did not need are kept after the rest."""
        self.fly([Trial(case.values, case.seed) for case in self._known.values()])
        self.folder.finish(self.cases, result.as_json())
        return replace(result, cases=self.cases)

    def close(self) -> None:
        if self._pool:
            self._pool.close()

    def _open_pool(self) -> Pool:
        if not self._pool:
            address, jobs = self._running.get("cluster"), self._running.get("jobs")
            if address:
                from .cluster import ClusterPool

                self._pool = ClusterPool(address, jobs)
            else:
                self._pool = LocalPool(jobs)
        return self._pool

    def _fly_anew(self, waiting: deque[Trial]) -> None:
        pool, ended, flying = self._open_pool(), SimpleQueue[tuple[Trial, Collect]](), 0
        while waiting or flying:
            while waiting and flying < pool.width():
                trial, flying = waiting.popleft(), flying + 1
                job = Job(self.folder.document, self.folder.changes(trial), self._timeout_s)
                pool.submit(job, lambda collect, trial=trial: ended.put((trial, collect)))
            self._show()
            try:
                trial, collect = ended.get(timeout=_PULSE_S)
            except Empty:
                pool.check()
                continue
            flying -= 1
            own = {"case": self._numbers[trial.identity], "command": self.folder.command(trial)}
            case = Case(**own, values=trial.values, seed=trial.seed, timeout_s=self._timeout_s, **collect())
            self.folder.add(case)
            self._note(case)
        self._show()

    def _note(self, case: Case) -> None:
        self._known[Trial(case.values, case.seed).identity] = case
        self._done, self._failed = self._done + 1, self._failed + (not case.passed)

    def _show(self) -> None:
        if progress := self._running.get("progress"):
            status = f"{self._stage}{', ' * bool(self._stage)}{self._done} flown, {self._failed} did not pass"
            progress(self._done, len(self._numbers) + self._more, status)


@contextmanager
def campaign(
    kind: str, document: Document, keys: Sequence[str], plan: Mapping[str, Any], running: Running
) -> Iterator[Campaign]:
    if unknown := set(running) - set(Running.__annotations__):
        raise TypeError(f"{kind}() got an unexpected keyword argument {min(unknown)!r}")
    if (jobs := running.get("jobs")) is not None:
        check_count("jobs", jobs)
    if (timeout_s := running.get("timeout_s")) is not None and not 0 < timeout_s < inf:
        raise BadInput(f"the time-out must be above 0 s, not {timeout_s}")
    with ExitStack() as stack:
        try:
            folder = StudyFolder(running.get("out"), kind, document, keys, plan)
            stack.callback(folder.close)
            flights = Campaign(folder, running)
        except OSError as error:
            raise BadInput(cannot_write(Path(running.get("out") or "runs"), error)) from None
        stack.callback(flights.close)
        try:
            yield flights
        except OSError as error:
            raise Broken(cannot_write(folder.path, error)) from None


def opened(source: Source) -> Scenario:
    return source if isinstance(source, Scenario) else load_scenario(source)


def check_count(name: str, count: int, least: int = 1) -> None:
    if not (isinstance(count, int) and least <= count <= MAX_CASES):
        raise BadInput(f"{name} must be a whole number from {least} to {MAX_CASES}, not {count!r}")


def check_requirements(scenario: Scenario) -> None:
    require = scenario.settings.require
    if not any(getattr(require, each.name) for each in fields(require)):
        example = "--set require.settled.within_m=1"
        raise ScenarioError(f"{scenario.document.label} has no requirement to break: add one, as in {example}")
