from datetime import timedelta

import numpy as np
import pytest
from astropy import coordinates
from astropy.time import Time
from oem import OrbitEphemerisMessage
from support.ephemerides import START, assert_starts_at, by_astropy, kepler_state, notices_of, oem, on_orbit, segment

from formflight.scenarios.errors import ScenarioError

MINUTES = range(0, 1800, 60)


@pytest.fixture
def load(tmp_path):
    def load(text, at_s=None, **keys):
        (tmp_path / "a.oem").write_text(text)
        epoch = None if at_s is None else (START + timedelta(seconds=at_s)).isoformat()
        return on_orbit({"oem": tmp_path / "a.oem", **keys}, epoch=epoch)

    return load


def test_with_no_epoch_the_run_starts_at_the_first_usable_time(load):
    scenario = load(oem(segment(MINUTES, more="USEABLE_START_TIME = 2021-126T07:10:09\n")))
    assert str(scenario.epoch) == "2021-05-06T07:10:09Z"
    assert_starts_at(scenario, kepler_state(120), 1e-7, 1e-8)
    assert "inferred: epoch: none is given" in notices_of(scenario)


@pytest.mark.parametrize(
    ("times", "at_s", "metres"),
    [(MINUTES, 20.5, 1e-4), (MINUTES, 871.25, 1e-5), (range(0, 6000, 300), 2222, 1e-3), ((0, 10), 4, 1e-3)],
)
def test_a_state_between_rows_is_that_of_the_orbit(load, times, at_s, metres):
    assert_starts_at(load(oem(segment(times)), at_s), kepler_state(at_s), metres, metres / 10)


def test_rounded_rows_close_together_keep_their_velocity(load):
    def rounded(t):
        return np.array([*kepler_state(t)[:3].round(0), *kepler_state(t)[3:].round(6)])

    assert_starts_at(load(oem(segment(range(30), rounded)), 14.5), kepler_state(14.5), 1.5, 1e-5)


def test_rows_too_far_apart_get_a_warning(load):
    assert "warning: orbit.oem" not in notices_of(load(oem(segment(MINUTES)), 100))
    assert "warning: orbit.oem: the start is interpolated" in notices_of(load(oem(segment(range(0, 9000, 1500))), 700))


def test_nothing_is_interpolated_across_a_burn(load):
    def after(t):
        return kepler_state(t, (8300e3, 0.15, 63.0, 215.0, 290.0, 40.0))

    covariance = "COVARIANCE_START\nEPOCH = 2021-05-06T07:08:09\n1.0\n0.1 1.0\nCOVARIANCE_STOP\nCOMMENT a burn\n"
    text = oem(segment(range(0, 660, 60)), covariance, segment(range(600, 1260, 60), after))
    for at_s, state in ((590, kepler_state(590)), (600, after(600)), (610, after(610))):
        assert_starts_at(load(text, at_s), state, 1e-3, 1e-5)


def test_the_oem_packages_own_files_and_interpolation_agree(load, tmp_path):
    ours = load(oem(segment(MINUTES, more="INTERPOLATION = LAGRANGE\nINTERPOLATION_DEGREE = 9\n")), 700.5)
    theirs = OrbitEphemerisMessage.open(tmp_path / "a.oem")
    assert_starts_at(ours, 1000 * theirs(Time(ours.settings.epoch)).vector, 1e-3, 1e-6)
    for form in ("kvn", "xml"):
        theirs.save_as(tmp_path / form, file_format=form)
        assert_starts_at(load((tmp_path / form).read_text(), 700.5), kepler_state(700.5), 1e-4, 1e-6)
    with pytest.raises(ScenarioError, match="state 1: X is in m, and an OEM has km"):
        load((tmp_path / "xml").read_text().replace("<X>", '<X units="m">'))


@pytest.mark.parametrize(("scale", "ahead_s"), [("TAI", 37), ("GPS", 18), ("TT", 69.184)])
def test_the_time_system_is_read(load, scale, ahead_s):
    assert_starts_at(load(oem(segment(MINUTES, scale=scale)), 500), kepler_state(500 + ahead_s), 1e-4, 1e-6)


@pytest.mark.parametrize(
    ("frame", "theirs", "metres"),
    [
        ("TEME", coordinates.TEME, 0.001),
        ("TOD", coordinates.TETE, 0.001),
        (
            "MOD",
            lambda *state, obstime: coordinates.PrecessedGeocentric(*state, obstime=obstime, equinox=obstime),
            0.001,
        ),
        ("ITRF2014", coordinates.ITRS, 120),  # UT1 - UTC was -0.18 s
    ],
)
def test_other_frames_are_converted_as_astropy_converts_them(load, frame, theirs, metres):
    def in_frame(t):
        return by_astropy(kepler_state(t), coordinates.GCRS, theirs, START + timedelta(seconds=t))

    scenario = load(oem(segment((0, 60), in_frame, frame=frame)))
    assert_starts_at(scenario, kepler_state(), metres, max(1e-4, metres / 1000))
    assert ("not modelled: orbit.oem" in notices_of(scenario)) == (frame == "ITRF2014")


def test_one_of_several_craft_is_chosen_by_name(load):
    text = oem(segment(MINUTES), segment(MINUTES, lambda t: kepler_state(t + 5), name="BETA"))
    assert_starts_at(load(text, object="beta"), kepler_state(5), 1e-6, 1e-8)
    with pytest.raises(ScenarioError, match="it holds 2 craft"):
        load(text)


GOOD = oem(segment(MINUTES))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GOOD.replace("EME2000", "RTN"), "line 4: REF_FRAME is RTN"),
        (GOOD.replace("= EARTH", "= MOON"), "CENTER_NAME is MOON"),
        (GOOD.replace("= UTC", "= MET"), "TIME_SYSTEM is MET"),
        (GOOD.replace("TIME_SYSTEM = UTC\n", ""), "has no TIME_SYSTEM"),
        (GOOD.replace("META_STOP\n", ""), "line 12: expected KEY = VALUE or META_STOP"),
        (GOOD[:-40], "line 42: expected a time and 6 or 9 numbers"),
        (GOOD.replace("T07:09:09 ", "T07:08:09 "), "line 14: .* is not later"),
        (
            oem(segment(MINUTES, lambda t: 1000 * kepler_state(t))),
            "an OEM is in km, and this one seems to be in metres",
        ),
        (oem(segment(MINUTES, lambda t: np.repeat([1, 1000], 3) * kepler_state(t))), "an OEM is in km/s"),
        (oem(segment(MINUTES, lambda t: np.nan * kepler_state(t))), "'nan' is not a finite number"),
        (
            oem(segment((-120, -60))),
            "no state at the epoch, 2021-05-06T07:08:09Z: in UTC it covers 2021-05-06T07:06:09Z",
        ),
        ("CCSDS_OPM_VERS = 2.0\n", "this is a CCSDS OPM"),
        ("<oem><segment></oem>", "not valid XML"),
        ('<!DOCTYPE oem [<!ENTITY a "b">]><oem/>', "DOCTYPE"),
    ],
    ids=lambda value: "" if len(value) > 100 else value,
)
def test_a_bad_file_is_refused_with_its_cause(load, text, words):
    with pytest.raises(ScenarioError, match=f"orbit.oem: .*{words}"):
        load(text, 0)
