"""A scenario's formulas at times across the run."""

from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from ...maths.formulas import Formula, FormulaError, bind, varies
from ..scenario import Scenario

_SAMPLES = 20_000  # shared among all the formulas of one question


def number(scenario: Scenario, name: str) -> int:
    """The i of its formulas."""
    return _numbers(scenario)[name]


@lru_cache(maxsize=1)
def _numbers(scenario: Scenario) -> dict[str, int]:
    return {name: i for i, name in enumerate(scenario.followers, 1)}


def sample_times(scenario: Scenario, formulas: int = 1) -> list[float]:
    """Times across the run, fewer where more formulas are to be looked at."""
    count = min(scenario.ticks, 1000, max(100, _SAMPLES // max(formulas, 1)))
    # The golden ratio's multiples never fall in step with a periodic formula.
    shifts = np.arange(count) * 0.6180339887498949 % 1
    return ((np.arange(count) + shifts) * scenario.settings.duration_s / count).tolist()


def sampled(function: Callable[[float], Any], times: Iterable[float]) -> Any:
    """An array with a row for each time at which the formula has a value. `check` itself reports the others."""
    values = []
    for t in times:
        try:
            values.append(function(t))
        except FormulaError:
            continue
    return np.array(values, dtype=float)


def course(formulas: Sequence[Formula], i: int, times: list[float]) -> tuple[Any, Any]:
    """Follower i's values of these formulas, and their rates: two arrays with a column for each formula.

    The rates are the exact ones, and then the slopes from each time to the next, in which a jump shows.
    """
    return _course(tuple(formulas), i, tuple(times))


@lru_cache(maxsize=256)  # a margin study asks again and again, with one key changed
def _course(formulas: tuple[Formula, ...], i: int, times: tuple[float, ...]) -> tuple[Any, Any]:
    times, count = times if varies(formulas, i) else times[:1], len(formulas)
    try:
        at, orders = bind(formulas, i, "", derivatives=1), 2
    except FormulaError:  # too complex to differentiate
        at, orders = bind(formulas, i, ""), 1
    table = sampled(lambda t: (t, *at(t)), times).reshape(-1, 1 + orders * count)
    values, exact = table[:, 1 : 1 + count], table[:, 1 + count :].reshape(-1, count)
    return values, np.vstack([exact, np.diff(values, axis=0) / np.diff(table[:, :1], axis=0)])
