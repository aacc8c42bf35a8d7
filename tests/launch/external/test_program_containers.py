"""The shipped C follower in a container of its own.

Its Dockerfile starts from Debian and installs packages, which needs a registry. Here it is built from a base that is
made of this machine's compiler and libraries, in which `apt-get` does nothing. All its other lines run as they are.
"""

import json
import os
import re
import shutil
import tarfile
from contextlib import contextmanager
from pathlib import Path

import pytest
from ruamel.yaml import YAML
from support import COMMAND, fly, formflight, summary_in, wait_until
from support.containers import BUILD_S, compose, container_of, docker, leftovers, run, started  # noqa: F401
from support.programs import EXAMPLE, LIBRARIES, compiled

from formflight.core.system.hashes import hash_of_all
from formflight.launch.docker.compose_folder import compose_files
from formflight.scenarios.resolved import save_scenario
from formflight.scenarios.scenario import load_scenario

PROGRAM = "f2.law.program"
PROBE = """
import socket, sys
def reached(host, port):
    try:
        socket.create_connection((host, int(port)), 2).close()
    except OSError as error:
        return isinstance(error, ConnectionRefusedError)
    return True
print([reached(*target.split(":")) for target in sys.argv[1:]])
"""


def base_image(scratch):
    """Its tag. It holds the files that compile, link and run the follower on this machine."""
    source, program = EXAMPLE / "follower.c", compiled(EXAMPLE / "follower.c", scratch / "probe")
    asked = [run("cc", f"-print-prog-name={name}").stdout.strip() for name in ("cc1", "collect2", "lto-wrapper")]
    tools = [*asked, *map(shutil.which, ("cc", "as", "ld", "rm")), "/bin/sh"]
    listed = run("cc", "-O2", "-M", source).stdout + run("ldd", program, *tools, check=False).stdout
    listed += run("cc", "-o", program, source, *LIBRARIES, "-Wl,--trace").stdout
    listed += run("cc", "-print-file-name=liblto_plugin.so").stdout
    paths = {os.path.normpath(path) for path in [*tools, *re.findall(r"/[^\s:()]+", listed)] if Path(path).is_file()}
    files = {path: path for path in paths - {str(source), str(program)}} | {"/usr/bin/apt-get": shutil.which("true")}
    tag = f"formflight-test-base:{hash_of_all({name: str(Path(path).stat().st_mtime) for name, path in files.items()})}"
    if not docker("images", "--quiet", tag):
        with tarfile.open(scratch / "base.tar", "w", dereference=True) as tar:
            tar.add("/tmp", recursive=False)
            for name, path in files.items():
                tar.add(path, name)
        docker("import", scratch / "base.tar", tag)
    return tag


@pytest.fixture
def example(compose, tmp_path):  # noqa: F811
    folder = shutil.copytree(EXAMPLE, tmp_path / "example", ignore=shutil.ignore_patterns("follower", "runs"))
    dockerfile = (folder / "Dockerfile").read_text()
    (folder / "Dockerfile").write_text(re.sub(r"(?m)^FROM \S+", f"FROM {base_image(tmp_path)}", dockerfile))
    return folder / "formation.yaml"


def assert_flew_as_pd(summary, source, changes=None):
    python = fly(source, {"followers.f2.external": False} | (changes or {}))
    assert summary["verdict"] == "pass" and summary["links"] == python["links"]
    for name, follower in python["followers"].items():
        assert summary["followers"][name]["final_position_m"] == pytest.approx(follower["final_position_m"], abs=1e-6)


@contextmanager
def in_flight(source, place):
    """A run in real time, and its Compose project."""
    words = ["run", source, "--engine", "docker", "--pace", 1, "--set", "duration_s=900", "--out", place / "run"]
    output = place / "output"
    with started(*COMMAND, *words, output=output) as launcher:
        wait_until(lambda: " %, t = " in output.read_text() or launcher.poll() is not None, "the flight", BUILD_S)
        assert launcher.poll() is None, output.read_text()
        yield launcher, re.search(r"containers as (\S+)", output.read_text())[1]


@pytest.mark.docker
def test_the_c_follower_flies_in_its_own_container_among_python_ones(example, tmp_path):
    done = formflight("run", example, "--engine", "docker", "--out", tmp_path / "run", "--no-report", timeout=BUILD_S)
    assert done.returncode == 0, done.stdout + done.stderr
    assert_flew_as_pd(summary_in(tmp_path / "run"), example)
    assert (tmp_path / f"run/logs/{PROGRAM}.log").exists() and not (example.parent / "follower").exists()
    assert not leftovers(re.search(r"5 containers as (\S+)", done.stderr)[1])


@pytest.mark.docker
@pytest.mark.slow
def test_it_reaches_only_its_own_node_and_its_death_is_named(example, tmp_path):
    with in_flight(example, tmp_path) as (launcher, project):
        names = ("plant", "f1", "f2", "f3", PROGRAM)
        facts = {name: json.loads(docker("inspect", container_of(project, name)))[0] for name in names}

        def address(name, network):
            return facts[name]["NetworkSettings"]["Networks"][f"{project}_{network}"]["IPAddress"]

        def reached_from(name, *targets):
            inside = ["--network", f"container:{facts[name]['Id']}", "--entrypoint", "python", facts["f1"]["Image"]]
            return docker("run", "--rm", *inside, "-c", PROBE, *targets).strip()

        formation = [f"{address(name, 'formation')}:5757" for name in names[:4]]
        assert reached_from(PROGRAM, f"{address('f2', PROGRAM)}:5758", *formation) == str([True] + [False] * 4)
        assert reached_from("f1", *formation, f"{address(PROGRAM, PROGRAM)}:5758") == str([True] * 4 + [False])
        assert facts[PROGRAM]["Config"]["User"] == "65534:65534" and not facts[PROGRAM]["Mounts"]
        docker("kill", facts[PROGRAM]["Id"])
        assert launcher.wait(120) == 3
    summary = summary_in(tmp_path / "run")
    assert re.match(r"f2('s external |\.law\.)program died", summary["reason"]) and not leftovers(project)
    assert any("its container was killed by SIGKILL" in notice["text"] for notice in summary["notices"])


@pytest.mark.docker
@pytest.mark.slow
def test_an_image_that_is_named_flies_by_its_own_entry_point_and_a_command_in_its_nodes_container(example, tmp_path):
    docker("build", "--tag", "formflight-test-follower", example.parent)
    run("cc", "-o", example.parent / "broken", "-x", "c", "-", input='int main() { __builtin_puts("mine"); return 4; }')
    for name, external in (("image", "{image: formflight-test-follower}"), ("command", "{command: [./broken]}")):
        flags = ["--set", f"followers.f2.external={external}", "--no-report", "--out", tmp_path / name]
        formflight("run", example, "--engine", "docker", *flags, timeout=BUILD_S)
    assert_flew_as_pd(summary_in(tmp_path / "image"), example)
    broken = summary_in(tmp_path / "command")
    assert "exited with status 4" in broken["reason"] and broken["details"] == "mine\n"


@pytest.mark.docker
@pytest.mark.slow
def test_a_compose_folder_flies_two_programs_from_one_build(example, tmp_path, compose):  # noqa: F811
    folder, second = tmp_path / "bench", ["--set", "followers.f3.external.build=."]
    assert "6 containers" in formflight("compose", example, *second, "--out", folder).stdout
    command = [*compose, "--project-name", f"formflight-test-{os.getpid()}"]
    try:
        run(*command, "up", "--build", cwd=folder, env=os.environ | {"PACE": "max"})
    finally:
        run(*command, "down", cwd=folder, check=False)
    (flown,) = (folder / "runs").iterdir()
    assert_flew_as_pd(summary_in(flown), example)


def test_a_runs_copy_gives_the_container_the_command_that_was_written(tmp_path):
    folder = shutil.copytree(EXAMPLE, tmp_path / "example")
    (folder / "follower").write_text("#!/bin/sh\n")
    (tmp_path / "run").mkdir()
    save_scenario(load_scenario(folder / "formation.yaml"), tmp_path / "run/scenario.yaml")
    for source in (folder / "formation.yaml", tmp_path / "run"):
        files = compose_files(load_scenario(source), tmp_path / "bench")
        services = YAML(typ="safe").load(files["docker-compose.yml"])["services"]
        assert services[PROGRAM]["entrypoint"] == ["./follower", "f2", "tcp://node.internal:5758"]
        assert [name for name, service in services.items() if PROGRAM in service["networks"]] == ["f2", PROGRAM]
        assert services[PROGRAM]["networks"] == [PROGRAM] and "compose/programs/f2/Dockerfile" in files
