"""The pairs that a filter does not protect, and what keeps craft from their slots."""

import json
from pathlib import Path

import pytest
from support import fly, formflight, sets

from formflight.nodes.safety import walls
from formflight.scenarios.checks import notices, safety_assessment
from formflight.scenarios.scenario import load_scenario
from formflight.theory.checks import conditions

TRIO = {
    "tick_s": 1,
    "duration_s": 60,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {"mass_kg": 50, "law": "slot-pd", "safety": {"name": "walls"}, "actuators": {"max_force_n": 5}},
    "followers": {
        "a": {"position_m": [0, 0, 0], "slot_m": [0, 0, 20]},
        "b": {"position_m": [0, 60, 0], "slot_m": [0, 60, 20]},
        "c": {"position_m": [0, 120, 0], "slot_m": [0, 120, 20]},
    },
    "network": {"topology": {"edges": ["a<->b", "b<->c", "a<->c"]}},
}
BARRIER = {"every_follower.safety": "barrier"}
OWN = """
from formflight.nodes import Safety

class Mine(Safety):
    def step(self, now):
        return now.command
"""
TASK = """
from typing import NamedTuple
from formflight.nodes import Task

class Watch(Task):
    class Output(NamedTuple):
        fine: bool

    def step(self, time_s, ports):
        return self.Output(True)
"""


def causes(changes):
    pairs = safety_assessment(load_scenario(TRIO, changes)).pairs
    return {"".join(pair.followers): [each.cause for each in pair.reasons] for pair in pairs if pair.reasons}


def said(changes):
    return "\n".join(str(notice) for notice in notices(load_scenario(TRIO, changes)))


@pytest.mark.parametrize(
    ("changes", "expected", "words"),
    [
        ({"network.topology.edges": ["a<->b", "b<->c"]}, {"ac": ["no_link"]}, "they have no link: (a, c)"),
        ({"network.topology.edges": ["a<->b", "b<->c", "c->a"]}, {"ac": ["one_way_link"]}, "one-way: c->a"),
        ({"followers.b.safety": None}, {"ab": ["no_filter"], "bc": ["no_filter"]}, "with b, which has no filter"),
        ({"followers.c.safety": "barrier"}, {"ac": ["other_filter"], "bc": ["other_filter"]}, "(a, c), (b, c)"),
        ({"followers.b.position_m": [0, 20.9, 0]}, {"ab": ["start_too_close"]}, "20.9 m apart, of the 21 m needed"),
        (
            {"followers.b.position_m": [0, 30, 0], "followers.b.safety": {"separation_m": 25, "margin_m": 2}},
            {"ab": ["start_too_close"]},
            "of the 31 m needed",
        ),
        ({"followers.a.velocity_m_s": [0.1, 0, 0]}, {"ab": ["assumption_2"], "ac": ["assumption_2"]}, "at rest"),
        (
            {"followers.c.sensors.position_bias_m": [1, 0, 0]},
            {"ac": ["assumption_3"], "bc": ["assumption_3"]},
            "2 of 3 pairs are not protected: those with c, which misses assumption 3",
        ),
        (BARRIER | {"network.links.a->c.delay_s": 5}, {"ac": ["stale_states"]}, "delay up to 5 s: (a, c)"),
        (BARRIER | {"events": [{"at_s": 5, "cut": "b->c", "for_s": 2}]}, {"bc": ["stale_states"]}, "go down: (b, c)"),
        (
            BARRIER | {"events": [{"at_s": 5, "crash": "a"}]},
            {"ab": ["stale_states"], "ac": ["stale_states"]},
            "late or lost for 2 of 3 pairs",
        ),
    ],
)
def test_each_pair_that_is_not_protected_is_named_with_its_reason(changes, expected, words):
    assert causes(changes) == expected and words in said(changes)


def test_bad_links_cost_walls_no_pair_and_a_sound_scenario_has_no_notice():
    bad = {"network.every_link": {"delay_s": 9, "loss": 0.9}, "events": [{"at_s": 9, "silence": "a", "for_s": 9}]}
    for changes in (None, bad, {"followers.b.position_m": [0, 21, 0]}, BARRIER):
        assert not causes(changes) and not said(changes)


def test_barrier_is_never_said_to_protect_a_pair():
    assert {pair.status for pair in safety_assessment(load_scenario(TRIO, BARRIER)).pairs} == {"not judged"}


def test_only_a_chief_makes_the_leader_a_craft():
    assert not causes({"followers.a.position_m": [0, 1, 0]})
    chief = {"chief": "z", "followers.z": {"law": "coast", "safety": None}, "followers.a.position_m": [0, -60, 0]}
    assert causes(chief) == {pair: ["no_filter"] for pair in ("az", "bz", "cz")}


def test_of_a_users_filter_only_the_links_are_judged(tmp_path):
    (tmp_path / "mine.py").write_text(OWN)
    changes = {"every_follower.safety": f"{tmp_path}/mine.py:Mine", "network.topology.edges": ["a<->b", "b<->c"]}
    assert causes(changes) == {"ac": ["no_link"]}
    findings = conditions(load_scenario(TRIO, changes))
    assert any(each.status == "not known" and "nothing is judged" in each.text for each in findings)
    assert "met" not in {each.status for each in findings}


def test_a_copy_of_walls_is_a_partner_of_walls_that_is_not_judged(tmp_path):
    (tmp_path / "mine.py").write_text(Path(walls.__file__).read_text())
    pairs = safety_assessment(load_scenario(TRIO, {"followers.c.safety": f"{tmp_path}/mine.py:Walls"})).pairs
    assert [pair.status for pair in pairs] == ["protected", "not judged", "not judged"]


def test_a_task_that_is_only_called_safety_is_no_filter(tmp_path):
    (tmp_path / "task.py").write_text(TASK)
    changes = {"every_follower.safety": None, "every_follower.other_tasks.safety": f"{tmp_path}/task.py:Watch"}
    assert safety_assessment(load_scenario(TRIO, changes)) is None
    assert "safety" not in fly(TRIO, changes)["followers"]["a"]


def test_the_laws_theorem_does_not_cover_a_filters_commands():
    def outside(changes):
        return [
            each.text for each in conditions(load_scenario(TRIO, changes)) if each.subject + each.topic == "pdsafety"
        ]

    (text,) = outside({"every_follower.law": "pd", "followers.b.safety": None})
    assert text.endswith("a safety filter has changed, and one runs on a, c")
    assert not outside({"every_follower.law": "pd", "every_follower.safety": None})


DODGED = {"every_follower.safety.gap_m": 1, "followers.b.slot_m": [0, 20, 20]}
STAGES = [{"from_s": 0, "edges": ["a<->b", "b<->c", "a<->c"]}, {"from_s": 20, "edges": ["a<->b", "b<->c"]}]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"events": [{"at_s": 0, "cut": "a->b", "for_s": 12}]}, "nothing is sent on a->b: a, b may wait until 12 s"),
        ({"events": [{"at_s": 0, "cut": "a->b"}]}, "nothing ever arrives on a->b: a, b never move"),
        ({"network.links.b->c.loss": 1}, "nothing ever arrives on b->c: b, c never move"),
        ({"network.topology.range_m": 100}, "on a->c, c->a, with the craft at their starts: a, c never move"),
        ({"events": [{"at_s": 9, "cut": "c->a"}]}, "the run ends with c->a down: a, c may be stopped short"),
        ({"network.topology": {"schedule": STAGES}}, "the run ends with a->c, c->a down"),
        ({"followers.b.slot_m": [0, 24, 20]}, "a and b come within 24 m, and the filter stops the craft at 24.5 m"),
        ({"followers.b.slot_m": [0, "60 - t", 20]}, "the slots of a and b come within 0 m"),
        ({"followers.c.slot_m": ["2.5 * t", 120, 0]}, "c cannot keep up: a slot moves at 2.5 m/s"),
        ({"require.min_working_separation_m": 16}, "is 16, and the filters keep only 15 m for (a, b), 15 m for (a, c)"),
        (
            {"require.min_separation_m": 25, "followers.a.safety.separation_m": 31},
            "keep only 15 m for (b, c), 23 m for (a, b), 23 m for (a, c):",
        ),
        (DODGED | {"network.links.a->b.loss": 0.3}, "within 20 m, and the two have loss. b backs away to"),
        (DODGED | {"events": [{"at_s": 9, "cut": "b->a", "for_s": 5}]}, "links that go down. a backs away"),
    ],
)
def test_what_stops_progress_or_misleads_is_one_warning(changes, words):
    (line,) = (line for line in said(changes).splitlines() if line.startswith("warning: safety"))
    assert words in line


def test_slots_within_the_dodge_need_no_warning_where_nothing_is_dodged():
    assert not said(DODGED | {"network.links.a->c.loss": 0.3, "network.every_link.delay_s": 9})
    assert not said(DODGED | {"network.every_link.loss": 0.3, "every_follower.safety.dodge_m": 20})


def test_switching_that_goes_on_is_not_a_link_lost_for_good():
    assert not said({"network.topology": {"schedule": STAGES, "repeat_s": 30}})


def test_craft_that_are_said_never_to_move_do_not_and_the_run_keeps_the_notices():
    changes = {"network.topology.range_m": 100, "followers.b.sensors.position_bias_m": [1, 0, 0]}
    summary = fly(TRIO, changes)
    assert [abs(each["final_position_m"][2]) < 0.1 for each in summary["followers"].values()] == [True, False, True]
    kept = "\n".join(f"{each['kind']}: {each['subject']}: {each['text']}" for each in summary["notices"])
    assert said(changes) in kept and "assumption 3 is not met" in kept and "pairs are not protected" in kept


def test_check_is_short_for_a_hundred_followers_and_complete_in_json(tmp_path):
    path = tmp_path / "ring.yaml"
    many = {key: value for key, value in TRIO.items() if key != "followers"}
    many |= {"followers": {f"f{i}": {"position_m": [0, 40 * i, 0]} for i in range(100)}}
    path.write_text(json.dumps(many | {"network": {"topology": {"shape": "ring"}}}))
    changes = sets({"followers.f7.safety": None, "followers.f50.actuators.max_force_n": None})
    text = formflight("check", path, *changes).stdout
    assert len(text.splitlines()) < 60 and text.count("they have no link") == 1
    data = json.loads(formflight("check", path, "--json", *changes).stdout, parse_constant=pytest.fail)
    pairs = {tuple(pair["followers"]): pair for pair in data["safety"]["pairs"]}
    assert len(pairs) == 4950 and sum(pair["status"] == "protected" for pair in pairs.values()) == 96
    assert pairs["f6", "f7"]["reasons"] == [{"cause": "no_filter", "follower": "f7", "text": "f7 has no filter"}]
    unlimited = data["safety"]["followers"]["f50"]
    assert unlimited["braking"]["available"] is None and unlimited["assumptions"]["3"] == "not met"
    assert sum(unlimited["margin"]["terms"].values()) == pytest.approx(unlimited["margin"]["needed"])
    assert any("they have no link" in each["text"] for each in data["notices"])
