"""Formulas of `t` and `i`. The text is parsed into a graph of known operations; it is never run."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

from .expressions import Graph, Term, TooComplexError, function_of_time

MAX_LENGTH = 2000
MAX_DEPTH = 60

_OPERATORS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Mod: "%", ast.Pow: "pow"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.And: "and", ast.Or: "or"},
}
_CONSTANTS = {"pi": math.pi, "e": math.e}
_ARITY = {
    **dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log"), 1),
    **dict.fromkeys(("log10", "sqrt", "abs", "sign", "floor", "ceil"), 1),
    **dict.fromkeys(("pow", "mod", "atan2", "hypot", "min", "max"), 2),
    **dict.fromkeys(("where", "clip"), 3),
}
_OTHER_NAMES = {"ln": "log", "sgn": "sign", "fabs": "abs", "power": "pow", "fmod": "mod", "sat": "clip"}
_OTHER_NAMES |= {f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2")}
_TYPESET = str.maketrans(
    dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}", "-")
    | dict.fromkeys("\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}\N{DOT OPERATOR}", "*")
    | {"\N{GREEK SMALL LETTER PI}": "pi", "^": "**"}
)
_DECIMAL_COMMA = re.compile("[0-9],[0-9]")
_USE_A_POINT = "write decimals with a point, as in 0.5"


class FormulaError(ValueError):
    """A formula that cannot be read, or that has no usable value at some time."""


@dataclass(frozen=True)
class Formula:
    """A number, or a formula of t (seconds) and i (1 for the first follower)."""

    source: float | str

    def __post_init__(self) -> None:
        if isinstance(self.source, str):
            _check(self.source)

    @property
    def number(self) -> float | None:
        """The value, if this is a plain number."""
        return None if isinstance(self.source, str) else self.source


def bind(formulas: Sequence[Formula], i: int, label: str, derivatives: int = 0) -> Callable[[float], tuple[float, ...]]:
    """A function of t giving the formulas' values for follower i, then as many orders of their exact derivatives.

    It raises a FormulaError that names `label` where a value is not finite.
    """
    graph = Graph()
    terms = [_term(formula, graph, i) for formula in formulas]
    try:
        for _ in range(derivatives):
            terms += [graph.rate(term) for term in terms[-len(formulas) :]]
        at = function_of_time(terms)
    except RecursionError:
        raise FormulaError(f"{label} is nested too deeply to be worked out: simplify it") from None
    except TooComplexError as error:
        raise FormulaError(f"{label}{', with its derivatives,' if derivatives else ''} {error}: simplify it") from None
    isfinite = math.isfinite

    def checked(t: float) -> tuple[float, ...]:
        try:
            values = at(t)
            if isfinite(sum(values)):
                return values
        except (ArithmeticError, ValueError):
            pass
        raise no_value(formulas, label, t, "value or derivative" if derivatives else "value")

    return checked


def no_value(formulas: Sequence[Formula], label: str, t: float, what: str = "value") -> FormulaError:
    sources = ", ".join(str(formula.source) for formula in formulas)
    return FormulaError(f"{label} has no finite {what} at t = {t:g} s ({sources})")


def terms_of(formulas: Sequence[Formula], i: int) -> list[Term]:
    """The formulas for follower i, in one graph."""
    graph = Graph()
    return [_term(formula, graph, i) for formula in formulas]


def varies(formulas: Sequence[Formula], i: int) -> bool:
    """Whether any of these depends on time, for follower i."""
    return any(term.value is None for term in terms_of(formulas, i))


def _term(formula: Formula, graph: Graph, i: int) -> Term:
    if isinstance(formula.source, str):
        return _Reader(graph, graph.number(i)).read(_parse(formula.source), 0)
    return graph.number(formula.source)


@lru_cache(maxsize=4096)
def _check(text: str) -> None:
    graph = Graph()
    _Reader(graph, graph.time).read(_parse(text), 0)


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"a formula may have {MAX_LENGTH} characters, and this has {len(text)}")
    if "#" in text:
        raise FormulaError(f"cannot read the formula {text[:80]!r}: put a space before a # that starts a comment")
    typed = text.translate(_TYPESET)
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(" ".join(typed.split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        hint = "check its brackets, write every product with *, and leave units out"
        hint = _USE_A_POINT if _DECIMAL_COMMA.search(text) else hint
        raise FormulaError(f"cannot read {text[:80]!r} as a number or a formula: {hint}") from None


class _Reader:
    def __init__(self, graph: Graph, i: Term) -> None:
        self._graph = graph
        self._names = {"t": graph.time, "i": i} | {name: graph.number(value) for name, value in _CONSTANTS.items()}

    def read(self, node: ast.expr, depth: int) -> Term:
        if depth > MAX_DEPTH:
            raise FormulaError(f"a formula may be nested {MAX_DEPTH} operations deep, and this goes deeper")
        make = self._graph.term

        def read(child: ast.expr) -> Term:
            return self.read(child, depth + 1)

        match node:
            case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
                if value > 1e308:
                    raise FormulaError("a number in this formula is too large")
                return self._graph.number(value)
            case ast.Name(id=name) if name in self._names:
                return self._names[name]
            case ast.Name(id=name):
                raise FormulaError(f"unknown name {name[:40]!r}: a formula may use t, i, pi and e")
            case ast.UnaryOp(op=ast.USub()):
                return make("neg", read(node.operand))
            case ast.UnaryOp(op=ast.UAdd()):
                return read(node.operand)
            case ast.UnaryOp(op=ast.Not()):
                return make("==", read(node.operand), 0)
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return make(_OPERATORS[type(node.op)], read(node.left), read(node.right))
            case ast.BoolOp():
                return self._chain(_OPERATORS[type(node.op)], [read(value) for value in node.values])
            case ast.Compare() if all(type(operator) in _OPERATORS for operator in node.ops):
                sides = [read(side) for side in (node.left, *node.comparators)]
                tests = [make(_OPERATORS[type(op)], *sides[at : at + 2]) for at, op in enumerate(node.ops)]
                return self._chain("and", tests)
            case ast.IfExp():
                return make("if", read(node.test), read(node.body), read(node.orelse))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return self._call(name, [read(argument) for argument in node.args])
            case ast.Tuple():
                raise FormulaError(f"a comma is not allowed here: {_USE_A_POINT}")
            case ast.Call(func=ast.Attribute(value=ast.Name(id="np" | "numpy" | "math"), attr=name)):
                raise FormulaError(f"write {name[:40]}() alone, with no module before it")
            case ast.Call(func=ast.Constant() | ast.BinOp() | ast.Call()):
                raise FormulaError("write every product with *, as in 2 * (t + 1)")
        raise FormulaError("a formula may hold only numbers, t, i, arithmetic, comparisons and functions")

    def _chain(self, operation: str, terms: list[Term]) -> Term:
        if len(terms) > MAX_DEPTH:
            raise FormulaError(f"a formula may chain {MAX_DEPTH} terms with {operation}, and this has {len(terms)}")
        return reduce(lambda left, right: self._graph.term(operation, left, right), terms)

    def _call(self, name: str, arguments: list[Term]) -> Term:
        make = self._graph.term
        if name not in _ARITY:
            meant = _OTHER_NAMES.get(name.lower(), name.lower())
            hint = f"did you mean {meant}?" if meant in _ARITY else f"there are {', '.join(sorted(_ARITY))}"
            raise FormulaError(f"unknown function {name[:40]!r}: {hint}")
        if name in ("min", "max") and len(arguments) > 2:
            return self._chain(name, arguments)
        if len(arguments) != _ARITY[name]:
            hint = f": {_USE_A_POINT}" if len(arguments) > _ARITY[name] else ""
            raise FormulaError(f"{name}() takes {_ARITY[name]} argument(s), not {len(arguments)}{hint}")
        if name == "clip":
            return make("min", make("max", arguments[0], arguments[1]), arguments[2])
        return make({"mod": "%", "where": "if"}.get(name, name), *arguments)
