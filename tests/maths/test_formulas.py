import cmath
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from formflight.maths.formulas import MAX_DEPTH, MAX_LENGTH, Formula, FormulaError, bind, varies

seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)


def at(text, t, i=1, derivatives=0):
    return bind([Formula(text)], i, "slot_m", derivatives)(t)


def nest(pattern, depth, core="t"):
    for level in range(depth):
        core = pattern.replace("X", core).replace("K", str(level + 2))
    return core


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("t^3 + i", 11),
        ("-t^2", -4),
        ("2^3^2", 512),
        ("1 + t^2 * 3", 13),
        ("t^-1", 0.5),
        ("\N{MINUS SIGN}t * \N{GREEK SMALL LETTER PI}", -math.tau),
        (" t\n + 1\t", 3),
        ("10 - t - i", 5),
        ("12 / t / i", 2),
        ("-t % 3", 1),
        ("mod(7, t)", 1),
        ("floor(-t / 3) + 10 * ceil(t / 3)", 9),
        ("sign(t - 2) + 10 * sign(-t)", -10),
        ("1 < t <= 2", 1),
        ("1 < t < 2", 0),
        ("t > 1 and i != 3", 0),
        ("t and i", 1),
        ("t > 5 or i == 3", 1),
        ("not t", 0),
        ("5 if t > 2 else 6", 6),
        ("where(t >= 2, 5, 6)", 5),
        ("clip(t, 3, 4) + 10 * clip(t, 0, 1)", 13),
        ("min(5, t, i) + 10 * max(1, t, i)", 32),
        ("hypot(i, 2 * t)", 5),
        ("atan2(t, -t)", 0.75 * math.pi),
        ("log(e^t) + log10(1000)", 5),
    ],
)
def test_value_at_two_seconds_for_the_third_follower(text, value):
    assert at(text, 2.0, i=3) == pytest.approx((value,), abs=1e-12)


@pytest.mark.parametrize(
    ("text", "value"),
    [("where(t > 0, 1 / t, 7)", 7), ("1 / 0 if t > 0 else 7", 7), ("t > 0 and log(t) > 1", 0), ("t == 0 or 1 / t", 1)],
)
def test_a_branch_not_taken_is_not_worked_out(text, value):
    assert at(text, 0.0, derivatives=2) == (value, 0, 0)


@pytest.mark.parametrize(
    ("text", "t", "expected"),
    [
        ("t^3", -2.0, (-8, 12, -12)),
        ("t^2", 0.0, (0, 0, 2)),
        ("t^0", 0.0, (1, 0, 0)),
        ("abs(t^3)", -2.0, (8, -12, 12)),
        ("t^2 % 3", 2.0, (1, 4, 2)),
        ("7 % t", 2.0, (1, -3, 0)),
        ("t * floor(t)", 2.5, (5, 2, 0)),
        ("min(t^2, 2 * t)", 1.0, (1, 2, 2)),
        ("max(t^2, 2 * t)", 1.0, (2, 2, 0)),
        ("clip(t^2, 0, 1)", 3.0, (1, 0, 0)),
        ("hypot(3, t)", 4.0, (5, 0.8, 9 / 125)),
        ("atan2(sin(t^2), cos(t^2))", 1.5, (2.25, 3, 2)),
        ("t^2 * (t > 1)", 3.0, (9, 6, 2)),
    ],
)
def test_derivatives_in_closed_form(text, t, expected):
    assert at(text, t, derivatives=2) == pytest.approx(expected, abs=1e-12)


def cauchy(text, t, radius=0.01, points=16):
    """The value and two derivatives from Cauchy's integral, on Python's own complex functions."""
    turns = [cmath.exp(2j * math.pi * k / points) for k in range(points)]
    samples = [eval(text, {**vars(cmath), "t": t + radius * turn}) for turn in turns]
    means = (sum(sample / turn**n for sample, turn in zip(samples, turns, strict=True)) / points for n in range(3))
    return [math.factorial(n) * mean.real / radius**n for n, mean in enumerate(means)]


SMOOTH = ["sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "log10", "sqrt"]


@pytest.mark.parametrize("text", [*(f"{name}(0.2 + t**2)" for name in SMOOTH), "t**t", "2**-t", "1 / (1 + t**2)"])
def test_each_function_s_derivatives(text):
    assert at(text, 0.6, derivatives=2) == pytest.approx(cauchy(text, 0.6), rel=1e-8)


def grown(parts):
    forms = ["({} + {})", "({} - {})", "({} * {})", "({} / (3 + sin({})))", "(2 + cos({}))**sin({})", "-atan({} * {})"]
    return st.builds(str.format, st.sampled_from(forms), parts, parts)


@seeded
@given(st.recursive(st.sampled_from(["t", "t", "0", "1", "0.7", "-1"]), grown, max_leaves=8), st.floats(-1, 1))
def test_random_formulas_and_their_derivatives(text, t):
    assert at(text, t, derivatives=2) == pytest.approx(cauchy(text, t), rel=1e-7, abs=1e-7)


def test_values_come_before_rates_and_numbers_have_none():
    formulas = [Formula("i * t^2"), Formula(5.0), Formula("t")]
    assert bind(formulas, 2, "slot_m", 2)(3.0) == (18, 5, 3, 12, 0, 1, 4, 0, 0)
    assert [formula.number for formula in formulas] == [None, 5, None]


def test_varies_depends_on_the_follower():
    formulas = [Formula("t if i == 2 else cos(i)"), Formula(1.0)]
    assert [varies(formulas, i) for i in (1, 2)] == [False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "cannot read"),
        ("2 t", "write every product"),
        ("0.3 s", "leave units out"),
        ("sin(t", "brackets"),
        ("0,5", "decimals with a point"),
        ("0,05 * t", "decimals with a point"),
        ("ln(t)", "did you mean log"),
        ("np.sin(t)", "no module before it"),
        ("2(t + 1)", "write every product"),
        ("t#late", "comment"),
        ("x + 1", "unknown name 'x'"),
        ("sine(t)", "unknown function 'sine'"),
        ("sin(t, 1)", "takes 1 argument"),
        ("1e999", "too large"),
        ("9" * 400, "too large"),
        ("open('x')", "only numbers"),
        ("t.real", "only numbers"),
        ("[t][0]", "only numbers"),
        ("True", "only numbers"),
        ("2j", "only numbers"),
        ("t // 2", "only numbers"),
        ("t\0", "cannot read"),
        ("t" + " " * MAX_LENGTH, f"{MAX_LENGTH} characters"),
        ("-" * 1000 + "t", "deep|cannot read"),
        ("(" * 900 + "t" + ")" * 900, "cannot read"),
        (nest("sin(X)", MAX_DEPTH + 1), f"{MAX_DEPTH} operations deep"),
        (f"min({','.join('t' * (MAX_DEPTH + 1))})", f"chain {MAX_DEPTH} terms"),
    ],
    ids=lambda text: ascii(text[:20]),
)
def test_refusals(text, message):
    with pytest.raises(FormulaError, match=message):
        Formula(text)


@pytest.mark.parametrize("text", ["1 / (t - 3)", "sqrt(2 - t)", "(2 - t)^0.5", "exp(300 * t)", "1e308 * t", "9^9^9^9"])
def test_a_value_that_is_not_finite_is_named_with_its_time(text):
    with pytest.raises(FormulaError, match="slot_m has no finite value at t = 3 s"):
        at(text, 3.0)


def test_a_typeset_formula():
    assert at("\u20132 \xd7 \u03c0 \xb7 t", 3.0) == (-6 * math.pi,)


def test_an_infinite_rate_is_named():
    with pytest.raises(FormulaError, match="no finite value or derivative at t = 0 s"):
        at("sqrt(t)", 0.0, derivatives=1)


def halved(parts):
    middle = len(parts) // 2
    return f"({halved(parts[:middle])}/{halved(parts[middle:])})" if middle else parts[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (nest("(X if t else 1)**t", 25, halved([f"t**{k}" for k in range(2, 170)])), "20,000 steps"),
        (nest("clip(X,t,K)", 59), "90 choices"),
        (nest("min(X" + ",t" * 58 + ")", 16), "nested too deeply"),
    ],
    ids=["costly", "branching", "deep"],
)
def test_derivatives_past_a_limit_are_refused(text, message):
    with pytest.raises(FormulaError, match=message):
        at(text, 0.9, derivatives=2)


def test_a_long_series_is_within_the_limits():
    series = [Formula(" + ".join(f"{axis} * sin({k} * t + 0.25) / {k}" for k in range(1, 56))) for axis in (2, 3, 4)]
    acceleration = -4 * sum(k * math.sin(k + 0.25) for k in range(1, 56))
    assert bind(series, 1, "slot_m", 2)(1.0)[-1] == pytest.approx(acceleration)


TOKENS = [*"ti01+-*/%^(),<", "2.5", "1e308", "==", "if", "else", "and", "or", "not", "min(", "log(", "where(", "floor("]


@seeded
@given(
    st.lists(st.sampled_from(TOKENS), max_size=9).map(" ".join)
    | st.lists(st.integers(0, 300).map(chr), max_size=12).map("".join),
    st.floats(0, 1e6),
)
def test_any_text_gives_finite_numbers_or_a_formula_error(text, t):
    try:
        values = at(text, t, derivatives=2)
    except FormulaError:
        return
    assert len(values) == 3
    assert all(map(math.isfinite, values))
