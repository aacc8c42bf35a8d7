"""Whatever flight code or the machine does to a worker, it changes no other case and leaves no process."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest
from support import COMMAND, wait_until
from support.probes import PUSH, marks_in, probe_scenario, rows_in, wait_until_gone

from formflight.studies import sweep

VICE = "every_follower.law.vice"
UNRULY = """
import os, subprocess, sys, threading, time
from dataclasses import dataclass
from pathlib import Path
import numpy, tally
from formflight.nodes import Command, Law

class Unruly(Law):
    @dataclass(frozen=True)
    class Settings:
        vice: str = ""
        push_n: float = 0.0

    def start(self):
        vices, folder = self.settings.vice.split(), Path(tally.__file__).parent
        if self.onboard.name != "a":
            return
        assert not tally.flights and "UNRULY" not in os.environ and Path("probe.yaml").exists()
        assert numpy.geterr()["under"] != "raise" and "unruly" not in [each.name for each in threading.enumerate()]
        assert not any(Path("/proc", file.stem).exists() for file in folder.glob("*.child"))
        tally.flights.append(1)
        if "state" in vices:
            os.chdir("/")
            os.environ["UNRULY"] = "1"
            numpy.seterr(under="raise")
        if "thread" in vices:
            threading.Thread(target=time.sleep, args=[600], name="unruly", daemon=True).start()
        if "fork" in vices and os.fork() == 0:
            sys.exit(0)
        if "twin" in vices:
            os.fork()
        if "daemon" in vices:  # in a session of its own, and its parent has gone
            script = f"sleep 600 & touch '{folder}'/$!.child"
            subprocess.run(["sh", "-c", script], start_new_session=True, stderr=subprocess.DEVNULL)
        if "edit" in vices:
            (folder / "tally.py").write_text("flights = []  # edited")
        if "exit" in vices:
            os._exit(0)
        if "hang" in vices:
            time.sleep(600)

    def step(self, now):
        return Command((0, 0, self.settings.push_n))
"""
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can adopt orphans")


@pytest.fixture
def unruly(tmp_path, monkeypatch):
    source = probe_scenario(tmp_path)
    (tmp_path / "probe.py").write_text(UNRULY.replace("Unruly", "Probe"))
    (tmp_path / "tally.py").write_text("flights = []")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    yield source
    sys.modules.pop("tally", None)


def children_in(folder):
    return [int(file.stem) for file in folder.glob("*.child")]


@linux_only
def test_no_case_changes_a_later_one(unruly, tmp_path):
    vices, pushes = ["state", "fork", "twin", "thread", "daemon", "none"], [0.2, 0.4]
    cases = sweep(unruly, {VICE: vices, PUSH: pushes}, out="out", jobs=1).cases
    assert [(case.verdict, case.details) for case in cases] == [("pass", "")] * 12
    assert [case.metrics["delta_v_m_s"] for case in cases] == pytest.approx(pushes * 6)
    assert [case.digest for case in cases] == [case.digest for case in cases[-2:]] * 6
    assert len(children_in(tmp_path)) == 2
    assert not any(map(psutil.pid_exists, children_in(tmp_path)))


@linux_only
def test_a_worker_that_exits_or_hangs_leaves_no_process(unruly, tmp_path):
    cases = sweep(unruly, {VICE: ["daemon exit", "daemon hang", "none"]}, out="out", jobs=1, timeout_s=3).cases
    assert [case.cause for case in cases] == ["worker died", "time-out", None]
    assert "exited with status 0" in cases[0].reason
    assert len(children_in(tmp_path)) == 3
    assert not any(map(psutil.pid_exists, children_in(tmp_path)))


@linux_only
def test_a_study_that_is_killed_leaves_no_process(unruly, tmp_path):
    with subprocess.Popen([*COMMAND, "sweep", unruly, "--set", f"{VICE}=daemon hang", "--out", "out"]) as study:
        try:
            wait_until(lambda: children_in(tmp_path), "the law to start its child", 120)
            descendants = [each.pid for each in psutil.Process(study.pid).children(recursive=True)]
        finally:
            study.kill()
    wait_until_gone(descendants + children_in(tmp_path))


@pytest.mark.parametrize("victim", ["worker", "guard"])
def test_a_case_whose_worker_is_killed_once_is_flown_again(tmp_path, victim):
    source = probe_scenario(tmp_path, marks=str(tmp_path), push_n=2)
    with ThreadPoolExecutor(1) as thread:
        study = thread.submit(sweep, source, out=tmp_path / "out")
        try:
            ((_, worker, guard),) = wait_until(lambda: marks_in(tmp_path), "the case to start", 120)
            os.kill(worker if victim == "worker" else guard, signal.SIGKILL)
            wait_until_gone([worker, guard])
        finally:
            (tmp_path / "go").touch()
    assert study.result().cases[0].metrics["delta_v_m_s"] == pytest.approx(2)
    assert len(marks_in(tmp_path)) == 2


@pytest.mark.parametrize("with_workers", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_time_for_which_a_study_is_suspended_does_not_count(tmp_path, with_workers):
    source, timeout_s = probe_scenario(tmp_path, marks=str(tmp_path), push_n=2), 5
    command = [*COMMAND, "sweep", source, "--out", tmp_path / "out", "--timeout", str(timeout_s), "--no-report"]
    with subprocess.Popen(command) as study:
        try:
            ((_, worker, _),) = wait_until(lambda: marks_in(tmp_path), "the case to start", 120)
            stopped = [study.pid, worker] if with_workers else [study.pid]
            for pid in stopped:
                os.kill(pid, signal.SIGSTOP)
            time.sleep(timeout_s + 1)
            for pid in stopped:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGCONT)
            (tmp_path / "go").touch()
            study.wait(60)
        finally:
            study.kill()
    assert [row["cause"] for row in rows_in(tmp_path / "out")] == ["max_delta_v_m_s"]


def test_a_case_flown_after_an_edit_during_the_study_says_so(unruly):
    result = sweep(unruly, {VICE: ["edit", "none"]}, out="out", jobs=1)
    (notice,) = [each for each in result.notices if each.subject == "identity"]
    assert notice.text.startswith("in case 2: ") and "tally.py differs" in notice.text
