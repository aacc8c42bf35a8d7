"""A package with a data file, a folder setting and matrix messages, on every engine, after the original is gone."""

import os
import shlex
import shutil
from contextlib import AsyncExitStack, ExitStack

import pytest
from support import fly, formflight, summary_in
from support.containers import BUILD_S, compose, inline_digest  # noqa: F401
from support.dask import Dask
from support.packages import package, project, write
from support.runs import started

from formflight.launch.docker.engine import IMAGES
from formflight.launch.docker.image import build_context, fingerprint
from formflight.scenarios.scenario import load_scenario
from formflight.studies import sweep

LAW = """
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
import numpy as np
from formflight.nodes import Command, Law
from gnc.tables import PUSH_N

class Push(Law):
    @dataclass(frozen=True)
    class Settings:
        tables: Path

    class Message(NamedTuple):
        matrix: np.ndarray

    def start(self):
        self.matrix = np.loadtxt(self.settings.tables / "deep/matrix.txt") * PUSH_N

    def step(self, now):
        heard = sum(j.message.matrix[1, 2] for j in now.neighbours)
        return Command((heard, 0, 0), self.Message(self.matrix))
"""
FILES = package(2) | {"gnc/law.py": LAW, "tables/deep/matrix.txt": "1 2 3\n4 5 6"}
NAME = {"name": "gnc.law:Push", "tables": "tables"}


@pytest.fixture
def source(tmp_path):
    """b's flight software has a process of its own, which is killed and started again."""
    return project(tmp_path / "team", FILES, NAME, events=[{"at_s": 0.5, "crash": "b", "restart_after_s": 0.2}])


@pytest.fixture
def digest(source):
    summary = fly(source)
    assert summary["verdict"] == "pass" and summary["followers"]["b"]["delta_v_m_s"] > 2  # 12 N, while it hears a
    return summary["digest"]


def test_in_processes_and_again_from_the_runs_folder(tmp_path, tmp_path_factory, source, digest):
    temporary = tmp_path_factory.mktemp("t")
    for name, scenario in (("first", source), ("again", tmp_path / "first")):
        flags = ["--engine", "processes", "--no-report", "--out", tmp_path / name]
        flown = formflight("run", scenario, *flags, env=os.environ | {"TMPDIR": str(temporary)})
        assert (flown.returncode, summary_in(tmp_path / name)["digest"]) == (0, digest), flown.stderr
        shutil.rmtree(source.parent, ignore_errors=True)
    assert not list(temporary.iterdir())


@pytest.mark.slow
async def test_on_nodes_that_are_started_by_hand(tmp_path, source, digest):
    address = f"ipc://{tmp_path}/p"
    async with AsyncExitStack() as stack:
        plant = await stack.enter_async_context(started("plant", source, "--bind", address, out=tmp_path / "run"))
        await plant.wait_for((tmp_path / "run/scenario.yaml").exists, "the plant to read its scenario")
        shutil.rmtree(source.parent)
        nodes = [await stack.enter_async_context(started("node", name, "--plant", address)) for name in "ab"]
        assert [await each.status() for each in (plant, *nodes)] == [0, 0, 0]
    assert plant.summary["digest"] == digest


def test_a_studys_folder_resumes_and_flies_again_with_its_defaults_and_varied_paths(tmp_path):
    law = LAW.replace("tables: Path", "tables: Path = Path('tables')\n        more: Path = Path(__file__)")
    files = FILES | {"gnc/law.py": law, "other/tables/deep/matrix.txt": "0 0 0\n0 0 1"}
    source, vary = project(tmp_path / "team", files), {"followers.a.law.tables": ["other/tables", "tables"]}
    digests = [fly(source, {key: value})["digest"] for key, values in vary.items() for value in values]
    first, again = (sweep(source, vary, out=tmp_path / "study", jobs=1) for _ in range(2))
    assert [case.digest for case in first.cases] == digests and len(set(digests)) == 2
    assert [notice.kind for notice in again.notices if notice.subject in ("cases", "identity")] == ["reused"]
    shutil.rmtree(source.parent)
    assert fly(tmp_path / "study")["digest"] == digests[1]
    key, value = shlex.split(first.cases[0].command)[-1].split("=", 1)
    assert fly(tmp_path / "study", {key: value})["digest"] == digests[0]


@pytest.mark.slow
def test_two_versions_on_a_dask_worker_that_has_seen_neither(tmp_path, tmp_path_factory, source, digest):
    pytest.importorskip("distributed")
    first = load_scenario(source)
    write(source.parent, {"gnc/data/push.txt": "3"})
    second = load_scenario(source)
    shutil.rmtree(source.parent)
    with ExitStack() as stack:
        dask = Dask(tmp_path_factory.mktemp("dask"), stack)
        dask.worker()
        for number, (scenario, expected) in enumerate([(first, digest), (second, fly(second)["digest"])]):
            out = tmp_path / f"study{number}"  # which the worker does not find either
            study = sweep(scenario, out=out, cluster=dask.address, progress=lambda *_, out=out: forget(out))
            assert [case.digest for case in study.cases] == [expected]
            assert not [notice for notice in study.notices if notice.subject == "identity"]
    assert expected != digest


def forget(study):
    shutil.rmtree(study / "files", ignore_errors=True)


@pytest.mark.docker
@pytest.mark.slow
@pytest.mark.usefixtures("compose")
def test_in_containers(tmp_path, source):
    context = build_context(load_scenario(source))
    assert b'"numpy==' in context["pyproject.toml"]
    flown = formflight("run", source, "--engine", "docker", "--no-report", "--out", tmp_path / "run", timeout=BUILD_S)
    assert flown.returncode == 0, flown.stdout + flown.stderr
    summary = summary_in(tmp_path / "run")
    assert summary["digest"] == inline_digest(f"{IMAGES}:{fingerprint(context)}", tmp_path / "run")
    assert summary["followers"]["b"]["delta_v_m_s"] == pytest.approx(fly(source)["followers"]["b"]["delta_v_m_s"])
