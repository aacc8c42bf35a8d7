import json
import pickle
import shutil

import brahe
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import fly, formflight, summary_in
from support.ephemerides import (
    ELEMENTS,
    VANGUARD,
    as_keys,
    assert_starts_at,
    kepler_state,
    notices_of,
    oem,
    on_orbit,
    segment,
)

from formflight import api
from formflight.core.orbits import EARTH_RADIUS_M, J2, MU, Ephemeris, eci_from_lvlh
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.orbits.starts import stored_orbit
from formflight.scenarios.resolved import resolved
from formflight.scenarios.scenario import load_scenario

LEADER, DEPUTY = kepler_state(), kepler_state() + np.array([300, -4000, 2500, 1.0, -0.5, 0.7])
SHAPE = {"semi_major_axis_km": 8200, "eccentricity": 0.15, "inclination_deg": 63, "raan_deg": 215}
SHAPE |= {"arg_perigee_deg": 290}
CRAFT = {"mass_kg": 10, "law": "coast"}


@pytest.mark.parametrize("eccentricity", [0, 1e-13, 1e-7, 0.3, 0.9])
@pytest.mark.parametrize("inclination_deg", [0, 1e-9, 63, 90, 180 - 1e-9, 180])
def test_the_elements_of_a_state_give_it_back(eccentricity, inclination_deg):
    for mean_deg in (0, 77, 180, 359.9):
        state = kepler_state(0, (7000e3 / (1 - eccentricity), eccentricity, inclination_deg, 130, 250, mean_deg))
        assert_starts_at(on_orbit(as_keys(state)), state, 2e-6, 2e-9)


def test_the_elements_of_a_state_are_brahes():
    orbit = on_orbit(as_keys(LEADER)).orbit
    assert [*orbit.elements[:2], *np.degrees(orbit.elements[2:])] == pytest.approx(ELEMENTS, rel=1e-8)


def test_a_true_anomaly_places_the_leader_where_brahe_does():
    true_deg = brahe.anomaly_mean_to_true(250.0, 0.15, angle_format=brahe.AngleFormat.DEGREES)
    scenario = on_orbit(SHAPE | {"true_anomaly_deg": true_deg})
    assert_starts_at(scenario, kepler_state(0, (*ELEMENTS[:5], 250)), 1e-4, 1e-5)
    assert load_scenario(resolved(scenario)).orbit == scenario.orbit
    assert scenario.settings.orbit.period_s == scenario.orbit.period_s
    assert notices_of(scenario) == ""


def test_a_followers_own_state_is_converted_as_brahe_converts_it():
    scenario = on_orbit(as_keys(LEADER), followers={"a": {"orbit": as_keys(DEPUTY)}, "b": {"position_m": [1, 2, 3]}})
    start = scenario.followers["a"]
    assert [*start.position_m, *start.velocity_m_s] == pytest.approx(brahe.state_eci_to_rtn(LEADER, DEPUTY), abs=1e-7)
    assert scenario.inertial_starts == {"a": (tuple(DEPUTY[:3]), tuple(DEPUTY[3:]))}
    assert "not modelled: plant.gravity_degree: a real orbit" in notices_of(scenario)
    assert "inferred: epoch: none is given, so the state in `orbit` is taken" in notices_of(scenario)


def test_under_j2_a_follower_flies_the_inertial_orbit_that_it_was_given(tmp_path):
    def derivative(_, y):
        r = np.linalg.norm(y[:3])
        bulge = 1.5 * J2 * (EARTH_RADIUS_M / r) ** 2 * (np.array([1, 1, 3]) - 5 * (y[2] / r) ** 2)
        return [*y[3:], *(-MU * y[:3] / r**3 * (1 + bulge))]

    keys = {"duration_s": 600, "tick_s": 10, "plant": {"j2": True}, "followers": {"a": {"orbit": as_keys(DEPUTY)}}}
    scenario = on_orbit(as_keys(LEADER), **keys)
    track = api.run(scenario, out=tmp_path / "run").followers["a"]
    end, _ = eci_from_lvlh(Ephemeris(scenario.orbit, True).frame(600), track.position_m[-1], track.velocity_m_s[-1])
    expected = solve_ivp(derivative, (0, 600), DEPUTY, "DOP853", rtol=3e-14, atol=1e-10).y[:3, -1]
    assert end == pytest.approx(expected, abs=1e-3)  # without the frame's roll, it is half a metre off


MIXED = [
    {
        "every_follower": CRAFT | {"position_m": [0, 9, 0], "velocity_m_s": [0, 1, 0]},
        "followers": {"own": {"orbit": as_keys(DEPUTY)}, "lvlh": {}},
    },
    {
        "every_follower": CRAFT | {"orbit": as_keys(DEPUTY)},
        "followers": {"lvlh": {"position_m": [0, 9, 0], "velocity_m_s": [0, 1, 0]}, "own": None},
    },
    {
        "every_follower": CRAFT | {"orbit": SHAPE | {"mean_anomaly_deg": 40.1}},
        "followers": {
            "own": {"orbit": as_keys(DEPUTY)},
            "lvlh": {"position_m": [0, 9, 0], "velocity_m_s": [0, 1, 0]},
            "ahead": {"orbit": {"true_anomaly_deg": 53}},
            "shared": {},
        },
    },
]


@pytest.mark.parametrize("keys", MIXED)
def test_a_start_in_one_form_overrides_a_shared_one_in_another(keys):
    scenario = on_orbit(as_keys(LEADER), **keys)
    assert scenario.inertial_starts["own"].position_m == tuple(DEPUTY[:3])
    assert scenario.followers["own"].velocity_m_s == pytest.approx(brahe.state_eci_to_rtn(LEADER, DEPUTY)[3:])
    assert "lvlh" not in scenario.inertial_starts
    assert (scenario.starts["lvlh"], scenario.followers["lvlh"].velocity_m_s) == ((0, 9, 0), (0, 1, 0))
    assert scenario.unused == []


CHIEFS = [
    {"chief": "f2", "formation": {"count": 3, "shape": "projected-circular", "radius_m": 100}, "followers": {}},
    {
        "chief": "c",
        "every_follower": CRAFT | {"position_m": [0, 9, 0], "velocity_m_s": [0, 1, 0], "slot_m": [0, "5 * i", 0]},
        "followers": {"c": {"orbit": as_keys(LEADER)}, "d": {}},
    },
]


@pytest.mark.parametrize("keys", CHIEFS)
def test_the_chief_starts_and_stays_at_the_origin(keys):
    scenario = on_orbit(as_keys(LEADER), **keys)
    for name, follower in scenario.followers.items():
        numbers = {*follower.position_m, *follower.velocity_m_s, *(axis.number for axis in scenario.slot(name))}
        assert (numbers == {0}) == (name == scenario.settings.chief)
    assert scenario.unused == []


@pytest.mark.parametrize("keys", MIXED + CHIEFS)
def test_the_resolved_scenario_has_the_same_starts(keys):
    scenario = on_orbit(as_keys(LEADER), **keys)
    again = load_scenario(resolved(scenario))
    assert (again.starts, again.inertial_starts) == (scenario.starts, scenario.inertial_starts)
    assert resolved(again) == resolved(scenario)


def follower(**keys):
    return {"followers": {"a": keys}}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"orbit": as_keys(LEADER / 1000)}, "orbit.position_m: .* inside the Earth; if it is in km, multiply"),
        ({"orbit": as_keys(LEADER / np.repeat([1, 1000], 3))}, "orbit.velocity_m_s: .* if it is in km/s"),
        ({"orbit": as_keys(LEADER * np.repeat([1, 2], 3))}, "orbit.velocity_m_s: .* leaves the Earth"),
        ({"orbit": as_keys(LEADER * np.repeat([1, 0], 3))}, "orbit.velocity_m_s: .* meets the ground"),
        ({"orbit": {"position_m": [7e6, 0, 0]}}, "orbit.velocity_m_s: is required"),
        ({"orbit": {}}, "orbit: an orbit needs semi_major_axis_km"),
        ({"orbit": SHAPE | {"tle": VANGUARD}}, "orbit.tle: semi_major_axis_km and tle are two ways"),
        ({"orbit": SHAPE | {"mean_anomaly_deg": 1, "true_anomaly_deg": 2}}, "orbit.true_anomaly_deg: mean_anomaly"),
        ({"orbit": SHAPE | {"object": "x"}}, "orbit.object: chooses among"),
        ({"epoch": "2021-02-30"}, "epoch: '2021-02-30' is not a time"),
        (follower(orbit=as_keys(DEPUTY / 1000)), "followers.a.orbit.position_m: .* if it is in km"),
        (follower(orbit={"semi_major_axis_km": 500}), "followers.a.orbit.semi_major_axis_km: .* altitude"),
        (follower(orbit={"tel": "x"}), "followers.a.orbit.tel: unknown key"),
        (follower(orbit="a.oem"), "followers.a.orbit: expected a mapping"),
        (follower(orbit=as_keys(DEPUTY), position_m=[1, 2, 3]), "followers.a.position_m: followers.a.orbit gives"),
        (
            follower(velocity_m_s=[1, 2, 3]) | {"every_follower": CRAFT | {"orbit": as_keys(DEPUTY)}},
            "followers.a.velocity_m_s: every_follower.orbit gives",
        ),
        ({"followers": {name: {"orbit": as_keys(DEPUTY)} for name in "ab"}}, "followers.b.orbit: a and b start at"),
        ({"chief": "A"}, "chief: there is no follower 'A'; did you mean 'a'"),
        ({"chief": "a"}, "followers.a.position_m: the chief is the origin"),
        ({"chief": "a"} | follower(slot_m=[0, "t", 0]), "followers.a.slot_m: the chief is the origin"),
        ({"chief": "a"} | follower(orbit=as_keys(DEPUTY)), "followers.a.orbit: the chief starts on the scenario's"),
        ({"chief": "b", "followers": {"a": {"position_m": [0, 0, 0]}, "b": {}}}, "followers.a.position_m: b and a"),
    ],
)
def test_a_start_that_cannot_be_is_refused_at_its_key(keys, words):
    with pytest.raises(ScenarioError, match=words):
        on_orbit(**{"orbit": as_keys(LEADER)} | keys)


def test_the_epoch_can_come_from_a_followers_file_and_a_distant_start_is_pointed_out():
    scenario = on_orbit(SHAPE, **follower(orbit={"tle": VANGUARD}))
    assert "starts at 2000-06-27T18:50:19.733568Z, the epoch of followers.a.orbit.tle" in notices_of(scenario)
    assert "km from the leader" in notices_of(scenario)


def test_the_files_travel_with_the_run_and_its_export_reads_back(tmp_path):
    (source := tmp_path / "source").mkdir()
    for name, lead_s in (("leader", 0), ("a", 0.1)):
        (source / f"{name}.oem").write_text(oem(segment(range(0, 600, 60), lambda t, s=lead_s: kepler_state(t + s))))
    keys = {"tick_s": 1, "duration_s": 30, "orbit": {"oem": "leader.oem"}, "plant": {"j2": True}}
    keys |= {"every_follower": CRAFT} | follower(orbit={"oem": "a.oem"})
    (source / "s.yaml").write_text(json.dumps(keys))
    scenario, run = load_scenario(source / "s.yaml"), tmp_path / "run"
    flown = api.run(scenario, out=run)
    shutil.rmtree(source)
    assert fly(run)["digest"] == fly(pickle.loads(pickle.dumps(scenario)))["digest"] == summary_in(run)["digest"]
    assert stored_orbit(flown.settings, run) == scenario.orbit

    done = formflight("export", run, "--format", "oem", "--out", tmp_path / "oem")
    assert done.returncode == 0, done.stderr
    files = {"orbit.oem": tmp_path / "oem/leader.oem", "followers.a.orbit.oem": tmp_path / "oem/a.oem"}
    later, track = load_scenario(run, files | {"epoch": "2021-05-06T07:08:29"}).followers["a"], flown.followers["a"]
    assert later.position_m == pytest.approx(track.position_m[20], abs=1e-5)
    assert later.velocity_m_s == pytest.approx(track.velocity_m_s[20], abs=1e-7)
