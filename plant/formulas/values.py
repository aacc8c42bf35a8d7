"""Works out a craft's formulas at one time."""
# ruff: noqa: E701  # `operation` is a table

import math

import numpy as np

from ..compiled.toolkit import Record, Records, compiled
from .program import Op


@compiled
def evaluate(code: Records, craft: Record, stage: int, t: float) -> int:
    """Fill in `craft.inputs[stage]`. Returns the BEGIN of a key that has no finite value, or else -1."""
    at, begin = craft.code_start, -1
    while at < craft.code_stop:
        line = code[at]
        op, a = line.op, code[line.a].value
        at += 1
        if op == Op.BEGIN:
            begin = at - 1
        elif op == Op.TIME:
            line.value = t
        elif op == Op.JUMP or (op == Op.BRANCH and a == 0):
            at = line.target
        elif op == Op.MOVE:
            code[line.target].value = a
        elif op == Op.STORE:
            craft.inputs[stage, line.target, line.b] = a
        elif op >= Op.ADD:
            line.value = operation(op, a, code[line.b].value)
            if not math.isfinite(line.value):
                return begin
    return -1


@compiled
def operation(op: int, a: float, b: float) -> float:
    """An operation of one operand ignores b."""
    # fmt: off
    if op == Op.ADD: return a + b
    if op == Op.SUBTRACT: return a - b
    if op == Op.MULTIPLY: return a * b
    if op == Op.DIVIDE: return a / b
    if op == Op.MOD: return a % b
    if op == Op.POW: return math.pow(a, b)
    if op == Op.NEG: return -a
    if op == Op.LESS: return 1.0 if a < b else 0.0
    if op == Op.AT_MOST: return 1.0 if a <= b else 0.0
    if op == Op.EQUAL: return 1.0 if a == b else 0.0
    if op == Op.UNEQUAL: return 1.0 if a != b else 0.0
    if op == Op.SIN: return math.sin(a)
    if op == Op.COS: return math.cos(a)
    if op == Op.TAN: return math.tan(a)
    if op == Op.ASIN: return math.asin(a)
    if op == Op.ACOS: return math.acos(a)
    if op == Op.ATAN: return math.atan(a)
    if op == Op.ATAN2: return math.atan2(a, b)
    if op == Op.SINH: return math.sinh(a)
    if op == Op.COSH: return math.cosh(a)
    if op == Op.TANH: return math.tanh(a)
    if op == Op.EXP: return math.exp(a)
    if op == Op.LOG: return math.log(a)
    if op == Op.LOG10: return math.log10(a)
    if op == Op.SQRT: return math.sqrt(a)
    if op == Op.HYPOT: return math.hypot(a, b)
    if op == Op.ABS: return abs(a)
    if op == Op.SIGN: return 0.0 if a == 0 else math.copysign(1.0, a)
    if op == Op.FLOOR: return np.floor(a)
    if op == Op.CEIL: return np.ceil(a)
    if op == Op.MIN: return min(a, b)
    return max(a, b)
    # fmt: on
