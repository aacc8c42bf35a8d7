"""The boundary between meeting and missing the requirements, along one key or in the plane of two."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import isfinite
from typing import Any, Literal, Unpack

from ..core.errors import BadInput
from ..core.notices import Notice
from ..scenarios.errors import ScenarioError
from ..scenarios.findings import Finding
from .axes import Values, expanded, read_axis, vetted
from .bisection import Bisection, changes
from .cases import Case
from .columns import planned_columns
from .dispersions import Dispersion
from .execution.campaigns import (
    MAX_CASES,
    Result,
    Running,
    Source,
    campaign,
    check_count,
    check_requirements,
    opened,
)
from .execution.store import as_yaml
from .grids import grid_of, second_values, valid
from .notices import before_flying, seeds_flown, without_effect
from .sweeps import check_seeds
from .theorems import Bound, Theorem

SCAN = 9
_DEFAULT_STEPS = 200  # tolerances in the range
_THEOREM_STEPS = 256  # of a theorem's bound in one tolerance


@dataclass(frozen=True, kw_only=True)
class Point:
    """A value passes if all its seeds do. The rest is of its worst seed."""

    value: float
    passed: bool
    margin: float | None
    cause: str | None


@dataclass(frozen=True, kw_only=True)
class Boundary:
    passes_at: float
    fails_at: float
    requirement: str | None
    reason: str


@dataclass(frozen=True, kw_only=True)
class _Scan:
    reason: str
    outcome: Literal["one boundary", "several boundaries", "all pass", "none pass"]
    passes_at: float | None
    fails_at: float | None
    requirement: str | None
    boundaries: list[Boundary]
    curve: list[Point]
    theorem: list[Bound]
    theorem_throughout: list[Finding]


@dataclass(frozen=True, kw_only=True)
class Line(_Scan):
    """The margin at one value of the second key."""

    at: Any


@dataclass(frozen=True, kw_only=True)
class Margin(_Scan, Result):
    """What `margin` returns. With a second key, `outcome` to `theorem_throughout` repeat the first line of `plane`.

    Attributes:
        outcome: `one boundary`, `several boundaries`, `all pass` or `none pass`.
        passes_at: The passing value beside the lowest boundary; the highest value flown if all pass.
        fails_at: The failing value beside the lowest boundary; the lowest value flown if none passes.
        requirement: What gave way at `fails_at`.
        boundaries: Every boundary, from low to high.
        curve: Every value flown, in order, with its worst seed's margin.
        theorem: The conditions of the laws and observers that stop being met within the range.
        theorem_throughout: Those whose figures move with the key while their status does not.
        key: The key that was searched.
        low: The bottom of the range, as asked.
        high: Its top.
        tolerance: The tolerance asked for, or the key's step if that is larger.
        step: The spacing of the key's grid (the widest, in a plane), or None if it takes any number.
        seeds: The number of seeds that each value had to pass on.
        seeds_flown: Every seed that flew, in order.
        against: The second key, or None.
        plane: A line for each value of the second key.
    """

    key: str
    low: float
    high: float
    tolerance: float
    step: float | None
    seeds: int
    seeds_flown: list[int]
    against: str | None
    plane: list[Line]


def margin(
    scenario: Source,
    key: str,
    low: float,
    high: float,
    *,
    against: tuple[str, Values] | None = None,
    tolerance: float | None = None,
    scan: int = SCAN,
    seeds: int = 1,
    columns: Sequence[str] = (),
    **running: Unpack[Running],
) -> Margin:
    """Scan a key from `low` to `high`, and bisect each change between passing and failing down to `tolerance`.

    A key that acts in ticks or takes whole numbers is searched on that grid. The scenario's own value is flown too, if
    it lies in the range.

    Args:
        scenario: A `Scenario`, a file, a shipped name or a mapping.
        key: The dotted key to search.
        low: The bottom of the range.
        high: Its top.
        against: A second key and its values. The search is repeated at each.
        tolerance: How close to come; by default 1/200 of the range.
        scan: The number of evenly spaced values to fly before bisecting.
        seeds: A value passes only if it passes on this many seeds.
        columns: Figures of the summary to keep of each case, such as "sum(links.*.sent)".
        **running: `out`, `jobs`, `cluster`, `timeout_s` and `progress`.
    """
    scenario, low, high = opened(scenario), float(low), float(high)
    if not (low < high and isfinite(high - low)):
        raise BadInput(f"--low must be below --high and both finite, not {low:g} and {high:g}")
    tolerance = float(f"{(high - low) / _DEFAULT_STEPS:.2g}" if tolerance is None else tolerance)
    if not (tolerance > 0 and isfinite(tolerance)):
        raise BadInput(f"--tolerance must be above 0, not {tolerance:g}")
    second = _second_axis(key, against)
    name, keys = next(iter(second), None), [key, *second]
    if starred := [each for each, members in expanded(scenario, keys).items() if members != [each]]:
        raise ScenarioError(f"--vary {starred[0]}: * is for `sweep`; use every_follower or network.every_link here")
    check_count("scan", scan, least=2)
    check_seeds(seeds, keys)
    if (count := scan * (len(second[name]) if name else 1) * seeds) > MAX_CASES:
        raise BadInput(f"a study may have {MAX_CASES} cases, and this scan has {count}")

    notices: list[Notice] = before_flying(scenario, keys)
    if name:
        second[name], rounded = second_values(scenario, name, second[name], (key, low, high))
        notices += rounded
    others = [{name: value} for value in second[name]] if name else [{}]
    grids = [grid_of(scenario, key, low, high, other) for other in others]
    ends = [{key: end, **grid.other} for grid in grids for end in grid.ends()]
    document = vetted(scenario, ends, {key: [each[key] for each in ends]} | second)
    check_requirements(next(valid(scenario, ends)))
    notices += [notice for grid in grids for notice in grid.notices()]
    step = max((grid.step.size for grid in grids if grid.step), default=None)
    plan = {"key": key, "low": low, "high": high, "scan": scan, "seeds": seeds}
    plan["against"] = {"key": name, "values": second[name]} if name else None
    kept, about_columns = planned_columns(columns, valid(scenario, ends))
    notices += about_columns
    with campaign("margin", document, keys, plan | kept, running) as flights:
        search = Bisection(flights, grids, range(scenario.settings.seed, scenario.settings.seed + seeds), tolerance)
        search.run(scan)
        scans = []
        for grid, worst in zip(grids, search.worst, strict=True):
            theorem = Theorem(lambda value, grid=grid: scenario.changed({key: value, **grid.other}), grid.scan(scan))
            bounds = theorem.bounds(partial(grid.middle, tolerance / _THEOREM_STEPS))
            scans.append(vars(_concluded(key, worst, bounds, theorem.throughout())))
        plane = [Line(at=other[name], **each) for other, each in zip(others, scans, strict=True)] if name else []
        top = scans[0] | ({"reason": f"with {name} = {as_yaml(plane[0].at)}, {plane[0].reason}"} if plane else {})
        flown = sorted({case.seed for case in search.cases})
        notices += seeds_flown(flown)
        for each in dict.fromkeys([*keys, "seed"]):
            notices += without_effect(search.cases, each, [each], and_seed=each == "seed")
        result = Margin(
            folder=flights.folder.path,
            cases=[],
            notices=list(dict.fromkeys(notices)),
            key=key,
            low=low,
            high=high,
            tolerance=float(max(tolerance, step or 0)),
            step=step,
            seeds=seeds,
            seeds_flown=flown,
            against=name,
            plane=plane,
            **top,
        )
        return flights.finish(result)


def _second_axis(key: str, against: tuple[str, Values] | None) -> dict[str, list[Any]]:
    if against is None:
        return {}
    name, values = against[0], read_axis(*against)
    if name == key:
        raise ScenarioError(f"--vary {key}: the second key must be another key")
    if isinstance(values, Dispersion):
        raise ScenarioError(f"--vary {name}: the second key takes a,b,c or low:high:count, not a distribution")
    return {name: values}


def _concluded(key: str, worst: Mapping[float, Case], bounds: list[Bound], throughout: list[Finding]) -> _Scan:
    curve = [
        Point(value=at, passed=case.passed, margin=case.margin, cause=case.cause) for at, case in sorted(worst.items())
    ]
    boundaries = []
    for a, b in changes(worst):
        good, bad = (a, b) if worst[a].passed else (b, a)
        boundaries.append(
            Boundary(passes_at=good, fails_at=bad, requirement=worst[bad].cause, reason=worst[bad].reason)
        )
    low, high = curve[0].value, curve[-1].value
    tried = f"the {len(curve)} values of {key} flown from {low:.10g} to {high:.10g}"
    if boundaries:
        first, several = boundaries[0], len(boundaries) > 1
        outcome = "several boundaries" if several else "one boundary"
        passes_at, fails_at = first.passes_at, first.fails_at
        reason = f"{key} passes at {passes_at:.12g} and fails at {fails_at:.12g}: {first.reason}"
        reason = f"there is more than one boundary ({len(boundaries)}); at the lowest, {reason}" if several else reason
    elif curve[0].passed:
        outcome, passes_at, fails_at, reason = "all pass", high, None, f"there is no boundary: {tried} all pass"
    else:
        outcome, passes_at, fails_at = "none pass", None, low
        reason = f"there is no boundary: none of {tried} passes; at {low:.10g}, {worst[low].reason}"
    if unjudged := sum(not case.judged for case in worst.values()):
        reason += f". In doubt: {unjudged} of the values could not be judged, and count as failing"
    return _Scan(
        reason=reason,
        outcome=outcome,
        passes_at=passes_at,
        fails_at=fails_at,
        requirement=None if fails_at is None else worst[fails_at].cause,
        boundaries=boundaries,
        curve=curve,
        theorem=bounds,
        theorem_throughout=throughout,
    )
