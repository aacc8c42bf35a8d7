"""Formulas in the compiled plant: their values, and that no jump or short pulse is missed."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from support.worlds import DEEP_SPACE, alone, fly, formulas

from formflight.maths.formulas import Formula, FormulaError, bind
from formflight.plant.settings import Actuators

ONE_OPERAND = "sin cos tan asin acos atan sinh cosh tanh exp log log10 sqrt abs sign floor ceil".split()  # noqa: SIM905
EVERY_OPERATION = [
    *[f"{name}(0.9 - t / 7.3)" for name in ONE_OPERAND],
    *[f"{name}(t + 0.5, 2.2 - t / 3)" for name in ("pow", "mod", "atan2", "hypot", "min", "max")],
    *[f"t {sign} 2" for sign in ("+", "-", "*", "/", "<", "<=", ">", ">=", "==", "!=")],
    *["-t", "mod(-t, 1.5)", "sign(t - 2)", "floor(-t / 4)", "log(t) if t > 0 and not t > 3 else i", "clip(t, 1, 2.5)"],
]


def impulse(text, tick_s=1.0, duration_s=20):
    world = alone(DEEP_SPACE, tick_s, mass_kg=1, disturbance_n=formulas(0, 0, text))
    return fly(world, round(duration_s / tick_s))["velocity_m_s"][-1, 2], world.notices()


@pytest.mark.parametrize("text", EVERY_OPERATION)
def test_the_plant_works_a_formula_out_as_python_does(text):
    flown = fly(alone(DEEP_SPACE, 0.5, disturbance_m_s2=formulas(text, 0, 0)), 10)["disturbance_m_s2"][:, 0]
    assert_allclose(flown, [bind([Formula(text)], 1, "")(0.5 * tick)[0] for tick in range(11)], rtol=1e-15)


@pytest.mark.parametrize("tick_s", [0.25, 1, 20])
@pytest.mark.parametrize(
    ("text", "area"),
    [
        *[(f"1 if t >= {start} and t < {start + 0.1} else 0", 0.1) for start in (0, 7, 7.2, 7.45, 7.9, 7.95)],
        ("7 < t <= 7.001", 0.001),
        ("abs(t - 7.3) < 0.01", 0.02),
        ("(t - 7.3)^2 < 1e-4", 0.02),
        ("t * t - 3.4 * t + 1.2 < 0", 2.6),
        ("mod(t, 0.4) < 0.01", 0.5),
        ("sin(2 * pi * t) > cos(0.01 * pi)", 0.2),
        ("cos(2 * pi * t - 1) < -cos(0.01 * pi)", 0.2),
        ("floor(t / 7.3) - floor(t / 7.31)", 0.03),
        ("ceil(t - 0.3) - ceil(t - 0.31)", 0.2),
        ("sign(t - 7.3) - sign(t - 7.31)", 0.02),
        ("where(max(0, 7.3 - t), 0, 1)", 12.7),
        ("max(0, 1 - 100 * abs(t - 7.3))", 0.01),
        ("t == 7", 0),
        ("exp(-((t - 7.3) / 0.01)^2)", 0.01 * np.sqrt(np.pi)),
        ("tanh(1000 * (t - 7.3)) - tanh(1000 * (t - 7.31))", 0.02),
        ("sin(4 * pi * t)^2", 10),
    ],
)
def test_a_pulse_gives_its_area_wherever_it_falls(text, area, tick_s):
    assert impulse(text, tick_s) == (pytest.approx(area, rel=5e-4, abs=1e-10), [])


SMOOTH = st.recursive(
    st.sampled_from(["t", "0.3", "2", "(t - 1.7)"]),
    lambda inner: st.one_of(
        st.builds("{}({})".format, st.sampled_from(["sin", "cos", "atan", "tanh", "abs", "-"]), inner),
        st.builds("({} {} {})".format, inner, st.sampled_from("+-*"), inner),
        st.builds("{}({}, {})".format, st.sampled_from(["hypot", "min", "max"]), inner, inner),
    ),
    max_leaves=4,
)


@settings(max_examples=60)
@given(SMOOTH, st.floats(0.05, 0.95))
def test_a_condition_holds_for_as_long_as_dense_sampling_finds(text, quantile):
    at = bind([Formula(text)], 1, "")
    values = np.array([at(t)[0] for t in np.arange(0.5, 4000) / 1000])
    level = float(np.quantile(values, quantile)) + 1e-4
    flown, notices = impulse(f"{text} > {level!r}", 2, 4)
    assume(not notices)
    assert flown == pytest.approx(4 * np.mean(values > level), abs=0.01)


def test_a_jump_of_the_angle_is_found():
    area = sum(quad(lambda t: np.arctan2(t - 7.3, -30), *span)[0] for span in ((0, 7.3), (7.3, 20)))
    assert impulse("atan2(t - 7.3, -30)")[0] == pytest.approx(area, rel=1e-7)


@pytest.mark.parametrize("text", ["sin(t)^2 + cos(t)^2 < 1", "mod(t, 1e-4) < 1e-5", "sin(1e5 * t)"])
def test_a_formula_that_cannot_be_followed_is_named_and_the_others_are_still_followed(text):
    keys = {"disturbance_n": formulas(0, 0, "abs(t - 3.3) < 0.01"), "actuators": Actuators(bias_n=formulas(text, 0, 0))}
    world = alone(DEEP_SPACE, 1, mass_kg=1, **keys)
    assert fly(world, 5)["velocity_m_s"][-1, 2] == pytest.approx(0.02)
    (notice,) = world.notices()
    assert (notice.kind, notice.subject) == ("rounded", "f1's actuators.bias_n") and text in notice.text


@pytest.mark.parametrize("text", ["sqrt(1 - t) < 5", "1 / (t - 1.5)", "min(1, exp(500 * t))", "log(1.2 - t)"])
def test_a_value_that_is_not_finite_is_an_error_even_where_it_is_only_compared(text):
    with pytest.raises(FormulaError, match=r"f1's disturbance_m_s2 has no finite value at t = 1"):
        fly(alone(DEEP_SPACE, 1, disturbance_m_s2=formulas(text, 0, 0)), 3)
