"""Causes that the flights do not press to their bound, against figures worked out by hand for `swap`."""

from math import sqrt

import pytest

from formflight.scenarios.checks import safety_assessment
from formflight.scenarios.scenario import load_scenario

K = 30.5
BODY = {"inertia_kg_m2": [4, 4, 4]}
GUIDANCE = """
from formflight.nodes import Guidance

class Away(Guidance):
    def step(self, time_s, state):
        raise NotImplementedError
"""


def first(keys, **scenario):
    changes = {f"every_follower.{key}": value for key, value in keys.items()} | scenario
    return safety_assessment(load_scenario("swap", changes)).judged["f1"]


def apart(**nav):
    return {
        "partitions": {
            "nav": {"tasks": ["navigation"]} | nav,
            "main": {"tasks": ["guidance", "law", "safety", "radio"]},
        }
    }


@pytest.mark.parametrize(
    ("keys", "events", "age_s"),
    [
        (apart(watchdog_cycles=3, reboot_s=40), [{"at_s": 9, "hang": "f1.nav"}], 1 + 3 + 40),
        (apart() | {"onboard_bus": {"delay_s": 2, "jitter": {"distribution": "uniform", "max_s": 5}}}, [], 2 + 5),
        # No fix falls between these, so that of 0 s serves until 40 s.
        ({"sensors.period_s": 10, "sensors.outages_s": [[1, 12], [18, 31]]}, [], 9 + 30 + 9),
    ],
)
def test_the_greatest_age_of_the_state(keys, events, age_s):
    assert first(keys, events=events).craft.timing.age_s == age_s


def test_navigation_that_cannot_keep_its_period_leaves_the_age_unknown():
    judged = first(apart(tasks={"navigation": {"execution_s": 2.5}}))
    assert judged.statuses[3] == "not known" and "navigation may lose releases" in judged.craft.unknown[0]


def test_a_step_that_waits_for_the_law_starts_late():
    tasks = {"navigation": {}, "guidance": {}, "law": {"execution_s": 0.35}, "safety": {}, "radio": {}}
    timing = first({"partitions": {"obc": {"period_s": 1, "tasks": tasks}}}, tick_s=0.1).craft.timing
    assert (timing.jitter_s, timing.latency_s) == pytest.approx((0.3, 0.4))


def test_a_law_that_may_turn_the_body_leaves_the_thrusts_direction_unknown():
    assert not first(BODY).craft.unknown
    assert "how far the body" in first(BODY | {"external": True, "actuators.max_torque_n_m": 0.1}).craft.unknown[0]


def test_an_old_attitude_turns_the_thrust():
    # The body's rate against LVLH is bounded by twice the orbit's.
    shares = first(BODY | {"sensors.attitude.outages_s": [[50, 149]]}).craft.forces.thrust_shares
    assert list(shares.values()) == pytest.approx([100 * 2 * 1.078e-3], rel=0.001)


def test_a_force_in_body_axes_may_lie_along_any_axis():
    bound = first(BODY | {"disturbance_body_n": [0.3, 0.4, 0]}).craft.forces.outside_m_s2["disturbance_body_n"]
    assert bound == pytest.approx((0.01, 0.01))


def test_the_leaders_drag_acts_on_every_craft():
    air = {"drag": {"leader_ballistic_coefficient_kg_m2": 5}}
    terms = first({"ballistic_coefficient_kg_m2": 50}, plant=air).budget.margin.terms
    assert terms["the leader's drag"] == pytest.approx(10 * terms["drag"])


def test_a_chief_that_coasts_behind_a_filter_may_thrust():
    terms = first({}, **{"chief": "c", "followers.c": {"law": "coast"}}).budget.margin.terms
    assert terms["the thrust of the chief c, which moves the frame"] == pytest.approx(K * 0.1 * sqrt(3), rel=0.05)


def test_a_declared_error_may_reverse_at_every_step():
    keys = {"navigation": "kalman", "safety.position_error_m": 0.1, "safety.velocity_error_m_s": 0.002}
    terms = first(keys).budget.speed.terms
    assert terms["position_error_m as declared"] == pytest.approx(0.2)
    assert terms["velocity_error_m_s as declared"] == pytest.approx(30 * 0.004 + 0.002 + K * 0.004)


def test_guidance_may_lead_a_craft_anywhere(tmp_path):
    (tmp_path / "away.py").write_text(GUIDANCE)
    assert first({}, duration_s=10_000).statuses[4] == "met"
    assert first({"guidance": f"{tmp_path}/away.py:Away"}, duration_s=10_000).statuses[4] == "not known"


def test_the_box_holds_the_whole_of_a_slot_given_by_elements():
    changes = {"followers.f1.slot_m": None, "followers.f1.slot_elements_m": [0, 0, 400, 0, 0, 0], "duration_s": 6000}
    changes["orbit.inclination_deg"] = 50
    assert first({}, **changes).craft.region.reach_m[:2] == pytest.approx((400, 800), rel=0.01)


def test_the_distance_that_is_promised_is_the_least_of_any_pair():
    findings = safety_assessment(load_scenario("swap", {"followers.f1.safety.separation_m": 31})).findings
    assert any("they keep 15 m apart" in each.text for each in findings)
