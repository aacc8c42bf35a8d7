"""A compose file brought up as a user does it, with real containers."""

import os
import re
import shutil
import signal
import sys
from contextlib import ExitStack, contextmanager

import pytest
from support import formflight, summary_in, wait_until
from support.containers import (
    BUILD_S,
    LAW,
    compose,  # noqa: F401
    container_of,
    docker,
    fetch,
    free_port,
    inline_digest,
    repository,
    run,
    running,
    started,
    users_in,
    write_scenario,
)

pytestmark = [pytest.mark.docker, pytest.mark.slow]
USER = os.getuid() or 4321  # who owns the folder: root stands in for somebody else


@pytest.fixture
def project(compose):  # noqa: F811
    """Gives Compose's command for a folder, and the options to run it with. All that it made goes afterwards."""
    name = f"formflight-test-{os.urandom(4).hex()}"

    @contextmanager
    def in_folder(folder, **variables):
        options = {"cwd": folder, "env": os.environ | {"COMPOSE_PROJECT_NAME": name, **variables}}
        try:
            yield compose, options
        finally:
            run(*compose, "down", "--timeout=0", "--rmi=all", check=False, **options)

    in_folder.name = name
    return in_folder


def give_to_user(folder):
    for path in (folder, *folder.rglob("*")):
        os.lchown(path, USER, -1)


def write(source, folder, *flags):
    written = formflight("compose", source, "--out", folder, *flags)
    assert written.returncode == 0, written.stderr
    return folder


def test_the_demo_passes_in_a_fresh_clone_and_each_run_has_its_folder(tmp_path, project):
    run("git", "clone", repository(tmp_path / "origin"), clone := tmp_path / "clone")
    give_to_user(clone)
    with project(clone) as (command, options):
        run(*command, "up", **options | {"env": options["env"] | {"PACE": "max"}})
        (first,) = (clone / "runs").iterdir()
        summary = summary_in(first)
        assert (summary["verdict"], summary["engine"], summary["ticks"]) == ("pass", "docker", 6000)
        assert 76 <= summary["settle_s"] <= 88
        assert (first / "report.html").exists()
        assert not running(project.name)

        with started(*command, "up", output=tmp_path / "output", **options) as up:
            wait_until(lambda: (tmp_path / "output").read_text().count("worst error") > 1, "the flight", 180)
            assert set(users_in(container_of(project.name, "plant")).values()) == {USER}
            assert set(users_in(container_of(project.name, "f1")).values()) == {65534}
            up.send_signal(signal.SIGINT)
            up.wait(120)
        assert not running(project.name)
    (second,) = set((clone / "runs").iterdir()) - {first}
    paced = summary_in(second)
    assert paced["reason"] == "interrupted by SIGTERM"
    assert paced["flown_s"] == pytest.approx(paced["timing"]["wall_s"], abs=1.5)
    assert summary_in(first) == summary
    assert {path.stat().st_uid for path in (clone / "runs", *(clone / "runs").rglob("*"))} == {USER}


def test_late_followers_on_busy_cores_give_the_inline_digest(tmp_path, project):
    folder = write("demo", tmp_path / "out", "--set", "duration_s=5")
    with project(folder, PACE="max") as (command, options), ExitStack() as busy:
        run(*command, "up", "--no-start", **options)
        for core in range(min(os.cpu_count(), 4)):
            busy.enter_context(started(sys.executable, "-c", "while True: pass", output=tmp_path / f"core{core}"))
        plant = container_of(project.name, "plant")
        docker("start", container_of(project.name, "f4"), container_of(project.name, "f2"), plant)
        wait_until(lambda: "waiting for f1" in run("docker", "logs", plant).stderr, "the plant to miss f1", 180)
        docker("start", *(container_of(project.name, name) for name in ("f5", "f1", "f3")))
        assert docker("wait", plant) == "1\n"
        busy.close()
        (flown,) = (folder / "runs").iterdir()
        assert summary_in(flown)["ticks"] == 100
        assert {path.stat().st_uid for path in (flown, *flown.rglob("*"))} == {os.getuid()}
        assert summary_in(flown)["digest"] == inline_digest(docker("inspect", "-f", "{{.Image}}", plant).strip(), flown)


def test_a_written_folder_flies_by_itself_with_its_page_and_its_exit_status(tmp_path, project):
    laws = {"mass_kg": 10, "law": {"name": "my $law.py:Spring"}}
    followers = {"no": {"position_m": [0, 50, 0]}, "1_0": {"position_m": [0, -50, 0]}}
    source = tmp_path / "mine" / """${HOME} "a": 'b'.yaml"""
    write_scenario(source, every_follower=laws, followers=followers, network=None, duration_s=8)
    (source.parent / "my $law.py").write_text(LAW)
    folder = write(source, tmp_path / "a: $b 'c'", "--watch-port", port := free_port())
    shutil.rmtree(source.parent)
    give_to_user(folder)
    output = tmp_path / "output"
    with project(folder) as (command, options):
        with started(*command, "up", "--exit-code-from", "plant", output=output, **options) as up:
            wait_until(lambda: up.poll() is not None or "worst error" in output.read_text(), "the flight", BUILD_S)
            url = re.search(rf"http://127\.0\.0\.1:{port}/\S+", output.read_text())
            assert url, output.read_text()
            assert "<html" in fetch(url[0])
            assert up.wait(180) == 0, output.read_text()
        (flown,) = (folder / "runs").iterdir()
        assert summary_in(flown)["scenario"] == source.stem
        assert (flown / "report.html").exists()

        refused = run(*command, "up", timeout=90, **options | {"env": options["env"] | {"PACE": "quick"}})
        assert "expected max or a number" in refused.stdout
        assert not running(project.name)
