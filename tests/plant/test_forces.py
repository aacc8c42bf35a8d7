"""Each force against brahe, which has its own integrator, gravity sums, ephemerides, shadow and atmosphere."""

from functools import cache

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support.worlds import craft, fly_all, lvlh_axes, world_of

from formflight.core.orbits import Ephemeris, Orbit
from formflight.core.time_scales import parse_epoch
from formflight.maths.vectors import ZERO, Vec3
from formflight.plant.forces.solar_pressure import sunlit_share
from formflight.plant.settings import Atmosphere, PlantSettings

SIX_HOURS_S = 21_600
DATE = (2024, 5, 20, 6, 0)
ORBIT = Orbit(
    semi_major_axis_km=6900,
    eccentricity=0.01,
    inclination_deg=63,
    raan_deg=40,
    arg_perigee_deg=75,
    mean_anomaly_deg=310,
)
FIRST = Ephemeris(ORBIT).state(0.0)
# 150 km apart, so that every term of the field moves one against the other.
SECOND = tuple(a + b for a, b in zip(Ephemeris(ORBIT).state(20.0), ((300, -500, 800), (0.2, 0.1, -0.3)), strict=True))
AREAS_M2 = (1.0, 3.0)  # of 100 kg
MSIS = Atmosphere(model="msis", f107=150, f107_mean=150, ap=15)


@pytest.fixture(autouse=True)
def offline(monkeypatch):
    monkeypatch.setenv("BRAHE_NETWORK_MODE", "offline-strict")
    brahe.set_global_eop_provider(brahe.StaticEOPProvider.from_zero())
    brahe.set_global_space_weather_provider(brahe.StaticSpaceWeatherProvider.from_values(3.0, 15.0, 150.0, 150.0, 100))


def start():
    return brahe.Epoch.from_datetime(*DATE, 0.0, 0.0, brahe.TimeSystem.UTC)


@cache
def ours(tick_s=600, duration_s=SIX_HOURS_S, chief=None, **plant):
    """Rows by tick and craft."""
    fleet = {
        name: craft(solar_area_m2=area, ballistic_coefficient_kg_m2=100 / area if "drag" in plant else None)
        for name, area in zip("ab", AREAS_M2, strict=True)
    }
    keys = {"inertial_starts": {"b": SECOND}, "epoch": parse_epoch("2024-05-20T06:00:00Z"), "chief": chief}
    world = world_of(ORBIT, PlantSettings(max_step_s=4, **plant), fleet, tick_s=tick_s, **keys)
    return fly_all(world, duration_s // tick_s, [ZERO] * 2)


@cache
def theirs(degree, sun_and_moon=False):
    """Both inertial states after six hours."""
    bodies = brahe.ThirdBody.SUN, brahe.ThirdBody.MOON
    third = [brahe.ThirdBodyConfiguration(body, brahe.EphemerisSource.LowPrecision) for body in bodies]
    gravity = brahe.GravityConfiguration.spherical_harmonic(degree, degree)
    model, ends = brahe.ForceModelConfig(gravity=gravity, third_body=third if sun_and_moon else None), []
    precision = brahe.NumericalPropagationConfig.high_precision().with_max_step(60.0)
    for state in (FIRST, SECOND):
        propagator = brahe.NumericalOrbitPropagator(start(), np.ravel(state), precision, model, None)
        propagator.propagate_to(start() + float(SIX_HOURS_S))
        ends.append(propagator.current_state())
    return np.array(ends)


def apart(positions):
    return positions[1, :3] - positions[0, :3]


def miss_m(rows, ends):
    return np.linalg.norm(apart(rows[-1]["inertial_position_m"]) - apart(ends))


@pytest.mark.parametrize(("degree", "fewer"), [(4, 2), (40, 39), (70, 69)])
def test_gravity_agrees_to_a_centimetre(degree, fewer):
    rows, ends = ours(gravity_degree=degree), theirs(degree)
    assert miss_m(rows, ends) < 0.01 < miss_m(ours(gravity_degree=fewer), ends)
    assert_allclose(rows[-1]["inertial_position_m"], ends[:, :3], rtol=0, atol=0.01)


def test_the_sun_and_the_moon_agree_to_a_centimetre():
    rows, ends = ours(gravity_degree=4, sun_and_moon=True), theirs(4, sun_and_moon=True)
    assert miss_m(rows, ends) < 0.01 < miss_m(ours(gravity_degree=4), ends) / 20
    assert_allclose(rows[-1]["inertial_position_m"], ends[:, :3], rtol=0, atol=0.2)


def test_msis_drag_agrees_to_a_thousandth_of_its_effect():
    field = brahe.GravityModel.from_model_type(brahe.GravityModelType.EGM2008_120)

    def derivative(t, state, area_m2):
        turn = brahe.rotation_eci_to_ecef(start() + float(t))
        density = brahe.density_nrlmsise00(start() + float(t), turn @ state[:3])
        drag = brahe.accel_drag(state.copy(), density, 100.0, area_m2, 1.0, turn)
        return np.r_[state[3:], brahe.accel_gravity_spherical_harmonics(state[:3].copy(), turn, field, 4, 4) + drag]

    ends = np.array(
        [
            solve_ivp(derivative, (0, SIX_HOURS_S), np.ravel(state), "DOP853", args=[area], rtol=1e-11).y[:, -1]
            for state, area in zip((FIRST, SECOND), AREAS_M2, strict=True)
        ]
    )
    effect_m = miss_m(ours(gravity_degree=4), ends)
    assert effect_m > 100 and miss_m(ours(gravity_degree=4, drag=MSIS), ends) < 1e-3 * effect_m


def test_solar_pressure_agrees_in_sunlight_penumbra_and_shadow():
    rows = ours(tick_s=2, duration_s=5800, solar_pressure=True)
    first, second = rows[:, 0], rows[:, 1]
    axes = map(lvlh_axes, first["inertial_position_m"], first["inertial_velocity_m_s"])
    flown = np.array([turn.T @ push for turn, push in zip(axes, second["disturbance_m_s2"], strict=True)])
    suns = [brahe.sun_position(start() + 2.0 * tick) for tick in range(len(rows))]
    places = list(zip(second["inertial_position_m"], suns, strict=True))
    full = np.array([brahe.accel_solar_radiation_pressure(*place, 100.0, 1.0, 3.0, 4.56e-6) for place in places])
    lit = np.array([brahe.eclipse_conical(*place) for place in places])
    share = np.linalg.norm(flown, axis=1) / np.linalg.norm(full, axis=1)
    assert lit.min() == 0 and np.sum((lit > 0) & (lit < 1)) >= 6
    # brahe's Sun is good to 0.1 degree, in which a craft moves for 2 s.
    clear = np.convolve(lit, np.ones(5), "same") == 5
    assert_allclose(flown[clear], full[clear], rtol=0, atol=3e-3 * np.abs(full).max())
    assert share.sum() == pytest.approx(lit.sum(), abs=1.5)
    assert abs(np.sum((share > 0) & (share < 0.999)) - np.sum((lit > 0) & (lit < 0.999))) <= 2


def test_the_sunlit_share_is_brahes_for_the_same_sun():
    sun = Vec3(1.496e11, 0, 0)
    for radius_m, angles in ((7e6, np.linspace(1.135, 1.155, 21)), (42e6, np.linspace(0.145, 0.16, 21))):
        places = [Vec3(-np.cos(angle), np.sin(angle), 0) * radius_m for angle in angles]
        expected = [brahe.eclipse_conical(np.array(place), np.array(sun)) for place in places]
        assert_allclose([sunlit_share(place, place - sun) for place in places], expected, atol=1e-3)
        assert min(expected) == 0 and max(expected) == 1


def test_the_tick_and_the_chief_change_no_inertial_path():
    everything = {"gravity_degree": 8, "sun_and_moon": True, "solar_pressure": True, "drag": MSIS, "duration_s": 7200}
    plain = ours(**everything)[-1]["inertial_position_m"]
    assert_allclose(ours(tick_s=8, **everything)[-1]["inertial_position_m"], plain, rtol=0, atol=1e-4)
    assert_allclose(ours(chief="a", **everything)[-1]["inertial_position_m"], plain, rtol=0, atol=1e-3)


def test_a_velocity_in_lvlh_is_the_derivative_of_the_position_there():
    rows = ours(tick_s=1, duration_s=4, gravity_degree=70, sun_and_moon=True)[:, 1]
    slope = np.array([1, -8, 0, 8, -1]) @ rows["position_m"] / 12
    assert_allclose(rows["velocity_m_s"][2], slope, rtol=0, atol=1e-7)


def test_sunlight_pushes_a_craft_of_half_the_mass_twice_as_hard():
    fleet = {name: craft(mass_kg=mass_kg, solar_area_m2=2) for name, mass_kg in (("light", 7), ("heavy", 14))}
    world = world_of(Orbit(semi_major_axis_km=42_164), PlantSettings(solar_pressure=True), fleet)
    assert_allclose(np.linalg.norm(world.truth("disturbance_m_s2"), axis=1), 4.56e-6 * 2 / np.array([7, 14]), rtol=0.02)
