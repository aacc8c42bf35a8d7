"""What is valid, and is rounded, not modelled or probably not as the user meant."""

import json
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import PAIR, fly, formflight, sets

from formflight.core.inertia import inertia_matrix, principal_moments
from formflight.scenarios.checks import notices
from formflight.scenarios.checks.slots import slot_costs
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.reading.documents import shipped_names
from formflight.scenarios.scenario import load_scenario


def said(name, changes):
    return " ".join(notice.text for notice in notices(load_scenario(name, changes)))


@pytest.mark.parametrize("name", shipped_names())
def test_a_shipped_scenario_draws_no_notice(name):
    no_dead_band = {"every_follower.actuators.min_impulse_n_s": 0}
    assert said(name, no_dead_band if name == "cubesat-swarm" else {}) == ""


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("demo", {"followers.f2.slot_m": [162, -235, 280]}, "f1, f2 have the same slot_m"),
        ("demo", {"network.every_link.delay_s": 5}, "does not reach f4->f5"),
        ("demo", {"followers.f3.law": "coast"}, "ignores f3->f4"),
        ("demo", {"duration_s": 1.02}, "ends at 1.05 s"),
        ("reboot", {"duration_s": 10}, "ends before events.0"),
        ("partitioned", {"every_follower.partitions": None}, "no follower has partitions"),
    ],
)
def test_a_likely_mistake_is_warned_of(name, changes, words):
    assert words in said(name, changes)


def test_the_bit_rate_that_is_warned_of_is_the_one_that_is_flown():
    flown = fly("demo", {"duration_s": 1})["links"]["f1->f2"]["bytes"] * 8
    assert f"{flown} bit/s is sent" in said("demo", {"network.every_link.rate_bit_s": flown - 1})
    assert said("demo", {"network.every_link.rate_bit_s": flown}) == ""


def test_a_run_says_when_its_bus_overflowed_and_its_law_never_ran(tmp_path):
    changes = {"duration_s": 4, "every_follower.onboard_bus.rate_bit_s": 100}
    result = formflight("run", "partitioned", "--engine", "inline", "--no-report", "--out", tmp_path, *sets(changes))
    assert "queue overflowed on f1.nav->f1.control" in result.stderr
    assert "the law of f1, f2, f3 never gave a command" in result.stderr


LINK = "network.every_link"
STEERED = PAIR | {"every_follower": {"mass_kg": 10, "law": {"name": "pd"}}}
SLOW = {"every_follower.partitions.c": {"period_s": 0.3, "tasks": ["navigation", "guidance", "law", "radio"]}}
MARKOV = {"graphs": [["leader->a"], ["a->b"]], "mean_dwell_s": 2}


@pytest.mark.parametrize(
    ("key", "value", "words", "changes"),
    [
        (f"{LINK}.delay_s", 0.03, "0.03 s is flown as 0.1 s", {}),
        ("network.links.a->b.delay_s", 0.30001, "flown as 0.4 s", {}),
        (f"{LINK}.delay_s", 0.25, "up to a tick later", {f"{LINK}.rate_bit_s": 1e6}),
        (f"{LINK}.outages_s", [[1, 2], [3.01, 3.09]], "[3.01, 3.09] falls between two ticks", {}),
        (f"{LINK}.duty.on_s", 0.55, "flown as 0.6 s", {f"{LINK}.duty": {"period_s": 1}}),
        (f"{LINK}.duty.period_s", 0.05, "shorter than the tick", {f"{LINK}.duty": {"on_s": 0}}),
        ("followers.b.sensors.period_s", 0.25, "a mix of 0.2 s and 0.3 s", {}),
        ("every_follower.sensors.period_s", 0.02, "(50 Hz) is flown as one tick, 0.1 s (10 Hz)", {}),
        ("every_follower.sensors.outages_s", [[1.25, 2]], "[1.25, 2] is flown as [1.3, 2]", {}),
        ("every_follower.partitions.c.stale_after_s", 0.45, "flown as 0.5 s", SLOW),
        ("events.0.at_s", 1.11, "flown as 1.2 s", {"events": [{"crash": "a"}]}),
        ("events.0.for_s", 0.25, "flown as 0.3 s", {"events": [{"at_s": 1, "cut": "a->b"}]}),
        ("network.topology.markov.min_dwell_s", 0.15, "flown as 0.2 s", {"network.topology": {"markov": MARKOV}}),
        ("require.settled.by_s", 5.19, "flown as 5.1 s", {"require.settled": {"within_m": 1}}),
        ("record.every_s", 0.25, "flown as 0.3 s", {}),
    ],
)
def test_a_time_that_is_rounded_is_named(key, value, words, changes):
    (notice,) = notices(load_scenario(STEERED, changes | {key: value}))
    assert (notice.kind, notice.subject) == ("rounded", key)
    assert words in notice.text


@pytest.mark.parametrize(("period_s", "changes"), [(0.16, {}), (0.04, {}), (0.4, SLOW), (0.1, SLOW)])
def test_the_rate_that_is_stated_is_the_one_that_is_flown(period_s, changes):
    scenario = load_scenario(STEERED, changes | {"duration_s": 6, f"{LINK}.send_period_s": period_s})
    (notice,) = notices(scenario)
    assert f"({fly(scenario)['links']['a->b']['sent'] / 6:.4g} Hz), a whole number" in notice.text


@pytest.mark.parametrize(
    "link",
    [
        {"delay_s": 0.1, "jitter": {"distribution": "uniform", "max_s": 0.005}},
        {"delay_s": "0.15 + 0.01 * sin(t)"},
        {"delay_trace": [[0, 0.11], [5, 0.12], [10, 0.12]]},
    ],
)
def test_a_varying_delay_that_the_tick_hides_is_named(link):
    scenario = load_scenario(STEERED, {LINK: link})
    assert any(each.kind == "rounded" and "is flown as 0.2 s" in each.text for each in notices(scenario))
    assert fly(scenario)["links"]["a->b"]["mean_delay_s"] == 0.2


def test_many_followers_give_one_line_for_a_key():
    changes = {"formation.count": 100, "every_follower.sensors.period_s": 0.125}
    changes |= {f"network.links.f{i}->f{i + 1}": {"send_period_s": 0.201 + i / 7} for i in range(1, 100)}
    rounded = [each for each in notices(load_scenario("burst-loss", changes)) if each.kind == "rounded"]
    assert [each.subject for each in rounded] == [
        "every_follower.sensors.period_s",
        "network.links.f1->f2.send_period_s",
    ]
    assert rounded[1].text.endswith("and 96 more")


@pytest.mark.parametrize("key", ["inertia_kg_m2", "believed.inertia_kg_m2"])
@pytest.mark.parametrize(("moments", "possible"), [((2, 3, 5.2), False), ((2, 3, 5), True), ((4, 4, 4), True)])
def test_an_impossible_inertia_is_named_in_any_axes_and_still_flies(key, moments, possible):
    turn = Rotation.from_rotvec([0.7, 0.5, 0.4]).as_matrix()
    matrix = turn @ np.diag(moments) @ turn.T
    assert principal_moments(inertia_matrix(matrix.tolist())) == pytest.approx(moments)
    changes = {"plant.model": "inertial", "duration_s": 1, "every_follower.inertia_kg_m2": [3, 3, 3]}
    scenario = load_scenario(PAIR, changes | {f"every_follower.{key}": matrix})
    found = [(each.subject, f"moments of {key}, 2, 3 and 5.2 " in each.text) for each in notices(scenario)]
    assert found == ([] if possible else [("a, b", True)])
    assert fly(scenario)["flown_s"] == 1


def one_slot(slot, **changes):
    follower = {"mass_kg": 10, "position_m": slot, "law": {"name": "pd", "kp_per_s2": 1e-3, "kd_per_s": 0.06}}
    base = {"tick_s": 5, "duration_s": 5830, "orbit": {"semi_major_axis_km": 7000}, "followers": {"a": follower}}
    return load_scenario(base, changes)


@pytest.mark.parametrize(
    ("slot", "eccentricity", "words"),
    [([0, 30000, 0], 0, "straight line"), ([0, 0, 400], 0, "no free orbit"), ([0, -2000, 0], 0.01, "eccentric")],
)
def test_the_cost_of_a_slot_is_what_a_flight_spends(slot, eccentricity, words):
    scenario = one_slot(slot, **{"orbit.eccentricity": eccentricity})
    (notice,) = notices(scenario)
    assert words in notice.text
    assert slot_costs(scenario)[0].run_m_s == pytest.approx(fly(scenario)["followers"]["a"]["delta_v_m_s"], rel=0.02)


def test_the_slot_that_is_offered_on_the_arc_costs_nothing():
    (notice,) = notices(one_slot([0, 30000, 0]))
    scenario = one_slot(json.loads(re.search(r"slot_m: (\[.*\])", notice.text)[1]))
    assert notices(scenario) == []
    assert fly(scenario)["followers"]["a"]["delta_v_m_s"] < 1e-3


def test_a_moving_slot_is_named_if_it_is_free_only_to_first_order_or_spends_the_budget():
    assert "no free orbit" in said("reboot", {"formation.radius_m": 20000})
    assert "of the 5 m/s allowed" in said("jia2023", {"require.max_delta_v_m_s": 5})


def test_what_is_not_modelled_is_said_where_the_verdict_may_rest_on_it():
    def left_out(changes):
        scenario = one_slot([0, 1000, 0], **{"orbit.semi_major_axis_km": 6800}, **changes)
        return [each.subject for each in notices(scenario) if each.kind == "not modelled"]

    assert left_out({}) == left_out({"require.max_delta_v_m_s": 0.1, "duration_s": 100}) == []
    assert left_out({"require.max_delta_v_m_s": 0.1}) == ["plant.j2", "plant.drag"]
    assert left_out({"require.max_delta_v_m_s": 0.1, "plant.j2": True}) == ["plant.drag"]
    assert "shift by up to 0.03 s" in said("partitioned", {"every_follower.clock.drift_ppm": 500})


def test_a_key_with_no_value_is_named_and_a_written_null_is_not(tmp_path):
    path = tmp_path / "s.yaml"
    head = "tick_s: 1\nduration_s: 5\norbit: {semi_major_axis_km: 7000}\nfollowers:\n  a:\nevery_follower:\n"
    path.write_text(
        head + "  mass_kg: 1\n  position_m: [0, 9, 0]\n  law: pd\n  observer: null\n  actuators: {max_force_n: }\n"
    )
    assert said(path, {}).startswith(f"{path}:11: every_follower.actuators.max_force_n: has no value, so")
    assert said(path, {"every_follower.actuators.max_force_n": 1}) == ""


def test_check_lists_a_notice_among_its_findings():
    result = json.loads(formflight("check", "demo", "--json", "--set", "duration_s=200.02").stdout)
    (notice,) = result["notices"]
    assert notice["kind"] == "rounded"
    assert {"subject": "duration_s", "topic": "tick", "status": "warning", "text": notice["text"]} in result["findings"]


@pytest.mark.parametrize(
    ("law", "sensors", "warned"),
    [
        ("pd", {"position_bias_m": [0, 1, 0]}, True),
        ("pd", {"velocity_sigma_m_s": 0.01}, True),
        ("pd", {}, False),
        ("coast", {"position_sigma_m": 1}, False),
    ],
)
def test_a_chief_that_steers_by_its_sensors_error_is_warned_of(law, sensors, warned):
    keys = {"tick_s": 1, "duration_s": 60, "orbit": {"semi_major_axis_km": 7000}, "chief": "a"}
    keys["followers"] = {"a": {"mass_kg": 10, "law": law, "sensors": sensors}}
    assert ("nothing but its sensor's error" in said(keys, {})) == warned
    assert (fly(keys)["followers"]["a"]["delta_v_m_s"] > 1e-6) == warned


@pytest.mark.parametrize("own", [50, [50, 60, 70]])
def test_a_change_to_one_axis_is_said_not_to_reach_a_follower_with_its_own_value(own):
    key = "every_follower.law.rho0_m_s"
    changes = {key: [100, 100, 100], "followers.f2.law.rho0_m_s": own, f"{key}.1": 80}
    assert f"{key}.1 does not reach f2, where the scenario gives another rho0_m_s" in said("zhao2021", changes)


@pytest.mark.parametrize("key", ["every_follower.law.gamma_per_s", "followers.f1.sensors.velocity_bias_m_s"])
def test_one_item_of_a_list_that_is_not_written_cannot_be_set(key):
    with pytest.raises(ScenarioError, match="no list is written here, so one item cannot be set"):
        load_scenario("zhao2021", {f"{key}.1": 2})
