"""Each action of the live page, over HTTP, and that the run's folder then flies to the same digest."""

import json
import signal

import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mcap.records import Attachment
from support import COMMAND, PAIR, fly, sets, summary_in, wait_until
from support.watching import CRAWL, watched, watched_command

from formflight.launch.live import steering as live_steering
from formflight.launch.live.scenario import time_of
from formflight.launch.live.view import BINS, Peaks
from formflight.maths.ticks import ticks_from_seconds
from formflight.results.recording.reader import Recording
from formflight.scenarios.scenario import load_scenario

SHORT = {"duration_s": 4}
DUO = PAIR | {"duration_s": 4, "every_follower": {"mass_kg": 10, "law": "pd", "slot_m": [0, "30 * i", 0]}}


def test_faults_fall_on_their_ticks_and_the_folder_flies_again_to_the_same_digest(tmp_path):
    with watched(tmp_path, "demo", SHORT) as run:
        run.step_to(3)
        assert run.act("cut", link="f1 -> f4") == {"tick": 3, "at_s": 0.15, "did": "cut f1->f4"}
        assert run.state()["pending"] == {"f1->f4": "cut"}
        state = run.step_to(10)
        assert (run.row(state, "links", "f1->f4")[:2], state["pending"]) == (["cut", True], {})
        run.act("restore", link="f1->f4")
        run.act("delay", link="f2->f3", delay_s=1.5)
        run.act("crash", follower="f5", restart_after_s=0.35)
        state = run.step_to(12)
        assert run.row(state, "links", "f2->f3")[2] == "1.5"
        assert run.row(state, "nodes", "f5")[:3] == ["off", None, 1]
        run.step_to(20)
        run.act("delay", link="f2->f3")
        run.act("crash", follower="f3")
        run.act("cut", link="leader->f1")
        run.act("resume")
        summary = run.finish()
    assert [" ".join(map(str, event)).strip() for event in run.recorded_events()] == [
        "0.15 link_down f1->f4 cut",
        "0.5 delay f2->f3 1.5 s",
        "0.5 crash f5",
        "0.5 link_up f1->f4",
        "0.85 restart f5",
        "1.0 delay f2->f3 as in the scenario",
        "1.0 crash f3",
        "1.0 link_down leader->f1 cut",
    ]
    assert summary["links"]["f1->f4"]["dropped_by_cause"]["cut"] == 7
    assert fly(tmp_path)["digest"] == summary["digest"] != fly("demo", SHORT)["digest"]
    attached = [record for record in Recording(tmp_path / "run.mcap").records() if isinstance(record, Attachment)]
    (tmp_path / "attached.yaml").write_bytes(attached[-1].data)
    assert fly(tmp_path / "attached.yaml")["digest"] == summary["digest"]


def test_pausing_stepping_and_pacing_change_no_result(tmp_path):
    with watched(tmp_path, "demo", SHORT) as run:
        run.step_to(5)
        run.act("pace", pace=CRAWL)
        run.act("resume")
        run.state(status="flying", tick=6, pace=CRAWL)
        assert run.act("pause")["tick"] == 6  # heard in the midst of a wait of hours
        run.act("step")
        run.state(status="paused", tick=7)
        run.act("pace", pace="max")
        run.act("resume")
        assert run.finish()["digest"] == fly("demo", SHORT)["digest"] == fly(tmp_path)["digest"]
    assert "# from the live page, at tick 6: pause\n" in (tmp_path / "scenario.yaml").read_text()


def test_actions_on_the_tick_of_the_scenarios_own_events_keep_their_order(tmp_path):
    computer = {"tasks": ["navigation", "guidance", "law", "radio"], "watchdog_cycles": 5, "reboot_s": 2}
    changes = {
        "followers.b.partitions": {"main": computer},
        "events": [
            {"at_s": 0.5, "hang": "b"},  # so its watchdog bites at 1 s
            {"at_s": 0.2, "delay": "a->b", "delay_s": 0.3, "for_s": 0.8},
            {"at_s": 1.0, "delay": "a->b", "delay_s": 0.9},
            {"at_s": 1.0, "restore": "a->b"},
            {"at_s": 3.0, "split": [["a"], ["b"]]},
        ],
    }
    with watched(tmp_path, DUO, changes) as run:
        run.step_to(10)
        run.act("crash", follower="b", restart_after_s=0.1)
        run.act("delay", link="a->b", delay_s=1e-7)
        run.act("cut", link="a->b")
        run.step_to(15)
        run.act("restore", link="a->b")
        run.act("resume")
        assert run.finish()["digest"] == fly(tmp_path)["digest"]
    assert len(load_scenario(tmp_path).settings.events) == 9


def test_a_users_files_are_still_found_after_an_action(tmp_path):
    trace, folder = tmp_path / "trace.csv", tmp_path / "run"
    trace.write_text("time_s,delay_s\n0,0.2\n1,0.7\n")
    with watched(folder, DUO, {"network.every_link.delay_trace": str(trace)}) as run:
        assert run.get("/layout")["links"][0]["delay"] == "a trace"
        run.step_to(30)
        run.act("cut", link="a->b")
        run.act("resume")
        digest = run.finish()["digest"]
    trace.unlink()
    assert fly(folder.rename(tmp_path / "moved"))["digest"] == digest


@given(st.integers(0, 10**12), st.sampled_from([0.05, 0.1, 1 / 3, 0.007, 1e-6, 2 / 3 * 1e-3, 977.7]))
def test_a_ticks_time_falls_on_that_tick(tick, tick_s):
    assert ticks_from_seconds(time_of(tick, tick_s), tick_s) == tick


BAD = [
    ("land", {}, 400, "one of pause, resume"),
    (["cut"], {}, 400, "one of pause, resume"),
    ("pause", {"ticks": 1}, 400, "'ticks' does not go with pause"),
    ("step", {"ticks": 0}, 400, "a whole number from 1"),
    ("step", {"ticks": True}, 400, "a whole number from 1"),
    ("pace", {}, 400, "a number above 0"),
    ("pace", {"pace": 0}, 400, "a number above 0"),
    ("pace", {"pace": float("nan")}, 400, "a number above 0"),
    ("cut", {}, 400, "cut needs a link"),
    ("cut", {"link": ""}, 400, "cannot read"),
    ("cut", {"link": "b->a"}, 400, "b->a is not a link"),
    ("cut", {"link": "a->\ud800"}, 400, "there is no follower"),
    ("restore", {"link": "a->b"}, 409, "a->b is not cut"),
    ("delay", {"link": "leader->a", "delay_s": 1}, 400, "leader->a is not a link"),
    ("delay", {"link": "a->b", "delay_s": -1}, 400, "delay_s is a number of seconds"),
    ("delay", {"link": "a->b", "delay_s": "1"}, 400, "delay_s is a number of seconds"),
    ("crash", {"follower": "A"}, 400, "did you mean 'a'"),
    ("crash", {"follower": ""}, 400, "there is no follower"),
    ("crash", {"follower": "a", "restart_after_s": 10**400}, 400, "restart_after_s is a number of seconds"),
]


def test_a_bad_action_is_told_why_and_changes_nothing(tmp_path):
    with watched(tmp_path, DUO) as run:
        before = (tmp_path / "scenario.yaml").read_bytes()
        for action, fields, expected, words in BAD:
            status, answer = run.attempt(action, **fields)
            assert (status, words in answer["error"]) == (expected, True), answer
        assert (tmp_path / "scenario.yaml").read_bytes() == before
        run.state(status="paused", tick=0, pace="max", pending={})
        run.act("resume")
        assert run.finish()["digest"] == fly(DUO)["digest"]


def test_a_fault_that_cannot_be_saved_is_not_flown(tmp_path, monkeypatch):
    monkeypatch.setattr(live_steering, "MOST_EVENTS", 1)
    with watched(tmp_path, DUO) as run:
        saved = tmp_path / "scenario.yaml"
        saved.unlink()
        saved.mkdir()
        status, answer = run.attempt("crash", follower="a")
        assert (status, "was not done" in answer["error"]) == (507, True)
        run.step_to(2)
        saved.rmdir()
        run.act("cut", link="a->b")
        assert run.attempt("crash", follower="b")[0] == 409
        run.act("resume")
        assert run.finish()["digest"] == fly(tmp_path)["digest"]
    assert run.recorded_events() == [(0.2, "link_down", "a->b", "cut")]


def test_the_error_history_keeps_every_peak_in_a_fixed_space():
    errors_m, peaks = np.random.default_rng(1).lognormal(size=(5000, 2)), Peaks(2)
    for start in range(0, 5000, 333):
        peaks.add(start, errors_m[start : start + 333])
    assert (peaks.bin_ticks, len(peaks.copy()) <= BINS) == (16, True)
    assert peaks.copy().tolist() == [errors_m[start : start + 16].max(axis=0).tolist() for start in range(0, 5000, 16)]


def test_the_state_is_the_truth_and_errors_come_in_instalments(tmp_path):
    with watched(tmp_path, DUO) as run:
        state = run.step_to(20)
        whole, rest = (run.get(f"/state?bin_ticks=1&bins={bins}")["errors"] for bins in (0, 15))
    shorter = fly(DUO, {"duration_s": 2})["followers"]
    assert state["positions_m"] == [shorter[name]["final_position_m"] for name in "ab"]
    assert state["slots_m"] == [[0, 30, 0], [0, 60, 0]]
    assert whole["log10_m"][0] == pytest.approx(np.log10([20, 110]), abs=1e-3)
    assert (len(whole["log10_m"]), rest["first"], rest["log10_m"]) == (20, 14, whole["log10_m"][14:])


@pytest.fixture
def duo_file(tmp_path):
    (tmp_path / "duo.yaml").write_text(json.dumps(DUO))
    return tmp_path / "duo.yaml"


def test_in_processes_a_crash_kills_a_real_process_and_flies_again_inline(tmp_path, duo_file):
    with watched_command(tmp_path / "run", "run", duo_file, "--pace", CRAWL) as run:
        pid = run.row(run.state(status="flying", tick=1), "nodes", "b")[1]
        software = psutil.Process(pid)
        run.act("pause")
        run.act("pace", pace="max")
        run.act("crash", follower="b", restart_after_s=1)
        run.step_to(5)
        assert not software.is_running()
        reborn = run.row(run.step_to(12), "nodes", "b")[1]
        run.act("resume")
        assert run.process.wait(120) == 0
    summary = summary_in(run.folder)
    assert summary["followers"]["b"]["pids"] == [pid, reborn]
    assert fly(run.folder)["digest"] == summary["digest"] != fly(DUO)["digest"]


def test_an_action_outlives_a_kill(tmp_path, duo_file):
    with watched_command(tmp_path / "run", "run", duo_file, "--engine", "inline", "--pace", CRAWL) as run:
        run.state(tick=1)
        run.act("cut", link="a->b")
        run.process.kill()
    (event,) = load_scenario(run.folder).settings.events
    assert (event.at_s, event.cut) == (0.1, "a->b")


@pytest.mark.slow
@pytest.mark.parametrize(("victim", "status"), [("the launcher", 130), ("a node", 3)])
def test_a_paused_run_still_ends_in_good_order(tmp_path, duo_file, victim, status):
    with watched_command(tmp_path / "run", "run", duo_file, "--pace", CRAWL) as run:
        state = run.state(status="flying", tick=1)
        run.act("pause")
        run.act("pace", pace="max")
        if victim == "a node":
            psutil.Process(run.row(state, "nodes", "a")[1]).parent().kill()
        else:
            run.process.send_signal(signal.SIGINT)
        assert run.process.wait(120) == status
    assert summary_in(run.folder)["verdict"] == "aborted"


@pytest.mark.slow
def test_a_plant_by_itself_can_be_paused_while_its_nodes_join(tmp_path, duo_file):
    address = f"ipc://{tmp_path}/plant"
    with watched_command(tmp_path / "run", "plant", duo_file, "--bind", address, *sets({"duration_s": 2})) as run:
        run.act("pause")
        assert [node[0] for node in run.state(status="starting")["nodes"]] == ["joining"] * 2
        nodes = [psutil.Popen([*COMMAND, "node", name, "--plant", address]) for name in "ab"]
        try:
            run.step_to(4)
            run.act("cut", link="a->b")
            run.act("resume")
            assert [process.wait(120) for process in (run.process, *nodes)] == [0, 0, 0]
        finally:
            for node in filter(psutil.Process.is_running, nodes):
                node.kill()
    assert fly(run.folder)["digest"] == summary_in(run.folder)["digest"]


@pytest.mark.slow
def test_a_free_run_shows_a_lost_process_and_refuses_the_pace_max(tmp_path, duo_file):
    with watched_command(tmp_path / "run", "run", duo_file, "--free-run", *sets({"duration_s": 1000})) as run:
        state = run.state(status="flying")
        assert "must be a number" in run.attempt("pace", pace="max")[1]["error"]
        run.step_to(run.act("pause")["tick"] + 3)
        run.act("resume")
        psutil.Process(run.row(state, "nodes", "b")[1]).parent().kill()
        wait_until(lambda: run.row(run.state(), "nodes", "b")[0] == "gone", "the page to show that b is gone")
