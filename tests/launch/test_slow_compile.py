"""A plant that takes long to compile. Here it waits for another process, which then hands it the machine code."""

import fcntl
import os
import shutil
import tempfile
import time
from contextlib import ExitStack, contextmanager

import pytest
from support import COMMAND, PAIR, summary_in, wait_until
from support.containers import started, write_scenario

from formflight.launch import supervisor
from formflight.launch.engines import fly
from formflight.launch.options import Listener, Options
from formflight.plant.compiled.cache import folders
from formflight.plant.integrator.machine import compile_plant
from formflight.scenarios.scenario import load_scenario

pytestmark = pytest.mark.skipif(bool(os.environ.get("NUMBA_DISABLE_JIT")), reason="nothing is compiled")


@pytest.fixture
def held_up(tmp_path, monkeypatch):
    """A context in which the plant cannot be compiled."""
    compile_plant()
    compiled = [file for folder in folders() for file in folder.glob("plant-*.code")]
    monkeypatch.setenv("FORMFLIGHT_CACHE", str(tmp_path))

    @contextmanager
    def held_up():
        with (tmp_path / "plant.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield
            for file in compiled:
                shutil.copy(file, tmp_path)

    return held_up


def await_the_wait(output):
    wait_until(lambda: "waiting for another process" in output.read_text(), "the plant to wait")


@pytest.mark.slow
def test_compiling_counts_against_neither_the_launchers_start_deadline_nor_a_nodes(held_up, tmp_path):
    source = write_scenario(tmp_path / "one.yaml", followers={"a": {"position_m": [0, 50, 0]}}, network=None)
    with tempfile.TemporaryDirectory(dir="/tmp") as sockets, ExitStack() as processes:

        def start(name, *words):
            return processes.enter_context(started(*COMMAND, name, *words, output=tmp_path / f"{name}.txt"))

        with held_up():
            run = start("run", source, "--start-deadline", 5, "--no-report", "--out", tmp_path / "run")
            plant = start("plant", source, "--bind", f"ipc://{sockets}/p", "--no-report", "--out", tmp_path / "plant")
            await_the_wait(tmp_path / "run.txt")
            await_the_wait(tmp_path / "plant.txt")
            node = start("node", "a", "--plant", f"ipc://{sockets}/p", "--start-deadline", 5)
            time.sleep(Options(start_deadline_s=5).plant_patience_s(flying=False) + 1)
        assert [process.wait(60) for process in (run, plant, node)] == [0, 0, 0]
    assert summary_in(tmp_path / "run")["digest"] == summary_in(tmp_path / "plant")["digest"]


def test_compiling_has_a_deadline_of_its_own(held_up, tmp_path, monkeypatch):
    monkeypatch.setattr(supervisor, "COMPILE_DEADLINE_S", 0.5)
    with held_up():
        summary = fly(load_scenario(PAIR), "processes", tmp_path / "run", Options(), Listener())[1]
    assert summary["exit_status"] == 3 and "has not been compiled within 0.5 s" in summary["reason"]


def test_a_sweep_does_not_time_its_cases_until_the_plant_is_compiled(held_up, tmp_path):
    source, output = write_scenario(tmp_path / "pair.yaml"), tmp_path / "output"
    words = ["sweep", source, "--vary", "duration_s=1,2", "--jobs", 1, "--no-report", "--out", tmp_path / "study"]
    with ExitStack() as processes:
        with held_up():
            sweep = processes.enter_context(started(*COMMAND, *words, output=output))
            await_the_wait(output)
            assert " flown" not in output.read_text()
        assert sweep.wait(60) == 0 and " flown" in output.read_text()
