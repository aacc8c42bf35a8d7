"""The plant's motion against other propagators and closed forms."""

from dataclasses import astuple
from functools import cache

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support.worlds import DEEP_SPACE, LOW, TILTED, alone, fly, formulas, lvlh_axes

from formflight.core.orbits import EARTH_RADIUS_M, MU, Ephemeris, Orbit
from formflight.maths.vectors import Vec3
from formflight.plant.settings import Actuators, Atmosphere

MODELS = ["relative", "inertial"]
INERTIAL = {"model": "inertial"}
START = {"position_m": Vec3(300, -570, 520), "velocity_m_s": Vec3(0.1, -0.5, 0.2)}
INERTIA = (Vec3(30, 1.5, 2), Vec3(1.5, 25, 1.3), Vec3(2, 1.3, 18))
ORBIT_S = 6860  # just over TILTED's period


def brahe_leader():
    axis_km, *others = astuple(TILTED)
    return brahe.state_koe_to_eci(np.array([axis_km * 1000.0, *others]), brahe.AngleFormat.DEGREES)


def with_scipy(push_lvlh, times):
    """START's relative state at these times, from two craft propagated in ECI."""

    def derivative(t, y):
        leader, follower = y[:3], y[6:9]
        push = lvlh_axes(leader, y[3:6]).T @ push_lvlh(t)
        pulls = [-MU * r / np.linalg.norm(r) ** 3 for r in (leader, follower)]
        return [*y[3:6], *pulls[0], *y[9:], *pulls[1] + push]

    leader = brahe_leader() * np.repeat([1, np.sqrt(MU / brahe.GM_EARTH)], 3)
    start = [*leader, *brahe.state_rtn_to_eci(leader, np.ravel([*START.values()]))]
    path = solve_ivp(derivative, (0, times[-1]), start, "DOP853", times, rtol=3e-14, atol=1e-10).y.T
    return np.array([brahe.state_eci_to_rtn(y[:6], y[6:]) for y in path])


@cache
def coasting_with_scipy():
    return with_scipy(lambda _: np.zeros(3), np.arange(0, ORBIT_S + 1, 10))


@cache
def oblate_with_brahe():
    """START's relative position every 490 s, from brahe's own integrator and gravity."""
    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
    epoch = brahe.Epoch.from_datetime(2024, 1, 1, 0, 0, 0.0, 0.0, brahe.TimeSystem.TAI)
    forces = brahe.ForceModelConfig(
        gravity=brahe.GravityConfiguration.earth_zonal(brahe.ZonalHarmonicsDegree.J2),
        frame_transform=brahe.FrameTransformationModel.EARTH_ROTATION_ONLY,
    )
    leader = brahe_leader()
    follower = brahe.state_rtn_to_eci(leader, np.ravel([*START.values()]))
    # brahe's frame leaves out the roll that J2 causes, r a_normal / h, which a velocity as seen in LVLH includes.
    radial, _, normal = lvlh_axes(leader[:3], leader[3:])
    roll = brahe.accel_earth_zonal_gravity(leader[:3], 2) @ normal / np.linalg.norm(np.cross(radial, leader[3:]))
    follower[3:] += np.cross(roll * radial, follower[:3] - leader[:3])
    precision = brahe.NumericalPropagationConfig.high_precision().with_max_step(10.0)
    pair = [brahe.NumericalOrbitPropagator(epoch, state, precision, forces, None) for state in (leader, follower)]
    positions = []
    for t in range(490, ORBIT_S + 1, 490):
        for propagator in pair:
            propagator.propagate_to(epoch + float(t))
        positions.append(brahe.state_eci_to_rtn(*(propagator.current_state() for propagator in pair))[:3])
    return np.array(positions)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("tick_s", "max_step_s"), [(1, 1), (10, 1), (10, 10)])
def test_coasting_stays_within_a_millimetre_of_scipy(model, tick_s, max_step_s):
    truth = fly(alone(TILTED, tick_s, {"model": model, "max_step_s": max_step_s}, **START), ORBIT_S // tick_s)
    expected = coasting_with_scipy()
    assert np.linalg.norm(truth["position_m"][:: 10 // tick_s] - expected[:, :3], axis=1).max() < 1e-3
    assert_allclose(truth["velocity_m_s"][:: 10 // tick_s], expected[:, 3:], rtol=0, atol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_motion_under_j2_stays_within_a_centimetre_of_brahe(model):
    truth = fly(alone(TILTED, 10, {"model": model, "j2": True}, **START), ORBIT_S // 10)
    expected = oblate_with_brahe()
    assert np.linalg.norm(truth["position_m"][49::49] - expected, axis=1).max() < 1e-2
    assert np.linalg.norm(expected[-1] - coasting_with_scipy()[-1, :3]) > 1  # J2 matters here


@pytest.mark.parametrize("model", MODELS)
def test_thrust_and_disturbances_agree_with_scipy(model):
    disturbances = {
        "disturbance_m_s2": formulas("0.01 * sin(0.3 * t + i)", 0.002, 0),
        "disturbance_n": formulas(0, "cos(0.2 * t)", "0.01 * t"),
    }
    truth = fly(alone(TILTED, 0.5, {"model": model}, **START, **disturbances), 200, force=(1, -2, 3))

    def disturbance(t):
        return np.array([0.01 * np.sin(0.3 * t + 1), 0.002 + np.cos(0.2 * t) / 100, 1e-4 * t])

    times = np.arange(201) * 0.5
    expected = with_scipy(lambda t: disturbance(t) + np.array([0.01, -0.02, 0.03]), times)
    assert_allclose(truth["position_m"], expected[:, :3], rtol=0, atol=1e-5)
    assert_allclose(truth["disturbance_m_s2"], [disturbance(t) for t in times], atol=1e-15)


@pytest.mark.parametrize(("tick_s", "ticks", "spin"), [(1, 1000, 0.01), (10, 4, 1.0)])
def test_a_free_body_keeps_its_momentum_and_energy(tick_s, ticks, spin):
    plant = INERTIAL | {"j2": True, "gravity_gradient": False}
    body = {"attitude_mrp": Vec3(0.4, 0.2, -0.5), "relative_rate_rad_s": Vec3(1, -2, 0.7) * spin}
    truth = fly(alone(TILTED, tick_s, plant, inertia_kg_m2=INERTIA, **body), ticks)
    frames = [*map(Ephemeris(TILTED, j2=True).frame, tick_s * np.arange(ticks + 1))]
    to_lvlh = Rotation.from_mrp(truth["attitude_mrp"])
    rate = truth["relative_rate_rad_s"] + to_lvlh.inv().apply([frame.rate_rad_s for frame in frames])
    momentum_body = rate @ np.array(INERTIA)
    momentum = np.einsum("kij,ki->kj", [frame.axes for frame in frames], to_lvlh.apply(momentum_body))
    energy = np.sum(rate * momentum_body, axis=1)
    assert np.abs(momentum - momentum[0]).max() < 1e-7 * np.linalg.norm(momentum[0])
    assert np.ptp(energy) < 1e-9 * energy[0]
    assert np.linalg.norm(truth["attitude_mrp"], axis=1).max() <= 1
    assert_allclose(truth["relative_rate_rad_s"][0], body["relative_rate_rad_s"])


def test_gravity_gradient_librates_at_the_closed_form_period():
    world = alone(LOW, 10, INERTIAL | {"max_step_s": 10}, inertia_kg_m2=(10, 25, 30), attitude_mrp=Vec3(0, 0, 1e-4))
    pitch = fly(world, 400)["attitude_mrp"][:, 2]
    first, second = (10 * (k + pitch[k] / (pitch[k] - pitch[k + 1])) for k in np.flatnonzero(np.diff(pitch > 0)))
    assert 2 * (second - first) == pytest.approx(LOW.period_s / np.sqrt(3 * (25 - 10) / 30), rel=1e-6)


def test_thrust_and_body_disturbances_turn_with_the_body():
    rate, t = 0.5, np.arange(21.0)
    body = {
        "inertia_kg_m2": (2, 3, 4),
        "relative_rate_rad_s": Vec3(0, 0, rate),
        "disturbance_body_n": formulas(1, 0, 0),
    }
    truth = fly(alone(DEEP_SPACE, 1, INERTIAL, **body), 20, force=(4, 0, 0))
    expected = 0.05 / rate * np.c_[np.sin(rate * t), 1 - np.cos(rate * t), 0 * t]
    assert_allclose(truth["velocity_m_s"], expected, atol=1e-5)
    assert_allclose(truth["disturbance_m_s2"], 0.01 * np.c_[np.cos(rate * t), np.sin(rate * t), 0 * t], atol=1e-9)


def test_torque_spins_a_body_up():
    world = alone(DEEP_SPACE, 2, INERTIAL, inertia_kg_m2=(2, 3, 4), disturbance_torque_n_m=formulas(0, 0, "0.006 * t"))
    truth, t = fly(world, 5, torque=(0, 0, 0.2)), np.arange(0, 11, 2)
    assert_allclose(truth["relative_rate_rad_s"][:, 2], (0.2 * t + 0.003 * t**2) / 4, atol=1e-9)
    turned = Rotation.from_rotvec(np.outer((0.1 * t**2 + 0.001 * t**3) / 4, [0, 0, 1]))
    assert_allclose(truth["attitude_mrp"], turned.as_mrp(), atol=1e-8)


@pytest.mark.parametrize("rotating", [False, True])
def test_drag_lowers_an_orbit_as_the_closed_form_says(rotating):
    orbit, density, ballistic = Orbit(semi_major_axis_km=EARTH_RADIUS_M / 1000 + 400), 4e-12, 50
    air = Atmosphere(density_kg_m3=density, altitude_km=400, scale_height_km=60, rotating=rotating)
    plant = INERTIAL | {"drag": air, "max_step_s": 10}
    truth = fly(alone(orbit, orbit.period_s / 100, plant, ballistic_coefficient_kg_m2=ballistic), 100)
    a, n = 1000 * orbit.semi_major_axis_km, orbit.mean_motion_rad_s
    airspeed = a * (n - rotating * 7.292115e-5)
    assert_allclose(truth["disturbance_m_s2"][0], [0, -0.5 * density * airspeed**2 / ballistic, 0], 1e-12, 1e-20)
    # In one turn the radius falls by 2 pi rho a^2 / B, and the craft gains 3 pi / 2 times as much along-track.
    fall = 2 * np.pi * density * (airspeed / n) ** 2 / ballistic
    assert_allclose(truth["position_m"][-1], [-fall, 1.5 * np.pi * fall, 0], rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize(("altitude_km", "density"), [(200, 2.789e-10), (425, 2.430e-12), (747.2119, 2.122e-14)])
def test_the_standard_atmosphere_gives_the_tables_densities(altitude_km, density):
    orbit = Orbit(semi_major_axis_km=EARTH_RADIUS_M / 1000 + altitude_km)
    air = Atmosphere(density_factor=formulas("1 + t / 10")[0], rotating=False)
    drag = fly(alone(orbit, 20, {"drag": air}, ballistic_coefficient_kg_m2=50), 1)["disturbance_m_s2"][:, 1]
    found = -2 * 50 * drag / (MU / (1000 * orbit.semi_major_axis_km))
    assert found == pytest.approx([density, 3 * density], rel=1e-3, abs=0)


@pytest.mark.parametrize("body", [{}, {"inertia_kg_m2": INERTIA}])
def test_drag_goes_by_the_crafts_own_velocity_height_and_mass(body):
    air = Atmosphere(density_kg_m3=1e-9, altitude_km=7000 - EARTH_RADIUS_M / 1000, scale_height_km=50, rotating=False)
    start = {"position_m": Vec3(-50e3, 0, 0), "velocity_m_s": Vec3(0, 0, 3000), "ballistic_coefficient_kg_m2": 50}
    through_air = np.array([0, LOW.mean_motion_rad_s * (7e6 - 50e3), 3000])
    drag = -0.5 * 1e-9 * np.e * np.linalg.norm(through_air) * through_air / 50
    flown = fly(alone(LOW, 0.01, {"drag": air}, **start, **body), 1)
    assert_allclose(flown["disturbance_m_s2"][0], drag, rtol=1e-9, atol=1e-15)
    del start["ballistic_coefficient_kg_m2"]
    in_vacuum = fly(alone(LOW, 0.01, INERTIAL, **start, **body), 1)
    assert_allclose((flown["velocity_m_s"] - in_vacuum["velocity_m_s"])[1] / 0.01, drag, rtol=1e-4, atol=1e-7)

    tank = Actuators(isp_s=1e-4, dry_mass_kg=50)
    lighter = fly(
        alone(LOW, 0.01, {"drag": air}, **start, **body, ballistic_coefficient_kg_m2=50, actuators=tank), 1, (9, 0, 0)
    )
    assert_allclose(lighter["disturbance_m_s2"][1], 2 * drag, rtol=1e-4, atol=1e-7)
