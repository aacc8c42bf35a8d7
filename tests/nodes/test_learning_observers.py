"""The observers `nildo` and `ndo` against closed forms, and the design of the first one's gains."""

import json
import sys
from math import pi

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.integrate import solve_ivp
from support import PAIR, fly_and_listen

from formflight.cli.design import design_command
from formflight.core.errors import BadInput
from formflight.core.orbits import Ephemeris, Orbit
from formflight.nodes import Onboard, State, Vec3
from formflight.nodes.observers.nildo import Nildo
from formflight.scenarios.reading.documents import parse_change
from formflight.scenarios.scenario import load_scenario
from formflight.theory.checks import conditions
from formflight.theory.observer_design import DesignError, design_nildo

N = 1.0780076e-3
ALONE = {key: PAIR[key] for key in ("tick_s", "orbit")} | {"followers": {"a": {"position_m": [30, 50, -20]}}}


def flown(observer, duration_s=20, tick_s=0.1, **craft):
    craft = {"mass_kg": 135, "law": "coast", "observer": observer, "disturbance_m_s2": [0, 0, 1e-3]} | craft
    return ALONE | {"duration_s": duration_s, "tick_s": tick_s, "record": {"every_s": tick_s}, "every_follower": craft}


def estimates(scenario):
    """On the normal axis, at each tick."""
    return np.array([each["a"]["disturbance_m_s2"][2] for _, each in fly_and_listen(scenario)[1]["/estimates"][:-1]])


@pytest.mark.parametrize("q", [0.99, 0.9999, 1])
def test_nildo_misses_the_share_of_a_constant_that_it_forgets(q):
    leak = (1 - q) * 4.1149 * 135
    assert estimates(flown({"name": "nildo", "q": q}))[-1] == pytest.approx(1e-3 * 109.9044 / (109.9044 + leak))


def test_nildo_answers_a_sine_as_its_transfer_function_says():
    omega, h, k = 2 * pi / 5, 0.1, 109.9044 / 135
    found = estimates(flown("nildo", disturbance_m_s2=[0, 0, f"1e-3 * sin({omega} * t)"]))
    z = np.exp(1j * omega * h)
    learning = k * z / (z - 0.9999)
    response = learning * (z - 1) / (1j * omega) / (z - 1 + 4.1149 * h + learning * h)
    assert found[100:] == pytest.approx((1e-3 * response * z ** np.arange(100, 200)).imag, abs=1e-9)


@pytest.mark.parametrize(("tick_s", "stable"), [(0.43, True), (0.455, False)])
def test_nildo_is_stable_up_to_the_period_that_check_gives(tick_s, stable):
    scenario = flown("nildo", 400 * tick_s, tick_s)
    assert (abs(estimates(scenario)[-1] - 1e-3) < 1e-5) == stable
    (tick,) = [finding for finding in conditions(load_scenario(scenario)) if finding.topic == "tick"]
    assert tick.status == ("met" if stable else "not met") and "0.442 s" in tick.text


def test_nildo_is_as_noisy_as_check_says():
    scenario = flown("nildo", 300, sensors={"velocity_sigma_m_s": 1e-3})
    assert 135 * estimates(scenario)[50:].std() == pytest.approx(0.138, rel=0.05)
    assert any("0.138 N RMS" in finding.text for finding in conditions(load_scenario(scenario)))


def test_nildos_step_agrees_with_its_equation_in_matrix_form():
    ephemeris = Ephemeris(Orbit(semi_major_axis_km=7000))
    observer = Nildo(Nildo.Settings(), Onboard("a", 135.0, None, None, None, ephemeris, None, {}))
    gain = 4.1149 * np.eye(6) + np.eye(6, k=3)
    gain[3, 4], gain[4, 3] = 2 * N, -2 * N
    fixes, force = np.random.default_rng(0).normal(size=(4, 6)) * [300, 300, 300, 1, 1, 1], np.array([1.0, -2.0, 3.0])
    x, learnt = fixes[0], np.zeros(3)
    for k, fix in enumerate(fixes):
        state = State(k * 0.4, Vec3(*fix[:3]), Vec3(*fix[3:]), 1.0)
        learnt = 0.9999 * learnt + 109.9044 * (fix - x)[3:]
        assert observer.estimate(state) == pytest.approx(learnt / 135, abs=1e-9)
        observer.advance(state, Vec3(*force), 0.4)
        held = gain @ (fix - x) + [0, 0, 0, *(force + learnt) / 135]

        def rate(t, x, held=held):
            return held + np.array([*x[3:], *ephemeris.natural_acceleration(t, x[:3], x[3:])])

        x = solve_ivp(rate, (0, 0.4), x, rtol=1e-12, atol=1e-12).y[:, -1]


def test_ndo_is_a_first_order_lag():
    found = estimates(flown("ndo"))
    assert found == pytest.approx(1e-3 * (1 - (1 - 0.00593) ** np.arange(200)), abs=1e-8)


@pytest.mark.parametrize("observer", ["nildo", {"name": "ndo", "l_per_s": 0.5}])
@pytest.mark.parametrize("sensors", [{}, {"period_s": 1}, {"outages_s": [[30, 35]]}])
def test_neither_saturated_thrust_nor_old_fixes_leak_into_the_estimate(observer, sensors):
    scenario = flown(observer, 40, law="pd", slot_m=[0, 0, 0], actuators={"max_force_n": 1}, sensors=sensors)
    assert estimates(scenario)[250:] == pytest.approx(1e-3, rel=0.01)


@pytest.mark.parametrize(("mass", "keys"), [(135, {}), (12, {"k_n_s_m": 5}), (300, {"k_n_s_m": 300})])
def test_designed_gains_meet_the_papers_inequalities(mass, keys):
    pytest.importorskip("cvxpy")
    gains = design_nildo(mass, N, **keys)
    assert gains.k_n_s_m == pytest.approx(keys.get("k_n_s_m", 109.9044), rel=1e-4)
    loop = np.diag([N * N, N * N, 0], k=-3) - gains.l_per_s * np.eye(6)
    p = mass * gains.k_n_s_m * np.eye(6)
    assert np.linalg.eigvalsh(loop.T @ p + p @ loop + 0.01**2 * p @ p + np.eye(6)).max() < 0
    assert abs(np.linalg.eigvals(loop) + 3).max() < 2
    assert 1 - 1e-6 < 1.0002 * gains.q**2 < 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [({"k_n_s_m": 1000}, "faster than 6.75 /s"), ({"radius_per_s": 4}, "unstable poles"), ({"theta": 2}, "theta")],
)
def test_a_design_that_cannot_be_met_says_why(keys, words):
    pytest.importorskip("cvxpy")
    with pytest.raises(DesignError, match=words):
        design_nildo(135, N, **keys)


def test_the_command_prints_an_observer_that_flies():
    pytest.importorskip("cvxpy")
    line = CliRunner().invoke(design_command, ["jia2023"], catch_exceptions=False).output.splitlines()[1]
    _, observer = parse_change(line.replace(": ", "=", 1))
    result = CliRunner().invoke(design_command, ["jia2023", "--set", "followers.f2.mass_kg=50", "--json"])
    first, second = json.loads(result.output)
    assert (first["followers"], second["mass_kg"]) == (["f1", "f3"], 50)
    assert estimates(flown(observer))[-1] == pytest.approx(1e-3 * (1 - first["missed"]))
    assert "unstable" in CliRunner().invoke(design_command, ["jia2023", "--set", "tick_s=1"]).output


def test_without_cvxpy_the_command_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(BadInput, match=r"formflight\[design\]"):
        CliRunner().invoke(design_command, ["jia2023"], catch_exceptions=False)
