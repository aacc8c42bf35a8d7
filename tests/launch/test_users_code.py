"""Users' code that hangs, exits, moves or starts processes: the run names the real cause, and leaves nothing."""

import json
import os
import signal
import subprocess
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from support import PAIR, fly, formflight, summary_in, wait_until
from support.runs import assert_gone, started

from formflight import api

slow = pytest.mark.slow
ENGINES = ["inline", pytest.param("processes", marks=slow)]
LAW = """
import ctypes, os, subprocess, sys, time
from formflight.nodes import Command, Law
{on_import}

class Mine(Law):
    def step(self, now):
        if self.onboard.name == "b" and round(now.time_s, 6) == 0.3:
{step}
        return Command((0.0, 0.1, 0.0))
{more}
"""
ENVELOPE = """
    @classmethod
    def envelope(cls, settings, time_s, own, neighbours):
        {}
"""
SWALLOWS = "while True:\n    try:\n        time.sleep(100)\n    except BaseException:\n        pass"


def scenario_in(place, step="pass", on_import="", more="", **keys):
    """b's law runs `step` at tick 3."""
    place.mkdir(exist_ok=True)
    (place / "mine.py").write_text(LAW.format(step=textwrap.indent(step, " " * 12), on_import=on_import, more=more))
    laws = {"mass_kg": 10, "law": {"name": "mine.py:Mine"}}
    (place / "pair.yaml").write_text(json.dumps(PAIR | {"every_follower": laws, "duration_s": 1} | keys))
    return place / "pair.yaml"


def run(scenario, engine, *flags, status, out="run"):
    done = formflight("run", scenario, "--engine", engine, "--out", out, "--no-report", *flags, cwd=scenario.parent)
    assert done.returncode == status, done.stdout + done.stderr
    summary = summary_in(scenario.parent / out)
    assert summary["exit_status"] == status
    return summary


def ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        ("time.sleep(1000)", "gave up after 1 s of waiting for b to answer tick 3"),
        pytest.param(SWALLOWS, "gave up after 1 s of waiting for b to answer tick 3", marks=slow),
        pytest.param("sum(range(10**15))", "the inline engine is alive, but has been silent for 11 s", marks=slow),
        ("os._exit(0)", "b's law (mine.py:Mine) failed at tick 3 (t = 0.3 s): it called os._exit(0)"),
        ("ctypes.CDLL(None).exit(0)", "exited with status 0"),
        pytest.param("os.execv('/bin/true', ['true'])", "exited with status 0", marks=slow),
        pytest.param("os.abort()", "was killed by SIGABRT", marks=slow),
    ],
    ids=["sleeps", "swallows", "compiled loop", "os._exit", "C exit", "exec", "abort"],
)
def test_the_inline_command_always_gives_a_verdict(tmp_path, step, reason):
    summary = run(scenario_in(tmp_path, step), "inline", "--deadline", 1, status=3)
    assert reason in summary["reason"]


@slow
def test_the_inline_deadline_is_for_each_follower_and_tick(tmp_path):
    more = "    def step(self, now):\n        time.sleep(0.3)\n        return Command((0.0, 0.1, 0.0))"
    summary = run(scenario_in(tmp_path, more=more), "inline", "--deadline", 2, status=0)
    assert summary["digest"] == fly(scenario_in(tmp_path))["digest"]


@pytest.mark.parametrize(
    ("number", "reason"),
    [(signal.SIGTERM, "interrupted by SIGTERM"), pytest.param(signal.SIGKILL, "the launcher died", marks=slow)],
)
async def test_a_stuck_inline_law_ends_with_its_launcher_and_leaves_a_whole_summary(tmp_path, number, reason):
    scenario = scenario_in(tmp_path, "open('stuck', 'w').close()\ntime.sleep(1000)")
    flags = ("--engine", "inline", "--deadline", 100)
    async with started("run", scenario, *flags, out=tmp_path / "run", cwd=tmp_path) as run:
        await run.wait_for((tmp_path / "stuck").exists, "the law got stuck")
        run.process.send_signal(number)
        await assert_gone(run)
    assert (run.summary["reason"], run.summary["ticks"]) == (reason, 3) and run.summary["digest"]


@slow
def test_time_at_a_breakpoint_does_not_count(tmp_path):
    commands = "import time; time.sleep(2)\ncontinue\n"
    flags = ["--engine", "inline", "--deadline", 1, "--no-report"]
    done = formflight("run", scenario_in(tmp_path, "breakpoint()"), *flags, cwd=tmp_path, input=commands)
    assert (done.returncode, "(Pdb)" in done.stdout) == (0, True), done.stderr


def test_the_python_interface_interrupts_a_law_and_shows_where_it_was(tmp_path):
    flown = api.run(scenario_in(tmp_path, "time.sleep(1000)"), deadline_s=0.5, out=tmp_path / "run")
    assert flown.summary["reason"] == "gave up after 0.5 s of waiting for b to answer tick 3"
    assert "time.sleep(1000)" in flown.summary["details"] and flown.summary["ticks"] == 3


def test_in_a_thread_it_interrupts_a_loop_and_says_what_it_cannot_do(tmp_path):
    with ThreadPoolExecutor(1) as pool:
        scenario = scenario_in(tmp_path, "until = time.time() + 60\nwhile time.time() < until:\n    pass")
        flown = pool.submit(api.run, scenario, deadline_s=0.5, out=tmp_path / "run").result()
    assert flown.summary["reason"].startswith("gave up after 0.5 s of waiting for b")
    assert "deadline" in [notice.subject for notice in flown.notices]


def test_a_law_neither_ends_nor_moves_the_callers_process_nor_leaves_it_a_child(tmp_path):
    step = "print(subprocess.Popen(['sleep', '100'], stdout=-3, stderr=-3).pid)\nos.chdir('/')\nos._exit(0)"
    script = "import os; from formflight import api; print(api.run('pair.yaml').verdict, os.getcwd())"
    scenario_in(tmp_path, step)
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True, timeout=120).split()
    assert printed[1:] == ["aborted", str(tmp_path)]
    wait_until(lambda: ended(int(printed[0])), "the law's child to end", 10)


@pytest.mark.parametrize("command", ["check", pytest.param("run", marks=slow)])
def test_a_file_that_exits_as_it_is_loaded_is_refused(tmp_path, command):
    done = formflight(command, scenario_in(tmp_path, on_import="os._exit(0)"), cwd=tmp_path)
    assert (done.returncode, "os._exit(0)" in done.stdout + done.stderr) == (2, True)


@pytest.mark.parametrize("status", [255, pytest.param(143, marks=slow), pytest.param(130, marks=slow)])
def test_an_exit_status_is_not_taken_for_a_signal(tmp_path, status):
    reason = run(scenario_in(tmp_path, f"os._exit({status})"), "processes", status=3)["reason"]
    assert reason.startswith("b died") and reason.endswith(f"exited with status {status}")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"more": ENVELOPE.format("open('gains.csv')")}, "FileNotFoundError"),
        pytest.param({"more": ENVELOPE.format("sys.exit(0)")}, "SystemExit", marks=slow),
        pytest.param({"step": "raise GeneratorExit"}, "GeneratorExit", marks=slow),
    ],
)
def test_any_exception_is_named_with_the_users_line(tmp_path, engine, fault, words):
    summary = run(scenario_in(tmp_path, **fault), engine, status=3)
    assert words in summary["reason"] and "cannot write" not in summary["reason"]
    assert "mine.py" in summary["details"]


@pytest.mark.parametrize("engine", ENGINES)
def test_code_that_changes_directory_still_leaves_the_run_where_it_was_asked_for(tmp_path, engine):
    (tmp_path / "elsewhere").mkdir()
    scenario = scenario_in(tmp_path, "os.chdir('/')", on_import=f"os.chdir({str(tmp_path / 'elsewhere')!r})")
    assert run(scenario, engine, status=0)["ticks"] == 10
    assert not list((tmp_path / "elsewhere").iterdir())


@pytest.mark.parametrize("flags", [["inline"], ["processes"], pytest.param(["inline", "--debug"], marks=slow)])
def test_no_child_outlives_the_run(tmp_path, flags):
    """One is plain, one leaves the process group, and one is the orphan of a shell."""
    step = """
quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
for alone in (False, True):
    print(subprocess.Popen(["sleep", "100"], start_new_session=alone, **quiet).pid, file=open("pids", "a"))
subprocess.run("sleep 100 & echo $! >> pids", shell=True, start_new_session=True, **quiet)
"""
    run(scenario_in(tmp_path, step), *flags, status=0)
    pids = [int(pid) for pid in (tmp_path / "pids").read_text().split()]
    assert len(pids) == 3
    wait_until(lambda: all(map(ended, pids)), "the law's children to end", 10)


@pytest.mark.parametrize("engine", ["inline", "processes"])
def test_paths_that_are_not_utf8(tmp_path, engine):
    """The law finds a file beside itself, on b from a process of its own, and then fails."""
    place = tmp_path / os.fsdecode(b"\xe9quipe")
    step = "raise ValueError(open(os.path.join(os.path.dirname(__file__), 'word')).read())"
    scenario = scenario_in(place, step, events=[{"at_s": 0.9, "crash": "b"}])
    (place / "word").write_text("found it")
    scenario = scenario.rename(place / os.fsdecode(b"pa\xefr.yaml"))
    flags = ["--engine", engine, "--out", place / "run", "--json"]
    done = formflight("run", scenario, *flags, env=os.environ | {"TMPDIR": str(place)})
    assert done.returncode == 3, done.stderr
    assert json.loads(done.stdout)["reason"].endswith("found it")
    assert "mine.py" in summary_in(place / "run")["details"]
