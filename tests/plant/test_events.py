"""Outages, switching, crashes and clocks, as a scenario injects them."""

import pytest
from support import PAIR, fly, fly_and_listen, formflight, sets, summary_in

from formflight.plant.events import Event
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario

PROBE = '''
from typing import NamedTuple
from formflight.nodes import Command, Law

BOOTS = []

class Probe(Law):
    """Pushes at 1 m/s^2, and shows what it sees."""

    class Message(NamedTuple):
        steps: float

    def start(self):
        BOOTS.append(1)
        self.seen = {"steps": 0, "boots": len(BOOTS)}

    def step(self, now):
        self.seen.update(steps=self.seen["steps"] + 1, time_s=now.time_s, leader=now.state.leader_weight)
        self.seen.update(slot=now.reference.position_m.x, heard=len(now.neighbours))
        for j in now.neighbours:
            self.seen.update(age_s=j.age_s, silence_s=j.silence_s, theirs=j.message.steps)
        return Command((0, 0, self.onboard.mass_kg), self.Message(self.seen["steps"]))

    def signals(self):
        return self.seen
'''
TRIO = PAIR | {
    "followers": PAIR["followers"] | {"c": {"position_m": [9, 0, 0]}},
    "network": {"topology": {"shape": "complete"}},
}


@pytest.fixture
def probed(tmp_path):
    """Flies the pair with the probe, and gives what each follower saw by tick."""
    (tmp_path / "probe.py").write_text(PROBE)

    def flown(changes):
        base = {"every_follower.law.name": f"{tmp_path}/probe.py:Probe", "record.every_s": 0.1}
        summary, topics = fly_and_listen(PAIR, base | changes)
        seen = {
            name: {tick: all[name]["signals"] for tick, all in topics["/estimates"] if name in all} for name in "ab"
        }
        return summary, seen, [(tick, event["kind"], event["subject"]) for tick, event in topics["/events"]]

    return flown


def dropped(summary):
    return {name: link["dropped_by_cause"] for name, link in summary["links"].items() if link["dropped"]}


def test_a_law_sees_the_newest_message_with_its_age_and_the_silence_since(probed):
    _, seen, _ = probed({"network.every_link": {"delay_s": 0.3, "outages_s": [[2, 4]]}})
    assert [seen["b"][tick]["heard"] for tick in range(5)] == [0, 0, 0, 1, 1]
    assert (seen["b"][10]["age_s"], seen["b"][10]["silence_s"], seen["b"][10]["theirs"]) == (pytest.approx(0.3), 0, 8)
    assert (seen["b"][42]["age_s"], seen["b"][42]["silence_s"]) == pytest.approx((2.3, 2.0))
    assert seen["b"][43]["theirs"] == 41


def test_an_older_message_never_replaces_a_newer_one(probed):
    _, seen, _ = probed({"network.every_link.jitter": {"distribution": "uniform", "max_s": 2}})
    theirs = [signals["theirs"] for signals in seen["b"].values() if "theirs" in signals]
    assert theirs == sorted(theirs) and len(set(theirs)) > 15


def test_the_leader_is_visible_only_along_its_edges_and_outside_their_outages(probed):
    _, seen, _ = probed({"network.links": {"leader->a": {"outages_s": [[1, 1.2]]}}})
    assert [seen["a"][tick]["leader"] for tick in range(9, 13)] == [1, 0, 0, 1]
    assert {signals["leader"] for signals in seen["b"].values()} == {0}


def test_a_crash_loses_the_state_and_the_messages_that_fall_due_while_the_craft_coasts(probed):
    events = [{"at_s": 2, "crash": "b", "restart_after_s": 3}]
    summary, seen, happened = probed({"events": events, "network.every_link.delay_s": 1})
    assert happened == [(20, "crash", "b"), (50, "restart", "b")]
    assert not set(range(20, 50)) & set(seen["b"])
    assert (seen["b"][50]["steps"], seen["b"][50]["boots"], seen["b"][50]["theirs"]) == (
        1,
        1,
        41,
    )  # sent while it was down
    assert summary["followers"]["b"]["delta_v_m_s"] == pytest.approx(7)
    assert dropped(summary) == {"a->b": {"receiver_down": 30}}
    assert summary["verdict"] == "pass"


def test_messages_in_flight_outlive_their_sender(probed):
    summary, seen, _ = probed({"events": [{"at_s": 2, "crash": "a"}], "network.every_link.delay_s": 1})
    assert seen["b"][99]["theirs"] == summary["links"]["a->b"]["delivered"] == 20
    assert summary["graph"]["isolated_s"]["b"] == 8


def test_a_hang_keeps_the_state_and_holds_the_thrust(probed):
    summary, seen, happened = probed({"events": [{"at_s": 2, "hang": "b", "for_s": 3}]})
    assert happened == [(20, "hang", "b"), (50, "resume", "b")]
    assert seen["b"][50]["steps"] == 21
    assert summary["followers"]["b"]["delta_v_m_s"] == pytest.approx(10)


def test_overlapping_crashes_end_with_the_later(probed):
    events = [{"at_s": 1, "crash": "b", "restart_after_s": 5}, {"at_s": 2, "crash": "b", "restart_after_s": 1}]
    assert probed({"events": events})[2][-1] == (60, "restart", "b")


def test_a_clock_shows_in_time_stamps_and_guidance(probed):
    changes = {"followers.a.clock": {"offset_s": 2, "drift_ppm": 1e4}, "followers.a.slot_m": ["3 * t", 0, 0]}
    summary, seen, _ = probed(changes)
    assert (seen["a"][50]["time_s"], seen["a"][50]["slot"]) == pytest.approx((7.05, 21.15))
    assert seen["b"][51]["age_s"] == pytest.approx(5.1 - 7.05)
    assert summary["links"]["a->b"]["max_age_s"] == 0.1  # the truth


@pytest.mark.parametrize(
    ("event", "cause", "links"),
    [
        ({"silence": "a"}, "radio_silent", {"a->b", "a->c", "b->a", "c->a"}),
        ({"cut": "a<->b"}, "cut", {"a->b", "b->a"}),
        ({"split": [["a", "b"], ["c"]]}, "split", {"a->c", "b->c", "c->a", "c->b"}),
        ({"split": [["c"]], "one_way": True}, "split", {"c->a", "c->b"}),
    ],
)
def test_an_event_loses_what_is_sent_on_its_links_while_it_lasts(event, cause, links):
    assert dropped(fly(TRIO, {"events": [{"at_s": 1, "for_s": 2.5, **event}]})) == {link: {cause: 25} for link in links}


def test_a_delay_event_replaces_the_delay_for_a_while(probed):
    _, seen, _ = probed({"events": [{"at_s": 2, "delay": "a->b", "delay_s": 1, "for_s": 3}]})
    assert [round(seen["b"][tick]["age_s"], 6) for tick in (19, 40, 51)] == [0.1, 1.0, 0.1]


def test_the_latest_delay_event_holds_even_at_0_and_the_one_before_comes_back(probed):
    events = [
        {"at_s": 0, "delay": "a->b", "delay_s": 0.3, "for_s": 3},
        {"at_s": 1, "delay": "a->b", "delay_s": 0, "for_s": 1},
    ]
    seen = probed({"network.every_link.delay_s": 0.5, "events": events, "duration_s": 5})[1]["b"]
    assert [seen[tick]["age_s"] for tick in (9, 19, 29, 45)] == pytest.approx([0.3, 0.1, 0.3, 0.5])


def test_restore_ends_a_cut_and_no_other_fault():
    events = [{"at_s": 0, "cut": "a->b"}, {"at_s": 0, "silence": "b", "for_s": 2}, {"at_s": 1, "restore": "a->b"}]
    link = fly(load_scenario(PAIR, {"events": events, "duration_s": 3}))["links"]["a->b"]
    assert link["dropped_by_cause"] == {"cut": 10, "radio_silent": 10}


def test_a_split_leaves_onboard_buses_alone():
    scenario = load_scenario("partitioned")
    first = scenario.wiring.followers[0]
    severed = Event(at_s=0, split=((first,),)).targets(scenario.wiring)[1]
    expected = [edge for edge in scenario.weights if first in edge and "leader" not in edge]
    assert list(severed) == expected != [] and len(severed) == len(expected)
    assert [edge for edge in scenario.wiring.links if edge in severed] == expected


def test_a_schedule_a_duty_cycle_and_a_cut_fly_the_same_trajectory_as_the_equal_outage():
    edges = ["leader->f1", "f2->f3", "f1->f4", "f3->f4", "f2->f5", "f4->f5"]
    stages = [{"from_s": 0, "edges": [*edges, "f1->f2"]}, {"from_s": 3, "edges": edges}]
    base = {"duration_s": 20, "network.links": {}}
    ways = [
        {"network.links.f1->f2.outages_s": [[3, 7], [10, 14], [17, 21]]},
        {"network.topology": {"schedule": stages, "repeat_s": 7}},
        {"network.links.f1->f2.duty": {"period_s": 7, "on_s": 3}},
        {
            "events": [
                {"at_s": at_s, key: "f1->f2"}
                for key, times in {"cut": (3, 10, 17), "restore": (7, 14)}.items()
                for at_s in times
            ]
        },
    ]
    digests = {fly("demo", base | way)["digest"] for way in ways}
    assert len(digests) == 1 and fly("demo", base)["digest"] not in digests


def test_a_link_within_range_follows_the_true_positions():
    changes = {"followers.a.velocity_m_s": [0, 10, 0], "network.topology.range_m": 150.5}
    assert dropped(fly(PAIR, changes)) == {"a->b": {"switched_off": 49}}  # 100 m apart, and 150.5 m at 5.05 s


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"crash": "bb"}, "did you mean 'b'"),
        ({"cut": "b->a"}, "b->a is not a link"),
        ({"crash": "a", "for_s": 1}, "takes restart_after_s"),
        ({"crash": "a", "hang": "b"}, "exactly one of"),
        ({"split": [["a"], ["a"]]}, "in two groups"),
    ],
)
def test_a_wrong_event_is_refused(event, words):
    with pytest.raises(ScenarioError, match=f"events.0.*{words}"):
        load_scenario(PAIR, {"events": [{"at_s": 1, **event}]})


@pytest.mark.parametrize("name", ["switching", "burst-loss", "reboot"])
def test_the_network_scenarios_pass_and_fail_with_their_links_cut_for_good(name):
    summary = fly(name)
    assert summary["verdict"] == "pass"
    assert fly(name, {"network.every_link.outages_s": [[0, 1e6]]})["verdict"] == "fail"
    if name == "switching":
        assert (summary["graph"]["connected_fraction"], summary["graph"]["joint_window_s"]) == (0, 4)


def test_in_processes_a_crash_ends_a_real_process_and_the_digest_is_that_of_inline(tmp_path):
    events = [
        {"at_s": 2, "crash": "f2", "restart_after_s": 1},
        {"at_s": 4, "hang": "f1", "for_s": 1},
        {"at_s": 5, "silence": "f3", "for_s": 1},
        {"at_s": 7, "crash": "f4"},
    ]
    changes = {"duration_s": 10, "events": events, "require": None, "followers.f3.clock.drift_ppm": 100}
    assert formflight("run", "reboot", "--no-report", "--out", tmp_path, *sets(changes)).returncode == 0
    summary, inline = summary_in(tmp_path), fly("reboot", changes)
    assert (summary["digest"], summary["links"]) == (inline["digest"], inline["links"])
    assert [len(follower["pids"]) for follower in summary["followers"].values()] == [1, 2, 1, 1]


def test_a_hang_that_starts_as_a_crash_ends_is_not_lost(probed):
    events = [{"at_s": 1, "crash": "b", "restart_after_s": 1}, {"at_s": 2, "hang": "b", "for_s": 2}]
    _, seen, _ = probed({"events": events})
    assert min(tick for tick in seen["b"] if tick >= 10) == 40


def test_an_observer_takes_no_giant_step_after_a_hang():
    changes = {
        "duration_s": 60,
        "every_follower": {"mass_kg": 10, "law": "pd", "observer": "fixed-time", "disturbance_m_s2": [0.01, 0, 0]},
        "events": [{"at_s": 20, "hang": "a", "for_s": 30}],
    }
    _, topics = fly_and_listen(PAIR, changes)
    assert max(abs(seen["a"]["disturbance_m_s2"][0]) for _, seen in topics["/estimates"] if "a" in seen) < 0.1
