"""A program that formflight starts, supervises, crashes and restarts."""

import os
import signal
import sys
from pathlib import Path

import pytest
from support import COMMAND, formflight, summary_in, wait_until
from support.containers import started
from support.programs import is_running, lives, scripted, survivors

from formflight.launch.engines import fly
from formflight.launch.inline import inline_flight
from formflight.launch.options import Listener, Options
from formflight.scenarios.scenario import load_scenario

on_both_engines = pytest.mark.parametrize("engine", ["inline", "processes"])


def flown(source, engine, changes=None, **options):
    folder = source.parents[1] / engine
    return fly(load_scenario(source, changes), engine, folder, Options(**options), Listener())[1]


def test_a_crash_kills_it_and_a_restart_starts_another_and_both_engines_agree(tmp_path):
    source = scripted(tmp_path, events=[{"at_s": 1, "crash": "a", "restart_after_s": 0.5}])
    summaries = [flown(source, engine) for engine in ("inline", "processes")]
    assert summaries[0]["digest"] == summaries[1]["digest"]
    pids = [pid for pid, _ in lives(tmp_path)]
    for summary, own in zip(summaries, (pids[:2], pids[2:]), strict=True):
        assert summary["followers"]["a"]["delta_v_m_s"] == pytest.approx(0.5 / 10 * 1.5)
        assert summary["followers"]["a"]["pids"] == own and len(set(own)) == 2
        assert not [notice for notice in summary["notices"] if "may be another thread's" in notice["text"]]
        log = (tmp_path / summary["engine"] / "logs/a.log").read_text()
        assert (log.count("started as a"), log.count("told: stop")) == (2, 1)
    assert not survivors(tmp_path)


def test_it_is_dead_for_as_long_as_its_partition_is_down_and_lives_through_anothers_crash(tmp_path):
    partitions = {"nav": {"tasks": ["navigation"]}, "control": {"tasks": ["guidance", "law"]}}
    events = [{"at_s": 0.5, "crash": "a.nav", "restart_after_s": 0.2}, {"at_s": 1, "crash": "a.control"}]
    scenario = load_scenario(scripted(tmp_path, own={"partitions": partitions}, events=events))
    flight, running = inline_flight(scenario), []
    flight.before_tick = lambda: running.append(len(survivors(tmp_path)))
    assert flight.fly()["verdict"] == "pass"
    assert running == [2] * 11 + [0] * 9 and len(lives(tmp_path)) == 1


@on_both_engines
@pytest.mark.parametrize(
    ("deed", "how"),
    [("sys.exit(7)", "exited with status 7"), ("os.kill(os.getpid(), signal.SIGSEGV)", "was killed by SIGSEGV")],
)
def test_its_death_is_named_with_its_last_words(tmp_path, engine, deed, how):
    summary = flown(scripted(tmp_path, deed), engine)
    assert summary["reason"] == f"a's external program died: its process ({lives(tmp_path)[0][0]}) {how}"
    assert (summary["exit_status"], summary["ticks"]) == (3, 5) and f"about to {deed}" in summary["details"]
    assert not survivors(tmp_path)


@on_both_engines
def test_one_that_hangs_is_named_at_the_deadline_and_killed(tmp_path, engine):
    summary = flown(scripted(tmp_path, "os.kill(os.getpid(), signal.SIGSTOP)"), engine, deadline_s=2)
    assert summary["reason"].startswith("gave up after 2 s of waiting for a") and summary["ticks"] == 5
    assert "external program" in summary["reason"]
    wait_until(lambda: not survivors(tmp_path), "the program to go", 5)


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        (["./missing"], 2, "cannot start a's external program ./missing: No such file or directory; build"),
        (["./gain.txt"], 2, "Permission denied; make it executable"),
        (["true; true"], 2, "No such file"),
        (["true"], 3, "exited with status 0"),
        (["sleep", "600"], 3, "gave up after 2 s of waiting for a's external program to connect to tcp://127.0.0.1:"),
    ],
)
def test_one_that_does_not_start_is_named(tmp_path, command, status, words):
    changes = {"followers.a.external.command": command}
    summary = flown(scripted(tmp_path), "inline", changes, start_deadline_s=2 if "sleep" in command else 60)
    assert summary["exit_status"] == status and words in summary["reason"]


def test_one_that_leaves_on_being_refused_is_named_with_the_refusal(tmp_path):
    assert "after it was refused: this address is for a" in flown(scripted(tmp_path, name="b"), "inline")["reason"]


def test_its_arguments_stay_text(tmp_path):
    source, texts = scripted(tmp_path, "print(sys.argv[5:])"), ["$HOME; *", "{other} {{name}}", "", "é", {"name": None}]
    command = [*load_scenario(source).followers["a"].external.command, *texts]
    flown(source, "inline", {"followers.a.external.command": command})
    assert str(["$HOME; *", "{other} {a}", "", "é", "a"]) in (tmp_path / "inline/logs/a.log").read_text()


def ancestors(pid):
    """Up to this process."""
    found = []
    while (pid := int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1])) != os.getpid():
        found.append(pid)
    return found


@pytest.mark.parametrize(
    ("words", "victims"),
    [
        (["run"], slice(1, None)),  # the node and the launcher at once
        (["run", "--engine", "inline"], slice(1, None)),
        (["run"], slice(0, 1)),  # the guard alone
        pytest.param(["run"], slice(-1, None), marks=pytest.mark.slow),
        pytest.param(["sweep", "--vary", "seed=1", "--jobs", 1], slice(1, None), marks=pytest.mark.slow),
        pytest.param(["sweep", "--vary", "seed=1", "--jobs", 1], slice(-1, None), marks=pytest.mark.slow),
    ],
)
def test_a_stuck_program_and_its_child_do_not_outlive_what_started_them(tmp_path, words, victims):
    source = scripted(tmp_path, f"open('{tmp_path}/stuck', 'w'); time.sleep(600)")
    with started(*COMMAND, *words, source, "--out", tmp_path / "out", output=tmp_path / "output"):
        wait_until((tmp_path / "stuck").exists, "the program to hang", 120)
        above = ancestors(lives(tmp_path)[0][0])
        for pid in above[victims]:
            os.kill(pid, signal.SIGKILL)
        wait_until(lambda: not survivors(tmp_path) and not any(map(is_running, above)), "all to end", 20)


def test_a_free_run_survives_its_death(tmp_path):
    source = scripted(tmp_path, duration_s=4)
    (source.parent / "gain.txt").write_text("no number")  # so that it dies at whichever tick it sees first
    summary = flown(source, "processes", free_run=True)
    assert summary["verdict"] == "pass" and any("was lost" in notice["text"] for notice in summary["notices"])
    assert not survivors(tmp_path)


@pytest.mark.slow
def test_only_flying_starts_it(tmp_path):
    source, run = scripted(tmp_path), tmp_path / "inline"
    flown(source, "inline")
    opened = [sys.executable, "-c", f"from formflight import api; api.open_run('{run}').summary"]
    with started(*opened, output=tmp_path / "output") as process:
        assert process.wait(120) == 0, (tmp_path / "output").read_text()
    for words in (["check", source], ["check", run], ["report", run], ["compose", source, "--out", tmp_path / "c"]):
        assert formflight(*words).returncode == 0
    assert len(lives(tmp_path)) == 1 and summary_in(run)["verdict"] == "pass"
