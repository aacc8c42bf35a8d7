"""Priorities, windows, execution times and deadlines, as a user meets them."""

import json
from random import Random
from statistics import fmean, median

import pytest
from support import PAIR, fly, fly_and_listen, formflight, sets, summary_in

from formflight.bus.usage import usage_from_wire
from formflight.nodes.executive.cpu_meter import CpuMeter
from formflight.nodes.scheduling.settings import ExecutionTime
from formflight.scenarios.checks import notices
from formflight.scenarios.checks.computers import response_times
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario
from formflight.scenarios.steps import step_of

CODE = """
from time import thread_time
from typing import NamedTuple
from formflight.nodes import Command, Law, Task

class Stamp(Task):
    class Output(NamedTuple):
        time_s: float

    def step(self, time_s, ports):
        return self.Output(time_s)

class Echo(Law):
    reads = ("stamp",)

    def step(self, now):
        return Command((now.time_s, now.ports["stamp"].time_s, 1))

class Busy(Law):
    def step(self, now):
        until = thread_time() + (0.02 if round(now.time_s / now.dt_s) == 50 else 0.003)
        while thread_time() < until:
            pass
        return Command((0, 0, 0))
"""
FINE = {"tick_s": 0.01, "duration_s": 1}
SHORT = {"duration_s": 2, "require": None}
LAW_TIME = "every_follower.partitions.control.tasks.law.execution_s"
UNIFORM = {"distribution": "uniform", "min_s": 0.001, "max_s": 0.04}
OBC = {"major_frame_s": 0.05, "windows_s": {"nav": [[0, 0.018]], "control": [[0.018, 0.04]], "comms": [[0.04, 0.05]]}}


def one_computer(scheduling="fixed-priority", **tasks):
    """Tasks that are not given take no time, and come first."""
    rest = {
        name: {"priority": 9} if scheduling == "fixed-priority" else {} for name in ("navigation", "guidance", "radio")
    }
    return {"every_follower.partitions.main": {"scheduling": scheduling, "tasks": rest | tasks}}


def said(source, changes):
    return " ".join(notice.text for notice in notices(load_scenario(source, changes)))


def test_a_job_reads_when_it_starts_and_shows_its_outputs_when_it_ends(tmp_path):
    (tmp_path / "code.py").write_text(CODE)
    parts = {"law": f"{tmp_path}/code.py:Echo", "other_tasks.stamp": f"{tmp_path}/code.py:Stamp"}
    # In every 100 ms the law runs from 0, 20, 40... for 4 ms. The stamp fills the gaps from 4 ms until 47 ms.
    changes = one_computer(
        law={"period_s": 0.02, "execution_s": 0.004, "priority": 2},
        stamp={"period_s": 0.1, "execution_s": 0.035, "priority": 1},
    )
    changes |= {f"every_follower.{key}": name for key, name in parts.items()} | {"record.every_s": 0.01}
    summary, topics = fly_and_listen(PAIR, FINE | changes)
    forces = {tick: [round(value, 9) for value in message["a"]["force_n"]] for tick, message in topics["/commands"]}
    assert (forces[6], forces[7]) == ([0, 0, 0], [0.06, 0, 1])
    assert (forces[16], forces[17]) == ([0.14, 0, 1], [0.16, 0.1, 1])
    worst = summary["partitions"]["a.main"]["worst_frame"]
    assert (worst["task"], worst["release_s"], worst["response_s"]) == ("stamp", 0, 0.047)
    stamp = [(each["start_s"], each["end_s"]) for each in worst["slices"] if each["task"] == "stamp"]
    assert stamp == [(0.004, 0.02), (0.024, 0.04), (0.044, 0.047)]


def test_with_no_execution_times_priorities_in_the_written_order_fly_as_one_computer_does():
    changes = SHORT | {"every_follower.law": "pd", "network": None}
    order = {
        "navigation": {"priority": 4},
        "guidance": {"priority": 3},
        "law": {"priority": 2},
        "radio": {"priority": 1},
    }
    changes["every_follower.actuators.max_force_n"], changes["followers.a.slot_m"] = 1, [0, 0, 0]
    assert fly(PAIR, changes | one_computer(**order))["digest"] == fly(PAIR, changes)["digest"]


@pytest.mark.parametrize("scheduling", ["in-order", "fixed-priority"])
def test_a_computer_loaded_to_167_percent_says_so(scheduling):
    law = {"period_s": 0.03, "execution_s": 0.05} | ({"priority": 1} if scheduling == "fixed-priority" else {})
    summary = fly(PAIR, FINE | one_computer(scheduling, law=law))
    main, texts = summary["partitions"]["a.main"], " ".join(notice["text"] for notice in summary["notices"])
    assert main["missed_deadlines_by_task"]["law"] == 34  # every release is late or skipped
    assert "load is 167 %" in texts and "deadlines can be missed" in texts and "deadlines missed: " in texts


def test_response_times_and_deadlines_can_be_required():
    limits = {"partitions.*.missed_deadlines": {"at_most": 0}, "partitions.*.max_response_s.law": {"at_most": 0.01}}
    changes = {"duration_s": 1, "require": None} | {"require.limits": limits}
    assert fly("partitioned", changes)["verdict"] == "pass"
    slow = fly("partitioned", changes | {"every_follower.partitions.control.speed": 0.5})
    assert [(each["met"], each["value"]) for each in slow["requirements"]] == [(True, 0), (False, 0.018)]
    slower = fly("partitioned", changes | {"every_follower.partitions.control.speed": 0.1})
    assert not any(each["met"] for each in slower["requirements"])


def test_a_task_that_is_starved_has_waited_for_the_whole_run():
    changes = one_computer(law={"execution_s": 0.01, "priority": 2}, radio={"execution_s": 0.001, "priority": 1})
    scenario = load_scenario(PAIR, FINE | changes)
    main = fly(scenario)["partitions"]["a.main"]
    assert (main["max_response_s"]["radio"], main["missed_deadlines"]) == (1, 100)
    assert {row.task: row.response_s for row in response_times(scenario)}["radio"] is None


def test_a_late_filter_never_steps_twice_at_one_tick():
    changes = one_computer(law={"period_s": 0.1, "execution_s": 0.035, "priority": 10})
    summary = fly(PAIR, FINE | changes | {"every_follower.navigation": "kalman"})
    assert summary["verdict"] == "pass"
    assert summary["partitions"]["a.main"]["task_cpu_s"]["navigation"]["samples"] == 70


def test_tasks_that_run_in_order_have_response_times_too():
    changes = one_computer("in-order", navigation={"execution_s": 0.25, "period_s": 1}, law={"execution_s": 0.01})
    scenario = load_scenario(PAIR, changes)
    main = fly(scenario)["partitions"]["a.main"]
    assert main["max_response_s"] == {"navigation": 0.25, "guidance": 0.25, "radio": 0.25, "law": 0.26}
    assert main["missed_deadlines_by_task"]["law"] == 40  # each second: two that end late, and two that are skipped
    assert {row.task: row.response_s for row in response_times(scenario)} == main["max_response_s"]


@pytest.mark.parametrize("scheduling", ["in-order", "fixed-priority"])
def test_a_partition_that_overruns_its_window_delays_no_other(scheduling):
    changes = SHORT | {"every_follower.processors.obc": OBC, "every_follower.partitions.nav.scheduling": scheduling}
    overrun = {"every_follower.partitions.nav.tasks.navigation.execution_s": 0.1}
    calm, late = (fly("partitioned", changes | more)["partitions"] for more in ({}, overrun))
    assert (calm["f1.nav"]["max_response_s"], calm["f1.nav"]["missed_deadlines"]) == ({"navigation": 0.018}, 0)
    assert late["f1.nav"]["max_response_s"]["navigation"] >= 0.26 and late["f1.nav"]["missed_deadlines"] > 5
    for flown in (calm, late):
        assert flown["f1.control"]["max_response_s"] == {"guidance": 0.02, "law": 0.027}
        assert flown["f1.comms"]["max_response_s"] == {"radio": 0.045}
    assert "above the 36 % that its windows give" in said("partitioned", changes | overrun)
    analysed = {row.task: row.response_s for row in response_times(load_scenario("partitioned", changes))}
    assert analysed == {"navigation": 0.018, "guidance": 0.02, "law": 0.027, "radio": 0.045}


def test_the_speed_of_a_shared_processor_stretches_every_partitions_work():
    changes = SHORT | {"every_follower.processors.obc": OBC | {"speed": 0.5}}
    flown = fly("partitioned", changes)["partitions"]
    assert (flown["f1.nav"]["max_response_s"]["navigation"], flown["f1.control"]["max_response_s"]["law"]) == (
        0.068,
        0.036,
    )


def test_drawn_times_go_by_the_seed_and_each_task_has_its_own():
    def responses(**changes):
        flown = fly("partitioned", SHORT | {LAW_TIME: UNIFORM} | changes)["partitions"]
        return [flown[f"{name}.control"]["max_response_s"]["law"] for name in ("f1", "f2")]

    first = responses()
    assert first[0] != first[1] and all(0.03 < each <= 0.042 for each in first)
    assert responses(seed=2) != first
    constant = {"distribution": "uniform", "min_s": 0.002, "max_s": 0.002}  # the same time, but with draws
    assert responses(**{LAW_TIME.replace("law", "guidance"): constant}) == first


@pytest.mark.parametrize(
    ("keys", "middle"),
    [
        ({"distribution": "uniform"}, 3),
        ({"distribution": "normal", "mean_s": 2, "sigma_s": 2}, 2),
        ({"distribution": "log-normal", "median_s": 2.5, "log_sigma": 0.8}, 2.5),
    ],
)
def test_draws_keep_to_their_limits_and_have_the_mean_that_the_load_goes_by(keys, middle):
    time, random = ExecutionTime(min_s=1, max_s=5, **keys), Random(1)
    draws = [time.draw_s(random) for _ in range(20_000)]
    assert 1 <= min(draws) < 1.01 and 4.99 < max(draws) <= 5
    assert (median(draws), fmean(draws)) == pytest.approx((middle, time.expected_s()), abs=0.05)


def test_everything_together_gives_one_digest_in_processes_and_inline(tmp_path):
    changes = SHORT | {
        "formation.count": 2,
        "network.topology.edges": ["leader->f1", "f1->f2"],
        "every_follower.processors.obc": OBC,
        "every_follower.partitions.control.scheduling": "fixed-priority",
        LAW_TIME: UNIFORM,
        "every_follower.onboard_bus": {
            "rate_bit_s": 2e4,
            "loss": 0.1,
            "queue_messages": 2,
            "shared": {"frame_bytes": 32},
        },
        "events": [{"at_s": 1, "crash": "f1.control", "restart_after_s": 0.2}],
    }
    assert formflight("run", "partitioned", "--out", tmp_path, *sets(changes)).returncode == 0
    apart, inline = summary_in(tmp_path), fly("partitioned", changes)
    assert (apart["digest"], apart["onboard_links"]) == (inline["digest"], inline["onboard_links"])
    assert "queue_full" in json.dumps(inline["onboard_links"]) and not apart["refused_frames"]
    for name, computer in inline["partitions"].items():
        for key in ("max_response_s", "missed_deadlines_by_task", "worst_frame", "bus_bytes"):
            assert apart["partitions"][name].get(key) == computer.get(key)
    assert fly(tmp_path / "scenario.yaml")["digest"] == inline["digest"]


def test_what_was_missed_before_a_crash_still_counts():
    changes = SHORT | {LAW_TIME: 0.06, "events": [{"at_s": 1, "crash": "f1.control"}]}
    crashed = fly("partitioned", changes)["partitions"]["f1.control"]
    half = fly("partitioned", changes | {"duration_s": 1, "events": []})["partitions"]["f1.control"]
    assert crashed["missed_deadlines"] == half["missed_deadlines"] > 10


def test_the_cpu_time_of_a_costly_law_is_measured_at_every_step(tmp_path):
    (tmp_path / "code.py").write_text(CODE)
    cpu = fly(PAIR, {"followers.a.law": f"{tmp_path}/code.py:Busy"})["partitions"]["a"]["task_cpu_s"]
    assert cpu["law"]["samples"] == 100
    assert cpu["navigation"]["median"] < 0.0029 < cpu["law"]["median"] < 0.02 <= cpu["law"]["max"]


def test_quantiles_are_within_one_percent_from_a_bounded_histogram():
    meter, random = CpuMeter(1), Random(0)
    times = sorted(1e-4 * random.lognormvariate(0, 1) for _ in range(50_000))
    for seconds in times:
        meter.add(0, seconds)
    usage = meter.usage(0, 0.0, 0)
    assert (usage.cpu_quantile_s(0.5), usage.cpu_quantile_s(0.99)) == pytest.approx(
        (times[24_999], times[49_499]), 0.01
    )
    assert usage.cpu_max_s == times[-1] and len(usage.cpu_bins) < 500


@pytest.mark.parametrize(
    "usage", [5, ([(0.0, "1", 1, 0.1, ())], None), ([(0.0, 1, 1, 0.1, [(10**9, 1)])], None), ([], (0, 0.0, 1.0, ()))]
)
def test_a_report_of_another_shape_is_refused(usage):
    with pytest.raises((TypeError, ValueError)):
        usage_from_wire(usage)


def test_check_prints_the_analysis():
    changes = sets({"every_follower.partitions.control.scheduling": "fixed-priority", LAW_TIME: 0.049})
    printed = formflight("check", "partitioned", *changes).stdout
    assert "can be missed" in printed and "From the highest: guidance, law" in printed
    rows = json.loads(formflight("check", "partitioned", "--json").stdout)["response_times"]
    assert [(row["response_s"], row["met"]) for row in rows if row["task"] == "law"] == [(0.009, True)]


def test_keys_with_no_effect_are_named():
    bus = {"every_follower.onboard_bus.shared.priorities": {"state": 2, "reference": 1}}
    assert said("partitioned", bus) == "the bus priority of reference has no effect: no other partition reads that port"
    assert "priority has no effect" in said(PAIR, one_computer("in-order", law={"priority": 1}))
    assert "speed has no effect" in said(
        PAIR, one_computer("in-order", law={}) | {"every_follower.partitions.main.speed": 2}
    )


def test_a_margin_tries_every_execution_time_under_fixed_priorities():
    key = "every_follower.partitions.main.tasks.law.execution_s"
    assert step_of(load_scenario(PAIR, one_computer("in-order", law={})), key).size == 0.1
    assert step_of(load_scenario(PAIR, one_computer(law={"priority": 1})), key) is None


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"processors.obc.major_frame_s": 0.055}, "major_frame_s: 0.055 s is not a whole number of ticks"),
        ({"processors.obc.windows_s.nav": [[0, 0.02]]}, r"control.*overlaps nav's window \[0, 0.02\]"),
        ({"processors.obc.windows_s.comms": [[0.04, 0.06]]}, "ends after the major frame"),
        ({"processors.obc.windows_s.comms": [[0.04, 0.01]]}, "not a length"),
        ({"processors.obc.windows_s.comms": []}, "would never run"),
        ({"processors.two": {"major_frame_s": 1, "windows_s": {"nv": [[0, 1]]}}}, "did you mean 'nav'"),
        ({"processors.two": {"major_frame_s": 1, "windows_s": {"nav": [[0, 1]]}}}, "already runs on the processor obc"),
        ({"partitions.nav.speed": 2}, "give processors.obc.speed"),
        (
            {"partitions.control.scheduling": "fixed-priority", "partitions.control.tasks.law.priority": 1},
            "guidance needs",
        ),
        ({"partitions.control.tasks.law.execution_s": {"distribution": "normal", "max_s": 1}}, "needs mean_s"),
        ({"partitions.control.tasks.law.execution_s": UNIFORM | {"min_s": 1}}, "max_s: is below min_s"),
        ({"onboard_bus.shared": True, "onboard_bus.rate_bit_s": None}, "needs rate_bit_s"),
        ({"onboard_bus.shared.priorities.sate": 1}, "did you mean 'state'"),
    ],
)
def test_wrong_timing_is_refused(changes, words):
    changes = {f"every_follower.{key}": value for key, value in ({"processors.obc": OBC} | changes).items()}
    with pytest.raises(ScenarioError, match=words):
        load_scenario("partitioned", changes)
