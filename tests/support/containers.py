"""What the tests of containers and of installation share."""

import json
import os
import shutil
import socket
import subprocess
import urllib.request
from contextlib import contextmanager
from functools import cache

import pytest
from support import PAIR, ROOT

from formflight.core.errors import Broken
from formflight.launch.docker.containers import Project, find_compose

BUILD_S = 900  # a first build installs the dependencies
LAW = """
from dataclasses import dataclass

from formflight.nodes import Command, Law


class Spring(Law):
    @dataclass(frozen=True, kw_only=True)
    class Settings:
        stiffness_n_m: float = 0.01

    def step(self, now):
        return Command(now.state.position_m * -self.settings.stiffness_n_m)
"""


@cache
def _compose_or_reason():
    try:
        return find_compose()
    except Broken as missing:
        return missing.reason


@pytest.fixture
def compose():
    """The command that runs Compose."""
    if isinstance(found := _compose_or_reason(), str):
        pytest.skip(found)
    return found


def run(*command, check=True, timeout=BUILD_S, **options):
    command = list(map(str, command))
    done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False, **options)
    assert not (check and done.returncode), f"{command} exited {done.returncode}\n{done.stdout}\n{done.stderr}"
    return done


def docker(*arguments, **options):
    return run("docker", *arguments, **options).stdout


def running(project):
    return docker("ps", "--quiet", Project(project).filter).split()


def leftovers(project):
    return [*Project(project).containers(), *docker("network", "ls", "--quiet", Project(project).filter).split()]


def container_of(project, service):
    return next((key for key, name in Project(project).containers().items() if name == service), None)


def users_in(container):
    """The user id of each Python process, by its pid."""
    rows = [line.split() for line in docker("top", container, "-o", "pid,uid,comm").splitlines()[1:]]
    return {int(pid): int(uid) for pid, uid, name in rows if name.startswith("python")}


def inline_digest(image, folder):
    """Of the run in this folder, flown again in one process inside the image."""
    again = folder.parent / f"{folder.name}-again"
    shutil.copytree(folder, again)
    flags = ["--engine", "inline", "--json", "--no-report", "--out", "/tmp/run"]
    mount = ["--network=none", "--volume", f"{again}:/work/runs"]
    flown = run("docker", "run", "--rm", *mount, image, "run", "runs", *flags, check=False)
    assert flown.returncode in (0, 1), flown.stderr
    return json.loads(flown.stdout)["digest"]


def write_scenario(path, **keys):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(PAIR | keys))
    return path


def law_package(folder):
    """An installed package that gives the law `spring`. Returns the environment in which it is found."""
    record = folder / "my_laws-1.0.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Name: my-laws\nVersion: 1.0\nRequires-Dist: formflight\n")
    (record / "entry_points.txt").write_text("[formflight.laws]\nspring = my_laws.spring:Spring\n")
    (folder / "my_laws").mkdir()
    (folder / "my_laws" / "__init__.py").write_text("")
    (folder / "my_laws" / "spring.py").write_text(LAW)
    return os.environ | {"PYTHONPATH": str(folder)}


def repository(folder):
    """A git repository of the project as it now stands, committed or not."""
    skipped = shutil.ignore_patterns(".git", ".venv", ".*_cache", "__pycache__", "runs", "build")
    shutil.copytree(ROOT, folder, symlinks=True, ignore=skipped)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], [*author, "commit", "--no-verify", "-m", "Take the working tree"]):
        run("git", *command, cwd=folder)
    return folder


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def fetch(url):
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=30) as answer:
        return answer.read().decode()


@contextmanager
def started(*command, output, **options):
    """A process in the background, with all that it prints in the file `output`."""
    with output.open("w") as file:
        process = subprocess.Popen(list(map(str, command)), stdout=file, stderr=file, **options)
    with process:
        try:
            yield process
        finally:
            process.kill()
