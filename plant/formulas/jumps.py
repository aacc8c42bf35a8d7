"""Finds where a craft's formulas stop being smooth, so that an integration step can end there.

It uses interval arithmetic: each instruction is given bounds on its result over a whole span of time. If every
comparison, sign and rounding then has one outcome, no jump is hidden in the span, however short the pulse.
"""

import math

import numpy as np

from ..compiled.toolkit import Record, Records, compiled
from .program import Op
from .values import operation

# The most that an argument may change within a step: that of sin or cos, and that of exp or tanh where they are steep.
_LARGEST_CHANGE, _LARGEST_STEEP_CHANGE = 1.0, 0.1
_STEEP_WITHIN, _FLAT_BEYOND = 3.0, 20.0


@compiled
def rough_key(code: Records, craft: Record, start_s: float, end_s: float) -> int:
    """The BEGIN of a key that may jump, bend sharply or change fast within this span, or else -1."""
    at, begin = craft.code_start, -1
    while at < craft.code_stop:
        line = code[at]
        op, a = line.op, code[line.a]
        at += 1
        if op == Op.BEGIN:
            begin = at - 1
            if line.unresolved_from_s < math.inf:
                at = line.target
        elif op == Op.NUMBER:
            line.low = line.high = line.value
        elif op == Op.TIME:
            line.low, line.high = start_s, end_s
        elif op == Op.JUMP or (op == Op.BRANCH and a.low == 0 == a.high):
            at = line.target
        elif op == Op.BRANCH and not (a.low > 0 or a.high < 0):
            return begin
        elif op == Op.MOVE:
            code[line.target].low, code[line.target].high = a.low, a.high
        elif op >= Op.ADD:
            _bound(line, a, code[line.b])
            if not _smooth(line, a, code[line.b]):
                return begin
    return -1


@compiled
def smooth_until(code: Records, craft: Record, start_s: float, end_s: float, resolution_s: float) -> float:
    """How far from the start all is smooth, given that it is not as far as the end."""
    smooth_s, rough_s = start_s, end_s
    while rough_s - smooth_s > resolution_s:
        middle_s = 0.5 * (smooth_s + rough_s)
        if rough_key(code, craft, start_s, middle_s) < 0:
            smooth_s = middle_s
        else:
            rough_s = middle_s
    return smooth_s


@compiled
def _smooth(line: Record, a: Record, b: Record) -> bool:
    op = line.op
    if op in (Op.SIN, Op.COS):
        return a.high - a.low <= _LARGEST_CHANGE
    if op in (Op.EXP, Op.TANH):
        out = max(-a.high, a.low if op == Op.TANH else 0.0)  # how far the span is into a tail
        return out > _FLAT_BEYOND or a.high - a.low <= (
            _LARGEST_CHANGE if out > _STEEP_WITHIN else _LARGEST_STEEP_CHANGE
        )
    if op in (Op.LESS, Op.AT_MOST, Op.SIGN, Op.FLOOR, Op.CEIL):
        return line.low == line.high
    if op in (Op.EQUAL, Op.UNEQUAL):
        return a.high < b.low or b.high < a.low or a.low == a.high == b.low == b.high
    if op in (Op.MIN, Op.MAX):
        return a.high <= b.low or b.high <= a.low
    if op == Op.ABS:
        return a.low >= 0 or a.high <= 0
    if op == Op.MOD:
        return math.isfinite(line.low)
    if op == Op.ATAN2:
        return a.low >= 0 or a.high < 0 or b.low > 0  # away from the turn from pi to -pi
    return True


@compiled
def _bound(line: Record, a: Record, b: Record) -> None:
    """An operation's extremes are at the ends of its operands' spans, or at 0, but for those that repeat."""
    op, low, high, known = line.op, math.inf, -math.inf, True
    xs, ys = (a.low, a.high, 0.0), (b.low, b.high, 0.0)
    for j in range(3 if a.low < 0 < a.high else 2):
        for k in range(1 if line.a == line.b or b.low == b.high else 3 if b.low < 0 < b.high else 2):
            x, y = xs[j], xs[j] if line.a == line.b else ys[k]
            value = operation(op, x, y)
            low, high, known = min(low, value), max(high, value), known and math.isfinite(value)
            if op == Op.MOD:
                known = known and abs(_whole_turns(x, y) - _whole_turns(a.low, b.low)) < 0.5
    if op in (Op.SIN, Op.COS, Op.TAN):
        # Half-turns are counted from a crest of sin or cos, which is also a pole of tan.
        crest = 0.0 if op == Op.COS else math.pi / 2
        first, last = np.floor((a.low - crest) / math.pi), np.floor((a.high - crest) / math.pi)
        if first != last:
            known = known and op != Op.TAN
            low, high = (-1.0, high) if last % 2 else (low, 1.0)
    line.low, line.high = (low, high) if known else (-math.inf, math.inf)


@compiled
def _whole_turns(x: float, y: float) -> float:
    return (x - x % y) / y
