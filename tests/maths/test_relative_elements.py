"""Mean relative elements, against brahe, the first-order formulas and an orbit's average."""

import brahe
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.worlds import lvlh_axes

from formflight import api
from formflight.core.orbits import Ephemeris, Orbit
from formflight.nodes import (
    RelativeElements,
    mean_elements_from_state,
    relative_elements_from_states,
    state_from_relative_elements,
)

ELEMENTS = (12.0, -700.0, 150.0, -260.0, 90.0, 420.0)


def orbit(inclination_deg=97.4, eccentricity=0.0012, anomaly_deg=200):
    angles = {"inclination_deg": inclination_deg, "raan_deg": 250, "arg_perigee_deg": 70}
    return Orbit(semi_major_axis_km=7200, eccentricity=eccentricity, mean_anomaly_deg=anomaly_deg, **angles)


def by_brahe(chief, deputy, j2):
    radians = brahe.AngleFormat.RADIANS
    elements = [brahe.state_eci_to_koe(np.concatenate(state), radians) for state in (chief, deputy)]
    if j2:
        for each in elements:
            each[5] = (each[5] + np.pi) % (2 * np.pi) - np.pi  # brahe's f - M is a turn out for M above pi
        method = brahe.MeanElementMethod.BROUWER_LYDDANE
        elements = [brahe.state_koe_osc_to_mean(each, method, radians) for each in elements]
    found = brahe.state_oe_to_roe(*elements, radians)
    return ((found + np.pi) % (2 * np.pi) - np.pi) * elements[0][0]


@pytest.mark.parametrize("anomaly_deg", [20, 77, 200, 290])
@pytest.mark.parametrize(("inclination_deg", "eccentricity"), [(97.4, 0.0012), (28, 0.003), (140, 0.05)])
@pytest.mark.parametrize("j2", [False, True])
def test_they_agree_with_brahe(inclination_deg, eccentricity, anomaly_deg, j2):
    chief = Ephemeris(orbit(inclination_deg, eccentricity, anomaly_deg)).state(0)
    deputy = state_from_relative_elements(chief, ELEMENTS, j2)
    theirs = by_brahe(chief, deputy, j2)
    assert_allclose(theirs, ELEMENTS, atol=0.1 if j2 else 1e-4)  # brahe removes the long-period terms too
    assert theirs[0] == pytest.approx(ELEMENTS[0], abs=1e-4)
    assert_allclose(relative_elements_from_states(chief, deputy, j2), ELEMENTS, atol=1e-4)


@pytest.mark.parametrize("inclination_deg", [3, 51.6, 63.4349488, 90, 116.5650512])
def test_under_j2_they_stay_at_an_orbits_average_even_on_a_circle_and_at_the_critical_inclination(inclination_deg):
    chief = Ephemeris(orbit(inclination_deg, 0.0), j2=True)
    start = state_from_relative_elements(chief.state(0), (0, 300, 0, 300, 0, 500))
    deputy, time_s = Ephemeris(Orbit.from_state(*start), j2=True), np.linspace(0, chief.orbit.period_s, 200)
    states = [np.array([path.state(t) for t in time_s]).swapaxes(0, 1) for path in (chief, deputy)]

    def ripple(j2):
        elements = api.relative_elements_from_states(*states, j2)
        return abs(elements - np.vander(time_s, 2) @ np.polyfit(time_s, elements, 1)).max()

    assert ripple(j2=True) < 0.35 and ripple(j2=False) > 0.6
    assert abs(api.relative_elements_from_states(*states)[:, 0]).max() < 0.02


def test_the_first_order_position_is_the_exact_one_but_for_the_orbits_curvature():
    chief = Ephemeris(orbit(52, 0.0)).state(0)
    offset = np.subtract(state_from_relative_elements(chief, ELEMENTS, j2=False)[0], chief[0])
    latitude = mean_elements_from_state(chief, j2=False).latitude_rad
    assert_allclose(RelativeElements(*ELEMENTS).position_m(latitude), lvlh_axes(*np.array(chief)) @ offset, atol=0.2)


@pytest.mark.parametrize(
    ("elements", "least_m"),
    [((0, 9, 0, 300, 0, -500), 300), ((0, 9, 300, 0, 0, 500), 0), ((40, 9, 0, 300, 0, 500), 260)],
)
def test_parallel_vectors_keep_a_pair_apart_and_perpendicular_ones_do_not(elements, least_m):
    assert RelativeElements(*elements).least_radial_normal_m() == pytest.approx(least_m, abs=1e-6)


def test_arrays_give_what_floats_do():
    path = Ephemeris(orbit(eccentricity=0.1))
    chiefs = [path.state(t) for t in (0, 900, 4000)]
    found = api.state_from_relative_elements(np.swapaxes(chiefs, 0, 1), ELEMENTS)
    assert_allclose(np.swapaxes(found, 0, 1), [state_from_relative_elements(c, ELEMENTS) for c in chiefs], atol=1e-7)
    assert_allclose(api.relative_elements_from_states(chiefs[0], (found[0][0], found[1][0])), ELEMENTS, atol=1e-4)


@pytest.mark.parametrize("inclination_deg", [0, 180])
def test_they_have_no_meaning_on_the_equator(inclination_deg):
    chief = Ephemeris(orbit(inclination_deg)).state(0)
    assert np.isnan(api.relative_elements_from_states(chief, chief)).all()
    assert np.isnan(api.state_from_relative_elements(chief, ELEMENTS)).all()
    with pytest.raises(ValueError, match="equatorial"):
        relative_elements_from_states(chief, chief)


def test_nor_off_an_ellipse():
    chief = Ephemeris(orbit()).state(0)
    escaping = chief[0], chief[1] * 2
    assert np.isnan(api.relative_elements_from_states(chief, escaping)).all()
    with pytest.raises(ValueError, match="not on an ellipse"):
        relative_elements_from_states(chief, escaping)
