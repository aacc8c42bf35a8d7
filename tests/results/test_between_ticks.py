"""Separation, delta-v, peaks and errors are those of the continuous flight, whatever the tick."""

from math import pi, sqrt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial import Polynomial
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import minimize_scalar
from support import fly

from formflight.core.arrays.paths import dips, peaks

FAR = {"semi_major_axis_km": 900_000}  # where, for minutes, nothing but thrust bends a path
N = sqrt(3.986004418e14 / 7e6**3)


def flown(followers, tick_s, duration_s=120, orbit=FAR, **more):
    every = {"mass_kg": 10, "law": {"name": "coast"}}
    keys = {"tick_s": tick_s, "duration_s": duration_s, "orbit": orbit, "every_follower": every}
    return fly(keys | {"followers": followers} | more)


def vectors(size):
    return st.lists(st.integers(-1000, 1000).map(lambda k: size * k / 1000), min_size=3, max_size=3).map(np.array)


@settings(max_examples=30)
@given(
    miss=vectors(5),
    velocity=vectors(3),
    thrust=st.one_of(st.just(np.zeros(3)), vectors(0.5)),
    meet_s=st.floats(5, 115),
    orbit=st.sampled_from([FAR, {"semi_major_axis_km": 7000, "eccentricity": 0.05, "inclination_deg": 60}]),
    model=st.sampled_from(["relative", "inertial"]),
)
def test_least_separation_and_delta_v_do_not_depend_on_the_tick(miss, velocity, thrust, meet_s, orbit, model):
    start = miss + (0, 0, 1e-3) - velocity * meet_s - thrust / 20 * meet_s**2  # noqa: RUF005
    moving = {"position_m": start.tolist(), "velocity_m_s": velocity.tolist(), "actuators": {"bias_n": thrust.tolist()}}
    followers = {"still": {"position_m": [0, 0, 0]}, "moving": moving}
    runs = [flown(followers, tick_s, orbit=orbit, plant={"model": model}) for tick_s in (0.4, 7.5, 120)]
    least_m = [run["min_separation_m"] for run in runs]
    assert least_m == pytest.approx([least_m[0]] * 3, abs=1e-6)
    assert [run["followers"]["moving"]["delta_v_m_s"] for run in runs] == pytest.approx(
        [12 * np.linalg.norm(thrust)] * 3
    )
    if orbit is FAR:
        square = sum(Polynomial(axis) ** 2 for axis in zip(start, velocity, thrust / 20, strict=True))
        times = np.clip([0, 120, *square.deriv().trim().roots().real], 0, 120)
        assert least_m[0] == pytest.approx(sqrt(max(0, square(times).min())), abs=0.05)  # the frame turns a little


@pytest.mark.parametrize(("tick_s", "max_step_s"), [(10, 1), (10, 10), (100, 7)])
def test_a_collision_between_two_ticks_fails(tick_s, max_step_s):
    followers = {"a": {"position_m": [0, 0, 0]}, "b": {"position_m": [0, 0, -87], "velocity_m_s": [0, 0, 2]}}
    more = {"require": {"min_separation_m": 5}, "plant": {"max_step_s": max_step_s}}
    run = flown(followers, tick_s, 100, {"semi_major_axis_km": 7000}, **more)
    assert run["verdict"] == "fail" and run["min_separation_m"] < 1e-3
    assert run["closest"] == {"followers": ["a", "b"], "time_s": pytest.approx(np.arctan(87 * N / 2) / N, abs=1e-4)}


def test_the_closest_of_many_pairs_is_found_long_after_the_start():
    followers = {f"f{k}": {"position_m": [0, 40 * k, 0]} for k in range(30)}
    followers["fast"] = {"position_m": [3, 800, -35_035], "velocity_m_s": [0, 0, 100]}
    run = flown(followers, 1, 400)
    assert run["closest"] == {"followers": ["f20", "fast"], "time_s": pytest.approx(350.35, abs=1e-3)}
    assert run["min_separation_m"] == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("max_step_s", [1, 9])
def test_an_error_that_is_zero_at_every_tick_is_still_seen(max_step_s):
    swinging = {"a": {"position_m": [0, 0, 0], "velocity_m_s": [0, 0, 20 * N]}}
    require = {"steady_error": {"within_m": 19, "from_s": 0}, "settled": {"within_m": 19.999999}}
    orbit, plant = {"semi_major_axis_km": 7000}, {"max_step_s": max_step_s}
    settled, steady = flown(swinging, pi / N, pi / N, orbit, require=require, plant=plant)["requirements"]
    assert steady["value"] == pytest.approx(20, abs=1e-6) and f"at t = {pi / 2 / N:.5g}" in steady["text"]
    assert settled["value"] == pytest.approx(pi / N)


def test_a_slot_that_moves_between_ticks_is_followed():
    followers = {"a": {"position_m": [0, 0, 0], "slot_m": [0, "3 * sin(pi * t / 15)", 0]}}
    (steady,) = flown(followers, 15, 30, require={"steady_error": {"within_m": 1, "from_s": 15}})["requirements"]
    assert steady["value"] == pytest.approx(3, abs=1e-4) and "at t = 22.5" in steady["text"]


def test_an_attitude_that_swings_back_by_the_next_tick_is_seen():
    body = {
        "inertia_kg_m2": [2, 2, 2],
        "relative_rate_rad_s": [0.02, 0, 0],
        "disturbance_torque_n_m": [-0.04 / 7.5, 0, 0],
    }
    require = {"attitude_error": {"within_deg": 1, "from_s": 0}}
    (attitude,) = flown({"a": {"position_m": [0, 0, 0], **body}}, 15, 15, require=require)["requirements"]
    assert attitude["value"] == pytest.approx(np.degrees(0.02 * 7.5 / 2), rel=1e-5)


def test_the_summary_has_the_delta_v_of_a_tank_that_empties_within_a_tick_and_the_peak_between_ticks():
    tank = {"position_m": [0, 0, 0], "actuators": {"bias_n": [0, 0, 10], "isp_s": 50, "dry_mass_kg": 9.5}}
    pulse = {"position_m": [9, 0, 0], "actuators": {"bias_n": [0, "-4 * (13.2 < t < 13.3)", 0]}}
    first, second = flown({"tank": tank, "pulse": pulse}, 10, 60)["followers"].values()
    assert first["delta_v_m_s"] == pytest.approx(50 * 9.80665 * np.log(10 / 9.5), rel=1e-9)
    assert (second["delta_v_m_s"], second["peak_force_n"]) == pytest.approx((0.04, 4))


def test_a_thruster_whose_shortest_pulse_spans_ticks_settles():
    law = {"name": "pd", "kp_per_s2": 0.01, "kd_per_s": 0.2}
    actuators = {"max_force_n": 0.01, "min_impulse_n_s": 2.5e-3}
    craft = {"position_m": [0, 1, 0], "slot_m": [0, 0, 0], "law": law, "actuators": actuators}
    run = flown({"a": craft}, 0.1, 200, require={"settled": {"within_m": 0.3}})
    assert run["verdict"] == "pass"
    assert any("at least 0.3 s, so a command below 0.00833 N" in notice["text"] for notice in run["notices"])


@settings(max_examples=100)
@given(st.lists(vectors(10), min_size=4, max_size=4), st.floats(0.1, 10))
def test_a_cubics_extremes_are_those_that_scipy_finds(ends, step_s):
    path, time_s = np.reshape(ends, (2, 1, 2, 3)), np.array([5, 5 + step_s])
    curve, grid = CubicHermiteSpline(time_s, path[:, 0, 0], path[:, 0, 1]), np.linspace(*time_s, 2001)
    for sense, found in ((1, dips(path, time_s, np.inf)), (-1, peaks(path, time_s, 0))):
        values = sense * np.linalg.norm(curve(grid), axis=1)
        around = grid[np.clip(values.argmin() + np.array([-1, 1]), 0, 2000)]
        best = minimize_scalar(
            lambda t, sense=sense: sense * np.linalg.norm(curve(t)), bounds=around, options={"xatol": 1e-12}
        )
        assert min([*values[[0, -1]], *sense * found.distance]) == pytest.approx(min(best.fun, values.min()), abs=1e-5)
        assert np.linalg.norm(curve(found.time_s), axis=1) == pytest.approx(found.distance, abs=1e-9)
