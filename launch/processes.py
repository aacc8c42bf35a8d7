"""The processes engine: starts the plant and the nodes, watches them, and leaves none behind."""

import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from ..bus.failures import Broken, Interrupted, RunEnded, failure_from_wire, failure_to_wire
from ..nodes.child import describe_exit
from ..results.folders import LOGS
from ..scenarios.scenario import Scenario
from .options import Listener, Options
from .signals import interruption, on_signals

if TYPE_CHECKING:
    from ..results.summary import Summary

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}
_LOOK_S = 0.05
_CLOSING_S = 3.0  # for the plant to finish its recording, once told to stop
_PLANT = "plant"


def check_limits(scenario: Scenario) -> None:
    """Raise the soft limit on open files to what the busiest process needs, or say that it cannot be."""
    nodes = scenario.wiring.nodes
    needed = 40 + max(len(nodes), *(2 * len(node.outlets) + len(node.inlets) for node in nodes))
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if hard != resource.RLIM_INFINITY and hard < needed:
        advice = f"raise it with ulimit -n {needed}, or use --engine inline"
        raise Broken(
            f"this formation needs {needed} open file descriptors in one process, and the limit is {hard}: {advice}"
        )
    if soft != resource.RLIM_INFINITY and soft < needed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))


def fly_processes(scenario: Scenario, folder: Path, options: Options, listener: Listener) -> "Summary":
    supervisor = _Supervisor(scenario, folder, options, listener)
    with on_signals(lambda number: supervisor.stop(interruption(number))):
        with ExitStack() as resources:
            try:
                supervisor.start(resources)
            except OSError as error:
                supervisor.stop(
                    Broken(f"cannot start the processes: {error.strerror}; see ulimit -n and -u, and the disk")
                )
            else:
                supervisor.watch()
        if supervisor.summary:
            return supervisor.summary
        from .wreckage import salvage

        assert supervisor.cause
        return salvage(scenario, folder, "processes", supervisor.cause)


class _Supervisor:
    def __init__(self, scenario: Scenario, folder: Path, options: Options, listener: Listener) -> None:
        self._scenario, self._folder, self._options, self._listener = scenario, folder, options, listener
        self._children: dict[str, subprocess.Popen[bytes]] = {}
        self._flying = False
        self.summary: Summary | None = None
        self.cause: RunEnded | None = None

    def stop(self, cause: RunEnded) -> None:
        self.cause = self.cause or cause

    def start(self, resources: ExitStack) -> None:
        short = len(tempfile.gettempdir()) < 60  # a socket's path holds about 100 bytes
        sockets = tempfile.mkdtemp(prefix="formflight-", dir=None if short else "/tmp")
        resources.callback(shutil.rmtree, sockets, ignore_errors=True)
        ours, theirs = socket.socketpair()
        self._plant = resources.enter_context(Connection(ours.detach()))
        lifeline, held_end = os.pipe()
        resources.callback(os.close, held_end)
        resources.callback(os.close, lifeline)
        resources.callback(self._end_children)
        with theirs:
            self._spawn(_PLANT, theirs.fileno(), "formflight.launch.plant_process", str(theirs.fileno()), sockets)
        for node in self._scenario.wiring.nodes:
            if not self.cause:
                self._spawn(
                    node.name, lifeline, "formflight.nodes.process", node.name, f"ipc://{sockets}/plant", str(lifeline)
                )
        with suppress(OSError):  # a plant that has died already is found by watch
            self._plant.send((self._scenario, self._folder.absolute(), self._options))

    def watch(self) -> None:
        """Until the plant has given its summary, or cannot any more."""
        silent_s, told, options = 0.0, False, self._options
        while True:
            if self._plant.poll(_LOOK_S):
                silent_s *= told
                try:
                    if self._hear(*self._plant.recv()):
                        return
                except (EOFError, OSError):
                    self.stop(self._death_of(_PLANT))
                    return
            else:
                silent_s += _LOOK_S
            self._look_for_deaths()
            if self.cause and not told:
                silent_s, told = 0.0, True
                with suppress(OSError):
                    self._plant.send(failure_to_wire(self.cause))
            # Until the first tick, the plant competes for the processor with every node that is starting.
            patience_s = options.deadline_s + (0 if self._flying else len(self._children) * 0.2)
            if silent_s > (_CLOSING_S if told else float("inf") if options.debug else patience_s):
                self.stop(
                    Broken(f"the plant is alive, but has been silent for {patience_s:g} s: it is stopped or stuck")
                )
                return

    def _hear(self, kind: str, content: Any) -> bool:
        if kind == "progress":
            self._flying = content.tick > 0
            self._listener.progress(content)
        elif kind == "notice":
            self._listener.notice(content)
        elif kind == "summary":
            self.summary = content
        else:
            self.stop(failure_from_wire(*content))
        return kind in ("summary", "failed")

    def _look_for_deaths(self) -> None:
        if self._options.free_run and self._flying:
            for child in self._children.values():
                child.poll()
            return
        for name, child in self._children.items():
            died = name != _PLANT and child.poll() and not self.cause
            # A node leaves when the plant does, and then the plant's end, which came first, is the one to name.
            if died and self._children[_PLANT].poll() is None and not self._plant.poll():
                self.stop(self._death_of(name))

    def _death_of(self, name: str) -> RunEnded:
        child, log = self._children[name], self._folder / LOGS / f"{name}.log"
        with suppress(subprocess.TimeoutExpired):
            child.wait(1.0)
        status = child.returncode or 0
        status = 128 - status if status > 128 else status  # a node that catches a signal exits as a shell would
        who = "the plant" if name == _PLANT else name
        if status == -signal.SIGINT:
            return Interrupted(f"{who} was interrupted by SIGINT")
        tail = ""
        with suppress(OSError), log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - 2000))
            tail = file.read().decode(errors="replace") if status > 0 else ""
        return Broken(f"{who} died: its process ({child.pid}) {describe_exit(status)}", tail)

    def _spawn(self, name: str, shared_fd: int, module: str, *arguments: str) -> None:
        on_terminal = self._options.debug and name != _PLANT
        with (self._folder / LOGS / f"{name}.log").open("ab") as log:
            streams: Any = {} if on_terminal else {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            self._children[name] = subprocess.Popen(
                [sys.executable, "-P", "-u", "-m", module, *arguments],
                env=ONE_THREAD | dict(os.environ),
                pass_fds=[shared_fd],
                start_new_session=not on_terminal,  # so that Ctrl-C reaches the launcher alone
                **streams,
            )

    def _end_children(self) -> None:
        until = monotonic() + (2.0 if self.summary and self.summary["exit_status"] <= 1 else 0.3)
        for child in self._children.values():
            with suppress(subprocess.TimeoutExpired):
                child.wait(max(0.0, until - monotonic()))
        for child in self._children.values():
            if child.returncode != 0:  # its group may still hold its flight software's process
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(child.pid, signal.SIGKILL)
                child.kill()
        for child in self._children.values():
            child.wait()
