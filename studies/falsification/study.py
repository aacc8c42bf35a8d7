"""The search for a fault schedule that breaks a requirement, and its shrinking."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import islice
from math import isclose
from random import Random
from typing import Unpack

from ...core.errors import BadInput, Broken
from ...core.files import write_whole
from ...core.notices import Notice
from ...maths.streams import stream
from ...maths.ticks import is_whole
from ...results.journal import INVALID
from ...scenarios.reading.yaml_files import write_yaml
from ...scenarios.scenario import Scenario
from ..cases import Case, Trial
from ..columns import planned_columns
from ..execution.campaigns import Campaign, Result, Running, Source, campaign, check_count, check_requirements, opened
from ..execution.store import FALSIFIED
from ..notices import before_flying
from .schedules import Budget, Fault, Schedule, Space, joined, reductions

RUNS, BATCH = 200, 8
_PARENTS = 4
_FRESH = 0.25  # the share of each generation that owes nothing to the last
_MOST_REPEATS = 500  # in a row, before a small space counts as used up

Tried = dict[Schedule, Case]
Strategy = Callable[[Space, Random, Tried], Iterator[Schedule]]


@dataclass(frozen=True, kw_only=True)
class Attempt:
    """A schedule and how it went. `case` is its number in cases.csv."""

    faults: list[Fault]
    case: int
    verdict: str
    cause: str | None
    margin: float | None
    reason: str
    digest: str | None


@dataclass(frozen=True, kw_only=True)
class Falsification(Result):
    """What `falsify` returns.

    Attributes:
        found: Whether a schedule broke a requirement.
        budget: The budget, with its defaults filled in.
        nominal: The attempt with no faults added.
        first: The failing attempt as it was found, or None.
        smallest: The same after shrinking.
        closest: If none failed, the attempt with the least margin.
        search_runs: The schedules tried in the search.
        shrink_runs: Those tried in shrinking.
        unjudged: Those that could not be judged.
        margins: The margin of each schedule of the search, in order.
        scenario_file: The name of the failing scenario in `folder`, or None.
        seeds_flown: The one seed that every schedule flew on.
    """

    found: bool
    budget: Budget
    nominal: Attempt
    first: Attempt | None
    smallest: Attempt | None
    closest: Attempt | None
    search_runs: int
    shrink_runs: int
    unjudged: int
    margins: list[float | None]
    scenario_file: str | None
    seeds_flown: list[int]


def falsify(
    scenario: Source,
    budget: Budget | None = None,
    *,
    runs: int = RUNS,
    batch: int = BATCH,
    columns: Sequence[str] = (),
    **running: Unpack[Running],
) -> Falsification:
    """Try up to `runs` schedules, `batch` at a time, and shrink the first that breaks a requirement.

    Args:
        scenario: A `Scenario`, a file, a shipped name or a mapping.
        budget: The faults that may be added; by default three outages, for 30 % of the run in all.
        runs: The most schedules to try. A failing schedule that the folder already holds is reported whatever this is.
        batch: The schedules in one generation.
        columns: Figures of the summary to keep of each case, such as "sum(links.*.sent)".
        **running: `out`, `jobs`, `cluster`, `timeout_s` and `progress`.
    """
    scenario = opened(scenario)
    check_requirements(scenario)
    check_count("runs", runs)
    check_count("batch", batch)
    space = Space(scenario, budget or Budget())
    plan = {"budget": asdict(space.budget), "batch": batch}
    kept, about_columns = planned_columns(columns, [scenario])
    with campaign("falsify", scenario.document, ["events"], plan | kept, running) as flights:
        hunt = Hunt(scenario, space, flights)
        earlier = flights.known
        # The search repeats its earlier path, and an interrupted one lacks at most a generation on the way to its find.
        most = max(runs, len(earlier) + batch) if any(map(breaks, earlier)) else runs
        flights.expect("with no faults", most + 1)
        (nominal,) = hunt.fly([()])
        if not (nominal.passed or nominal.verdict in ("fail", "diverged")):
            refusal = BadInput if nominal.cause == INVALID else Broken
            raise refusal(f"the scenario cannot be flown even with no faults: {nominal.reason}", nominal.details)
        searched = hunt.search(guided, stream(nominal.seed, "falsify"), most, batch) if nominal.passed else {}
        if not any(map(breaks, hunt.tried.values())):
            # A case that was not judged then and is now, or a damaged line, can lead the search another way.
            hunt.fly([hunt.schedule_of(case) for case in earlier if breaks(case)])
        first = next((schedule for schedule, case in hunt.tried.items() if breaks(case)), None)
        smallest = None if first is None else hunt.shrink(first)
        passed = [schedule for schedule, case in searched.items() if case.passed]
        closest = min(passed, key=lambda each: searched[each].rank, default=None) if first is None else None
        if smallest is None:
            flights.folder.remove(FALSIFIED)
        else:
            hunt.save(smallest)
        notices = [*before_flying(scenario, []), *about_columns, *_rounded(budget or Budget(), space.budget)]
        if len(searched) > runs:
            text = f"the folder already held a failing schedule, so the search went on past {runs} to {len(searched)}"
            notices.append(Notice("reused", "--runs", text))
        attempts = {"first": first, "smallest": smallest, "closest": closest}
        result = Falsification(
            reason=_reason(hunt, len(searched), smallest, closest),
            folder=flights.folder.path,
            cases=[],
            notices=notices,
            found=first is not None,
            budget=space.budget,
            nominal=hunt.attempt(()),
            **{name: None if schedule is None else hunt.attempt(schedule) for name, schedule in attempts.items()},
            search_runs=len(searched),
            shrink_runs=len(hunt.tried) - len(searched) - 1,
            unjudged=hunt.unjudged,
            margins=[case.margin for case in searched.values()],
            scenario_file=None if first is None else FALSIFIED,
            seeds_flown=[nominal.seed],
        )
        return flights.finish(result)


def breaks(case: Case) -> bool:
    return case.judged and not case.passed


def guided(space: Space, chance: Random, tried: Tried) -> Iterator[Schedule]:
    """One generation: at first the bluntest schedules, and then variations on the closest calls so far."""
    blunt = (schedule for schedule in space.blunt(chance) if schedule not in tried)
    passed = [schedule for schedule in reversed(tried) if tried[schedule].passed]  # of equals, the newest
    parents = sorted(passed, key=lambda schedule: tried[schedule].rank)[:_PARENTS]
    while True:
        if not parents or chance.random() < _FRESH:
            yield next(blunt, None) or space.random(chance)
        else:
            parent = parents[min(chance.randrange(len(parents)) for _ in range(2))]
            yield space.varied(chance, parent, chance.choice(parents))


class Hunt:
    """`tried` has what the search and the shrinking asked for, which does not depend on the number of workers."""

    def __init__(self, scenario: Scenario, space: Space, flights: Campaign) -> None:
        self.space, self._flights = space, flights
        self._events, self._seed = scenario.document.data.get("events") or [], scenario.settings.seed
        self.tried: Tried = {}

    @property
    def unjudged(self) -> int:
        return sum(not case.judged for case in self.tried.values())

    def fly(self, schedules: Sequence[Schedule]) -> list[Case]:
        """Up to the first that breaks a requirement."""
        cases = self._flights.fly_until([self._trial(schedule) for schedule in schedules], breaks)
        self.tried.update(zip(schedules, cases, strict=False))
        return cases

    def search(self, strategy: Strategy, chance: Random, runs: int, batch: int) -> Tried:
        """The schedules tried, in order. If one breaks a requirement, it is the last."""
        searched: Tried = {}
        while len(searched) < runs:
            self._flights.expect("searching", runs - len(searched))
            # A whole generation is drawn even at the end, so that a longer search starts as a shorter one did.
            generation = list(islice(_untried(strategy(self.space, chance, searched), searched), batch))
            cases = self.fly(generation[: runs - len(searched)])
            searched.update(zip(generation, cases, strict=False))
            if not cases or breaks(cases[-1]):
                break
        return searched

    def shrink(self, schedule: Schedule) -> Schedule:
        """Until removing any fault, or taking 1, 2, 4, ... steps off either end of it or off its delay, passes."""
        while True:
            before = schedule
            steps = sum(2 * interval.length.bit_length() + interval.delay.bit_length() + 1 for interval in schedule)
            self._flights.expect("shrinking", 2 * steps)
            while (fewer := self._first([_without(schedule, at) for at in range(len(schedule))])) is not None:
                schedule = _without(schedule, fewer)
            for at in range(len(schedule)):
                for way in ("end", "start", "delay"):
                    schedule = self._shortened(schedule, at, way)
            if schedule == before:
                return schedule
            if (one := joined(schedule)) != schedule and self._first([one]) is not None:
                schedule = one

    def attempt(self, schedule: Schedule) -> Attempt:
        keys = ("case", "verdict", "cause", "margin", "reason", "digest")
        return Attempt(faults=self.space.faults(schedule), **{key: getattr(self.tried[schedule], key) for key in keys})

    def schedule_of(self, case: Case) -> Schedule:
        return self.space.schedule_of(case.values["events"][len(self._events) :])

    def save(self, schedule: Schedule) -> None:
        folder, reason = self._flights.folder, " ".join(self.tried[schedule].reason.split())
        data = folder.document.changed(folder.changes(self._trial(schedule))).data
        reason = "".join(filter(str.isprintable, reason))
        comment = f"# The scenario as formflight falsify broke it, with {len(schedule)} added to its events: {reason}\n"
        write_whole(folder.path / FALSIFIED, (comment + write_yaml(data)).encode())

    def _trial(self, schedule: Schedule) -> Trial:
        return Trial({"events": self._events + [fault.as_event() for fault in self.space.faults(schedule)]}, self._seed)

    def _first(self, schedules: Sequence[Schedule]) -> int | None:
        cases = self.fly(schedules)
        return len(cases) - 1 if cases and breaks(cases[-1]) else None

    def _shortened(self, schedule: Schedule, at: int, way: str) -> Schedule:
        """A bisection: after each cut that still fails, only smaller ones are tried."""
        cut = None
        while True:
            options = list(reductions(schedule[at], way, cut))
            schedules = [(*schedule[:at], interval, *schedule[at + 1 :]) for _, interval in options]
            if (index := self._first(schedules)) is None:
                return schedule
            cut, schedule = options[index][0], schedules[index]


def _rounded(asked: Budget, used: Budget) -> Iterator[Notice]:
    step_s = used.resolution_s
    assert step_s
    if asked.resolution_s and not isclose(asked.resolution_s, step_s):
        yield Notice("rounded", "--resolution", f"{asked.resolution_s:g} s is flown as {step_s:g} s, in whole ticks")
    for flag, time_s, way in (
        ("--total", asked.total_s, "down"),
        ("--max-delay", asked.max_delay_s, "down"),
        ("--from", asked.from_s, "up"),
        ("--until", asked.until_s, "down"),
    ):
        if time_s and not is_whole(time_s, step_s):
            yield Notice("rounded", flag, f"{time_s:g} s is rounded {way} to whole steps of {step_s:g} s")


def _without(schedule: Schedule, at: int) -> Schedule:
    return schedule[:at] + schedule[at + 1 :]


def _untried(schedules: Iterator[Schedule], tried: Tried) -> Iterator[Schedule]:
    offered, repeats = set[Schedule](), 0
    for schedule in schedules:
        if schedule not in tried and schedule not in offered:
            offered.add(schedule)
            repeats = 0
            yield schedule
        elif (repeats := repeats + 1) > _MOST_REPEATS:
            return


def _reason(hunt: Hunt, searched: int, smallest: Schedule | None, closest: Schedule | None) -> str:
    if smallest is None:
        reason = f"none of the {searched} schedules tried broke a requirement, which is no proof that none can"
        reason += f". The closest call: {_tightest(hunt.tried[closest])}" if closest else ""
    elif smallest:
        total_s = sum(fault.for_s for fault in hunt.space.faults(smallest))
        faults = "1 fault" if len(smallest) == 1 else f"{len(smallest)} faults"
        reason = f"falsified by {faults} of {total_s:.10g} s in all: {hunt.tried[smallest].reason}"
    else:
        reason = f"the scenario fails with no faults added: {hunt.tried[()].reason}"
    return f"{reason}. In doubt: {hunt.unjudged} of the schedules could not be judged" if hunt.unjudged else reason


def _tightest(case: Case) -> str:
    return next((each["text"] for each in case.requirements if each["margin"] == case.margin), case.reason)
