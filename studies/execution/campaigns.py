"""Flies a study's cases on a pool, each of them once.

A study is a deterministic function of its cases' results. So it resumes by starting over, and finds the answers to its
first questions in the folder.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from importlib.metadata import entry_points
from itertools import count
from math import inf
from pathlib import Path
from typing import Any, TypeVar

from typing_extensions import TypedDict

from ...core.errors import BadInput, Broken
from ...core.notices import Notice
from ...results.folders import cannot_write
from ...results.journal import STUDY
from ...scenarios.errors import ScenarioError
from ...scenarios.identity import identity
from ...scenarios.reading.documents import Document
from ...scenarios.requirements import requirements_of
from ...scenarios.scenario import Scenario, load_scenario
from ..cases import Case, Trial, aborted, headings_of
from .flying import Flown, Order, Probe, fly_case
from .notices import notices_of
from .pool import Job, LocalPool, Pool, outcomes
from .store import StudyFolder
from .worker import Lost

MAX_CASES = 100_000
Source = Scenario | str | Path | Mapping[str, Any]
_MOST_UNWATCHED = 5


class Running(TypedDict, total=False):
    """Where and how a study runs. Apart from the time-out, nothing here changes its result."""

    out: str | Path | None  # its folder; by default under runs/, named after what is asked
    jobs: int | None  # cases in flight at once; by default one for each core
    cluster: str | None  # the address of a Dask scheduler
    timeout_s: float | None  # for one case, on the wall clock
    progress: Callable[[int, int, str], None] | None  # given the cases done, those expected, and a few words


@dataclass(frozen=True, kw_only=True)
class Result:
    """What every study gives.

    Attributes:
        reason: The result in one sentence.
        folder: Where the study is kept.
        cases: Every case, in the order of their numbers.
        notices: What was rounded, inferred, reused or left out, in the study and in its cases.
    """

    reason: str
    folder: Path
    cases: list[Case] = field(repr=False)
    notices: list[Notice] = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        """What its JSON file holds."""
        figures = asdict(replace(self, cases=[]))
        return {key: value for key, value in figures.items() if key not in ("folder", "cases")}


R = TypeVar("R", bound=Result)


class Campaign:
    def __init__(
        self, folder: StudyFolder, other_parts: Sequence[str], columns: Sequence[str], running: Running
    ) -> None:
        self.folder, self._other_parts, self._running = folder, other_parts, running
        self._columns, self._timeout_s = columns, running.get("timeout_s")
        self._known = {Trial(case.values, case.seed).key: case for case in folder.read() if case.judged}
        self._numbers: dict[str, int] = {}  # in the order of asking
        self._in_step = False  # whether the folder holds the known cases and no others, with the numbers they have here
        self._pool: Pool | None = None
        self.probe: Probe | None = None  # for the cases that are flown from now on
        self._done = self._failed = self._reused = 0
        self._stage, self._more = "", 0

    @property
    def cases(self) -> list[Case]:
        """Those that were asked for."""
        return [self._known[key] for key in self._numbers]

    @property
    def known(self) -> list[Case]:
        """Those too that an earlier attempt flew, and this one has not asked for."""
        return list(self._known.values())

    @property
    def notices(self) -> list[Notice]:
        notices = list(self.folder.notices)
        if self._reused:
            text = (
                f"{self._reused} of the {len(self._numbers)} were not flown again: the folder had them from an earlier "
                "attempt with the same code and data. To fly them all, choose another --out"
            )
            if unwatched := self.folder.unwatched:
                text += f". A change may have gone unseen in: {'; '.join(unwatched[:_MOST_UNWATCHED])}"
                text += f"; and more, which {STUDY} lists" if unwatched[_MOST_UNWATCHED:] else ""
            notices.append(Notice("reused", "cases", text))
        return notices + notices_of(self.cases)

    def expect(self, stage: str, more: int) -> None:
        """For the progress bar: about this many cases are still to be asked for."""
        self._stage, self._more = stage, more

    def width(self) -> int:
        return self._open_pool().width()

    def knows(self, trial: Trial) -> bool:
        return trial.key in self._known

    def fly(self, trials: Sequence[Trial]) -> list[Case]:
        keys, waiting = [trial.key for trial in trials], list[Trial]()
        for key, trial in zip(keys, trials, strict=True):
            if key not in self._numbers:
                self._numbers[key], self._more = len(self._numbers) + 1, max(0, self._more - 1)
                if key in self._known:
                    self._reused += 1
                    self._renumber(key, self._numbers[key])
                    self._count(self._known[key])
                else:
                    waiting.append(trial)
        if waiting:
            self._make_room()
            self._fly_anew(waiting)
        return [self._known[key] for key in keys]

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
        spare = [case for key, case in self._known.items() if key not in self._numbers]
        cases = self.cases + [replace(case, case=number) for number, case in enumerate(spare, len(self._numbers) + 1)]
        blank = dict.fromkeys(headings_of(cases))  # a case that ended early has every column too
        cases = [replace(case, metrics=blank | dict(case.metrics)) for case in cases]
        result = replace(result, cases=cases, notices=list(dict.fromkeys([*result.notices, *self.notices])))
        self.folder.finish(cases, result.as_json())
        return result

    def close(self) -> None:
        if self._pool:
            self._pool.close()

    def _renumber(self, key: str, number: int) -> None:
        if self._known[key].case != number:
            self._known[key], self._in_step = replace(self._known[key], case=number), False

    def _make_room(self) -> None:
        """An earlier attempt may have asked in another order. No two cases in the folder ever have one number."""
        asked = len(self._numbers)
        if clashing := [key for key, case in self._known.items() if key not in self._numbers and case.case <= asked]:
            last = max(asked, *(case.case for case in self._known.values()))
            for key, number in zip(clashing, count(last + 1)):
                self._renumber(key, number)
        if not self._in_step:
            self.folder.restart(sorted(self._known.values(), key=lambda case: case.case))
            self._in_step = True

    def _open_pool(self) -> Pool:
        if not self._pool:
            address, jobs = self._running.get("cluster"), self._running.get("jobs")
            if address:
                from .cluster import ClusterPool

                self._pool = ClusterPool(address, jobs)
            else:
                self._pool = LocalPool(jobs)
        return self._pool

    def _job(self, trial: Trial) -> Job:
        folder = self.folder
        order = Order(
            folder.document, folder.changes(trial), folder.identity, self._other_parts, self._columns, self.probe
        )
        return Job(partial(fly_case, order), self._timeout_s)

    def _fly_anew(self, trials: Sequence[Trial]) -> None:
        for index, outcome in outcomes(self._open_pool(), map(self._job, trials), self._show):
            trial = trials[index]
            findings, files_read = Flown(aborted(*outcome), {}) if isinstance(outcome, Lost) else outcome
            if not self._running.get("cluster"):  # whose files are not this machine's
                self.folder.watch(files_read)
            own = {"case": self._numbers[trial.key], "command": self.folder.command(trial)}
            case = Case(**own, values=trial.values, seed=trial.seed, timeout_s=self._timeout_s, **findings)
            self.folder.add(case)
            self._known[trial.key] = case
            self._count(case)
        self._show()

    def _count(self, case: Case) -> None:
        self._done, self._failed = self._done + 1, self._failed + (not case.passed)

    def _show(self) -> None:
        if progress := self._running.get("progress"):
            status = f"{self._done} flown, {self._failed} did not pass"
            progress(self._done, len(self._numbers) + self._more, f"{self._stage}, {status}" if self._stage else status)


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
    other_parts = _installed_parts_in([document.data, plan])
    flown_by = identity(Scenario(document), other_parts)
    with ExitStack() as stack:
        try:
            folder = StudyFolder(running.get("out"), kind, document, keys, plan, flown_by)
            stack.callback(folder.close)
            flights = Campaign(folder, other_parts, plan.get("columns", ()), running)
        except OSError as error:
            raise BadInput(cannot_write(Path(running.get("out") or "runs"), error)) from None
        stack.callback(flights.close)
        try:
            yield flights
        except OSError as error:
            raise Broken(cannot_write(folder.path, error)) from None


def _installed_parts_in(data: Any) -> list[str]:
    """The names of other packages' parts that any case may fly."""
    text, points = json.dumps(data, default=str), entry_points()
    groups = [group for group in points.groups if group.startswith("formflight.")]
    return sorted({name for group in groups for name in points.select(group=group).names if json.dumps(name) in text})


def opened(source: Source) -> Scenario:
    return source if isinstance(source, Scenario) else load_scenario(source)


def check_count(name: str, count: int, least: int = 1) -> None:
    if not (isinstance(count, int) and least <= count <= MAX_CASES):
        raise BadInput(f"{name} must be a whole number from {least} to {MAX_CASES}, not {count!r}")


def check_requirements(scenario: Scenario) -> None:
    if not requirements_of(scenario):
        example = "--set require.settled.within_m=1"
        raise ScenarioError(f"{scenario.document.label} has no requirement to break: add one, as in {example}")
