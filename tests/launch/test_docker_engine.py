"""`--engine docker`, with real containers."""

import os
import re
import signal
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest
from support import COMMAND, PAIR, formflight, sets, summary_in, wait_until
from support.containers import (
    BUILD_S,
    LAW,
    compose,  # noqa: F401
    container_of,
    docker,
    fetch,
    inline_digest,
    law_package,
    leftovers,
    running,
    started,
    users_in,
    write_scenario,
)

from formflight.launch.docker.containers import remove_old_images
from formflight.launch.docker.engine import IMAGES, fly_docker
from formflight.launch.docker.image import build_context, fingerprint
from formflight.launch.docker.mailbox import Mailbox
from formflight.launch.options import Listener, Options
from formflight.results.recording.reader import Recording
from formflight.scenarios.scenario import load_scenario

pytestmark = [pytest.mark.docker, pytest.mark.usefixtures("compose")]
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def image():
    return f"{IMAGES}:{fingerprint(build_context(load_scenario('demo')))}"


def fly(source, folder, *flags, status=0, **options):
    flown = formflight("run", source, "--engine", "docker", "--out", folder, *flags, timeout=BUILD_S, **options)
    assert flown.returncode == status, flown.stdout + flown.stderr
    assert not leftovers(re.search(r"containers as (\S+)", flown.stderr)[1])
    return summary_in(folder)


@contextmanager
def launched(place, *flags, **options):
    """A long run of two followers in real time, once its containers are being started."""
    source, output = write_scenario(place / "pair.yaml", duration_s=900), place / "output"
    command = [*COMMAND, "run", source, "--engine", "docker", "--out", place / "run", "--pace", 1, "--no-report"]
    with started(*command, *flags, output=output, **options) as process:

        def says(pattern, deadline_s=120):
            def said():
                over = process.poll() is not None
                found = re.search(pattern, output.read_text())
                assert found or not over, output.read_text()
                return found

            return wait_until(said, repr(pattern), deadline_s)

        project = says(r"containers as (\S+)\n", BUILD_S)[1]
        yield SimpleNamespace(process=process, project=project, says=says, folder=place / "run")


def test_a_run_in_containers_is_the_inline_run_of_the_same_image(tmp_path, image):
    summary = fly("demo", tmp_path / "run", "--set", "duration_s=5", status=1)
    assert (summary["engine"], summary["scenario"], summary["verdict"]) == ("docker", "demo", "fail")
    assert summary["digest"] == inline_digest(image, tmp_path / "run")
    made = {path.name for path in (tmp_path / "run").iterdir()}
    assert made == {"logs", "report.html", "run.mcap", "scenario.yaml", "summary.json"}
    assert "the run is over" in (tmp_path / "run/logs/f3.log").read_text()
    assert {path.stat().st_uid for path in (tmp_path / "run").rglob("*")} == {os.getuid()}


@slow
def test_the_files_are_the_launchers_even_in_a_folder_that_is_shared(tmp_path, monkeypatch):
    user, folder, open_mailbox = os.getuid() or 4321, tmp_path / "shared", Mailbox.open

    def open_as_user(mailbox, orders):
        """Root stands in for somebody else."""
        open_mailbox(mailbox, orders)
        for path in folder.rglob("*"):
            os.chown(path, user, -1)

    monkeypatch.setattr(Mailbox, "open", open_as_user)
    folder.mkdir()
    folder.chmod(0o1777)
    assert fly_docker(load_scenario(PAIR), folder, Options(), Listener())[1]["verdict"] == "pass"
    assert {(folder / name).stat().st_uid for name in ("run.mcap", "summary.json", "logs/plant.log")} == {user}
    assert folder.stat().st_uid == os.getuid()


@slow
def test_partitions_fly_as_containers(tmp_path, image):
    summary = fly("partitioned", tmp_path / "run", *sets({"duration_s": 2, "require": {}}), "--no-report")
    assert summary["digest"] == inline_digest(image, tmp_path / "run")
    assert "the run is over" in (tmp_path / "run/logs/f3.comms.log").read_text()


@slow
def test_a_crash_kills_a_process_in_the_container_and_another_joins(tmp_path, image):
    changes = {"duration_s": 4, "events.0.at_s": 1, "events.0.restart_after_s": 1, "require": {}}
    summary = fly("reboot", tmp_path / "run", *sets(changes), "--no-report")
    assert [len(set(follower["pids"])) for follower in summary["followers"].values()] == [1, 2, 1, 1]
    assert summary["digest"] == inline_digest(image, tmp_path / "run")


@slow
def test_a_users_law_metric_and_table_fly_from_awkward_paths(tmp_path, image):
    place = tmp_path / """$HOME a:b, "c" 'd'"""
    network = {"topology": {"matrix": "who hears.csv", "leader": ["a"]}}
    laws = {"mass_kg": 10, "law": {"name": "my $law.py:Spring"}}
    metrics = {"end_s": {"name": "my $metric.py:time", "reduce": "max"}}
    source = write_scenario(place / "${x}.yaml", every_follower=laws, network=network, metrics=metrics)
    (place / "my $metric.py").write_text("def time(truth):\n    return truth.time_s\n")
    (place / "my $law.py").write_text(LAW)
    (place / "who hears.csv").write_text("0,0\n1,0\n")
    summary = fly(source, place / "run $1", "--no-report", umask=0o077)
    assert (summary["scenario"], summary["metrics"]) == ("${x}", {"end_s": summary["flown_s"]})
    assert summary["followers"]["a"]["delta_v_m_s"] == pytest.approx(0.01 * 50 / 10 * 10, rel=0.03)
    assert summary["digest"] == inline_digest(image, (place / "run $1").rename(tmp_path / "run"))


@slow
def test_a_law_from_an_installed_package_flies_and_its_fault_is_shown(tmp_path):
    environment = law_package(tmp_path / "site")
    fault = "        assert now.time_s < 5, 'too late'\n        return Command"
    (tmp_path / "site/my_laws/spring.py").write_text(LAW.replace("        return Command", fault))
    source = write_scenario(tmp_path / "pair.yaml")
    summary = fly(source, tmp_path / "run", "--set", "followers.b.law=spring", "--no-report", status=3, env=environment)
    assert summary["ticks"] == 50
    assert "too late" in summary["reason"]
    assert "my_laws/spring.py" in summary["details"]


def end_launcher(number):
    return lambda run: run.process.send_signal(number)


def end_container(service):
    def kill(run):
        def victim():
            container = container_of(run.project, service)
            return container in running(run.project) and container

        docker("kill", wait_until(victim, f"the container of {service}"))

    return kill


@slow
@pytest.mark.parametrize(
    ("stage", "end", "status", "cause"),
    [
        ("start", end_launcher(signal.SIGKILL), 3, "the launcher died"),
        ("start", end_launcher(signal.SIGINT), 130, "interrupted by Ctrl-C"),
        ("start", end_container("plant"), 3, "the plant died: its container was killed by SIGKILL"),
        ("start", end_container("b"), 3, "b died"),
        ("flight", end_launcher(signal.SIGKILL), 3, "the launcher died"),
        ("flight", end_launcher(signal.SIGTERM), 130, "interrupted by SIGTERM"),
        ("flight", end_container("plant"), 3, "the plant died: its container was killed by SIGKILL"),
        ("flight", end_container("b"), 3, "b died"),
    ],
)
def test_a_death_leaves_no_container_and_is_named(tmp_path, stage, end, status, cause):
    with launched(tmp_path) as run:
        if stage == "flight":
            run.says(r"(?s)worst error.*worst error")
        else:
            wait_until(lambda: leftovers(run.project), "the first thing that Compose makes")
        end(run)
        ended = time.monotonic()
        wait_until(lambda: (run.folder / "summary.json").exists() and not leftovers(run.project), "the clearing up")
        assert run.process.wait(60) in (status, -signal.SIGKILL)
    project = f"--filter=label=com.docker.compose.project={run.project}"
    now, offset = time.time(), time.time() - time.monotonic()
    deaths = docker("events", project, "--filter=event=die", "--since=1", f"--until={now}", "--format={{.TimeNano}}")
    assert max((int(nano) / 1e9 - offset - ended for nano in deaths.split()), default=0) < 5
    summary = summary_in(run.folder)
    assert (summary["verdict"], summary["exit_status"], summary["engine"]) == ("aborted", status, "docker")
    assert summary["reason"].startswith(cause)
    if stage == "flight":
        recording = Recording(run.folder / "run.mcap")
        assert max(time_s for time_s, *_ in recording) > 3
        assert recording.complete


@slow
def test_a_launcher_killed_while_it_builds_leaves_no_container(tmp_path):
    """The package is new each time, and takes long to compile."""
    environment = law_package(tmp_path / "site")
    for index in range(200):
        (tmp_path / f"site/my_laws/bulk{index}.py").write_text(f"# {time.time_ns()}\n" + "x = [x, 1]\n" * 10_000)
    source, log = write_scenario(tmp_path / "pair.yaml"), tmp_path / "run/logs/docker.log"
    command = [
        *COMMAND,
        "run",
        source,
        "--engine",
        "docker",
        "--set",
        "followers.a.law=spring",
        "--out",
        log.parents[1],
    ]
    with started(*command, output=tmp_path / "output", env=environment | {"DOCKER_BUILDKIT": "0"}) as launcher:
        step = r"compileall.*\s+---> Running in (\w+)"
        builder = wait_until(lambda: log.exists() and re.search(step, log.read_text()), "the last step", BUILD_S)[1]
        wait_until(lambda: builder in docker("ps", "--quiet"), "its container")
        launcher.kill()
        wait_until(lambda: builder not in docker("ps", "--quiet"), "its container to go", 5)
    wait_until((tmp_path / "run/summary.json").exists, "the summary")
    assert summary_in(tmp_path / "run")["reason"] == "the launcher died"
    docker("rmi", re.findall(r"---> ([0-9a-f]{12})\n", log.read_text())[-1], check=False)  # the layer with the package


@slow
def test_two_runs_keep_apart_and_neither_is_root(tmp_path):
    with ExitStack() as runs:
        first, second = (runs.enter_context(launched(tmp_path / name, "--watch")) for name in ("first", "second"))
        for run in (first, second):
            run.says("worst error")
        first.process.send_signal(signal.SIGINT)
        assert first.process.wait(60) == 130
        assert not leftovers(first.project)
        assert len(running(second.project)) == 3

        url = second.says(r"live page: (http://127\.0\.0\.1:(\d+)/\S+)")
        assert "<html" in fetch(url[1])
        assert docker("port", container_of(second.project, "plant")).split()[2:] == [f"127.0.0.1:{url[2]}"]
        for service in ("plant", "a", "b"):
            users = users_in(container_of(second.project, service))
            assert users[max(users)] != 0  # for a root user, the plant's parent waits to hand the folder back
        second.process.terminate()
        assert second.process.wait(60) == 130


@slow
def test_in_a_free_run_a_killed_follower_is_survived_and_rejoins(tmp_path):
    with launched(tmp_path, "--free-run") as run:
        run.says(r"(?s)worst error.*worst error")
        docker("kill", container_of(run.project, "a"))
        docker("start", run.says(r"to rejoin: docker start (\S+)\n")[1])
        run.says("a rejoined at tick")
        run.process.terminate()
        assert run.process.wait(60) == 130
    summary = summary_in(run.folder)
    assert not summary["repeatable"]
    assert summary["followers"]["a"]["misses"] > summary["followers"]["b"]["misses"]
    assert not leftovers(run.project)


@slow
def test_a_frozen_plant_is_told_from_a_dead_one(tmp_path):
    with launched(tmp_path, "--deadline", 5) as run:
        run.says("worst error")
        docker("pause", container_of(run.project, "plant"))
        assert run.process.wait(90) == 3
    assert summary_in(run.folder)["reason"] == "the plant is alive, but has been stopped for 5 s"
    assert not leftovers(run.project)


@slow
def test_only_the_newest_images_are_kept():
    repository = f"formflight-test-{os.urandom(4).hex()}"
    try:
        for number in range(3):
            time.sleep(1.1 if number else 0)  # Docker dates an image to the second
            docker(
                "build",
                "--quiet",
                "--tag",
                f"{repository}:{number}",
                "-",
                input=f"FROM scratch\nLABEL {repository}={number}",
            )
        remove_old_images(repository, keep=2)
        assert docker("images", "--format={{.Tag}}", repository).split() == ["2", "1"]
        remove_old_images(repository, keep=0, spare=[f"{repository}:1"])
        assert docker("images", "--format={{.Tag}}", repository).split() == ["1"]
    finally:
        remove_old_images(repository, keep=0)
