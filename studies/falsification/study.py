"""`falsify`, and what it returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

from ...core.errors import BadInput, Broken
from ...core.notices import Notice
from ...maths.streams import stream
from ...results.journal import INVALID
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, edge_name, few
from ..cases import Case
from ..columns import planned_columns
from ..execution.campaigns import Result, Running, Source, campaign, check_count, check_requirements, opened
from ..execution.store import FALSIFIED
from ..notices import before_flying, seeds_flown
from .budget import COUNTS, Budget, in_whole_steps, planned, rounded
from .coverage import Coverage, coverage_of, in_words
from .schedules import Fault, Schedule, Space

if TYPE_CHECKING:
    from .hunt import Hunt

RUNS, BATCH = 200, 8


@dataclass(frozen=True, kw_only=True)
class Attempt:
    """A schedule and how it went. `seed` is the one that it did worst on, and `case` that flight's number."""

    faults: list[Fault]
    case: int
    verdict: str
    cause: str | None
    margin: float | None
    reason: str
    digest: str | None
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class Falsification(Result):
    """What `falsify` returns.

    Attributes:
        found: Whether a schedule broke a requirement.
        budget: The budget, with its defaults filled in.
        nominal: The attempt with no faults added.
        first: The failing attempt as it was found, or None.
        smallest: The same after shrinking.
        closest: If none failed, the attempt with the least margin; of several, the one that used up the most slack.
        search_runs: The schedules tried in the search.
        shrink_runs: Those tried in shrinking.
        unjudged: Those that could not be judged.
        margins: The margin of each schedule of the search, in order.
        scenario_file: The name of the failing scenario in `folder`, or None.
        seeds_flown: The seeds that schedules were judged on.
        coverage: For each kind of fault in the budget, its `targets`, how many were `tried`, and those `untried`.
        unchanged: The schedules of the search whose flights were just as with no faults.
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
    coverage: list[Coverage] = field(default_factory=list)
    unchanged: int = 0


def falsify(
    scenario: Source,
    budget: Budget | None = None,
    *,
    runs: int = RUNS,
    batch: int = BATCH,
    seeds: int = 1,
    columns: Sequence[str] = (),
    **running: Unpack[Running],
) -> Falsification:
    """Try up to `runs` schedules, `batch` at a time, and shrink the first that breaks a requirement.

    Args:
        scenario: A `Scenario`, a file, a shipped name or a mapping.
        budget: The faults that may be added; by default three cuts, for 30 % of the run in all.
        runs: The most schedules to try. A failing schedule that the folder already holds is reported whatever this is.
        batch: The most schedules in one generation.
        seeds: Each schedule flies on so many seeds, from the scenario's upwards, and fails if it does on any.
        columns: Figures of the summary to keep of each case, such as "sum(links.*.sent)".
        **running: `out`, `jobs`, `cluster`, `timeout_s` and `progress`.
    """
    from .hunt import Hunt, breaks  # they import scipy, which no other study needs
    from .search import Search

    scenario, budget = opened(scenario), budget or Budget()
    check_requirements(scenario)
    for name, count in (("runs", runs), ("batch", batch), ("seeds", seeds)):
        check_count(name, count)
    space, every_seed = Space(scenario, budget), [scenario.settings.seed + more for more in range(seeds)]
    plan = {"budget": planned(space.budget), "batch": batch} | ({"seeds": seeds} if seeds > 1 else {})
    kept, about_columns = planned_columns(columns, [scenario])
    with campaign("falsify", scenario.document, ["events"], plan | kept, running) as flights:
        hunt, earlier = Hunt(scenario, space, every_seed, flights), flights.known
        # The search repeats its earlier path, and an interrupted one lacks at most a generation on the way to its find.
        most = max(runs, len(earlier) // seeds + batch) if any(map(breaks, earlier)) else runs
        flights.expect("with no faults", (most + 1) * seeds)
        nominals, searched = hunt.fly_nominal(), []
        _check_flown(nominals)
        if nominals[-1].passed:
            searched = hunt.search(Search(scenario, space, nominals, stream(every_seed[0], "falsify")), most, batch)
        if not any(breaks(hunt.worst(schedule)) for schedule in hunt.tried):
            # A case that was not judged then and is now, or a damaged line, can lead the search another way.
            hunt.fly([hunt.schedule_of(case) for case in earlier if breaks(case)])
        first = next((schedule for schedule in hunt.tried if breaks(hunt.worst(schedule))), None)
        smallest = None if first is None else hunt.shrink(first)
        passed = [schedule for schedule in searched if hunt.worst(schedule).passed]
        closest = hunt.closest(passed) if first is None else None
        unchanged = sum(map(hunt.changed_nothing, searched))
        if smallest is None:
            flights.folder.remove(FALSIFIED)
        else:
            hunt.save(smallest)
        notices = [*before_flying(scenario, []), *about_columns, *rounded(budget, space.budget)]
        notices += [*_unusable(space), *_idle_delays(scenario, space)]
        notices += seeds_flown(every_seed[: len(nominals)])
        if len(searched) > runs:
            text = f"the folder already held a failing schedule, so the search went on past {runs} to {len(searched)}"
            notices.append(Notice("reused", "--runs", text))
        if first is None and 2 * unchanged > len(searched):
            text = f"{unchanged} of the {len(searched)} schedules changed nothing in the flight, so they test little"
            notices.append(Notice("warning", "budget", text))
        coverage = coverage_of(space, [schedule for schedule in searched if hunt.worst(schedule).judged])
        attempts = {"first": first, "smallest": smallest, "closest": closest}
        if smallest is None:
            sentences = [*_none_found(hunt, len(searched), runs, unchanged), in_words(scenario, space, coverage)]
            sentences += [f"The closest call: {hunt.how_close(closest)}"] if closest else []
        else:
            sentences = [_falsified(hunt, smallest)]
        if hunt.unjudged:
            sentences.append(f"In doubt: {hunt.unjudged} of the schedules could not be judged")
        result = Falsification(
            reason=". ".join(sentences),
            folder=flights.folder.path,
            cases=[],
            notices=notices,
            found=first is not None,
            budget=space.budget,
            nominal=_attempt(hunt, ()),
            **{name: None if schedule is None else _attempt(hunt, schedule) for name, schedule in attempts.items()},
            search_runs=len(searched),
            shrink_runs=len(hunt.tried) - len(searched) - 1,
            unjudged=hunt.unjudged,
            margins=[hunt.worst(schedule).margin for schedule in searched],
            scenario_file=None if first is None else FALSIFIED,
            seeds_flown=every_seed[: len(nominals)],
            coverage=coverage,
            unchanged=unchanged,
        )
        return flights.finish(result)


def _check_flown(nominals: Sequence[Case]) -> None:
    for case in nominals:
        if case.verdict == "aborted":
            refusal = BadInput if case.cause == INVALID else Broken
            on_seed = f" on seed {case.seed}" if len(nominals) > 1 else ""
            raise refusal(f"the scenario cannot be flown even with no faults{on_seed}: {case.reason}", case.details)


def _unusable(space: Space) -> Iterator[Notice]:
    for kind in space.without_targets:
        if kind != "cut":  # which every budget has unless it says otherwise
            text = f"no {kind} is tried, since the budget's links and followers allow none"
            yield Notice("warning", f"--{COUNTS[kind].replace('_', '-')}", text)


def _idle_delays(scenario: Scenario, space: Space) -> Iterator[Notice]:
    from ...scenarios.facts.links import delays

    budget = in_whole_steps(space.budget)
    if not (budget.delays and budget.max_delay_s):
        return
    if leaders := [name for name in budget.links or () if name.startswith(f"{LEADER}->")]:
        yield Notice("warning", "--link", f"the leader's edges cannot be delayed, so {few(leaders)} may only be cut")
    edges = sorted({edge for target in space.targets.get("delay", ()) for edge in target.links})
    own_s = {edge: each.longest_s for edge, each in delays(scenario, [e for e in edges if e in scenario.links]).items()}
    if slow := [edge for edge in own_s if own_s[edge] >= budget.max_delay_s]:
        text = (
            f"a delay fault replaces a link's own delay, and {budget.max_delay_s:g} s is not above that of "
            f"{few(map(edge_name, slow))} (up to {max(own_s.values()):.3g} s)"
        )
        yield Notice("warning", "--max-delay", text)


def _attempt(hunt: "Hunt", schedule: Schedule) -> Attempt:
    case, keys = hunt.worst(schedule), ("case", "verdict", "cause", "margin", "reason", "digest", "seed")
    return Attempt(faults=hunt.space.faults(schedule), **{key: getattr(case, key) for key in keys})


def _none_found(hunt: "Hunt", searched: int, runs: int, unchanged: int) -> Iterator[str]:
    on_seeds = f" on any of {len(hunt.seeds)} seeds" if len(hunt.seeds) > 1 else ""
    yield f"none of the {searched} schedules tried broke a requirement{on_seeds}, which is no proof that none can"
    if searched < runs:
        yield f"The search ended short of its {runs} runs, since it could find no other schedule within the budget"
    if unchanged:
        yield f"Of those tried, {unchanged} changed nothing in the flight"


def _falsified(hunt: "Hunt", smallest: Schedule) -> str:
    case, total_s = hunt.worst(smallest), sum(fault.for_s for fault in hunt.space.faults(smallest))
    faults = "1 fault" if len(smallest) == 1 else f"{len(smallest)} faults"
    how = f"falsified by {faults} of {total_s:.10g} s in all" if smallest else "the scenario fails with no faults added"
    return f"{how}, on seed {case.seed}: {case.reason}" if len(hunt.seeds) > 1 else f"{how}: {case.reason}"
