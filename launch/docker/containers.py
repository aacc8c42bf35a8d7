"""The docker command, and one run's containers and networks, which are known by their Compose project's label."""

import shutil
import subprocess
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from ...core.errors import Broken

SERVICE = "com.docker.compose.service"
_ANSWER_S = 60.0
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


def find_compose() -> list[str]:
    """The command that runs Compose. Raises Broken, saying what to do, if Docker cannot be used here."""
    if not shutil.which("docker"):
        raise Broken(f"Docker is not installed (there is no `docker` command): install it with Compose, {_ELSE}")
    if (engine := ask("docker", "version", "--format", "{{.Server.Version}}")).returncode:
        said = engine.stderr.strip().rpartition("\n")[2].rstrip(".?")
        if "permission denied" in said.lower():
            raise Broken(f"you may not use the Docker engine ({said}): join the group `docker` and log in, {_ELSE}")
        raise Broken(f"no Docker engine answers ({said}): start Docker Desktop or `systemctl start docker`, {_ELSE}")
    if ask("docker", "compose", "version").returncode == 0:
        return ["docker", "compose"]
    if shutil.which("docker-compose"):
        return ["docker-compose"]
    raise Broken(f"Docker Compose is not installed: install Docker's compose plugin or docker-compose 1.29, {_ELSE}")


def remove_old_images(repository: str, keep: int, spare: str = "") -> None:
    """Docker lists the newest first, and refuses to remove one that a container uses."""
    listed = ask("docker", "images", "--format", "{{.Repository}}:{{.Tag}}", repository).stdout.split()
    if old := [image for image in listed[keep:] if image != spare]:
        ask("docker", "rmi", *old)


class Project:
    def __init__(self, name: str) -> None:
        self.name = name
        self.filter = f"--filter=label=com.docker.compose.project={name}"

    def containers(self) -> dict[str, str]:
        """Each one's service, by its id."""
        listed = ask("docker", "ps", "--all", self.filter, "--format", f'{{{{.ID}}}} {{{{.Label "{SERVICE}"}}}}')
        words = listed.stdout.split()
        return dict(zip(words[::2], words[1::2], strict=False))

    def remove(self, logs: Path, half_started: bool) -> None:
        """Keeps each container's output in `logs`. The engine may still be acting on a Compose that was cut short."""
        containers = self.containers()
        _each(["kill"], list(containers))
        with ThreadPoolExecutor(4) as pool:
            pool.map(_keep_output, containers, (logs / f"{service}.log" for service in containers.values()))
        _each(["rm", "--force", "--volumes"], list(containers))
        give_up, quiet_looks = time.monotonic() + 30.0, 0
        while time.monotonic() < give_up and quiet_looks < 1 + 2 * half_started:
            left, networks = list(self.containers()), ask("docker", "network", "ls", "-q", self.filter).stdout.split()
            _each(["rm", "--force", "--volumes"], left)
            _each(["network", "rm"], networks)
            quiet_looks = 0 if left or networks else quiet_looks + 1
            time.sleep(0.3 * half_started)


def _each(command: Sequence[str], ids: Sequence[str]) -> None:
    if ids:
        ask("docker", *command, *ids)


def _keep_output(container: str, log: Path) -> None:
    with suppress(OSError, subprocess.TimeoutExpired), log.open("ab") as file:
        streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
        subprocess.run(["docker", "logs", container], timeout=_ANSWER_S, start_new_session=True, check=False, **streams)
