"""Interval bounds on formulas, against the formulas' own values."""

import numpy as np
import pytest

from formflight.maths.expressions import _CODE
from formflight.maths.formulas import Formula, bind
from formflight.scenarios.facts import ranges

FORMULAS = [
    "3 * sin(0.7 * t + i) - cos(t) / 2",
    "tan(t / 80) + atan(t - 50) + sinh(t / 40) - cosh(t / 30 - 1) * tanh(t - 20)",
    "asin(sin(t / 9)) + acos(cos(t / 7))",
    "exp(-t / 10) + log(1 + t) - log10(2 + t) + sqrt(t)",
    "abs(t - 30) * sign(t - 60) + floor(t / 7) - ceil(t / 11)",
    "mod(t, 7) + mod(-t, 3) + mod(t, -5)",
    "mod(t, 2 + t / 50) + t",
    "(t - 40)^2 + (t - 50)^3 / 100 + (t + 1)^-1 + 2^(t / 20) + (1 + t)^(t / 90) + t^0.5 + (t + 2)^-2",
    "(-1)^floor(t / 10) * t + (-2)^ceil(t / 40)",
    "atan2(sin(t / 5), cos(t / 3)) + hypot(t - 30, 4 - t / 9)",
    "min(t, 30, 90 - t) * max(sin(t), 0.2)",
    "where(t < 10, 1, -2) + (t <= 20) - (t > 30) + 3 * (t >= 40) + (floor(t) == 50) - (floor(t) != 60)",
    "where(t > 5 and log(t) > 3, t / (1 + t), -1)",
]


def test_every_operation_of_a_formula_has_its_bounds():
    assert set(ranges._OPERATIONS) == {*_CODE, "if"}


@pytest.mark.parametrize("text", FORMULAS)
def test_each_slice_holds_the_formulas_values_and_little_more(text):
    low, high = ranges.range_of(Formula(text), 2, 100.0)
    at, times = bind([Formula(text)], 2, ""), (np.arange(5 * ranges.SLICES) + 0.5) * 20 / ranges.SLICES
    values = np.array([at(t)[0] for t in times.tolist()]).reshape(-1, 5)
    assert (low - 1e-9 <= values.min(axis=1)).all() and (values.max(axis=1) <= high + 1e-9).all()
    assert np.median(high - low) < 0.05 * np.ptp(values)


def test_a_pulse_that_samples_would_miss_is_found():
    assert ranges.extremes(Formula("where(abs(t - 7123.4) < 0.001, 5, 1)"), 1, 1e5) == (1, 5)


@pytest.mark.parametrize("text", ["1 / (t - 33.3)", "tan(t)", "(t - 3.21)^-2"])
def test_a_pole_has_no_bound(text):
    assert ranges.vector_bound([Formula(text), Formula(0.0), Formula(0.0)], 1, 100).length == np.inf


def test_the_change_within_a_span_is_that_of_a_ramp_or_a_step():
    assert 0.02 <= ranges.largest_change([Formula("0.01 * t")], 1, 100, 2) <= 0.021
    assert ranges.largest_change([Formula("7 + 3 * (t > 50)")], 1, 100, 0.001) == 3
    assert ranges.largest_change([Formula("cos(i)")], 1, 100, 50) == 0
