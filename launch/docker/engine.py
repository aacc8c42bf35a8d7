"""The docker engine: builds the image, brings a compose file up, watches its containers, and leaves none behind."""

import io
import json
import os
import select
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...core.errors import BadInput, Broken, RunEnded, failure_from_wire
from ...core.subprocesses import describe_exit
from ...results.folders import LOGS, SUMMARY, new_run_folder
from ...scenarios.scenario import Scenario
from ..options import Listener, Options, Progress
from ..signals import interruption, on_signals
from .cleanup import clear_away
from .compose import COMPOSE_FILE, PLANT, bind_mount, check_containable, compose_yaml, formation, plant_address
from .containers import SERVICE, Project, ask, find_compose, remove_old_images
from .image import Files, build_context, fingerprint
from .mailbox import Mailbox
from .privileges import RUNS

if TYPE_CHECKING:
    from ...results.evaluation.summary import Summary

IMAGES, IMAGES_KEPT = "formflight-engine", 3
_LOOK_S = 0.05
_BLAME_S = 1.0  # a node leaves when the plant dies, and Docker may tell of the two in either order


def fly_docker(scenario: Scenario, out: Path | None, options: Options, listener: Listener) -> "tuple[Path, Summary]":
    check_containable(scenario)
    if options.debug:
        raise BadInput("containers do not share the terminal: use --debug with --engine processes or inline")
    watch_port = _free_port(options.watch_at) if options.watch else None
    context, compose = build_context(scenario), find_compose()
    folder = new_run_folder(scenario, out)
    run = _Run(scenario, folder.resolve(), options, listener)
    with on_signals(lambda number: run.stop(interruption(number))):
        with ExitStack() as resources:
            try:
                run.fly(resources, context, compose, watch_port)
            except OSError as error:
                run.stop(Broken(f"cannot start the containers: {error.strerror}; see ulimit -n and -u, and the disk"))
        if run.summary:
            with suppress(OSError, ValueError):
                return folder, json.loads((folder / SUMMARY).read_bytes())
            return folder, run.summary
        from ...results.recording.recovery import recover

        return folder, recover(scenario, folder, "docker", run.explained_cause())


def _free_port(address: str) -> int:
    """The same number is used on the host and in the container, so that the page's printed address is right."""
    from ..live.address import listen, split_address

    if split_address(address)[0] not in ("127.0.0.1", "localhost"):
        raise BadInput(f"under Docker the page is published on loopback alone: write 127.0.0.1:PORT, not {address}")
    with listen(address) as probe:
        return probe.getsockname()[1]


class _Run:
    def __init__(self, scenario: Scenario, folder: Path, options: Options, listener: Listener) -> None:
        self._scenario, self._folder, self._options, self._listener = scenario, folder, options, listener
        self._project, self._mailbox = Project(f"formflight-{os.urandom(5).hex()}"), Mailbox(folder)
        self._unread = b""  # of the engine's events
        self._starting: subprocess.Popen[bytes] | None = None
        self._flying = self._plant_ended = False
        self._silent_s = 0.0
        self._suspect: tuple[str, RunEnded] | None = None  # the first container that ended too soon
        self._blame_in_s = _BLAME_S
        self._cause: RunEnded | None = None
        self._log_of_cause: str | None = None
        self.summary: Summary | None = None

    def stop(self, cause: RunEnded, log: str | None = None) -> None:
        if not self._cause:
            self._cause, self._log_of_cause = cause, log

    def explained_cause(self) -> RunEnded:
        """With the end of the log that tells more, once the logs have been kept."""
        assert self._cause
        with suppress(OSError):
            if self._log_of_cause:
                with (self._folder / LOGS / f"{self._log_of_cause}.log").open("rb") as log:
                    log.seek(max(0, log.seek(0, os.SEEK_END) - 2000))
                    self._cause.details = log.read().decode(errors="replace")
        return self._cause

    def fly(self, resources: ExitStack, context: Files, compose: list[str], watch_port: int | None) -> None:
        self._guard(resources)
        image = f"{IMAGES}:{fingerprint(context)}"
        self._describe(image, watch_port)
        if ask("docker", "image", "inspect", "--format", "{{.Id}}", image).returncode:
            self._build(resources, image, context)
        if not self._cause:
            self._listener.notice(f"starting {len(self._scenario.wiring.nodes) + 1} containers as {self._project.name}")
            file = ["--file", COMPOSE_FILE, "--project-name", self._project.name]
            self._starting = self._client(resources, *compose, *file, "up", "--detach", "--no-build")
        while not (self._cause or self.summary):
            self._look()

    def _guard(self, resources: ExitStack) -> None:
        """Listen to the engine, and see to it that the containers go even if this process is killed."""
        # Since the epoch's first second, so that nothing is missed while the command starts.
        events = ["docker", "events", "--since=1", self._project.filter, "--filter=event=die", "--format={{json .}}"]
        quiet: Any = {"stderr": subprocess.DEVNULL}
        self._events = subprocess.Popen(
            events, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, process_group=0, **quiet
        )
        resources.enter_context(self._events)
        resources.callback(self._events.kill)
        arguments = (self._project.name, str(self._folder), self._scenario.name, str(self._events.pid))
        cleanup = subprocess.Popen(
            [sys.executable, "-P", "-m", "formflight.launch.docker.cleanup", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
            **quiet,
        )
        resources.enter_context(cleanup)
        resources.callback(cleanup.kill)
        self._clients = resources.enter_context(ExitStack())
        resources.callback(self._clear_away)

    def _clear_away(self) -> None:
        if self.summary:  # so that the nodes' last words reach their logs
            self._wait_for_plant()
        cause = None if self.summary or self._plant_ended else self._cause or Broken("the launcher failed")
        half_started = self._starting is not None and self._starting.poll() is None
        clear_away(self._project, self._folder, self._events.pid, cause, half_started)

    def _wait_for_plant(self) -> None:
        for _ in range(round(_BLAME_S / _LOOK_S)):
            if not self._plant_ended:
                self._hear_engine()

    def _describe(self, image: str, watch_port: int | None) -> None:
        options = replace(self._options, watch_at=f"0.0.0.0:{watch_port}") if watch_port else self._options
        orders = {"name": self._scenario.name, "folder": str(self._folder), "options": asdict(options)}
        self._mailbox.open(orders | {"address": plant_address(watch_port)})
        plant = {"command": ["launched"], "volumes": [bind_mount(str(self._folder), RUNS)]}
        # The launcher times the start, and Compose may take long to come to the plant.
        document = formation(self._scenario, image, plant, watch_port, ["--start-deadline", "3600"])
        (self._mailbox.folder / COMPOSE_FILE).write_bytes(compose_yaml(document))

    def _build(self, resources: ExitStack, image: str, context: Files) -> None:
        self._listener.notice(f"building {image}, which takes a minute the first time: see {LOGS}/docker.log")
        with tempfile.TemporaryFile() as archive:
            with tarfile.open(fileobj=archive, mode="w") as tar:
                for name, content in context.items():
                    member = tarfile.TarInfo(name)
                    member.size = len(content)
                    tar.addfile(member, io.BytesIO(content))
            archive.seek(0)
            build = self._client(resources, "docker", "build", "--force-rm", "--tag", image, "-", stdin=archive)
        while build.poll() is None and not self._cause:
            self._look()
        if build.returncode:
            self.stop(Broken("the image could not be built: it needs python:3.11-slim and a package index"), "docker")
        elif not self._cause:
            remove_old_images(IMAGES, IMAGES_KEPT, spare=image)  # one built from the cache has an old date

    def _client(self, resources: ExitStack, *command: str, stdin: Any = subprocess.DEVNULL) -> subprocess.Popen[bytes]:
        """A docker command that may take long. It is in the group that is ended before the containers are."""
        # The user's COMPOSE_ variables are for their own projects.
        environment = {key: value for key, value in os.environ.items() if not key.startswith("COMPOSE_")}
        with (self._folder / LOGS / "docker.log").open("ab") as log:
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

    def _look(self) -> None:
        """One short step of waiting. Time counts only in these, so a launcher that was suspended blames nobody."""
        self._hear_engine()
        self._hear_plant()
        if self.summary:
            return
        if self._starting and self._starting.poll() and not self._suspect:
            self.stop(Broken("Compose could not start the containers"), "docker")
        if self._suspect:
            self._blame_in_s -= _LOOK_S
            if self._plant_ended or self._blame_in_s <= 0:
                self.stop(self._suspect[1], self._suspect[0] or None)
        self._silent_s += _LOOK_S * (self._starting is not None)
        patience_s = self._options.plant_patience_s(self._flying)
        if self._silent_s > patience_s:
            state = "is stopped or stuck" if self._mailbox.plant_has_begun() else "has not started"
            self.stop(Broken(f"the plant has been silent for {patience_s:g} s: its container {state}"))

    def _hear_plant(self) -> None:
        for kind, content in self._mailbox.news():
            self._silent_s = 0.0
            if kind == "progress":
                progress = Progress(*content)
                self._flying = progress.tick > 0
                self._listener.progress(progress)
            elif kind == "notice":
                self._listener.notice(content)
            elif kind == "summary":
                self.summary = content
            else:
                self.stop(failure_from_wire(*content))

    def _hear_engine(self) -> None:
        assert self._events.stdout
        poller = select.poll()
        poller.register(self._events.stdout, select.POLLIN)
        if not poller.poll(1000 * _LOOK_S):
            return
        if not (heard := os.read(self._events.stdout.fileno(), 65536)):
            return self.stop(Broken("the Docker engine stopped answering"))
        *lines, self._unread = (self._unread + heard).split(b"\n")
        for line in lines:
            facts = json.loads(line)["Actor"]["Attributes"]
            self._note_end(facts[SERVICE], facts["name"], int(facts["exitCode"]))
        return None

    def _note_end(self, service: str, container: str, status: int) -> None:
        if service != PLANT and status == 0:
            return  # the plant has dismissed it
        if service != PLANT and self._options.free_run and self._flying:
            if status != 3:  # which is how it leaves a run that has ended
                self._listener.notice(f"{service}'s container has ended; to rejoin: docker start {container}")
            return
        status = 128 - status if 130 < status < 160 else status  # as a shell gives a signal
        who = "the plant" if service == PLANT else service
        death = Broken(f"{who} died: its container {describe_exit(status)}")
        if service == PLANT or not self._suspect:
            self._suspect = (service * (status > 0), death)
        self._plant_ended |= service == PLANT
