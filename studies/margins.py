"""The boundary between meeting and missing the requirements, along one key or in the plane of two."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from math import ceil, floor, isfinite, log2, log10
from typing import Any, Literal, Unpack

from ..core.errors import BadInput
from ..scenarios.errors import ScenarioError
from ..scenarios.findings import Finding
from ..scenarios.scenario import Scenario
from .axes import Dispersion, Values, read_axis, spaced, vetted
from .cases import Case, Trial, slack
from .execution.campaigns import (
    MAX_CASES,
    Campaign,
    Result,
    Running,
    Source,
    campaign,
    check_count,
    check_requirements,
    opened,
)
from .execution.store import as_yaml
from .sweeps import check_seeds
from .theorems import Bound, Middle, Theorem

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
    key: str
    low: float
    high: float
    tolerance: float
    seeds: int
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
    **running: Unpack[Running],
) -> Margin:
    """Scan a key from `low` to `high`, and bisect each change between passing and failing down to `tolerance`.

    With `against`, a second key and its values, do so for each of them.
    """
    scenario, low, high = opened(scenario), float(low), float(high)
    if not (low < high and isfinite(high - low)):
        raise BadInput(f"--low must be below --high and both finite, not {low:g} and {high:g}")
    tolerance = float(f"{(high - low) / _DEFAULT_STEPS:.2g}" if tolerance is None else tolerance)
    if not (tolerance > 0 and isfinite(tolerance)):
        raise BadInput(f"--tolerance must be above 0, not {tolerance:g}")
    second = _second_axis(key, against)
    others = [{name: value} for name, values in second.items() for value in values] or [{}]
    check_count("scan", scan, least=2)
    check_seeds(seeds, [key, *second])
    if (count := scan * len(others) * seeds) > MAX_CASES:
        raise BadInput(f"a study may have {MAX_CASES} cases, and this scan has {count}")

    ends = spaced(low, high, 2)
    document = vetted(scenario, [{key: end} | other for other in others for end in ends], {key: ends} | second)
    whole, scanned = _takes_whole_numbers(scenario, key, ends, others), spaced(low, high, scan)
    if whole:
        scanned, tolerance = sorted(set(map(round, scanned))), max(1, floor(tolerance))
    plan = {"key": key, "low": low, "high": high, "scan": scan, "seeds": seeds, "against": None}
    for name, values in second.items():
        plan["against"] = {"key": name, "values": values}
    with campaign("margin", document, [key, *second], plan, running) as flights:
        search = _Search(flights, key, others, range(scenario.settings.seed, scenario.settings.seed + seeds))
        search.run(
            scanned, partial(_middle, tolerance, whole), ceil(log2(max(1, (high - low) / (scan - 1) / tolerance)))
        )
        finely, scans = partial(_middle, tolerance / _THEOREM_STEPS, whole), []
        for other, worst in zip(others, search.worst, strict=True):
            theorem = Theorem(lambda value, other=other: scenario.changed({key: value} | other), scanned)
            scans.append(vars(_concluded(key, worst, theorem.bounds(finely), theorem.throughout())))
        name = next(iter(second), None)
        plane = [Line(at=other[name], **each) for other, each in zip(others, scans, strict=True)] if name else []
        top = scans[0] | ({"reason": f"with {name} = {as_yaml(plane[0].at)}, {plane[0].reason}"} if plane else {})
        asked = {"key": key, "low": low, "high": high, "tolerance": tolerance, "seeds": seeds, "against": name}
        return flights.finish(Margin(folder=flights.folder.path, cases=[], plane=plane, **asked, **top))


class _Search:
    """Every line and every boundary is bisected at once, to keep the workers busy."""

    def __init__(self, flights: Campaign, key: str, others: Sequence[Mapping[str, Any]], seeds: Sequence[int]) -> None:
        self._flights, self._key, self._others, self._seeds = flights, key, others, seeds
        self.worst: list[dict[float, Case]] = [{} for _ in others]  # by line, then by value

    def run(self, scanned: Sequence[float], middle: Middle, rounds: int) -> None:
        lines = range(len(self._others))
        self._flights.expect("scanning", (len(scanned) + rounds) * len(lines) * len(self._seeds))
        self._judge([(line, value) for line in lines for value in scanned], [])
        while brackets := [
            (line, *pair) for line in lines for pair in _changes(self.worst[line]) if middle(*pair) is not None
        ]:
            self._flights.expect("bisecting", max(rounds, 1) * len(brackets) * len(self._seeds))
            rounds -= 1
            middles = [(line, value) for line, a, b in brackets for value in _halvings(middle, a, b, 1)]
            ahead = []
            if not all(self._flights.knows(trial) for point in middles for trial in self._trials(*point)):
                # With workers to spare, fly the next halvings too. The result is the same, and comes sooner.
                depth = int(log2(1 + self._flights.width() / (len(middles) * len(self._seeds))))
                ahead = [(line, value) for line, a, b in brackets for value in _halvings(middle, a, b, depth)]
            self._judge(middles, ahead)

    def _judge(self, points: list[tuple[int, float]], ahead: list[tuple[int, float]]) -> None:
        self._flights.fly([trial for point in points + ahead for trial in self._trials(*point)])
        for line, value in points:
            cases = self._flights.fly(self._trials(line, value))
            self.worst[line][value] = min(cases, key=lambda case: (case.passed, not case.judged, slack(case)))

    def _trials(self, line: int, value: float) -> list[Trial]:
        values = {self._key: value, **self._others[line]}
        return [Trial(values, int(values.get("seed", seed))) for seed in self._seeds]


def _second_axis(key: str, against: tuple[str, Values] | None) -> dict[str, list[Any]]:
    if against is None:
        return {}
    name, values = against[0], read_axis(*against)
    if name == key:
        raise ScenarioError(f"--vary {key}: the second key must be another key")
    if isinstance(values, Dispersion):
        raise ScenarioError(f"--vary {name}: the second key takes a,b,c or low:high:count, not a distribution")
    return {name: values}


def _takes_whole_numbers(scenario: Scenario, key: str, ends: list[float], others: list[dict[str, Any]]) -> bool:
    """Whether a fraction makes a valid end of the range invalid. It also refuses a scenario with no requirement."""
    for other in others:
        for end, inwards in zip(ends, (0.25, -0.25), strict=True):
            try:
                valid = scenario.changed({key: end} | other)
            except ScenarioError:
                continue
            check_requirements(valid)
            try:
                scenario.changed({key: end + inwards} | other)
            except ScenarioError as error:
                return "whole number" in str(error) and all(isinstance(end, int) for end in ends)
            return False
    return False


def _middle(tolerance: float, whole: bool, a: float, b: float) -> float | None:
    """A round number near half way."""
    low, high = sorted((a, b))
    if high - low <= tolerance:
        return None
    middle = (low + high) // 2 if whole else round((low + high) / 2, 2 - floor(log10(high - low)))
    return middle if low < middle < high else None


def _halvings(middle: Middle, a: float, b: float, depth: int) -> list[float]:
    if depth < 1 or (value := middle(a, b)) is None:
        return []
    return [value, *_halvings(middle, a, value, depth - 1), *_halvings(middle, value, b, depth - 1)]


def _changes(worst: Mapping[float, Case]) -> list[tuple[float, float]]:
    """The neighbouring values of which one passes and the other does not."""
    return [(a, b) for a, b in pairwise(sorted(worst)) if worst[a].passed != worst[b].passed]


def _concluded(key: str, worst: Mapping[float, Case], bounds: list[Bound], throughout: list[Finding]) -> _Scan:
    curve = [
        Point(value=at, passed=case.passed, margin=case.margin, cause=case.cause) for at, case in sorted(worst.items())
    ]
    boundaries = []
    for a, b in _changes(worst):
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
