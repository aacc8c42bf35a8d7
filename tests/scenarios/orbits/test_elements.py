"""Starts and slots by relative elements: in the scenario, onboard, and in what is judged and recorded."""

import csv
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import fly

from formflight import api
from formflight.core.element_slots import ElementSlot
from formflight.core.orbits import Ephemeris
from formflight.results.evaluation.slots import Slots
from formflight.scenarios.checks import notices
from formflight.scenarios.resolved import resolved

HELIX = [0, 40, 0, 300, 0, 500]
BASE = {
    "tick_s": 10,
    "duration_s": 3000,
    "orbit": {"semi_major_axis_km": 6900, "eccentricity": 0.001, "inclination_deg": 97, "raan_deg": 40},
    "every_follower": {"mass_kg": 100, "law": "coast"},
    "followers": {"b": {"slot_elements_m": HELIX}},
    "record": {"every_s": 100},
}
CHIEF = {"chief": "a", "followers.a": {}}


@pytest.mark.parametrize("changes", [{}, {"plant.j2": True}, CHIEF, CHIEF | {"plant.gravity_degree": 8}])
def test_a_craft_that_starts_on_its_slot_coasts_along_it(changes, tmp_path):
    run = api.run(BASE, changes, out=tmp_path)
    track, oblate = run.followers["b"], any(key.startswith("plant") for key in changes)
    assert_allclose(track.elements_m[0], HELIX, atol=1e-4)
    assert track.error_m[0] < 1e-6 and track.error_m.max() < (2 if oblate else 1e-4)  # J2 turns the e vector
    assert np.ptp(track.slot_m[:, 2]) > 990 and (track.slot_elements_m == HELIX).all()
    assert run.summary["followers"]["b"]["final_elements_m"] == track.elements_m[-1].tolist()
    api.export(run)
    with (tmp_path / "exports/followers.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["follower"] == "b")
    assert float(row["elements_dey_m"]) == pytest.approx(300) and float(row["slot_elements_diy_m"]) == 500


def test_the_slot_rides_on_the_true_chief_and_not_on_the_onboard_model():
    pushed = CHIEF | {"every_follower.disturbance_m_s2": [0, 1e-3, 0], "duration_s": 40_000}
    figures = fly(BASE, pushed)["followers"]["b"]
    onboard = api.load(BASE, pushed).planned_slot("b", 1)(6000)
    assert math.dist(onboard, figures["final_position_m"]) > 5 * figures["final_error_m"]


@pytest.mark.parametrize("slot", [[0, 40, 0, 100, 0, 500], [80, 40, 0, 300, 0, 500], [0, "t / 2", 0, 300, 0, 500]])
def test_the_error_is_judged_between_ticks_as_fine_ticks_see_it(slot):
    changes = {"followers.b": {"elements_m": HELIX, "slot_elements_m": slot}, "duration_s": 6000}
    changes |= {"require.steady_error": {"within_m": 1, "from_s": 0}}
    coarse, fine = (
        fly(BASE, changes | {"tick_s": tick_s, "plant.max_step_s": step_s})["requirements"][0]["value"]
        for tick_s, step_s in ((2000, 10), (2, 1))
    )
    assert coarse == pytest.approx(fine, abs=2e-3) and fine > 79


def test_the_onboard_reference_is_the_judged_slot_with_its_own_derivatives(tmp_path):
    slot = [20, "t / 10", 0, "where(t < 1000, 300, 200)", 0, 500]
    scenario = api.load(BASE, {"followers.b.slot_elements_m": slot, "plant.j2": True, "record.every_s": 10})
    run = api.run(scenario, out=tmp_path)
    onboard = ElementSlot(scenario.followers["b"].slot_elements_m, 1, "b", Ephemeris(scenario.orbit, j2=True))
    assert_allclose([onboard.motion(t)[0] for t in run.time_s], run.followers["b"].slot_m, atol=1e-3)
    before, now, after = (np.array(onboard.motion(t)) for t in (506, 507, 508))
    assert_allclose((after - before)[:2] / 2, now[1:], atol=1e-6)
    assert onboard.elements(1000) == (20, 100, 0, 200, 0, 500)


@pytest.mark.parametrize(
    ("slot", "largest_m"),
    [("sqrt(abs(t - 5.5))", 5.5**0.5), ("sqrt(abs(t - 5.5001))", 5.5001**0.5), ("sin(t - 5.5) / (t - 5.5)", 1)],
)
def test_a_step_may_end_on_a_slots_cusp_or_beside_it(slot, largest_m):
    """The craft coasts with the slot's first axis, so its error is the second."""
    changes = {"tick_s": 2, "duration_s": 10, "plant.max_step_s": 0.5, "orbit.semi_major_axis_km": 900_000}
    changes["followers"] = {"b": {"position_m": [0, 0, 0], "velocity_m_s": [100, 0, 0], "slot_m": ["100 * t", slot, 0]}}
    summary = fly(BASE | {"followers": {}}, changes | {"require.steady_error": {"within_m": 3, "from_s": 0}})
    assert summary["verdict"] == "pass" and summary["requirements"][0]["value"] == pytest.approx(largest_m, abs=0.01)


def test_a_slot_that_stays_above_the_chief_does_not_drift(tmp_path):
    """A craft that coasted there would fall behind at 1.5 n da, or 0.17 m/s."""
    followers = {"b": {"slot_elements_m": [100, 0, 0, 0, 0, 0]}}
    changes = {"plant": {"max_step_s": 10}, "require.steady_error": {"within_m": 1, "from_s": 0}, "duration_s": 10}
    run = api.run(BASE | {"followers": followers}, changes, out=tmp_path)
    slots = Slots(api.load(BASE | {"followers": followers}, changes))
    leader = {name: getattr(run.leader, name) for name in ("position_m", "velocity_m_s", "rate_rad_s")}
    assert_allclose(slots.at(run.time_s, leader)[:, 0, 1], 0, atol=1e-3)


def test_any_law_can_follow_such_a_slot():
    law = {"name": "pd", "kp_per_s2": 1e-4, "kd_per_s": 0.02}
    changes = {"every_follower.law": law, "followers.b.elements_m": [0, 0, 0, 280, 0, 480], "plant.j2": True}
    assert_allclose(fly(BASE, changes)["followers"]["b"]["final_elements_m"], HELIX, atol=1)


@pytest.mark.parametrize(
    ("common", "own", "starts_by_elements", "slot"),
    [
        ({}, {"elements_m": HELIX}, True, HELIX),
        ({"position_m": [0, 9, 0]}, {"slot_elements_m": HELIX}, False, HELIX),
        ({"position_m": [0, 9, 0], "slot_m": [0, 9, 0]}, {"elements_m": HELIX}, True, None),
        ({"slot_m": [0, 9, 0]}, {"slot_elements_m": HELIX}, True, HELIX),
        ({"elements_m": HELIX, "slot_elements_m": HELIX}, {"position_m": [0, 9, 0], "slot_m": [0, 9, 0]}, False, None),
        ({"orbit": BASE["orbit"]}, {"elements_m": HELIX}, True, HELIX),
        ({"slot_elements_m": HELIX}, {}, True, HELIX),
    ],
)
@pytest.mark.parametrize("chief", [{}, {"chief": "a", "followers": {"a": {}}}])
def test_the_later_form_wins_and_the_resolved_scenario_is_the_same(common, own, starts_by_elements, slot, chief):
    followers = chief.get("followers", {}) | {"b": own}
    scenario = api.load(BASE | chief | {"every_follower": BASE["every_follower"] | common, "followers": followers})
    follower = scenario.followers["b"]
    assert ("b" in scenario.inertial_starts) == starts_by_elements == (follower.position_m != (0, 9, 0))
    assert (follower.slot_elements_m and [each.number for each in follower.slot_elements_m]) == slot
    again = api.load(resolved(scenario))
    assert again.inertial_starts == scenario.inertial_starts and resolved(again) == resolved(scenario)
    assert again.followers["b"].slot_elements_m == follower.slot_elements_m


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"orbit.inclination_deg": 0}, "slot_elements_m.*no meaning on an equatorial orbit"),
        ({"orbit.inclination_deg": 179.99}, "equatorial"),
        ({"followers.b.slot_m": [0, 1, 0]}, "keep one"),
        ({"followers.b.elements_m": HELIX, "followers.b.position_m": [0, 1, 0]}, "keep one"),
        ({"every_follower.elements_m": HELIX, "followers.b.velocity_m_s": [0, 1, 0]}, "gives the start too"),
        ({"followers.b.slot_elements_m": [1, 2, 3]}, "followers.b.slot_elements_m"),
        ({"followers.b.elements_m": [0, 0, 9e6, 0, 0, 0]}, "elements_m.*no ellipse"),
        ({"followers.b.elements_m": [-2e6, 0, 0, 0, 0, 0]}, "elements_m.*inside the Earth"),
        ({"followers.b.elements_m": [0, 1e9, 0, 0, 0, 0]}, "larger than the orbit"),
        ({"followers.b.elements_m": [0, "1 / t", 0, 0, 0, 0]}, "no finite value"),
        (CHIEF | {"followers.a": {"slot_elements_m": HELIX}}, "can only be zero"),
    ],
)
def test_what_is_refused(changes, words):
    with pytest.raises(api.ScenarioError, match=words):
        api.load(BASE, changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"orbit.eccentricity": 0.04}, "near-circular"), ({"orbit.inclination_deg": 1}, "from equatorial")],
)
def test_a_doubtful_orbit_gets_a_notice(changes, words):
    assert any(words in notice.text for notice in notices(api.load(BASE, changes)))
    assert not notices(api.load(BASE))


def test_the_summary_has_them_in_any_run_but_an_equatorial_one():
    plain = BASE | {"followers": {"b": {"position_m": [0, 100, 0]}}, "duration_s": 10}
    assert_allclose(fly(plain)["followers"]["b"]["final_elements_m"], [0, 100, 0, 0, 0, 0], atol=0.5)
    assert fly(plain, {"orbit.inclination_deg": 0})["followers"]["b"]["final_elements_m"] is None
