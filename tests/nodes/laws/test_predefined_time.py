"""Zhang 2024's law and observer."""

from math import atan, pi, sqrt, tan

import numpy as np
import pytest
from pytest import approx
from support import fly, fly_and_listen
from support.stepping import alone, heard, make, step

from formflight.nodes import ZERO, State, Vec3
from formflight.nodes.laws.predefined_time import PredefinedTime
from formflight.nodes.observers.fixed_time import FixedTime

P, V = np.array([30.0, -4.0, 0.01]), np.array([-1.0, 0.7, 0.002])


def g(q, shaping="paper", c=2.0, alpha=0.5, tp_s=150.0):
    u = (np.dot(q, q) / 2) ** (alpha / 2)
    return (pi * (u + 1 / u) if shaping == "classical" else c * (1 + u) ** 2 / u) / (alpha * tp_s)


@pytest.mark.parametrize("gains", [{}, {"shaping": "classical"}, {"c": 1.0, "alpha": 0.3, "tp_s": 40.0}])
@pytest.mark.parametrize("switching", ["sign", "boundary-layer"])
def test_the_surface_obeys_the_reaching_law(gains, switching):
    law = make(PredefinedTime, switching=switching, **gains)
    other = np.array([[2.0, 1.0, 0.004], [0.1, -0.3, 0.001], [0.05, 0.02, -0.01]])
    w = np.array(step(law, P, V, [heard(law, 0.7, *other)], leader=0.4).force_n) / 100

    def surface(t):
        moved = np.array([[1, t, t * t / 2], [0, 1, t]])
        e, e_dot = moved @ (1.1 * np.array([P, V, w]) - 0.7 * other)
        return e_dot + g(e, **gains) * e

    s = surface(0)
    assert abs(s[2]) < 0.02 < abs(s[1])  # one axis is inside the layer
    switch = np.sign(s) if switching == "sign" else np.clip(s / 0.02, -1, 1)
    assert (surface(1e-5) - surface(-1e-5)) / 2e-5 == approx(-g(s, **gains) * s - 0.3 * switch, rel=1e-6)


@pytest.mark.parametrize("shaping", ["paper", "classical"])
def test_sliding_follows_its_closed_form(shaping):
    law = {"name": "predefined-time", "shaping": shaping}
    summary = fly(alone(law, [0, 100, 0], velocity_m_s=[0, -100 * g([100], shaping), 0]))
    u0 = (100**2 / 2) ** 0.25
    u = tan(atan(u0) - pi * 10 / 150) if shaping == "classical" else 1 / (1 / (1 + u0) + 2 * 10 / 150) - 1
    assert summary["followers"]["a"]["final_error_m"] == approx(sqrt(2) * u * u, rel=0.01)


def test_on_its_slot_it_only_cancels_gravity_and_the_estimate():
    command = step(make(PredefinedTime, natural=(0.01, 0, 0)), estimate=(0, 0.02, 0))
    assert command.force_n == approx((-1, -2, 0))
    assert command.message == (ZERO, ZERO, ZERO)


def test_it_tells_its_neighbours_what_the_limited_thrust_will_do():
    command = step(make(PredefinedTime, max_force_n=5.0, natural=(0.01, 0, 0)), (100, 0, 0), estimate=(0.02, 0, 0))
    assert command.force_n[0] < -5
    assert command.message.error_m_s2 == approx((-0.05 + 0.01 + 0.02, 0, 0))


def test_silence_isolates_and_age_does_not():
    law = make(PredefinedTime)
    old = step(law, P, V, [heard(law, 1, ZERO, ZERO, ZERO, age_s=60, silence_s=2)], leader=0)
    assert (old.force_n, law.signals()) == (approx(step(make(PredefinedTime), P, V).force_n), {"isolated": False})
    silent = step(law, P, V, [heard(law, 1, ZERO, ZERO, ZERO, age_s=2.1, silence_s=2.1)], leader=0)
    assert (silent.force_n, law.signals()) == (approx(-0.2 * 100 * V), {"isolated": True})


def test_an_anchored_follower_flies_as_if_it_saw_the_leader():
    assert step(make(PredefinedTime, isolated="anchor"), P, V, leader=0) == step(make(PredefinedTime), P, V)


def test_one_step_of_the_observer():
    observer = make(FixedTime, natural=(0.01, 0, 0))

    def advance(*velocity):
        state = State(0.0, ZERO, Vec3(*velocity), 1.0)
        observer.advance(state, Vec3(0, 0, 50), 0.1)
        return observer.estimate(state)

    assert advance(1, 2, 3) == ZERO  # it starts from the first velocity, and now expects (1.001, 2, 3.05)
    assert advance(1.001 + 32, 2 - 1, 3.05 + 1e-9) == approx((0.01, -0.01, 0.01))
    # 32^0.6 = 8 and 32^1.4 = 128: it now expects 1.001 + 0.1 (16 + 64 + 0.01) and 2 - 0.1 (2 + 0.5).
    assert advance(9.002 - 1e-6, 1.75 + 1e-6, 100) == approx((0, 0, 0.02))


@pytest.mark.parametrize("disturbance", [0.1, 0.4])
def test_the_estimate_moves_at_k3_so_it_has_no_fixed_time(disturbance):
    scenario = alone("coast", [0, 100, 0], observer="fixed-time", disturbance_m_s2=[0, 0, disturbance])
    _, topics = fly_and_listen(scenario, {"record.every_s": 0.05})
    errors = {tick * 0.01: abs(each["a"]["disturbance_m_s2"][2] - disturbance) for tick, each in topics["/estimates"]}
    assert max(t for t, error in errors.items() if error > 3 * 0.1 * 0.01) == approx(disturbance / 0.1, abs=0.15)
