"""Zhao 2021's law and its scenario."""

from math import log

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from support import fly, fly_and_listen
from support.stepping import heard, make, step

from formflight.maths.formulas import bind
from formflight.nodes import ZERO
from formflight.nodes.laws.prescribed_performance import PrescribedPerformance
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario

Settings = PrescribedPerformance.Settings
B_OF_HALF = 0.732408


def barrier_only(**settings):
    """At t = 0 its envelope is 1, and with no mass and no bound the force is -k1 b(s) - k2 b(s - s_j)."""
    return make(PrescribedPerformance, **{"mass_kg": 0.0, "rho0_m_s": 1.0, "initial_bound_n": 0.0} | settings)


def test_the_three_functions_at_50_s():
    assert [Settings(function=name).rho(50) for name in "ABC"] == approx([16.4629, 8.2898, 77.2602], abs=1e-4)


@pytest.mark.parametrize(("function", "end_s"), [("B", 69.37), ("C", 288.53)])
def test_two_of_them_close_in_finite_time(function, end_s):
    rho = Settings(function=function).rho
    assert rho(end_s - 1) > rho(end_s + 0.01) == rho(1e6) == 0.05


@pytest.mark.parametrize("alpha", [0.3, 0.9, 1 - 1e-15, 1.0])
def test_any_other_function_solves_its_equation(alpha):
    solved = solve_ivp(lambda _, rho: -0.2 * (rho - 0.05) ** alpha, (0, 20), [200], rtol=1e-10).y[0, -1]
    assert Settings(c=0.2, alpha=alpha).rho(20) == approx(solved, rel=1e-6)


def test_an_envelope_that_would_grow_is_refused():
    with pytest.raises(ScenarioError, match=r"law\.rho0_m_s: must be above rho_inf_m_s"):
        load_scenario("zhao2021", {"every_follower.law.rho0_m_s": 0.01})


def test_the_barrier_on_own_and_edge_errors():
    law = barrier_only()
    force = step(law, v=(0.5, 0, -0.5), neighbours=[heard(law, 2.0, (0.5, 0.5, 0))]).force_n
    assert force == approx(B_OF_HALF * np.array([-5, 6, 11]), rel=1e-6)


def test_a_lopsided_envelope():
    force = step(barrier_only(delta_lower=0.5), v=(0.5, 0, -0.25)).force_n
    assert force == approx((-5 * log(4) * 2 / 3, 0, -5 * log(0.4) * 16 / 15))


def test_the_barrier_stiffens_as_the_envelope_closes():
    assert step(barrier_only(), v=(1e-7, 0, 0), time_s=1e4).force_n[0] == approx(-5 * 1e-7 / 0.05**2)


def test_an_error_outside_is_clamped_and_counted():
    law = barrier_only()
    command = step(law, v=(7, 0, 0), neighbours=[heard(law, 1.0, (7, 2, -3))])
    most = log(1999) / (2 * (1 - 0.999**2))
    assert command.force_n == approx((-5 * most, 3 * most, -3 * most))
    assert (law.signals()["own_clamps"], law.signals()["edge_clamps"]) == (1, 2)


def test_the_robust_term_inside_and_outside_epsilon():
    v = (0.004, -0.006, 0)
    change = step(barrier_only(initial_bound_n=0.002), v=v).force_n - step(barrier_only(), v=v).force_n
    assert change == approx((-0.004 * 0.16, 0.002, 0))


@pytest.mark.parametrize(("dead_zone_m_s", "share"), [(0.0, 1), (0.49, 1), (0.51, 0)])
def test_adaptation_stops_in_the_dead_zone(dead_zone_m_s, share):
    law = make(PrescribedPerformance, mass_kg=20.0, natural=(0.1, 0, 0), dead_zone_m_s=dead_zone_m_s)
    step(law, (0.5, 0, 0), (0, -0.4, 0), dt_s=3.0)  # s = (0.3, -0.4, 0) and phi = (0.1, -0.24, 0)
    assert law.signals()["mass_kg"] == approx(20 + share * 0.0126, abs=1e-12)
    assert law.signals()["bound_n"] == approx(0.002 + share * 2.1e-5, abs=1e-12)


@pytest.mark.parametrize(("silence_s", "force_n"), [(0.5, 0), (None, 3 * B_OF_HALF)])
def test_a_silent_neighbour_is_dropped_or_held(silence_s, force_n):
    law = barrier_only(silence_s=silence_s)
    assert step(law, neighbours=[heard(law, 1, (0.5, 0, 0), silence_s=0.6)]).force_n[0] == approx(force_n, rel=1e-6)


def test_the_envelope_judges_each_side_by_its_own_bound():
    settings, times, rest = Settings(rho0_m_s=10, delta_lower=0.5), np.array([0, 1e4]), np.zeros((2, 3))
    own, other = (np.array([[5.0, 0, 0], ZERO]), np.array([ZERO, [0, -0.02, 0]])), (rest, np.array([[7.0, 0, 0], ZERO]))
    ratios = PrescribedPerformance.envelope(settings, times, own, [(rest, rest), other])
    assert (ratios["own"], ratios["edge"]) == (approx([0.3, 0.8]), approx([0.8, 0.8]))
    assert PrescribedPerformance.envelope(settings, times, own, [])["edge"].tolist() == [0, 0]


def test_the_scenario_has_the_papers_slots():
    slot = bind(load_scenario("zhao2021").slot("f1"), 1, "f1")
    assert slot(300) == approx((321.3728, 0, 664.9543), abs=1e-4)


@pytest.mark.slow
def test_the_fastest_envelope_cannot_be_held_with_5_n():
    summary = fly("zhao2021", {"every_follower.law.function": "B", "tick_s": 0.02, "duration_s": 52})
    (envelope,) = [each for each in summary["requirements"] if each["name"] == "inside_envelope"]
    assert (envelope["met"], envelope["value"]) == (False, approx(1.058, abs=0.015))


@pytest.mark.slow
def test_a_late_neighbour_looks_outside_while_the_truth_is_inside():
    changes = {"network.every_link.delay_s": 5, "every_follower.actuators.pwpf": False, "tick_s": 0.02}
    _, topics = fly_and_listen("zhao2021", changes | {"duration_s": 120})
    assert sum(each["signals"]["edge_clamps"] for each in topics["/estimates"][-1][1].values()) > 0
    assert max(each["envelope"]["edge"] for _, truth in topics["/truth"] for each in truth.values()) < 1
