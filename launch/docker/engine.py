"""The containers of a run: builds the image, brings a compose file up, and listens to Docker for how each one ends."""

import io
import json
import os
import select
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any

from ...core.errors import BadInput, Broken, RunEnded
from ...core.notices import Notice
from ...core.system.subprocesses import describe_exit
from ...nodes.unpacking import is_program
from ...results.folders import LOGS, new_run_folder
from ...scenarios.scenario import Scenario
from ..options import Listener, Options
from ..supervisor import POLL_S, Exit, Launch, News, PlantGroup, supervise
from .cleanup import end_clients, remove_run
from .compose import (
    COMPOSE_FILE,
    bind_mount,
    check_mountable,
    compose_yaml,
    formation,
    plant_address,
)
from .containers import SERVICE, Project, ask, find_compose, remove_old_images
from .image import Files, build_context, fingerprint
from .mailbox import Mailbox
from .privileges import RUNS
from .programs import check_containable, program_containers

if TYPE_CHECKING:
    from ...scenarios.summary import Summary

IMAGES, IMAGES_KEPT = "formflight-engine", 3


def fly_docker(scenario: Scenario, out: Path | None, options: Options, listener: Listener) -> "tuple[Path, Summary]":
    check_containable(scenario)
    if options.debug:
        raise BadInput("containers do not share the terminal: use --debug with --engine processes or inline")
    watch_port = _free_port(options.watch_at) if options.watch else None
    context, compose = build_context(scenario), find_compose()
    check_mountable((out or Path()).resolve())
    folder = new_run_folder(scenario, out)
    launch = Launch(scenario, "docker", folder.resolve(), options, listener)
    return folder, supervise(launch, Containers(launch, context, compose, watch_port))


def _free_port(address: str) -> int:
    """The same number is used on the host and in the container, so that the page's printed address is right."""
    from ..live.address import listen, split_address

    if split_address(address)[0] not in ("127.0.0.1", "localhost"):
        raise BadInput(f"under Docker the page is published on loopback alone: write 127.0.0.1:PORT, not {address}")
    with listen(address) as probe:
        return probe.getsockname()[1]


class Containers(PlantGroup):
    reordering_s = 1.0

    def __init__(self, launch: Launch, context: Files, compose: list[str], watch_port: int | None) -> None:
        self._launch, self._context, self._compose, self._watch_port = launch, context, compose, watch_port
        self._project, self._mailbox = Project(f"formflight-{os.urandom(5).hex()}"), Mailbox(launch.folder)
        self._programs = {program.name: program for program in program_containers(launch.scenario)}
        self._count = 1 + len(launch.scenario.wiring.nodes) + len(self._programs)
        self._starting: subprocess.Popen[bytes] | None = None
        self._unread = b""  # of Docker's events
        self._exits: list[Exit] = []
        self._ended: set[str] = set()
        self._paused: set[str] = set()

    def start(self, resources: ExitStack) -> None:
        launch = self._launch
        self._guard(resources)
        image = f"{IMAGES}:{fingerprint(self._context)}"
        self._describe(image)
        for program in self._programs.values():  # first, since these are the likelier to fail
            if program.context:
                self._build(
                    program.image, program.context, f"the image of {program.follower}'s program could not be built"
                )
        self._build(image, self._context, "the image could not be built: it needs python:3.11-slim and a package index")
        if not launch.cause:
            launch.listener.notice(f"starting {self._count} containers as {self._project.name}")
            file = ["--file", COMPOSE_FILE, "--project-name", self._project.name]
            self._starting = self._client(*self._compose, *file, "up", "--detach", "--no-build")

    def news(self, timeout_s: float) -> Iterable[News]:
        self._hear_docker(timeout_s)
        return self._mailbox.news()

    def ask_to_stop(self, cause: RunEnded) -> bool:
        self._mailbox.ask_to_stop(cause)
        return self._mailbox.plant_has_begun()

    def exits(self) -> Sequence[Exit]:
        if self._starting and self._starting.poll() and not self._ended:
            self._launch.stop(Broken("Compose could not start the containers"), "docker")
        exits, self._exits = self._exits, []
        return exits

    def suspended(self) -> Collection[str]:
        return self._paused

    def await_exits(self, timeout_s: float) -> None:
        until = monotonic() + timeout_s
        while len(self._ended) < self._count and monotonic() < until:
            self._hear_docker(POLL_S)

    def _guard(self, resources: ExitStack) -> None:
        """Listen to Docker, and see to it that the containers go even if this process is killed."""
        kinds = [f"--filter=event={kind}" for kind in ("die", "pause", "unpause")]
        # Since the epoch's first second, so that nothing is missed while the command starts.
        events = ["docker", "events", "--since=1", self._project.filter, *kinds, "--format={{json .}}"]
        with self._launch.log("docker").open("ab") as log:
            self._events = subprocess.Popen(
                events, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=log, process_group=0
            )
            resources.enter_context(self._events)
            resources.callback(self._events.kill)
            launch = self._launch
            arguments = (self._project.name, str(launch.folder), launch.scenario.name, str(self._events.pid))
            command = [sys.executable, "-P", "-m", "formflight.launch.docker.cleanup", *arguments]
            cleanup = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=log, stderr=log, start_new_session=True)
        resources.enter_context(cleanup)
        resources.callback(cleanup.kill)
        self._clients = resources.enter_context(ExitStack())
        resources.callback(self._remove)

    def _remove(self) -> None:
        half_started = self._starting is not None and self._starting.poll() is None
        end_clients(self._events.pid)
        self._launch.notices += remove_run(self._project, self._launch.folder, half_started)

    def _describe(self, image: str) -> None:
        launch, watch_port = self._launch, self._watch_port
        options = replace(launch.options, watch_at=f"0.0.0.0:{watch_port}") if watch_port else launch.options
        orders = {"name": launch.scenario.name, "folder": str(launch.folder), "options": asdict(options)}
        self._mailbox.open(orders | {"address": plant_address(watch_port)})
        plant = {"command": ["launched"], "volumes": [bind_mount(str(launch.folder), RUNS)]}
        # The launcher times the start, and Compose may take long to come to the plant.
        document = formation(launch.scenario, image, plant, watch_port, ["--start-deadline", "3600"])
        (self._mailbox.folder / COMPOSE_FILE).write_bytes(compose_yaml(document))

    def _build(self, image: str, context: Files, failure: str) -> None:
        """Unless Docker has it already."""
        launch = self._launch
        if launch.cause or not ask("docker", "image", "inspect", "--format", "{{.Id}}", image).returncode:
            return
        launch.listener.notice(f"building {image}, which takes a minute the first time: see {LOGS}/docker.log")
        with tempfile.TemporaryFile() as archive:
            with tarfile.open(fileobj=archive, mode="w") as tar:
                for name, content in context.items():
                    member = tarfile.TarInfo(name)
                    member.size, member.mode = len(content), 0o755 if is_program(content) else 0o644
                    tar.addfile(member, io.BytesIO(content))
            archive.seek(0)
            build = self._client("docker", "build", "--force-rm", "--tag", image, "-", stdin=archive)
        while build.poll() is None and not launch.cause:
            self._hear_docker(POLL_S)
        if build.returncode:
            launch.stop(Broken(failure), "docker")
        elif not launch.cause:
            needed = {image, *(program.image for program in self._programs.values())}
            remove_old_images(image.partition(":")[0], IMAGES_KEPT, needed)  # one built from the cache has an old date

    def _client(self, *command: str, stdin: Any = subprocess.DEVNULL) -> subprocess.Popen[bytes]:
        """A docker command that may take long. It is in the group that is ended before the containers are."""
        # The user's COMPOSE_ variables are for their own projects.
        environment = {key: value for key, value in os.environ.items() if not key.startswith("COMPOSE_")}
        with self._launch.log("docker").open("ab") as log:
            client = subprocess.Popen(
                command,
                stdin=stdin,
                stdout=log,
                stderr=log,
                cwd=self._mailbox.folder,
                env=environment | {"COMPOSE_HTTP_TIMEOUT": "300"},
                process_group=self._events.pid,
            )
        return self._clients.enter_context(client)

    def _hear_docker(self, timeout_s: float) -> None:
        assert self._events.stdout
        poller = select.poll()
        poller.register(self._events.stdout, select.POLLIN)
        if not poller.poll(1000 * timeout_s):
            return
        if not (heard := os.read(self._events.stdout.fileno(), 65536)):
            self._launch.stop(Broken("the Docker engine stopped answering"), "docker")
            sleep(timeout_s)
        *lines, self._unread = (self._unread + heard).split(b"\n")
        for line in lines:
            try:
                self._note(json.loads(line))
            except (ValueError, LookupError, TypeError):
                problem = "`docker events` does not answer as Docker does: use Docker itself, or --engine processes"
                self._launch.stop(Broken(problem, line.decode(errors="replace")))

    def _note(self, event: dict[str, Any]) -> None:
        facts = event["Actor"]["Attributes"]
        service = facts[SERVICE]
        if event["Action"] == "pause":
            self._paused.add(service)
            return
        self._paused.discard(service)
        if event["Action"] == "die":
            self._ended.add(service)
            status = _status(int(facts["exitCode"]))
            rejoin = "" if service in self._programs else f"docker start {facts['name']}"
            self._exits.append(Exit(service, status, "container", rejoin))
            if status and (program := self._programs.get(service)):  # its node knows only that the connection closed
                text = f"its container {describe_exit(status)}: see {LOGS}/{service}.log"
                self._launch.notices.append(Notice("warning", f"{program.follower}'s external program", text))


def _status(exit_code: int) -> int:
    """Docker gives a signal as a shell does. 130 is also our own status after any interruption, and so stays."""
    return 128 - exit_code if 130 < exit_code < 160 else exit_code
