import random
import subprocess
import sys
import tracemalloc
from dataclasses import astuple, replace

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from support.worlds import LOW, TILTED

from formflight.core.orbits import EARTH_RADIUS_M, J2, MU, Ephemeris, Orbit, eci_from_lvlh, lvlh_from_eci
from formflight.core.settings import SettingError

POSITION, VELOCITY = (3000.0, -5000.0, 4000.0), (2.0, -3.0, 1.5)


def brahe_state(orbit, t=0.0):
    axis_km, *shape, mean = astuple(orbit)
    elements = [axis_km * 1000, *shape, mean + np.degrees(orbit.mean_motion_rad_s * t)]
    state = brahe.state_koe_to_eci(np.array(elements, dtype=float), brahe.AngleFormat.DEGREES)
    return state * np.repeat([1, np.sqrt(MU / brahe.GM_EARTH)], 3)


def textbook_gravity(r, j2):
    norm = np.linalg.norm(r)
    bulge = 1.5 * J2 * (EARTH_RADIUS_M / norm) ** 2 * (np.array([1, 1, 3]) - 5 * (r[2] / norm) ** 2)
    return -MU * r / norm**3 * (1 + j2 * bulge)


def propagate(state, end, j2):
    def derivative(_, y):
        return [*y[3:], *textbook_gravity(y[:3], j2)]

    return solve_ivp(derivative, (0, end), np.ravel(state), "DOP853", rtol=3e-14, atol=1e-10).y[:, -1]


def test_the_period_of_a_geostationary_orbit_is_a_sidereal_day():
    assert Orbit(semi_major_axis_km=42164.17).period_s == pytest.approx(86164.09, abs=0.01)


@pytest.mark.parametrize(
    ("keys", "key", "words"),
    [
        ({"semi_major_axis_km": 6878137}, "semi_major_axis_km", "metres, write 6878.137"),
        ({"semi_major_axis_km": 500}, "semi_major_axis_km", "altitude, write 6878.137"),
        ({"semi_major_axis_km": 7000, "eccentricity": 0.1}, "eccentricity", "78 km inside the Earth"),
    ],
)
def test_an_impossible_orbit_is_refused_with_its_cause(keys, key, words):
    with pytest.raises(SettingError, match=words) as refusal:
        Orbit(**keys)
    assert refusal.value.key == (key,)


@pytest.mark.parametrize("eccentricity", [0, 0.1, 0.49, 0.74, 0.97])
def test_the_leader_agrees_with_brahe_all_round_the_orbit(eccentricity):
    orbit = replace(TILTED, semi_major_axis_km=7000 / (1 - eccentricity), eccentricity=eccentricity)
    ephemeris = Ephemeris(orbit)
    for t in np.linspace(-0.1, 1.2, 131) * orbit.period_s:
        position, velocity = ephemeris.state(t)
        assert_allclose(position, brahe_state(orbit, t)[:3], rtol=0, atol=1e-4)
        assert_allclose(velocity, brahe_state(orbit, t)[3:], rtol=0, atol=1e-7)


def test_relative_states_agree_with_brahe_in_each_direction():
    frame, leader = Ephemeris(TILTED).frame(900.0), brahe_state(TILTED, 900.0)
    given = np.array([*POSITION, *VELOCITY])
    assert_allclose(np.ravel(eci_from_lvlh(frame, POSITION, VELOCITY)), brahe.state_rtn_to_eci(leader, given), 0, 1e-6)
    other = leader + given
    assert_allclose(
        np.ravel(lvlh_from_eci(frame, other[:3], other[3:])), brahe.state_eci_to_rtn(leader, other), 0, 1e-6
    )


@pytest.mark.parametrize("end", [-70.3, TILTED.period_s])
def test_the_leader_under_j2_agrees_with_scipy(end):
    ephemeris = Ephemeris(TILTED, j2=True)
    assert_allclose(ephemeris.state(end)[0], propagate(brahe_state(TILTED), end, True)[:3], rtol=0, atol=1e-3)


@pytest.mark.parametrize("j2", [False, True])
def test_the_frames_rates_are_the_derivatives_of_its_axes(j2):
    before, now, after = map(Ephemeris(TILTED, j2).frame, (899.9, 900.0, 900.1))
    spin = np.array(now.axes) @ (np.array(after.axes) - before.axes).T / 0.2
    assert_allclose(now.rate_rad_s, [spin[2, 1], spin[0, 2], spin[1, 0]], rtol=1e-6, atol=1e-13)
    assert_allclose(now.rate_dot_rad_s2, (after.rate_rad_s - before.rate_rad_s) / 0.2, rtol=1e-5, atol=1e-18)
    assert (abs(now.rate_rad_s.x) > 1e-7) == j2


@pytest.mark.parametrize(("orbit", "j2"), [(LOW, False), (TILTED, False), (TILTED, True)])
def test_natural_acceleration_is_that_of_a_coasting_craft(orbit, j2):
    ephemeris, t, h = Ephemeris(orbit, j2), 700.0, 0.1
    start = np.array(eci_from_lvlh(ephemeris.frame(t), POSITION, VELOCITY))
    ends = {dt: propagate(start, dt, j2) for dt in (-h, h)}
    before, after = (lvlh_from_eci(ephemeris.frame(t + dt), end[:3], end[3:])[1] for dt, end in ends.items())
    assert_allclose(ephemeris.natural_acceleration(t, POSITION, VELOCITY), (after - before) / (2 * h), 0, 1e-9)


@pytest.mark.parametrize("j2", [False, True])
def test_answers_do_not_depend_on_the_order_of_questions(j2):
    def ask(ephemeris, t):
        return ephemeris.frame(t), ephemeris.natural_acceleration(t, POSITION, VELOCITY)

    times = [-9.1, -2.0, -0.5, 0.0, 0.3, 2.0, *np.arange(3.7, 4000, 97.3)]
    orderly, jumpy = Ephemeris(TILTED, j2), Ephemeris(TILTED, j2)
    expected = {t: ask(orderly, t) for t in times}
    for t in random.Random(1).sample(times * 2, 2 * len(times)):
        assert ask(jumpy, t) == expected[t]


def test_the_ephemeris_keeps_no_history():
    ephemeris, held = Ephemeris(TILTED, j2=True), []
    tracemalloc.start()
    for t in range(0, 12_000, 2):
        ephemeris.state(t)
        if t % 3000 == 2998:
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[-1] < 1.2 * held[0]


def test_orbits_and_attitude_do_not_load_numpy():
    code = "import sys, formflight.core.orbits, formflight.maths.attitude; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)
