"""What `formflight compose` writes, and what is refused before Docker is needed."""

import os
import socket
import subprocess
import sys
import tempfile
import tomllib
from importlib.metadata import version

import pytest
from ruamel.yaml import YAML
from support import COMMAND, PAIR, ROOT, fly, formflight, wait_until
from support.containers import LAW, law_package, run, write_scenario

from formflight.core.errors import BadInput, Broken
from formflight.launch.docker.compose_folder import compose_files, write_files
from formflight.launch.docker.containers import find_compose
from formflight.launch.docker.image import PACKAGES, build_context, fingerprint
from formflight.launch.engines import fly as fly_on
from formflight.launch.options import Listener, Options
from formflight.scenarios.scenario import load_scenario


def document(files):
    """As Compose 1.29 reads it."""
    return YAML(typ="safe", pure=True).load(b"%YAML 1.1\n---\n" + files["docker-compose.yml"])


def test_the_committed_file_is_what_the_command_writes():
    committed = (ROOT / "docker-compose.yml").read_bytes()
    assert compose_files(load_scenario("demo"), ROOT) == {"docker-compose.yml": committed}


def test_a_checkout_and_a_generated_context_hold_the_same_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    assert set(project["tool"]["setuptools"]["package-dir"].values()) == set(PACKAGES)
    allowed = {line[1:] for line in (ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    context = build_context(load_scenario("demo"))
    assert {name.partition("/")[0] for name in context} == allowed | {"Dockerfile"}
    dependencies = tomllib.loads(context["pyproject.toml"].decode())["project"]["dependencies"]
    assert set(dependencies) == set(project["project"]["dependencies"])


def test_partitions_are_containers_and_only_the_plant_faces_the_host(tmp_path):
    file = document(compose_files(load_scenario("partitioned"), tmp_path, watch_port=5757))
    plant = file["services"].pop("plant")
    assert set(file["services"]) == {f"f{i}.{part}" for i in (1, 2, 3) for part in ("nav", "control", "comms")}
    assert file["networks"] == {"formation": {"internal": True}, "watch": {}}
    assert plant["ports"] == ["127.0.0.1:5757:5757"]
    assert not plant["command"][plant["command"].index("--bind") + 1].endswith(":5757")
    for node in file["services"].values():
        assert node["networks"] == ["formation"]
        assert not {"ports", "volumes"} & node.keys()


def test_users_text_stays_text(tmp_path):
    followers = {name: {"position_m": [0, 10 * i, 0]} for i, name in enumerate(["no", "1_0", "010"], 1)}
    source = write_scenario(tmp_path / """${HOME} "a": 'b' #é.yaml""", followers=followers, network=None)
    services = document(compose_files(load_scenario(source), tmp_path / "a:b"))["services"]
    assert list(services) == ["no", "1_0", "010", "plant"]
    assert services["plant"]["command"][1] == """/scenario/$${HOME} "a": 'b' #é.yaml"""
    for volume in services["plant"]["volumes"]:  # in any other form, Compose 2.30 splits the path at its colon
        assert (volume["type"], volume["bind"]) == ("bind", {"propagation": "rprivate"})


def test_the_folder_holds_the_scenario_with_its_changes_and_files(tmp_path):
    law = {"mass_kg": 10, "law": {"name": "spring.py:Spring"}}
    source = write_scenario(tmp_path / "mine" / "pair.yaml", every_follower=law)
    (source.parent / "spring.py").write_text(LAW)
    changes = {"every_follower.sensors.position_sigma_m": 0.1, "duration_s": 1}
    flags = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    written = formflight("compose", source, "--seed", 7, *flags, "--watch", "--out", tmp_path / "out")
    assert written.returncode == 0, written.stderr
    expected = fly(source, changes | {"seed": 7})["digest"]
    source.parent.rename(tmp_path / "moved")
    assert fly(tmp_path / "out/compose/scenario/pair.yaml")["digest"] == expected
    files = [tmp_path / "out/docker-compose.yml", ROOT / "docker-compose.yml"]
    run(sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", *files)


def test_nothing_is_overwritten_unasked(tmp_path):
    first, second = (compose_files(load_scenario("demo", {"seed": seed}), tmp_path) for seed in (2, 3))
    write_files(first, tmp_path)
    write_files(first, tmp_path)
    (tmp_path / "docker-compose.yml").unlink()
    with pytest.raises(BadInput, match=r"would overwrite .*demo\.yaml.*--force"):
        write_files(second, tmp_path)
    assert not (tmp_path / "docker-compose.yml").exists()
    assert load_scenario(tmp_path / "compose/scenario/demo.yaml").settings.seed == 2
    write_files(second, tmp_path, force=True)
    assert load_scenario(tmp_path / "compose/scenario/demo.yaml").settings.seed == 3


def test_the_image_gets_the_packages_that_a_law_needs(tmp_path, monkeypatch):
    law_package(tmp_path / "site")
    (tmp_path / "site/my_laws-1.0.dist-info/METADATA").write_text(
        "Name: my-laws\nVersion: 1.0\nRequires-Dist: oem>=0.4\nRequires-Dist: torch; extra == 'big'\n"
    )
    monkeypatch.syspath_prepend(tmp_path / "site")
    (tmp_path / "own.py").write_text("import json, numpy, psutil\n" + LAW)
    changes = {"followers.a.law": "spring", "followers.b.law": f"{tmp_path}/own.py:Spring"}
    plain, context = build_context(load_scenario(PAIR)), build_context(load_scenario(PAIR, changes))
    before, after = (tomllib.loads(files["pyproject.toml"].decode())["project"] for files in (plain, context))
    added = set(after["dependencies"]) - set(before["dependencies"])
    assert {f"{name}=={version(name)}" for name in ("oem", "astropy", "psutil", "numpy")} <= added  # oem needs astropy
    assert not [line for line in added if "torch" in line]
    assert context["packages/my_laws/spring.py"] == LAW.encode()
    assert fingerprint(context) != fingerprint(plain)


def fake_docker(folder, script):
    folder.mkdir(exist_ok=True)
    (folder / "docker").write_text(f"#!/bin/sh\n{script}\n")
    (folder / "docker").chmod(0o755)


@pytest.mark.parametrize(
    ("script", "advice"),
    [
        (None, "Docker is not installed"),
        ("echo 'Cannot connect to the Docker daemon' >&2; exit 1", "no Docker engine answers .*systemctl start docker"),
        ("echo 'permission denied while trying to connect' >&2; exit 1", "join the group `docker`"),
        ('[ "$1" = version ]', "Compose is not installed"),
        ("echo 'podman version 4.9.3'", "is Podman, which is not supported"),
        ("printf 'Client:       Podman Engine\\nVersion:      5.0.2\\n'", "is Podman, which is not supported"),
    ],
)
def test_what_is_missing_is_named_before_a_folder_is_made(tmp_path, monkeypatch, script, advice):
    if script:
        fake_docker(tmp_path / "bin", script)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    with pytest.raises(Broken, match=f"{advice}.*--engine processes"):
        fly_on(load_scenario(PAIR), "docker", tmp_path / "run", Options(), Listener())
    assert not (tmp_path / "run").exists()


def test_the_plugin_is_preferred_to_the_old_command(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    fake_docker(tmp_path, '[ "$1" = version ]')
    os.link(tmp_path / "docker", tmp_path / "docker-compose")
    assert find_compose() == ["docker-compose"]
    fake_docker(tmp_path, "exit 0")
    assert find_compose() == ["docker", "compose"]


def test_what_containers_cannot_do_is_refused_with_the_fix(tmp_path):
    def refused(match, changes=None, **options):
        with pytest.raises(BadInput, match=match):
            fly_on(load_scenario("demo", changes), "docker", tmp_path / "run", Options(**options), Listener())

    refused("f2 is external.*--set followers.f2.external=false", {"followers.f2.external": True})
    refused("--debug with --engine processes", debug=True)
    refused("loopback alone", watch=True, watch_at="0.0.0.0:8757")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused("the port is taken", watch=True, watch_at=f"127.0.0.1:{taken.getsockname()[1]}")
    with pytest.raises(BadInput, match="only paths that are UTF-8"):
        compose_files(load_scenario("demo"), tmp_path / os.fsdecode(b"r\xe9seau"))
    with pytest.raises(BadInput, match="f2 is external"):
        compose_files(load_scenario("demo", {"followers.f2.external": True}), tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_plant_that_compose_stops_after_its_followers_left_keeps_its_status_and_report(tmp_path):
    address, one = f"ipc://{tempfile.gettempdir()}/ff-{os.getpid()}", "followers={a: {position_m: [0, 0, 9]}}"
    scenario = ["demo", "--set", one, "--set", "network=null", "--set", "require=null", "--set", "duration_s=1"]
    with subprocess.Popen(
        [*COMMAND, "plant", *scenario, "--bind", address, "--in-compose", "--out", tmp_path]
    ) as plant:
        try:
            with subprocess.Popen([*COMMAND, "node", "a", "--plant", address, "--start-deadline", "60"]):
                wait_until((tmp_path / "summary.json").exists, "the summary")
                wait_until(lambda: plant.terminate() or plant.poll() is not None, "the plant to end")
        finally:
            plant.kill()
    assert plant.returncode == 0
    assert (tmp_path / "report.html").exists()
