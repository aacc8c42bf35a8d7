"""Turns formulas into one list of instructions. Each keeps its own result, and names its operands by index."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...maths.expressions import Term
from ...maths.formulas import Formula, bind, terms_of


class Op(IntEnum):
    """The operations of `maths.expressions`, and those that lay a formula out."""

    BEGIN = 0  # of one key's formulas, which end before `target`
    NUMBER = 1
    TIME = 2
    BRANCH = 3  # go to `target` if `a` is 0
    JUMP = 4  # go to `target`
    MOVE = 5  # `a` becomes the result of the instruction `target`
    STORE = 6  # `a` becomes axis `b` of the craft's input `target`
    ADD, SUBTRACT, MULTIPLY, DIVIDE, MOD, POW, NEG = range(7, 14)
    LESS, AT_MOST, EQUAL, UNEQUAL = range(14, 18)
    SIN, COS, TAN, ASIN, ACOS, ATAN, ATAN2, SINH, COSH, TANH = range(18, 28)
    EXP, LOG, LOG10, SQRT, HYPOT = range(28, 33)
    ABS, SIGN, FLOOR, CEIL, MIN, MAX = range(33, 39)


_SYMBOLS = {
    **{"+": Op.ADD, "-": Op.SUBTRACT, "*": Op.MULTIPLY, "/": Op.DIVIDE, "%": Op.MOD},
    **{"<": Op.LESS, ">": Op.LESS, "<=": Op.AT_MOST, ">=": Op.AT_MOST, "==": Op.EQUAL, "!=": Op.UNEQUAL},
}

INSTRUCTION = np.dtype(
    [
        *[(name, "i8") for name in ("op", "a", "b", "target")],
        *[(name, "f8") for name in ("value", "low", "high")],  # the result at one time, and its bounds over a span
        ("unresolved_from_s", "f8"),  # of a BEGIN: when the search for this key's jumps was given up
    ],
    align=True,
)


class Source(NamedTuple):
    """What a BEGIN stands for."""

    label: str
    formulas: Sequence[Formula]

    @property
    def text(self) -> str:
        return ", ".join(dict.fromkeys(str(formula.source) for formula in self.formulas))


class Program:
    def __init__(self) -> None:
        self.sources: dict[int, Source] = {}
        self._lines: list[list[float]] = []

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, source: Source, i: int, target: int) -> Sequence[float]:
        """Give follower i's input `target` these formulas. Returns its values at t = 0, or raises FormulaError."""
        first = bind(source.formulas, i, source.label)(0.0)
        terms = terms_of(source.formulas, i)
        if any(term.value is None for term in terms):
            begin, known = self._emit(Op.BEGIN), {}
            self.sources[begin] = source
            for axis, term in enumerate(terms):
                self._emit(Op.STORE, self._result(term, known), axis, target)
            self._aim_here(begin)
        return first

    def instructions(self) -> np.recarray:
        return np.array([(*line, 0.0, 0.0, np.inf) for line in self._lines], INSTRUCTION).view(np.recarray)

    def _emit(self, op: Op, a: int = 0, b: int = 0, target: int = 0, value: float = 0.0) -> int:
        self._lines.append([op, a, b, target, value])
        return len(self) - 1

    def _aim_here(self, instruction: int) -> None:
        self._lines[instruction][3] = len(self)

    def _result(self, term: Term, known: dict[Term, int]) -> int:
        """The instruction that holds a term's value, after those that work it out."""
        if term in known:
            return known[term]
        if not term.operands:
            result = self._emit(Op.TIME) if term.value is None else self._emit(Op.NUMBER, value=term.value)
        elif term.operation == "if":
            result = self._choice(term, known)
        else:
            operands = [self._result(operand, known) for operand in term.operands]
            if term.operation in (">", ">="):
                operands.reverse()
            result = self._emit(_SYMBOLS.get(term.operation) or Op[term.operation.upper()], operands[0], operands[-1])
        known[term] = result
        return result

    def _choice(self, term: Term, known: dict[Term, int]) -> int:
        """Only the side that is taken is worked out, so the other need have no value."""
        condition, if_true, if_false = term.operands
        branch = self._emit(Op.BRANCH, self._result(condition, known))
        self._emit(Op.MOVE, self._result(if_true, dict(known)), target=branch)
        jump = self._emit(Op.JUMP)
        self._aim_here(branch)
        self._emit(Op.MOVE, self._result(if_false, dict(known)), target=branch)
        self._aim_here(jump)
        return branch
