"""The Python interface, and the examples in its manual."""

import gc
import inspect
import os
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import ROOT, fly, summary_in, wait_until
from support.sample_runs import TRIO, own_law

from formflight import api

MANUAL = (ROOT / "docs" / "python.md").read_text("utf-8")


def test_a_scenario_is_changed_without_touching_the_original(tmp_path):
    scenario = api.load(TRIO)
    run = api.run(scenario, {"followers.a.position_m": np.array([0.0, 70.0, 0.0])}, out=str(tmp_path / "run"))
    assert run.followers["a"].position_m[0].tolist() == [0, 70, 0] and scenario.starts["a"] == (0, 60, 0)
    assert run.summary["digest"] == fly(TRIO, {"followers.a.position_m": [0, 70, 0]})["digest"]
    assert run.passed and run.summary == summary_in(run.folder)


def test_a_run_that_breaks_is_returned_with_its_verdict(tmp_path):
    run = api.run(TRIO, own_law(tmp_path, "my mistake", breaks_at_s=2), out=tmp_path / "run")
    assert run.verdict == "aborted" and run.cut_short and not run.passed
    assert "my mistake" in repr(run) and run.time_s[-1] == 2


def test_bad_input_raises_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(api.ScenarioError, match="did you mean 'tick_s'"):
        api.run(TRIO, {"tick": 1})
    with pytest.raises(api.BadInput, match="there is no engine 'threads'"):
        api.run(TRIO, engine="threads")
    with pytest.raises(api.BadInput, match="pace must be a number above 0"):
        api.run(TRIO, pace=-1)
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(api.BadInput, match="there is no format 'xlsx'"):
        api.export(api.run(TRIO), "xlsx")


@pytest.mark.parametrize("engine", ["inline", pytest.param("processes", marks=pytest.mark.slow)])
def test_ctrl_c_closes_the_run_and_then_raises(tmp_path, engine):
    folder = tmp_path / "run"
    script = f"""
import signal
from formflight import api
signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    api.run({TRIO!r}, {{"duration_s": 10_000}}, engine={engine!r}, out={str(folder)!r}, pace=20, deadline_s=60)
except KeyboardInterrupt:
    print(api.open_run({str(folder)!r}).summary["reason"], signal.getsignal(signal.SIGINT).__name__)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: (folder / "run.mcap").exists() and len(api.open_run(folder).time_s), "a sample", 120)
            os.kill(process.pid, signal.SIGINT)
            printed = process.communicate(timeout=60)[0]
        finally:
            process.kill()
    assert printed == "interrupted by Ctrl-C default_int_handler\n"


@pytest.mark.parametrize("engine", ["inline", "processes"])
def test_no_deadline(tmp_path, engine):
    run = api.run(
        TRIO, own_law(tmp_path, "unused", breaks_at_s=1e9), engine=engine, deadline_s=None, out=tmp_path / "r"
    )
    assert not run.cut_short


def test_runs_that_overlap_in_threads_leave_the_process_as_it_was(tmp_path, monkeypatch):
    """The first to start is the first to end, which is the order in which saving and restoring goes wrong."""
    before, digest = (gc.get_threshold(), os._exit), fly(TRIO)["digest"]
    flying, may_end = ({name: threading.Event() for name in "ab"} for _ in range(2))
    this = threading.local()

    def progress(_listener, _progress):
        flying[this.name].set()
        assert may_end[this.name].wait(60)

    def run(name):
        this.name = name
        return api.run(TRIO, out=tmp_path / name)

    monkeypatch.setattr(api._Logged, "progress", progress)
    with ThreadPoolExecutor(2) as pool:
        runs = {}
        for name in "ab":
            runs[name] = pool.submit(run, name)
            assert flying[name].wait(60)
        for name in "ab":
            may_end[name].set()
            assert runs[name].result().summary["digest"] == digest
    assert (gc.get_threshold(), os._exit) == before


def test_each_notice_is_logged_once(tmp_path, caplog):
    changes = {"duration_s": 10.03}  # no whole number of ticks
    run = api.run(TRIO, changes, engine="processes", free_run=True, pace=20, out=tmp_path)
    logged = [record.getMessage() for record in caplog.records if record.name == "formflight"]
    assert "free run" in [notice.subject for notice in run.notices] and len(run.notices) > 1
    assert [logged.count(str(notice)) for notice in run.notices] == [1] * len(run.notices)


@pytest.mark.parametrize("function", [api.load, api.run, api.compare, api.report, api.export])
def test_every_parameter_is_documented(function):
    documented = re.findall(r"^ {4}\*?([a-z_]+): ", inspect.getdoc(function), re.MULTILINE)
    assert documented == list(inspect.signature(function).parameters)


def test_the_manual_names_all_that_is_public():
    fields = [name for kind in (api.Run, api.Track, api.LinkTrack, api.Comparison) for name in kind.__annotations__]
    assert [name for name in [*api.__all__, *fields] if not re.search(rf"`(api\.)?{name}[`(]", MANUAL)] == []
    assert all(hasattr(api, name) for name in api.__all__)


@pytest.mark.slow
def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL):
        exec(example, names)
    names["test_it_settles_with_lossy_links"](tmp_path / "test", 0.3)
    assert names["difference"].time_s == 10 and names["found"].fails_at > names["found"].passes_at
