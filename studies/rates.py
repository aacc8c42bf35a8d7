"""Pass rates, and their confidence intervals where the cases support one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from .cases import Case

_TAIL = 0.025
GRID = "the points of a grid are chosen, not drawn at random"
ONE_FLIGHT = "one flight is no sample; give --seeds or a distribution"
ONE_DRAW = "the cases share one draw; raise --samples"
IDENTICAL = "every case was the same flight"


@dataclass(frozen=True, kw_only=True)
class PassRate:
    """The share of cases that passed. Whatever is not a pass counts against it.

    Attributes:
        values: The point of the grid; empty for a whole sweep.
        low: The bottom of a 95 % interval for the true rate; 0 if there is no interval.
        high: Its top; 1 if there is no interval.
        trials: The independent trials that the interval rests on; 0 if there is none.
        no_interval: Why there is no interval, or None if there is one.
    """

    values: Mapping[str, Any]
    cases: int
    passed: int
    rate: float
    low: float
    high: float
    trials: int = 0
    no_interval: str | None = None


def pass_rate(values: Mapping[str, Any], cases: Sequence[Case], trials: int) -> PassRate:
    """The cases are `trials` independent groups of one size, such as draws with their seeds. A grid has none."""
    passed, why = sum(case.passed for case in cases), _why_no_interval(cases, trials)
    low, high = (0.0, 1.0) if why else _clopper_pearson(passed * trials / len(cases), trials)
    return PassRate(
        values=values,
        cases=len(cases),
        passed=passed,
        rate=passed / len(cases),
        low=low,
        high=high,
        trials=0 if why else trials,
        no_interval=why,
    )


def _why_no_interval(cases: Sequence[Case], trials: int) -> str | None:
    if trials == 0:
        return GRID
    if trials == 1:
        return ONE_FLIGHT if len(cases) == 1 else ONE_DRAW
    if len({(case.verdict, case.margin, case.digest or case.reason) for case in cases}) == 1:
        return IDENTICAL
    return None


@lru_cache(maxsize=4096)
def _clopper_pearson(successes: float, trials: int) -> tuple[float, float]:
    """A trial counts as the share of its cases that passed, which varies no more than one pass or fail would."""
    from scipy.special import betaincinv  # the beta distribution's quantile

    low = betaincinv(successes, trials - successes + 1, _TAIL) if successes > 0 else 0.0
    high = betaincinv(successes + 1, trials - successes, 1 - _TAIL) if successes < trials else 1.0
    return float(low), float(high)
