"""Followers split over several onboard computers."""

import pytest
from support import PAIR, fly, fly_and_listen, formflight, sets, summary_in

from formflight.scenarios.checks import notices
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario

SHORT = {"duration_s": 4, "require": None}
TASKS = """
from typing import NamedTuple
from formflight.nodes import Command, Guidance, Law, Reference, Task, Vec3

class Doubler(Task):
    reads = ("state",)

    class Output(NamedTuple):
        twice_m: Vec3

    def step(self, time_s, ports):
        return self.Output(ports["state"].position_m * 2)

class Reader(Law):
    reads = ("doubler",)

    def step(self, now):
        return Command(now.ports["doubler"].twice_m + now.reference.position_m)

class Up(Guidance):
    def step(self, time_s, state):
        return Reference((0, 0, 7), (0, 0, 0), (0, 0, 0))
"""


def partitioned(**partitions):
    return {"every_follower.partitions": partitions}


def test_the_shipped_scenario_passes_and_fails_on_a_slow_bus():
    assert fly("partitioned")["verdict"] == "pass"
    assert fly("partitioned", {"every_follower.onboard_bus.delay_s": 2})["verdict"] != "pass"


@pytest.mark.parametrize(
    ("changes", "least_s", "most_s"),
    [
        # Navigation takes 18 ms and the bus 30 ms and 0.7 ms on the wire: 50 ms in whole ticks, as a control frame
        # starts. Guidance and law take 9 ms: one tick. The same fix serves three more frames, 50 ms apart.
        ({}, 0.06, 0.21),
        ({"every_follower.onboard_bus.delay_s": 0.035}, 0.11, 0.26),  # 60 ms, so it waits for the frame at 100 ms
        ({"every_follower.partitions.control.phase_s": 0.02}, 0.08, 0.23),
        ({"every_follower.partitions.control.tasks.law.execution_s": 0.019}, 0.08, 0.23),
    ],
)
def test_the_latency_from_sensor_to_thrust_is_the_one_worked_out_by_hand(changes, least_s, most_s):
    latency = fly("partitioned", SHORT | changes)["followers"]["f2"]["sensor_to_thrust_s"]
    assert (latency["min"], latency["max"]) == (least_s, most_s)
    assert latency["mean"] == pytest.approx((least_s + most_s) / 2, abs=0.003)


def test_one_partition_with_every_task_flies_as_no_partitions_do():
    everything = partitioned(main={"tasks": ["navigation", "observer", "guidance", "law", "radio"]})
    instant = partitioned(
        main={"tasks": {"navigation": {"execution_s": 1e-15}} | dict.fromkeys(["observer", "guidance", "law", "radio"])}
    )
    assert len({fly("demo", SHORT | changes)["digest"] for changes in ({}, everything, instant)}) == 1


def test_each_partition_is_a_process_and_the_digest_is_that_of_inline(tmp_path):
    changes = SHORT | {
        "events": [{"at_s": 1, "hang": "f2.control"}, {"at_s": 2, "crash": "f3.nav", "restart_after_s": 1.5}]
    }
    assert formflight("run", "partitioned", "--no-report", "--out", tmp_path, *sets(changes)).returncode == 0
    summary, inline = summary_in(tmp_path), fly("partitioned", changes)
    assert (summary["digest"], summary["onboard_links"]) == (inline["digest"], inline["onboard_links"])
    pids = [pid for partition in summary["partitions"].values() for pid in partition["pids"]]
    assert len(set(pids)) == 9 + 2  # the watchdog's reboot, and the restart
    nav = summary["partitions"]["f1.nav"]
    assert nav["declared_load"] == pytest.approx(0.09) and nav["frames"] == 20
    assert nav["cpu_per_step_s"] > 0 and nav["memory_mb"] > 5
    assert nav["bus_bytes"] == summary["onboard_links"]["f1.nav->f1.control"]["bytes"] > 20 * 6 * 9


def test_a_frame_that_overruns_makes_the_next_slip():
    slow = {"tasks": {"navigation": {"execution_s": 0.25, "period_s": 1}, "guidance": None, "law": None, "radio": None}}
    main = fly(PAIR, partitioned(main=slow))["partitions"]["a.main"]
    assert (main["slips"], main["frames"]) == (20, 80)  # each second, the frames at 0.1 s and 0.2 s find it busy


def test_the_watchdog_reboots_a_hung_partition_after_its_cycles():
    _, topics = fly_and_listen("partitioned", SHORT | {"events": [{"at_s": 1, "hang": "f1.control"}]})
    assert [(tick, event["kind"]) for tick, event in topics["/events"]] == [
        (100, "hang"),
        (150, "watchdog"),
        (350, "restart"),
    ]
    thrust = {tick: message["f1"]["force_n"] for tick, message in topics["/commands"]}
    assert thrust[100] == thrust[125] != [0, 0, 0] and thrust[150] == thrust[325] == [0, 0, 0] != thrust[375]


@pytest.mark.parametrize("on_stale", ["coast", "hold"])
def test_stale_inputs_make_the_law_coast_or_hold(on_stale):
    changes = {"events": [{"at_s": 1, "crash": "f1.nav"}], "every_follower.partitions.control.on_stale": on_stale}
    summary, topics = fly_and_listen("partitioned", SHORT | changes)
    thrust = {tick: message["f1"]["force_n"] for tick, message in topics["/commands"]}
    assert thrust[175] != [0, 0, 0] and thrust[200] == thrust[375] == (thrust[175] if on_stale == "hold" else [0, 0, 0])
    assert summary["partitions"]["f1.control"]["stale_steps"] == 42  # the last state came at 0.85 s: from 1.9 s on


@pytest.mark.parametrize("split", [False, True])
def test_users_tasks_are_joined_by_typed_ports_on_one_computer_or_two(tmp_path, split):
    (tmp_path / "tasks.py").write_text(TASKS)
    parts = {"law": "Reader", "guidance": "Up", "other_tasks.doubler": "Doubler"}
    changes = {f"every_follower.{key}": {"name": f"{tmp_path}/tasks.py:{name}"} for key, name in parts.items()}
    if split:
        changes |= partitioned(one={"tasks": ["navigation", "law", "radio"]}, two={"tasks": ["guidance", "doubler"]})
    _, topics = fly_and_listen(PAIR, changes | {"record.every_s": 0.1, "duration_s": 1})
    forces = [message["a"]["force_n"] for _, message in topics["/commands"]]
    assert forces[: 2 * split + 1] == [[0, 0, 0]] * 2 * split + [[0, 100, 7]]  # a tick there, and a tick back


@pytest.mark.parametrize(
    ("partitions", "words"),
    [
        ({"a": {"tasks": ["navigation", "law", "radio"]}}, "guidance has no home"),
        ({"a": {"tasks": ["navigation", "observer"]}}, "'disturbance' has no source"),
        ({"a": {"tasks": ["navigaton"]}}, "did you mean 'navigation'"),
        ({"a": {"tasks": ["law"]}, "b": {"tasks": ["law"]}}, "already runs on a"),
        (
            {"a": {"tasks": ["navigation", "guidance", "law", "radio"], "period_s": 0.25}},
            "period_s.*not a whole number",
        ),
    ],
)
def test_a_wrong_partitioning_is_refused(partitions, words):
    with pytest.raises(ScenarioError, match=words):
        load_scenario(PAIR, partitioned(**partitions))


def test_a_port_with_no_source_is_refused(tmp_path):
    (tmp_path / "tasks.py").write_text(TASKS)
    with pytest.raises(ScenarioError, match="port 'doubler', which has no source"):
        load_scenario(PAIR, {"every_follower.law.name": f"{tmp_path}/tasks.py:Reader"})


def test_check_warns_of_overload_and_of_a_coarse_tick():
    def said(changes):
        return " ".join(notice.text for notice in notices(load_scenario("partitioned", changes)))

    assert said({}) == ""
    assert "load is 124 %" in said({"every_follower.partitions.control.tasks.law.execution_s": 0.06})
    assert "9 ms is flown as 50 ms" in said({"tick_s": 0.05})


def test_an_instant_reboot_still_drops_the_last_command():
    events = [{"at_s": 1, "crash": "f1.control", "restart_after_s": 0}]
    _, topics = fly_and_listen("partitioned", SHORT | {"events": events})
    thrust = {tick: message["f1"]["force_n"] for tick, message in topics["/commands"]}
    assert thrust[75] != thrust[100] == [0, 0, 0] != thrust[125]


def test_a_send_period_on_the_onboard_bus_is_refused():
    with pytest.raises(ScenarioError, match=r"send_period_s.*period_s instead"):
        load_scenario("partitioned", {"every_follower.onboard_bus.send_period_s": 0.1})
