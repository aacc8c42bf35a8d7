"""The summary's figures and verdicts, on motions with closed forms."""

import json
import math

import jsonschema
import pytest
from mcap.reader import make_reader
from support import PAIR, fly, formflight, sets, summary_in

from formflight.launch.inline import inline_flight
from formflight.scenarios.scenario import load_scenario

# Far out and over seconds, coasting is a straight line. Follower a passes b at 3 m, at t = 4.3 s.
FREE = PAIR | {
    "orbit": {"semi_major_axis_km": 400_000},
    "followers": {
        "a": {"position_m": [0, 43, 3], "velocity_m_s": [0, -10, 0], "slot_m": [0, -57, 3]},
        "b": {"position_m": [0, 0, 0]},
    },
}


def judged(require, changes=None):
    summary = fly(FREE, {"require": require, "record.every_s": 5} | (changes or {}))
    (requirement,) = summary["requirements"]
    assert (summary["verdict"], summary["exit_status"]) == (("pass", 0) if requirement["met"] else ("fail", 1))
    assert requirement["met"] == (requirement["margin"] >= 0)
    return requirement["met"], requirement["value"], summary


def test_the_least_separation_is_found_between_recorded_ticks():
    met, value, summary = judged({"min_separation_m": 3.1})
    assert not met and value == summary["min_separation_m"] == pytest.approx(3, abs=1e-4)
    assert summary["closest"] == {"followers": ["a", "b"], "time_s": pytest.approx(4.3)}
    assert "collision" in summary["reason"] and judged({"min_separation_m": 2.9})[0]


def test_settling_is_the_time_from_which_all_stay_inside():
    assert judged({"settled": {"within_m": 20.5, "by_s": 8}})[:2] == (True, 8.0)
    assert judged({"settled": {"within_m": 20.5, "by_s": 7.9}})[:2] == (False, 8.0)
    assert judged({"settled": {"within_m": 200}})[:2] == (True, 0.0)
    met, value, summary = judged({"settled": {"within_m": 20.5}}, {"duration_s": 13})  # in at 8 s, and out again
    assert (met, value, summary["settle_s"]) == (False, None, None)


def test_the_steady_error_is_the_worst_from_its_time_on():
    assert judged({"steady_error": {"within_m": 31, "from_s": 7}})[:2] == (True, pytest.approx(30, abs=0.01))
    assert not judged({"steady_error": {"within_m": 31, "from_s": 6.8}})[0]


def test_the_attitude_error_is_the_angle_from_lvlh():
    rigid = {
        "plant.model": "inertial",
        "every_follower.inertia_kg_m2": [1, 1, 1],
        "followers.b.relative_rate_rad_s": [0, 0, 0.1],
    }
    assert judged({"attitude_error": {"within_deg": 50, "from_s": 0}}, rigid)[:2] == (
        False,
        pytest.approx(math.degrees(1)),
    )


def test_delta_v_is_that_of_the_delivered_thrust_on_the_true_mass():
    braking = {"followers.a.law": "pd", "followers.a.actuators.max_force_n": 2, "network.topology.edges": []}
    met, value, summary = judged({"max_delta_v_m_s": 1.9}, braking | {"followers.a.believed.mass_kg": 50})
    assert (met, value) == (False, pytest.approx(2 / 10 * 10, rel=1e-4))
    assert summary["followers"]["a"]["peak_commanded_force_n"] == pytest.approx(50 * 0.8 * 10)
    assert summary["followers"]["a"]["final_velocity_m_s"] == pytest.approx([0, -8, 0], abs=0.01)


def test_no_figure_depends_on_where_the_blocks_are_cut():
    def figures(flush_every_tick):
        flight = inline_flight(load_scenario("demo", {"duration_s": 12}))
        flight.before_tick = flight.evaluator.flush if flush_every_tick else None
        summary = flight.fly()
        return [summary[key] for key in ("digest", "followers", "min_separation_m", "closest", "requirements")]

    assert figures(True) == figures(False)


def test_a_run_that_blows_up_names_the_follower_and_the_time():
    summary = fly("demo", {"tick_s": 5, "every_follower.law.tp_s": 1})
    assert (summary["verdict"], summary["exit_status"]) == ("diverged", 1)
    assert summary["reason"].startswith("f") and f"t = {summary['flown_s']:g} s" in summary["reason"]


def test_the_recording_is_json_that_fits_its_schemas_and_ends_where_the_summary_does(tmp_path):
    changes = {"duration_s": 22, "record.every_s": 1}
    formflight("run", "demo", "--engine", "inline", "--no-report", "--out", tmp_path, *sets(changes))
    topics = {}
    with (tmp_path / "run.mcap").open("rb") as file:
        for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages():
            assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
            content, described = json.loads(message.data), json.loads(schema.data)
            if channel.topic not in topics:
                jsonschema.validate(content, described)
                assert set(content) <= set(described["properties"])
            topics.setdefault(channel.topic, {})[message.log_time] = content
    assert set(topics) == {"/truth", "/estimates", "/commands", "/links", "/events"}
    assert list(topics["/truth"]) == [second * 10**9 for second in range(23)]
    assert topics["/events"] == {20 * 10**9: {"kind": "link_down", "code": 0, "subject": "f1->f2", "cause": "outage"}}
    assert (
        topics["/truth"][22 * 10**9]["f3"]["position_m"] == summary_in(tmp_path)["followers"]["f3"]["final_position_m"]
    )
    truth, estimate = (topics[topic][10 * 10**9]["f1"]["disturbance_m_s2"] for topic in ("/truth", "/estimates"))
    assert truth[0] == pytest.approx(0.2 * math.sin(9.918e-3 + math.pi / 3)) and estimate == pytest.approx(
        truth, abs=0.03
    )


def test_an_envelope_that_is_not_a_number_is_not_met(tmp_path):
    (tmp_path / "law.py").write_text(
        "from formflight.nodes import Command, Law\n"
        "class Promise(Law):\n"
        "    def step(self, now): return Command()\n"
        "    @classmethod\n"
        "    def envelope(cls, settings, time_s, own, neighbours): return {'own': 0 / (time_s - 0.5)}\n"
    )
    assert not judged({"inside_envelope": True}, {"every_follower.law.name": f"{tmp_path}/law.py:Promise"})[0]


def test_a_lone_follower_meets_a_separation():
    assert judged({"min_separation_m": 5}, {"followers": {"a": {"position_m": [0, 0, 0]}}, "network": None})[0]
