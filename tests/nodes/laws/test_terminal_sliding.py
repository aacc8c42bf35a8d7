"""The law of Jia 2023 and its two baselines."""

from math import exp

import numpy as np
import pytest

from formflight.core.orbits import MU, Ephemeris, Orbit
from formflight.nodes import ZERO, Inputs, Neighbour, Onboard, Reference, State, Vec3
from formflight.nodes.laws.lsmc import Lsmc
from formflight.nodes.laws.ntsmc import Ntsmc
from formflight.nodes.laws.terminal_sliding import TerminalSliding
from formflight.scenarios.scenario import load_scenario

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


def terminal_surface(e, e_dot, e_ddot, e1, e2):
    """s, its rate by a complex step, and w."""
    e, e_dot = e + 1e-30j * e_dot, e_dot + 1e-30j * e_ddot
    sign = np.sign(e_dot.real)
    s = e + e1 * np.sign(e.real) * e * e + e2 * sign * (sign * e_dot) ** (9 / 7)
    return s.real, s.imag / 1e-30, e2 * 9 / 7 * abs(e_dot.real) ** (2 / 7)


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
