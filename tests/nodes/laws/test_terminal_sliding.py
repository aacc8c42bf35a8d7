"""The law of Jia 2023 and its two baselines."""

from math import exp

import numpy as np
import pytest
from scipy.integrate import quad
from support import fly
from support.stepping import alone

from formflight.core.orbits import MU, Ephemeris, Orbit
from formflight.nodes import ZERO, Inputs, Neighbour, Onboard, Reference, State, Vec3
from formflight.nodes.laws.lsmc import Lsmc
from formflight.nodes.laws.ntsmc import Ntsmc
from formflight.nodes.laws.terminal_sliding import TerminalSliding
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario
from formflight.theory.checks import conditions

A, MASS = 7e6, 135.0
SLOT = Reference(Vec3(100.0, -40.0, 7.0), Vec3(0.1, 0.2, -0.3), Vec3(1e-3, -2e-3, 3e-3))
ONBOARD = Onboard("f1", MASS, None, None, None, Ephemeris(Orbit(semi_major_axis_km=7000)), lambda _: SLOT, {})
DISTURBANCE = Vec3(1e-4, 2e-4, -3e-4)


def error_acceleration(kind, e, e_dot, heard=(), **keys):
    """In the paper's own plant, with the disturbance estimated exactly."""
    (x, y, z), v = p, _ = SLOT.position_m + e, SLOT.velocity_m_s + e_dot
    now = Inputs(0.0, 0.1, State(0.0, p, v, 1.0), SLOT, DISTURBANCE, heard, {})
    force = np.array(kind(kind.Settings(**keys), ONBOARD).step(now).force_n)
    n, g = (MU / A**3) ** 0.5, MU / ((A + x) ** 2 + y * y + z * z) ** 1.5
    natural = [2 * n * v.y + (n * n - g) * (A + x), -2 * n * v.x + (n * n - g) * y, -g * z]
    return force / MASS + natural + DISTURBANCE - SLOT.acceleration_m_s2


def states(seed):
    e, e_dot = np.random.default_rng(seed).normal(size=(2, 3))
    return e * 10.0 ** (seed - 1), e_dot * 0.01 * 3**seed


def terminal_surface(e, e_dot, e_ddot, e1, e2, gamma1=2, gamma2=9 / 7):
    """s, its rate by a complex step, and w."""
    e, e_dot = e + 1e-30j * e_dot, e_dot + 1e-30j * e_ddot
    sign = np.sign(e_dot.real)
    s = e + e1 * np.sign(e.real) * (np.sign(e.real) * e) ** gamma1 + e2 * sign * (sign * e_dot) ** gamma2
    return s.real, s.imag / 1e-30, e2 * gamma2 * abs(e_dot.real) ** (gamma2 - 1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("profile", "e1", "e2", "kappa", "boundary", "xi"),
    [("flight", 1e-4, 600, 10, 1, 1000), ("paper", 0.0062, 0.0062, 3000, 0.05, 1)],
)
def test_the_surface_follows_its_reaching_law_with_a_gain_that_just_solves_the_lmi(
    seed, profile, e1, e2, kappa, boundary, xi
):
    e, e_dot = states(seed)
    s, s_dot, w = terminal_surface(e, e_dot, error_acceleration(TerminalSliding, e, e_dot, profile=profile), e1, e2)
    for slope, delta in zip(w, (-MASS * s_dot - kappa * np.clip(s / boundary, -1, 1)) / (w * s), strict=True):
        lmi = [np.array([[1 - slope * gain, slope / 2], [slope / 2, -xi]]) for gain in (delta, 0.98 * delta)]
        assert np.linalg.eigvalsh(lmi[0]).max() < 0 < np.linalg.eigvalsh(lmi[1]).max()


@pytest.mark.parametrize("seed", range(4))
def test_the_baselines_follow_their_reaching_laws(seed):
    e, e_dot = states(seed)
    s, s_dot, _ = terminal_surface(e, e_dot, error_acceleration(Ntsmc, e, e_dot), 0, 600)
    assert MASS * s_dot == pytest.approx(-200 * np.clip(s / 20, -1, 1))
    s, s_dot = e_dot + 0.003 * e, error_acceleration(Lsmc, e, e_dot) + 0.003 * e_dot
    assert s_dot == pytest.approx(-0.02 * s - 0.05 / MASS * np.clip(s / 0.01, -1, 1))


@pytest.mark.parametrize(("extrapolate", "distance"), [(False, 400), (True, 370)])
def test_the_potential_moves_the_point_of_rest_away_from_a_neighbour(extrapolate, distance):
    away = np.array([0.6, 0.0, -0.8])
    e = away * 0.15 * exp(-0.15 * (distance - 380))
    message = TerminalSliding.Message(SLOT.position_m + e - 400 * away, Vec3(*(10 * away)))
    heard = [Neighbour("f2", 1.0, message, 3.0, 0.0)]
    assert abs(error_acceleration(TerminalSliding, e, ZERO, heard, extrapolate=extrapolate, e1_per_m=0)).max() < 1e-12
    assert error_acceleration(TerminalSliding, e, ZERO) @ away < -1e-6


@pytest.mark.parametrize("distance", [0.0, 50.0])
def test_the_papers_potential_stays_finite_deep_inside_its_barrier(distance):
    heard = [Neighbour("f2", 1.0, TerminalSliding.Message(SLOT.position_m - (distance, 0, 0), ZERO), 0.1, 0.0)]
    push = error_acceleration(TerminalSliding, ZERO, ZERO, heard, profile="paper")
    assert np.isfinite(push).all() and (push[0] > 1e3) == (distance > 0)


def test_one_gain_overrides_a_profile_and_the_rest_still_follow_it():
    scenario = load_scenario("jia2023", {"every_follower.law.e2": 900})
    for profile, barrier_m in (("flight", 380), ("paper", 300)):
        gains = scenario.changed({"every_follower.law.profile": profile}).followers["f1"].law.settings.gains()
        assert (gains.e2, gains.barrier_m) == (900, barrier_m)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("gamma1", "gamma2"), [(1.4, 1.1), (3, 5 / 3), (1.2, 1), (2, 2.5)])
def test_the_reaching_laws_hold_for_any_powers(seed, gamma1, gamma2):
    e, e_dot = states(seed)
    e_ddot = error_acceleration(TerminalSliding, e, e_dot, e1_per_m=0.02, gamma1=gamma1, gamma2=gamma2)
    s, s_dot, w = terminal_surface(e, e_dot, e_ddot, 0.02, 600, gamma1, gamma2)
    assert MASS * s_dot == pytest.approx(-1.01 * (1 + w * w / 4000) * s - 10 * np.clip(s, -1, 1))
    s, s_dot, _ = terminal_surface(e, e_dot, error_acceleration(Ntsmc, e, e_dot, gamma2=gamma2), 0, 600, 2, gamma2)
    assert MASS * s_dot == pytest.approx(-200 * np.clip(s / 20, -1, 1))


@pytest.mark.parametrize(("gamma1", "gamma2"), [(2, 9 / 7), (3, 9 / 7), (2, 5 / 3)])
def test_a_flight_along_the_surface_takes_the_time_that_its_powers_give(gamma1, gamma2):
    def speed(e):
        return ((e + 0.05 * e**gamma1) / 100) ** (1 / gamma2)

    law = {"name": "terminal-sliding", "e1_per_m": 0.05, "e2": 100, "xi": 10, "gamma1": gamma1, "gamma2": gamma2}
    summary = fly(alone(law, [0, 20, 0], velocity_m_s=[0, -speed(20), 0]), {"duration_s": 30, "tick_s": 0.02})
    left_m = summary["followers"]["a"]["final_error_m"]
    assert quad(lambda e: 1 / speed(e), left_m, 20)[0] == pytest.approx(30, rel=2e-3)


@pytest.mark.parametrize(
    ("law", "status", "words"),
    [
        ({}, "met", "gamma1 is 2, gamma2 is 1.28571"),
        ({"gamma1": 1.6, "gamma2": 1.5}, "met", "gamma1 is 1.6"),
        ({"gamma1": 1.5, "gamma2": 1.5}, "not met", "gamma1 is 1.5"),
        ({"gamma2": 1}, "not met", "gamma2 is 1 "),
        ({"gamma1": 3, "gamma2": 2}, "not met", "gamma2 is 2 "),
        ({"e1_per_m": 0}, "not met", "e1_per_m is 0"),
        ({"name": "ntsmc"}, "met", "1.28571"),
        ({"name": "ntsmc", "gamma2": 2}, "not met", "it is 2"),
    ],
)
def test_check_judges_the_powers(law, status, words):
    scenario = load_scenario(alone({"name": "terminal-sliding"} | law, [0, 20, 0]))
    (finding,) = (each for each in conditions(scenario) if each.topic == "surface")
    assert (finding.status, words in finding.text) == (status, True), finding.text


@pytest.mark.parametrize("name", ["terminal-sliding", "ntsmc"])
@pytest.mark.parametrize(("gamma2", "status"), [(9 / 7, "met"), (1.9, "not met")])
def test_the_stable_tick_follows_gamma2(name, gamma2, status):
    """At rest w is 107 s for 9/7 and 2.3 s for 1.9, and the term m e' / w alone needs a tick below 2 w."""
    scenario = load_scenario(alone({"name": name, "gamma2": gamma2}, [0, 20, 0]), {"tick_s": 5, "duration_s": 50})
    assert [each.status for each in conditions(scenario) if each.topic == "tick"] == [status]


def test_the_distance_at_which_the_potential_balances_follows_gamma1():
    scenario = load_scenario("jia2023", {"every_follower.law.gamma1": 2.2})
    pull_m = np.linalg.norm([600 * 2**0.5, 0, 650])  # f3's error at the start, which is the largest
    (finding,) = (each for each in conditions(scenario) if each.topic == "separation")
    assert f"about {380 - np.log((pull_m + 1e-4 * pull_m**2.2) / 0.15) / 0.15:.5g} m" in finding.text


@pytest.mark.parametrize(("key", "value"), [("gamma1", 1), ("gamma1", 400), ("gamma2", 0.5), ("gamma2", 400)])
def test_a_power_that_is_singular_or_would_overflow_is_refused(key, value):
    with pytest.raises(ScenarioError, match=f"law.{key}: "):
        load_scenario("jia2023", {f"every_follower.law.{key}": value})
