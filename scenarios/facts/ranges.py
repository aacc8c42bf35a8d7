"""Bounds on formulas over a whole run, by interval arithmetic. Unlike samples, they miss no brief pulse.

The run is cut into equal slices, and each has a least and a greatest value. These may be wider than the formula's
true range, most of all where `t` appears in it twice. They are infinite where no bound was found.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import ceil, inf, pi
from typing import Any, NamedTuple

import numpy as np

from ...maths.expressions import Term
from ...maths.formulas import Formula, terms_of

SLICES = 2000


class Range(NamedTuple):
    """Two numbers for a constant, and otherwise two arrays with a value for each slice."""

    low: Any
    high: Any

    @property
    def size(self) -> Any:
        return np.maximum(-self.low, self.high)


class Bound(NamedTuple):
    """On a vector."""

    length: float
    axis: float  # its largest component


def vector_bound(formulas: Sequence[Formula], i: int, duration_s: float) -> Bound:
    return _vector_bound(tuple(formulas), i, duration_s)


def extremes(formula: Formula, i: int, duration_s: float) -> tuple[float, float]:
    if formula.number is not None:
        return formula.number, formula.number
    return _extremes(formula, i, duration_s)


def largest_change(formulas: Sequence[Formula], i: int, duration_s: float, span_s: float) -> float:
    """Of any one of these, between two times that are at most `span_s` apart."""
    if all(formula.number is not None for formula in formulas):
        return 0.0
    return _largest_change(tuple(formulas), i, duration_s, min(SLICES, ceil(span_s / duration_s * SLICES) + 1))


# A study asks the same for every case, so the answers are kept. The arrays are not.
@lru_cache(maxsize=8192)
def _vector_bound(formulas: tuple[Formula, ...], i: int, duration_s: float) -> Bound:
    x, y, z = (range_of(formula, i, duration_s).size for formula in formulas)
    with np.errstate(over="ignore"):
        return Bound(float(np.max(np.hypot(np.hypot(x, y), z))), float(max(np.max(x), np.max(y), np.max(z))))


@lru_cache(maxsize=4096)
def _extremes(formula: Formula, i: int, duration_s: float) -> tuple[float, float]:
    low, high = range_of(formula, i, duration_s)
    return float(np.min(low)), float(np.max(high))


@lru_cache(maxsize=4096)
def _largest_change(formulas: tuple[Formula, ...], i: int, duration_s: float, slices: int) -> float:
    largest = 0.0
    for formula in formulas:
        low, high = range_of(formula, i, duration_s)
        if not np.isfinite([low, high]).all():
            return inf
        covered = 1
        while np.ndim(low) and covered < slices:
            shift = min(covered, slices - covered)
            low, high = np.minimum(low[shift:], low[:-shift]), np.maximum(high[shift:], high[:-shift])
            covered += shift
        largest = max(largest, float(np.max(high - low)))
    return largest


def range_of(formula: Formula, i: int, duration_s: float) -> Range:
    """Follower i's values, from t = 0 to this time."""
    (whole,) = terms_of([formula], i)
    if whole.value is not None:
        return Range(whole.value, whole.value)
    edges = np.linspace(0.0, duration_s, SLICES + 1)
    known: dict[Term, Range] = {}

    def of(term: Term) -> Range:
        if not term.operands:
            return Range(edges[:-1], edges[1:]) if term.value is None else Range(*np.array([term.value] * 2))
        if term not in known:
            low, high = _OPERATIONS[term.operation](*map(of, term.operands))
            known[term] = Range(np.where(np.isnan(low), -inf, low), np.where(np.isnan(high), inf, high))
        return known[term]

    try:
        with np.errstate(all="ignore"):
            return Range(*np.broadcast_arrays(*of(whole)))
    except RecursionError:
        return Range(-inf, inf)


def _rising(function: Callable[[Any], Any], least: float = -inf, most: float = inf) -> Callable[[Range], Range]:
    """Where a function has no value the flight stops, so only its domain counts."""
    return lambda a: Range(function(np.clip(a.low, least, most)), function(np.clip(a.high, least, most)))


def _corners(function: Callable[[Any, Any], Any], a: Range, b: Range) -> Range:
    """For a function that is monotonic in each argument."""
    values = np.broadcast_arrays(*(function(x, y) for x in a for y in b))
    return Range(np.minimum.reduce(values), np.maximum.reduce(values))


def _unless(unbounded: Any, a: Range) -> Range:
    return Range(np.where(unbounded, -inf, a.low), np.where(unbounded, inf, a.high))


def _has_zero(a: Range) -> Any:
    return (a.low <= 0) & (a.high >= 0)


def _negated(a: Range) -> Range:
    return Range(-a.high, -a.low)


def _absolute(a: Range) -> Range:
    return Range(np.maximum(0.0, np.maximum(a.low, -a.high)), a.size)


def _product(a: Range, b: Range) -> Range:
    return _corners(lambda x, y: np.where((x == 0) | (y == 0), 0.0, x * y), a, b)


def _quotient(a: Range, b: Range) -> Range:
    return _unless(_has_zero(b), _corners(np.divide, a, b))


def _remainder(a: Range, b: Range) -> Range:
    in_one_cycle = (b.low == b.high) & (a.low // b.low == a.high // b.low)
    low = np.where(in_one_cycle, a.low % b.low, np.minimum(b.low, 0.0))
    return Range(low, np.where(in_one_cycle, a.high % b.low, np.maximum(b.high, 0.0)))


def _power(a: Range, b: Range) -> Range:
    sizes = _corners(np.power, _absolute(a), b)
    fixed = b.low == b.high
    odd, signed = fixed & (b.low % 2 == 1), _unless(_has_zero(a) & (b.low < 0), _corners(np.power, a, b))
    low = np.where(fixed | (a.low >= 0), sizes.low, -sizes.high)
    return Range(np.where(odd, signed.low, low), np.where(odd, signed.high, sizes.high))


def _passes(a: Range, angle: float, period: float) -> Any:
    return ~(np.floor((a.high - angle) / period) < np.ceil((a.low - angle) / period))


def _sine(a: Range) -> Range:
    first, last = np.sin(a.low), np.sin(a.high)
    low = np.where(_passes(a, -pi / 2, 2 * pi), -1.0, np.minimum(first, last))
    return Range(low, np.where(_passes(a, pi / 2, 2 * pi), 1.0, np.maximum(first, last)))


def _truth(always: Any, sometimes: Any) -> Range:
    return Range(1.0 * always, 1.0 * sometimes)


def _equal(a: Range, b: Range) -> Range:
    return _truth((a.low == b.high) & (a.high == b.low), (a.low <= b.high) & (b.low <= a.high))


def _choice(test: Range, a: Range, b: Range) -> Range:
    first, second = (test.low != 0) | (test.high != 0), _has_zero(test)
    low = np.minimum(np.where(first, a.low, inf), np.where(second, b.low, inf))
    return Range(low, np.maximum(np.where(first, a.high, -inf), np.where(second, b.high, -inf)))


def _angle(y: Range, x: Range) -> Range:
    low, high = _corners(np.arctan2, y, x)
    across_the_cut = _has_zero(y) & (x.low <= 0)
    return Range(np.where(across_the_cut, -pi, low), np.where(across_the_cut, pi, high))


_OPERATIONS: dict[str, Callable[..., Range]] = {
    "+": lambda a, b: Range(a.low + b.low, a.high + b.high),
    "-": lambda a, b: Range(a.low - b.high, a.high - b.low),
    "*": _product,
    "/": _quotient,
    "%": _remainder,
    "pow": _power,
    "neg": _negated,
    "abs": _absolute,
    "<": lambda a, b: _truth(a.high < b.low, a.low < b.high),
    "<=": lambda a, b: _truth(a.high <= b.low, a.low <= b.high),
    ">": lambda a, b: _truth(a.low > b.high, a.high > b.low),
    ">=": lambda a, b: _truth(a.low >= b.high, a.high >= b.low),
    "==": _equal,
    "!=": lambda a, b: Range(1 - _equal(a, b).high, 1 - _equal(a, b).low),
    "if": _choice,
    "sin": _sine,
    "cos": lambda a: _sine(Range(a.low + pi / 2, a.high + pi / 2)),
    "tan": lambda a: _unless(_passes(a, pi / 2, pi), _rising(np.tan)(a)),
    "asin": _rising(np.arcsin, -1, 1),
    "acos": lambda a: _rising(lambda x: np.arccos(-x), -1, 1)(_negated(a)),
    "atan": _rising(np.arctan),
    "atan2": _angle,
    "sinh": _rising(np.sinh),
    "cosh": lambda a: _rising(np.cosh)(_absolute(a)),
    "tanh": _rising(np.tanh),
    "exp": _rising(np.exp),
    "log": _rising(np.log, 0),
    "log10": _rising(np.log10, 0),
    "sqrt": _rising(np.sqrt, 0),
    "hypot": lambda a, b: Range(*map(np.hypot, _absolute(a), _absolute(b))),
    "min": lambda a, b: Range(*map(np.minimum, a, b)),
    "max": lambda a, b: Range(*map(np.maximum, a, b)),
    "floor": _rising(np.floor),
    "ceil": _rising(np.ceil),
    "sign": _rising(np.sign),
}
