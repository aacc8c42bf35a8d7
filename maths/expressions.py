"""Expressions of time as a shared graph: simplified, differentiated exactly and turned into functions."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

MAX_STEPS = 20_000
MAX_BRANCH_DEPTH = 90  # Python compiles 100 levels of indentation

# Each operation as Python. Generated code holds these templates, our own variable names and floats, and nothing else.
_CODE = {
    **{symbol: f"{{}} {symbol} {{}}" for symbol in "+-*/%"},
    **{symbol: f"1.0 if {{}} {symbol} {{}} else 0.0" for symbol in ("<", "<=", ">", ">=", "==", "!=")},
    **{name: name + "({})" for name in ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")},
    **{name: name + "({})" for name in ("exp", "log", "log10", "sqrt", "abs")},
    **{name: name + "({}, {})" for name in ("pow", "atan2", "hypot", "min", "max")},
    "floor": "{} // 1.0",
    "ceil": "-(-{} // 1.0)",
    "sign": "{0} and copysign(1.0, {0})",
    "neg": "-{}",
}
_NAMES = {name: value for name, value in vars(math).items() if callable(value) and not name.startswith("_")}
_NAMES |= {"abs": abs, "min": min, "max": max, "inf": math.inf, "nan": math.nan, "__builtins__": {}}


class TooComplexError(Exception):
    """Terms that would take too long to compile and to work out at every tick."""


class Term:
    """A node of the graph: a number, `t`, or an operation on other nodes."""

    __slots__ = ("operands", "operation", "value")

    def __init__(self, operation: str, operands: tuple["Term", ...] = (), value: float | None = None) -> None:
        self.operation, self.operands, self.value = operation, operands, value


class Graph:
    """Makes terms, giving equal ones the same node so that each is worked out once."""

    def __init__(self) -> None:
        self.time = Term("t")
        self._terms: dict[tuple[object, ...], Term] = {}
        self._rates: dict[Term, Term] = {}

    def term(self, operation: str, *given: Term | float) -> Term:
        operands = tuple(item if isinstance(item, Term) else self.number(item) for item in given)
        first, last = operands[0], operands[-1]
        if operation in ("and", "or"):  # as choices, so that `t > 0 and log(t) > 1` has a value at 0
            second = self.term("!=", last, 0)
            return self.term("if", first, *((second, 0) if operation == "and" else (1, second)))
        if operation == "if" and first.value is not None:
            return operands[1] if first.value else last
        if operation == "if" and operands[1] is last:
            return last
        if (operation in ("+", "-") and last.value == 0) or (operation in ("*", "/", "pow") and last.value == 1):
            return first
        if (operation == "+" and first.value == 0) or (operation == "*" and first.value == 1):
            return last
        term = self._terms.get((operation, *operands))
        if term is None:
            term = self._terms[operation, *operands] = self._folded(Term(operation, operands))
        return term

    def number(self, value: float) -> Term:
        return self._terms.setdefault((repr(float(value)),), Term("number", value=float(value)))

    def _folded(self, term: Term) -> Term:
        if any(operand.value is None for operand in term.operands):
            return term
        try:
            return self.number(
                _operation(term.operation, len(term.operands))(*(operand.value for operand in term.operands))
            )
        except (ArithmeticError, ValueError):
            return term  # it may sit in a branch that is never taken

    def rate(self, term: Term) -> Term:
        """The derivative with respect to t. A step has none, and counts as flat on either side."""
        if term not in self._rates:
            self._rates[term] = self._differentiate(term)
        return self._rates[term]

    def _times(self, factor: Term, rate: Term) -> Term:
        return rate if rate.value == 0 else self.term("*", factor, rate)

    def _differentiate(self, term: Term) -> Term:
        make, times, operation = self.term, self._times, term.operation
        if not term.operands:
            return self.number(term is self.time)
        a, b = term.operands[0], term.operands[-1]
        if operation == "if":
            return make("if", a, self.rate(term.operands[1]), self.rate(b))
        da, db = self.rate(a), self.rate(b)
        if da.value == 0 and db.value == 0:
            return da
        match operation:
            case "+" | "-":
                return make(operation, da, db)
            case "*":
                return make("+", times(b, da), times(a, db))
            case "/":
                return make("/", make("-", da, times(term, db)), b)
            case "%":
                return make("-", da, times(make("floor", make("/", a, b)), db))
            case "pow":
                by_base = times(make("*", b, make("pow", a, make("-", b, 1))), da) if b.value != 0 else db
                return make("+", by_base, times(make("*", term, make("log", a)), db))
            case "atan2":
                return make("/", make("-", times(b, da), times(a, db)), make("+", make("*", a, a), make("*", b, b)))
            case "hypot":
                return make("/", make("+", times(a, da), times(b, db)), term)
            case "min" | "max":
                return make("if", make("<=" if operation == "min" else ">=", a, b), da, db)
        slope = self._slope(term, a)
        return self.number(0) if slope is None else make("*", slope, da)

    def _slope(self, term: Term, a: Term) -> Term | None:
        make = self.term
        slopes: dict[str, Callable[[], Term]] = {
            "neg": lambda: self.number(-1),
            "sin": lambda: make("cos", a),
            "cos": lambda: make("neg", make("sin", a)),
            "tan": lambda: make("+", 1, make("*", term, term)),
            "asin": lambda: make("/", 1, make("sqrt", make("-", 1, make("*", a, a)))),
            "acos": lambda: make("/", -1, make("sqrt", make("-", 1, make("*", a, a)))),
            "atan": lambda: make("/", 1, make("+", 1, make("*", a, a))),
            "sinh": lambda: make("cosh", a),
            "cosh": lambda: make("sinh", a),
            "tanh": lambda: make("-", 1, make("*", term, term)),
            "exp": lambda: term,
            "log": lambda: make("/", 1, a),
            "log10": lambda: make("/", 1 / math.log(10), a),
            "sqrt": lambda: make("/", 0.5, term),
            "abs": lambda: make("sign", a),
        }
        return slopes[term.operation]() if term.operation in slopes else None


@cache
def _operation(name: str, arity: int) -> Callable[..., float]:
    arguments = "ab"[:arity]
    return eval(f"lambda {', '.join(arguments)}: {_CODE[name].format(*arguments)}", dict(_NAMES))


def function_of_time(terms: Sequence[Term]) -> Callable[[float], tuple[float, ...]]:
    """One function that gives all these terms at a time t. A branch that is not taken is not worked out."""
    lines = ["def at(t):"]

    def emit(term: Term, known: dict[Term, str], indent: str) -> str:
        if not term.operands:
            return "t" if term.value is None else f"({term.value!r})"
        if term not in known:
            if len(lines) > MAX_STEPS:
                raise TooComplexError(f"takes more than {MAX_STEPS:,} steps to work out")
            if len(indent) > MAX_BRANCH_DEPTH:
                raise TooComplexError(f"nests more than {MAX_BRANCH_DEPTH} choices")
            if term.operation == "if":
                condition = emit(term.operands[0], known, indent)
                name = f"v{len(lines)}"
                for head, branch in zip((f"if {condition}:", "else:"), term.operands[1:], strict=True):
                    lines.append(indent + head)
                    result = emit(branch, dict(known), indent + " ")
                    lines.append(f"{indent} {name} = {result}")
            else:
                operands = [emit(operand, known, indent) for operand in term.operands]
                name = f"v{len(lines)}"
                lines.append(f"{indent}{name} = {_CODE[term.operation].format(*operands)}")
            known[term] = name
        return known[term]

    shared: dict[Term, str] = {}
    results = [emit(term, shared, " ") for term in terms]
    lines.append(f" return ({', '.join(results)},)")
    space: dict[str, Any] = dict(_NAMES)
    exec("\n".join(lines), space)
    return space["at"]
