"""The docker command, and one run's containers and networks, which are known by their Compose project's label."""

import re
import shutil
import subprocess
import time
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from ...core.errors import Broken
from ...topologies.edges import few

SERVICE = "com.docker.compose.service"
_ANSWER_S = 60.0
_REMOVAL_S, _RETRY_S, _MOST_ATTEMPTS = 30.0, 0.3, 8
_PODMAN = re.compile(r"^(client: +podman|podman version|emulate docker cli using podman)", re.IGNORECASE | re.MULTILINE)
_ELSE = "or use --engine processes"


def ask(*command: str) -> subprocess.CompletedProcess[str]:
    """Run a short command, out of the reach of Ctrl-C. One that is missing or hangs has failed."""
    try:
        return subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_ANSWER_S,
            start_new_session=True,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return subprocess.CompletedProcess(command, 1, "", f"no answer within {_ANSWER_S:g} s")
    except OSError as error:
        return subprocess.CompletedProcess(command, 1, "", error.strerror)


def _complaint(failed: subprocess.CompletedProcess[str]) -> str:
    return failed.stderr.strip().rpartition("\n")[2].rstrip(".?") or f"status {failed.returncode}"


def _output(*arguments: str) -> str:
    """Of a docker command. Raises Broken if it fails."""
    if (answer := ask("docker", *arguments)).returncode:
        command = " ".join(arguments[: 2 if arguments[0] == "network" else 1])
        raise Broken(f"`docker {command}` failed ({_complaint(answer)})")
    return answer.stdout


def find_compose() -> list[str]:
    """The command that runs Compose. Raises Broken, saying what to do, if Docker cannot be used here."""
    if not shutil.which("docker"):
        raise Broken(f"Docker is not installed (there is no `docker` command): install it with Compose, {_ELSE}")
    engine = ask("docker", "version")
    if _PODMAN.search(engine.stdout + engine.stderr + ask("docker", "--version").stdout):
        raise Broken(f"this `docker` command is Podman, which is not supported: install Docker with Compose, {_ELSE}")
    if engine.returncode:
        advice = "start Docker Desktop or `systemctl start docker`; if you lack permission, join the group `docker`"
        raise Broken(f"no Docker engine answers ({_complaint(engine)}): {advice} and log in again; {_ELSE}")
    if ask("docker", "compose", "version").returncode == 0:
        return ["docker", "compose"]
    if shutil.which("docker-compose"):
        return ["docker-compose"]
    raise Broken(f"Docker Compose is not installed: install Docker's compose plugin or docker-compose 1.29, {_ELSE}")


def remove_old_images(repository: str, keep: int, spare: Collection[str] = ()) -> None:
    """Docker lists the newest first, and refuses to remove one that a container uses."""
    listed = ask("docker", "images", "--format", "{{.Repository}}:{{.Tag}}", repository).stdout.split()
    if old := [image for image in listed[keep:] if image not in spare]:
        ask("docker", "rmi", *old)


class Project:
    def __init__(self, name: str) -> None:
        self.name = name
        self.filter = f"--filter=label=com.docker.compose.project={name}"

    def containers(self) -> dict[str, str]:
        """Each one's service, by its id. Raises Broken if Docker does not say."""
        words = _output("ps", "--all", self.filter, "--format", f'{{{{.ID}}}} {{{{.Label "{SERVICE}"}}}}').split()
        return dict(zip(words[::2], words[1::2], strict=False))

    def remove(self, logs: Path, half_started: bool) -> str | None:
        """Keeps each container's output in `logs`. If anything may be left, it says what, why, and how to remove it."""
        # The engine may still be acting on a Compose that was cut short, so one empty list then proves nothing.
        empty_lists, wanted = 0, 3 if half_started else 1
        give_up, attempts, logged = time.monotonic() + _REMOVAL_S, 0, set[str]()
        containers, networks, cause = dict[str, str](), list[str](), "Docker still lists them"
        while attempts < _MOST_ATTEMPTS + 2 * wanted and time.monotonic() < give_up:
            attempts += 1
            try:
                containers = self.containers()
                _stop({key: name for key, name in containers.items() if key not in logged}, logs)
                logged.update(containers)
                if containers:
                    _output("rm", "--force", "--volumes", *containers)
                if networks := _output("network", "ls", "-q", self.filter).split():
                    _output("network", "rm", *networks)
                empty_lists = 0 if containers or networks else empty_lists + 1
                if empty_lists == wanted:
                    return None
            except Broken as failure:
                cause, empty_lists = failure.reason, 0
            if half_started or attempts > 1:
                time.sleep(_RETRY_S)
        named = [f"{name}'s container {key}" for key, name in containers.items()]
        named += [f"network {key}" for key in networks]
        left = few(named, 20) if named else f"the containers and networks of {self.name}"
        remedy = f"docker rm --force $(docker ps -aq {self.filter}); docker network prune {self.filter}"
        return f"{left} may be left, since {cause}; to remove them: {remedy}"


def _stop(containers: dict[str, str], logs: Path) -> None:
    if containers:
        ask("docker", "kill", *containers)  # which fails for those that have ended
        with ThreadPoolExecutor(4) as pool:
            pool.map(_keep_output, containers, (logs / f"{service}.log" for service in containers.values()))


def _keep_output(container: str, log: Path) -> None:
    with suppress(OSError, subprocess.TimeoutExpired), log.open("ab") as file:
        streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
        subprocess.run(["docker", "logs", container], timeout=_ANSWER_S, start_new_session=True, check=False, **streams)
