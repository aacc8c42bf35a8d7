"""Grids and Monte Carlo dispersions."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod, sqrt
from statistics import NormalDist
from typing import Any, Unpack

from ..core.errors import BadInput
from .axes import Dispersion, Values, draw, read_axis, vetted
from .cases import Case, Trial
from .execution.campaigns import MAX_CASES, Result, Running, Source, campaign, check_count, opened

SAMPLES = 32
_Z = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True, kw_only=True)
class PassRate:
    """`low` and `high` are Wilson's 95 % interval. Whatever is not a pass counts against the rate."""

    values: Mapping[str, Any]
    cases: int
    passed: int
    rate: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True)
class Sweep(Result):
    verdicts: dict[str, int]
    overall: PassRate
    points: list[PassRate]  # of the grid


def sweep(
    scenario: Source,
    vary: Mapping[str, Values] | None = None,
    *,
    seeds: int = 1,
    samples: int | None = None,
    **running: Unpack[Running],
) -> Sweep:
    """Fly every combination of the listed values, with `samples` draws from any distributions, on `seeds` seeds.

    Each key of `vary` takes its values, or text such as "0:10:6" or "normal(100, 5)".
    """
    scenario = opened(scenario)
    axes = {key: read_axis(key, given) for key, given in (vary or {}).items()}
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
        raise BadInput(f"a study may have {MAX_CASES} cases, and this has {count}")

    first_seed = scenario.settings.seed
    points = [dict(zip(grid, values, strict=True)) for values in product(*grid.values())]
    draws = draw(dispersions, samples, first_seed) if dispersions else [{}]
    combinations = [{key: (point | drawn)[key] for key in axes} for point in points for drawn in draws]
    document = vetted(scenario, combinations, grid)
    # Each draw has seeds of its own, and every point of the grid has the same ones.
    trials = [
        Trial(values, int(values.get("seed", first_seed + index % samples * seeds + repeat)))
        for index, values in enumerate(combinations)
        for repeat in range(seeds)
    ]
    plan = {"grid": grid, "dispersions": {key: str(each) for key, each in dispersions.items()}}
    plan |= {"samples": samples, "seeds": seeds, "cases": count}
    with campaign("sweep", document, list(axes), plan, running) as flights:
        cases, each = flights.fly(trials), samples * seeds
        verdicts, overall = Counter(case.verdict for case in cases), pass_rate({}, cases)
        rates = [pass_rate(point, cases[index * each : (index + 1) * each]) for index, point in enumerate(points)]
        others = ", ".join(f"{number} {verdict}" for verdict, number in verdicts.items() if verdict != "pass")
        interval = f"{100 * overall.rate:.3g} %, 95 % interval {100 * overall.low:.3g} to {100 * overall.high:.3g} %"
        reason = f"{overall.passed} of {count} cases passed ({interval})" + f"; {others}" * bool(others)
        folder = flights.folder.path
        return flights.finish(
            Sweep(reason=reason, folder=folder, cases=cases, verdicts=dict(verdicts), overall=overall, points=rates)
        )


def check_seeds(seeds: int, keys: Sequence[str]) -> None:
    check_count("seeds", seeds)
    if seeds > 1 and "seed" in keys:
        raise BadInput("--seeds and --vary seed both choose the seeds: keep one")


def pass_rate(values: Mapping[str, Any], cases: Sequence[Case]) -> PassRate:
    n, passed = len(cases), sum(case.passed for case in cases)
    centre = (passed + _Z**2 / 2) / (n + _Z**2)
    half = _Z * sqrt(passed * (n - passed) / n + _Z**2 / 4) / (n + _Z**2)
    low, high = centre - half if passed else 0.0, centre + half if passed < n else 1.0
    return PassRate(values=values, cases=n, passed=passed, rate=passed / n, low=low, high=high)
