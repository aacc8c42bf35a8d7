"""Grids and Monte Carlo dispersions."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, product
from math import prod
from typing import Any, Unpack

from ..core.errors import BadInput
from ..core.notices import Notice
from .axes import Values, expanded, read_axis, vetted
from .cases import Case, Trial
from .columns import planned_columns
from .dispersions import Dispersion, draw, suits_sobol
from .execution.campaigns import MAX_CASES, Result, Running, Source, campaign, check_count, opened
from .grids import valid
from .notices import before_flying, seeds_flown, shared_draws, without_effect
from .rates import PassRate, pass_rate

SAMPLES = 32
_EXAMPLES = 32  # cases in which a column is looked for
_MANY = 10_000  # cases, which take a noticeable time to prepare


@dataclass(frozen=True, kw_only=True)
class Sweep(Result):
    """What `sweep` returns.

    Attributes:
        verdicts: How many cases had each verdict.
        overall: The pass rate of all the cases.
        points: The pass rate at each point of the grid, over its draws and seeds.
        seeds_flown: Every seed that flew, in order.
    """

    verdicts: dict[str, int]
    overall: PassRate
    points: list[PassRate]
    seeds_flown: list[int]


def sweep(
    scenario: Source,
    vary: Mapping[str, Values] | None = None,
    *,
    seeds: int = 1,
    samples: int | None = None,
    columns: Sequence[str] = (),
    **running: Unpack[Running],
) -> Sweep:
    """Fly every combination of the listed values, with `samples` draws from any distributions, on `seeds` seeds.

    Args:
        scenario: A `Scenario`, a file, a shipped name or a mapping.
        vary: For each dotted key its values, or text such as "0:10:6" or "normal(100, 5)". A key that starts with
            `followers.*.` or `network.links.*.` is varied separately for each follower or link.
        seeds: The seeds that each draw, or each point of a grid, is flown on.
        samples: The number of draws from the distributions; 32 by default.
        columns: Figures of the summary to keep of each case, such as "sum(links.*.sent)".
        **running: `out`, `jobs`, `cluster`, `timeout_s` and `progress`.
    """
    scenario = opened(scenario)
    asked = {key: read_axis(key, given) for key, given in (vary or {}).items()}
    members = expanded(scenario, list(asked))
    axes = {key: axis for name, axis in asked.items() for key in members[name]}
    grid = {key: axis for key, axis in axes.items() if not isinstance(axis, Dispersion)}
    dispersions = {key: axis for key, axis in axes.items() if isinstance(axis, Dispersion)}
    if samples is not None and not dispersions:
        raise BadInput("--samples needs a distribution to draw from, as in --vary 'KEY=normal(100, 5)'")
    if "seed" in dispersions:
        raise BadInput("each draw has a seed of its own already: for more, use --seeds")
    samples = samples if samples is not None else SAMPLES if dispersions else 1
    check_count("samples", samples)
    check_seeds(seeds, list(axes))
    if (count := prod(map(len, grid.values())) * samples * seeds) > MAX_CASES:
        raise BadInput(f"a study may have {MAX_CASES} cases, and this has {count if count < 1e15 else 'far more'}")
    if count > _MANY and (progress := running.get("progress")):
        progress(0, count, f"preparing {count} cases")

    first_seed = scenario.settings.seed
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    draws = draw(dispersions, samples, first_seed) if dispersions else [{}]
    in_order: dict[str, Any] = dict.fromkeys(axes)
    combinations = [in_order | point | drawn for point in points for drawn in draws]
    document = vetted(scenario, combinations, grid)
    # Each draw has seeds of its own, and every point of the grid has the same ones.
    trials = [
        Trial(values, int(values.get("seed", first_seed + index % samples * seeds + repeat)))
        for index, values in enumerate(combinations)
        for repeat in range(seeds)
    ]
    drawn_keys = [name for name, axis in asked.items() if isinstance(axis, Dispersion)]
    notices = [*before_flying(scenario, list(asked)), *shared_draws(scenario, drawn_keys)]
    if not suits_sobol(len(dispersions), samples):
        text = f"{samples} are too few for a Sobol sequence in {len(dispersions)} keys, so they are a Latin hypercube"
        notices.append(Notice("inferred", "--samples", f"{text}, whose values all change with their number"))
    plan = {"grid": grid, "dispersions": {key: str(each) for key, each in dispersions.items()}}
    plan |= {"samples": samples, "seeds": seeds, "cases": count}
    kept, about_columns = planned_columns(columns, chain([scenario], valid(scenario, _spread(combinations))))
    notices += about_columns
    with campaign("sweep", document, list(axes), plan | kept, running) as flights:
        cases, each = flights.fly(trials), samples * seeds
        # The seeds of one draw share its values, so it is the draws that are independent.
        independent = samples if dispersions else seeds
        rates = [pass_rate(point, cases[at * each : (at + 1) * each], independent) for at, point in enumerate(points)]
        only_seeds_differ = not dispersions and len(grid.get("seed", ())) == len(points)
        overall = pass_rate({}, cases, count if only_seeds_differ else independent if len(points) == 1 else 0)
        flown = sorted({case.seed for case in cases})
        notices += [*seeds_flown(flown), *_effects(cases, asked, members, samples, seeds), *_unjudged(cases)]
        verdicts = dict(Counter(case.verdict for case in cases))
        result = Sweep(
            reason=_reason(overall, verdicts),
            folder=flights.folder.path,
            cases=cases,
            notices=notices,
            verdicts=verdicts,
            overall=overall,
            points=rates,
            seeds_flown=flown,
        )
        return flights.finish(result)


def _spread(combinations: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """Some from all over the study, and the last."""
    return [*combinations[:: 1 + len(combinations) // _EXAMPLES], combinations[-1]]


def check_seeds(seeds: int, keys: Sequence[str]) -> None:
    check_count("seeds", seeds)
    if seeds > 1 and "seed" in keys:
        raise BadInput("--seeds and --vary seed both choose the seeds: keep one")


def _effects(
    cases: Sequence[Case], asked: Mapping[str, Any], members: Mapping[str, list[str]], samples: int, seeds: int
) -> Iterator[Notice]:
    """Each listed key is judged with all else held. Draws and their seeds move together, and are judged together."""
    drawn = [name for name, axis in asked.items() if isinstance(axis, Dispersion)]
    for name in asked:
        if name not in drawn:
            yield from without_effect(cases, name, members[name], and_seed=name == "seed")
    if samples > 1:
        keys = [key for name in drawn for key in members[name]]
        for name in drawn:
            yield from without_effect(cases, name, keys, and_seed="seed" not in asked)
    if seeds > 1:
        yield from without_effect(cases, "seed", [], and_seed=True)


def _unjudged(cases: Sequence[Case]) -> Iterator[Notice]:
    if count := sum(not case.judged for case in cases):
        yield Notice("warning", "pass rate", f"{count} of the cases could not be judged, and count against it")


def _reason(overall: PassRate, verdicts: Mapping[str, int]) -> str:
    interval = f"95 % interval {100 * overall.low:.3g} to {100 * overall.high:.3g} %"
    if overall.no_interval:
        interval = f"no interval: {overall.no_interval}"
    elif overall.trials < overall.cases:
        interval += f", from {overall.trials} independent draws"
    reason = f"{overall.passed} of {overall.cases} cases passed ({100 * overall.rate:.3g} %, {interval})"
    others = ", ".join(f"{number} {verdict}" for verdict, number in verdicts.items() if verdict != "pass")
    return f"{reason}; {others}" if others else reason
