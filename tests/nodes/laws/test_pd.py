"""The PD law, and how laws and observers combine."""

from math import exp

import pytest
from pytest import approx
from support import fly
from support.stepping import alone, heard, make, step

from formflight.nodes.laws.adaptive_fault_tolerant import AdaptiveFaultTolerant
from formflight.nodes.laws.pd import Pd
from formflight.nodes.laws.predefined_time import PredefinedTime
from formflight.nodes.laws.prescribed_performance import PrescribedPerformance


def test_the_default_gains_are_critically_damped():
    final = fly(alone("pd", [0, 100, 0]), {"tick_s": 0.005})["followers"]["a"]["final_position_m"]
    assert final == approx([0, 100 * (1 + 4) * exp(-4), 0], abs=0.03)


def test_it_aims_at_the_weighted_mean_of_what_it_hears():
    law = make(Pd, mass_kg=1.0)
    neighbours = [heard(law, 3.0, (8, 0, 0), (0, 4, 0)), heard(law, 5.0, (99, 9, 9), (9, 9, 9), silence_s=2.1)]
    assert step(law, (1, 0, 0), (0, 1, 0), neighbours).force_n == approx((0.16 * (6 - 1), 0.8 * (3 - 1), 0))


def test_with_nobody_to_hear_it_only_brakes():
    assert step(make(Pd), (50, 0, 0), (0, 1, 0), leader=0).force_n == approx((0, -80, 0))


@pytest.mark.slow
def test_it_settles_on_the_demo():
    summary = fly("demo", {"every_follower.law.name": "pd", "duration_s": 100})
    assert (summary["verdict"], summary["settle_s"]) == ("pass", approx(60, abs=3))


def test_it_follows_a_neighbour_that_flies_predefined_time():
    changes = {
        "followers.b": {"mass_kg": 10, "law": "pd", "position_m": [0, 60, 0], "slot_m": [0, 50, 0]},
        "network.topology.edges": ["leader->a", "a->b"],
        "tick_s": 0.05,
        "duration_s": 50,
    }
    assert fly(alone("predefined-time", [1, 0, 0]), changes)["followers"]["b"]["final_error_m"] < 0.01


@pytest.mark.parametrize("law", [Pd, PredefinedTime, AdaptiveFaultTolerant, PrescribedPerformance])
def test_an_estimated_disturbance_is_treated_like_gravity(law):
    errors, d = ((1, 2, 3), (0.1, 0, -0.1)), (0.01, -0.02, 0.03)
    force = step(make(law), *errors, estimate=d).force_n
    assert force == approx(step(make(law, natural=d), *errors).force_n)
    assert force != approx(step(make(law), *errors).force_n)


@pytest.mark.parametrize(("law", "stiffness_n_m"), [("pd", 16), ("sir-ftc", 4)])
def test_an_observer_takes_out_the_offset_that_a_steady_push_leaves(law, stiffness_n_m):
    scenario = alone(law, [0, 0, 0], disturbance_n=[0, 0.5, 0]) | {"tick_s": 0.1, "duration_s": 100}
    observed = {"followers.a.observer": {"name": "fixed-time", "k1": 0.2, "k3_m_s3": 0.001}}
    offset_m = fly(scenario)["followers"]["a"]["final_error_m"]
    assert offset_m == approx(0.5 / stiffness_n_m, rel=0.02)
    assert fly(scenario, observed)["followers"]["a"]["final_error_m"] < offset_m / 10
