import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.worlds import DEEP_SPACE, LOW, alone, fly, formulas

from formflight.core.orbits import MU
from formflight.maths.formulas import Formula
from formflight.plant.settings import Actuators, Pwpf

EXHAUST_M_S = 200 * 9.80665


def fired(force, ticks, tick_s, **keys):
    return fly(alone(DEEP_SPACE, tick_s, actuators=Actuators(**keys)), ticks, force)["force_n"][:-1]


def runs(output):
    """The lengths of the whole pulses after the first, and of the gaps between them."""
    lengths = np.diff(np.flatnonzero(np.diff(np.r_[0, output])))
    return lengths[2::2], lengths[1::2]


def test_limits_act_on_each_axis_and_the_command_is_recorded_as_given():
    actuators = Actuators(max_force_n=5, max_torque_n_m=0.2)
    world = alone(DEEP_SPACE, 0.1, {"model": "inertial"}, inertia_kg_m2=(20, 20, 20), actuators=actuators)
    truth = fly(world, 1, force=(9, -7, 1), torque=(-1, 0.1, 3))
    assert truth["commanded_force_n"].tolist() == [[9, -7, 1], [0, 0, 0]]
    assert truth["force_n"].tolist() == [[5, -5, 1], [0, 0, 0]]
    assert truth["commanded_torque_n_m"][0].tolist() == [-1, 0.1, 3]
    assert truth["torque_n_m"][0].tolist() == [-0.2, 0.1, 0.2]
    assert_allclose(truth["velocity_m_s"][1], [0.005, -0.005, 0.001], rtol=1e-3)
    assert_allclose(truth["relative_rate_rad_s"][1], [-0.001, 0.0005, 0.001], rtol=1e-6)


def test_less_than_the_minimum_impulse_is_not_fired():
    assert fired((0.69, -0.7, 2), 1, 0.1, min_impulse_n_s=0.07).tolist() == [[0, -0.7, 2]]


def test_the_modulator_has_its_dead_zone_and_saturation():
    # Nothing below on / gain = 0.1 of full thrust. Always on above 1 + off / gain, which a clipped demand never is.
    output = fired((0.499, -0.501, 50), 600, 0.005, max_force_n=5, pwpf=True)
    assert [set(axis) for axis in output.T] == [{0}, {0, -5}, {0, 5}]
    assert 0.8 < output[:, 2].mean() / 5 < 1


@pytest.mark.parametrize("demand", [0.2, 0.5, 0.9])
def test_pulses_last_as_the_theory_says(demand):
    gain, lag, on, off, tick_s = 4.5, 0.15, 0.45, 0.15, 5e-5
    pulses, gaps = runs(fired((5 * demand, 0, 0), 6000, tick_s, max_force_n=5, pwpf=Pwpf())[:, 0])
    pulse_s = lag * np.log((on - gain * (demand - 1)) / (off - gain * (demand - 1)))
    gap_s = lag * np.log((gain * demand - off) / (gain * demand - on))
    assert pulses.mean() * tick_s == pytest.approx(pulse_s, rel=0.01)
    assert gaps.mean() * tick_s == pytest.approx(gap_s, rel=0.01)


def test_a_modulated_pulse_is_held_for_the_minimum_impulse():
    free, held = (fired((1, 0, 0), 500, 0.01, max_force_n=5, pwpf=True, min_impulse_n_s=least) for least in (0, 0.3))
    assert runs(free[:, 0])[0].max() < 6
    assert set(runs(held[:, 0])[0]) == {6}


@pytest.mark.parametrize("model", ["relative", "inertial"])
def test_faults_act_after_the_limit_and_between_ticks(model):
    actuators = Actuators(max_force_n=2, effectiveness=formulas("exp(-t)", 0.5, 0), bias_n=formulas(0, 0, "sin(t)"))
    truth, t = fly(alone(DEEP_SPACE, 0.5, {"model": model}, actuators=actuators), 8, (9, 1, 1)), np.arange(9) / 2
    assert_allclose(truth["force_n"][:-1], np.c_[2 * np.exp(-t), 0.5 + 0 * t, np.sin(t)][:-1], atol=1e-12)
    assert_allclose(100 * truth["velocity_m_s"], np.c_[2 - 2 * np.exp(-t), 0.5 * t, 1 - np.cos(t)], atol=1e-4)


def test_torque_has_its_own_faults():
    actuators = Actuators(torque_effectiveness=Formula(0.5), torque_bias_n_m=formulas(0, 0, "0.01 * t"))
    world = alone(DEEP_SPACE, 1, {"model": "inertial"}, inertia_kg_m2=(4, 4, 4), actuators=actuators)
    truth = fly(world, 4, torque=(0, 0, 0.1))
    assert_allclose(truth["torque_n_m"][:, 2], [0.05, 0.06, 0.07, 0.08, 0])
    assert truth["relative_rate_rad_s"][-1, 2] == pytest.approx((0.05 * 4 + 0.005 * 16) / 4)


@pytest.mark.parametrize(
    ("model", "body"), [("relative", {}), ("inertial", {}), ("inertial", {"inertia_kg_m2": (2, 2, 2)})]
)
def test_the_rocket_equation_holds_down_to_the_dry_mass(model, body):
    world = alone(DEEP_SPACE, 0.5, {"model": model}, actuators=Actuators(isp_s=200, dry_mass_kg=60), **body)
    truth, t = fly(world, 200, force=(0, 0, -1000)), np.arange(201) / 2
    mass = np.maximum(60, 100 - 1000 * t / EXHAUST_M_S)
    assert_allclose(truth["mass_kg"], mass, rtol=1e-12)
    assert_allclose(truth["velocity_m_s"][:, 2], -EXHAUST_M_S * np.log(100 / mass), rtol=1e-8)
    assert_allclose(truth["delta_v_m_s"], EXHAUST_M_S * np.log(100 / mass), rtol=1e-8)
    assert truth["mass_kg"][-1] == 60
    assert not truth["force_n"][mass == 60].any()


def test_propellant_follows_the_force_delivered_by_all_three_axes_under_local_gravity():
    actuators = Actuators(isp_s=200, dry_mass_kg=1, isp_gravity="local", effectiveness=Formula(0.5))
    burnt = 100 - fly(alone(LOW, 0.1, actuators=actuators), 10, force=(2, -4, 6))["mass_kg"][-1]
    assert burnt == pytest.approx(6 / (200 * MU / 7e6**2), rel=1e-6)


@pytest.mark.parametrize("tick_s", [0.3, 4, 12])
def test_a_tank_that_empties_within_a_step_stops_the_thrust_there(tick_s):
    world = alone(DEEP_SPACE, tick_s, {"max_step_s": 10}, actuators=Actuators(isp_s=200, dry_mass_kg=20))
    end = fly(world, round(12 / tick_s), force=(0, 0, 20_000))[-1]
    burn_s, delta_v = 80 * EXHAUST_M_S / 20_000, EXHAUST_M_S * np.log(5)
    while_burning_m = EXHAUST_M_S * burn_s * (1 - np.log(5) / 4)
    assert end["delta_v_m_s"] == pytest.approx(delta_v, rel=1e-9)
    assert end["position_m"][2] == pytest.approx(while_burning_m + delta_v * (12 - burn_s), rel=1e-8)


def test_delta_v_and_the_peak_force_count_what_is_delivered_between_ticks():
    actuators = Actuators(bias_n=formulas(0, "-3 * sin(pi * t / 10)", "4 * sin(pi * t / 10)"))
    start, end = fly(alone(DEEP_SPACE, 10, {"max_step_s": 0.8}, actuators=actuators), 1)
    assert not start["force_n"].any() and start["peak_force_n"] == pytest.approx(4, rel=1e-5)
    assert end["delta_v_m_s"] == pytest.approx(5 * 20 / np.pi / 100, rel=1e-5)
    assert fly(alone(DEEP_SPACE), 1, force=(1, -7, 2))["peak_force_n"].tolist() == [7, 0]


def test_a_pulse_that_is_longer_than_a_tick_is_held_until_it_has_given_the_minimum_impulse():
    world = alone(DEEP_SPACE, 0.02, actuators=Actuators(max_force_n=2, min_impulse_n_s=0.1))
    commands = [1.6, 1.7, 0, -9, 0, 9, 9, 9, 9, -9, 0.1, 0, 0]  # three ticks at 1.67 N are the least
    delivered = [fly(world, 1, (command, 0, 0))["force_n"][0, 0] for command in commands]
    assert delivered == [0, 1.7, 1.7, 1.7, 0, 2, 2, 2, 2, -2, -2, -2, 0]
