"""The processes engine: starts the plant and the nodes, watches them, and leaves none behind.

They share one process group, which the plant leads. The plant is reaped last, after the group has been killed, and
nobody else is signalled once reaped: so no signal can reach a number that the system has given out again.
"""

import os
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

from ...bus.transport.descriptors import descriptors_of_links, reserve_descriptors
from ...core.errors import Broken, RunEnded, failure_from_wire, failure_to_wire
from ...core.subprocesses import death, spawn
from ...results.folders import LOGS, cannot_write
from ...scenarios.scenario import Scenario
from ..options import ONE_THREAD, Listener, Options
from ..signals import interruption, on_signals
from .channel import Channel

if TYPE_CHECKING:
    from ...results.evaluation.summary import Summary

CLOSING_S = 3.0  # for the plant to finish its recording, once it is to stop
_LOOK_S = 0.05
_PLANT = "plant"


def check_limits(scenario: Scenario) -> None:
    """Refuse a formation whose busiest process would run out of file descriptors."""
    nodes = scenario.wiring.nodes
    reserve_descriptors(max(len(nodes), *(descriptors_of_links(len(n.outlets), len(n.inlets)) for n in nodes)))


def fly_processes(scenario: Scenario, folder: Path, options: Options, listener: Listener) -> "Summary":
    supervisor = _Supervisor(scenario, folder, options, listener)
    with on_signals(lambda number: supervisor.stop(interruption(number))):
        with ExitStack() as resources:
            try:
                supervisor.start(resources)
            except OSError as error:
                advice = f"cannot start the processes: {error.strerror}; see ulimit -n and -u, the memory, and TMPDIR"
                in_folder = str(error.filename).startswith(str(folder))
                supervisor.stop(Broken(cannot_write(folder, error) if in_folder else advice))
            else:
                supervisor.watch()
        if supervisor.summary:
            return supervisor.summary
        from ...results.recording.recovery import recover

        assert supervisor.cause
        return recover(scenario, folder, "processes", supervisor.cause)


class _Supervisor:
    def __init__(self, scenario: Scenario, folder: Path, options: Options, listener: Listener) -> None:
        self._scenario, self._folder, self._options, self._listener = scenario, folder, options, listener
        self._plant: subprocess.Popen[bytes] | None = None
        self._nodes: dict[str, subprocess.Popen[bytes]] = {}
        self._stopped_s: dict[str, float] = {}
        self._flying = False
        self.summary: Summary | None = None
        self.cause: RunEnded | None = None

    def stop(self, cause: RunEnded) -> None:
        self.cause = self.cause or cause

    def start(self, resources: ExitStack) -> None:
        short = len(os.fsencode(tempfile.gettempdir())) < 60  # a socket's path holds about 100 bytes
        sockets = tempfile.mkdtemp(prefix="formflight-", dir=None if short else "/tmp")
        resources.callback(shutil.rmtree, sockets, ignore_errors=True)
        ours, theirs = map(resources.enter_context, socket.socketpair())
        lifeline, held_end = os.pipe()
        resources.callback(os.close, held_end)
        resources.callback(os.close, lifeline)
        resources.callback(self._end_children)
        with theirs:
            self._plant = self._spawn(
                _PLANT, "launch.processes.plant_process", [theirs.fileno(), sockets], theirs.fileno()
            )
        self._schedule(self._plant.pid, 0)
        self._channel = Channel(ours)
        self._channel.send(self._scenario, self._folder.absolute(), self._options)
        for name in (node.name for node in self._scenario.wiring.nodes):
            if not self.cause:
                arguments = [name, f"ipc://{sockets}/plant", lifeline]
                self._nodes[name] = self._spawn(name, "nodes.process.main", arguments, lifeline)
                self._schedule(self._nodes[name].pid, len(self._nodes))

    def watch(self) -> None:
        """Until the plant has given its summary, or cannot any more."""
        silent_s, closing_s, looked = 0.0, None, monotonic()
        while True:
            try:
                while message := self._channel.receive(_LOOK_S):
                    silent_s = 0.0
                    if self._hear(*message):
                        return
            except EOFError:
                assert self._plant
                self._kill_group()
                self.stop(self._death_of(_PLANT, self._plant))
                return
            # Time counts only in short steps, so a launcher that was itself suspended blames nobody.
            step_s, looked = min(monotonic() - looked, 0.5), monotonic()
            silent_s += step_s
            if closing_s is not None:
                closing_s += step_s
                if closing_s > CLOSING_S:
                    return
                continue
            self._look_for_deaths()
            if not self._options.debug and self._given_up_on_plant(silent_s, step_s):
                return
            if self.cause:
                closing_s = 0.0
                self._channel.send(*failure_to_wire(self.cause))

    def _hear(self, kind: str, content: Any) -> bool:
        if kind == "progress":
            self._listener.progress(content)
        elif kind == "notice":
            self._listener.notice(content)
        elif kind == "flying":
            self._flying = True
        elif kind == "summary":
            self.summary = content
        else:
            self.stop(failure_from_wire(*content))
        return kind in ("summary", "failed")

    def _look_for_deaths(self) -> None:
        for name, node in self._nodes.items():
            status = node.poll()
            if status is None or (self._flying and (status == 0 or self._options.free_run)):
                continue
            # A node leaves when the plant does, and then the plant's end, which came first, is the one to name.
            if not (self.cause or self._channel.closed()):
                self.stop(self._death_of(name, node))

    def _given_up_on_plant(self, silent_s: float, step_s: float) -> bool:
        """Also ends the run for a node that is stopped as it starts, without waiting out the start deadline."""
        assert self._plant
        options = self._options
        for name, child in {_PLANT: self._plant, **({} if self._flying else self._nodes)}.items():
            self._stopped_s[name] = self._stopped_s.get(name, 0) + step_s if _is_stopped(child) else 0
            if self._stopped_s[name] > options.deadline_s:
                self.stop(Broken(f"{_who(name)} is alive, but has been stopped for {options.deadline_s:g} s"))
                return name == _PLANT
        patience_s = options.plant_patience_s(self._flying)
        if silent_s > patience_s:
            self.stop(Broken(f"the plant is alive, but has been silent for {patience_s:g} s: it is stopped or stuck"))
        return silent_s > patience_s

    def _death_of(self, name: str, child: subprocess.Popen[bytes]) -> RunEnded:
        status, log, tail = child.wait(), self._folder / LOGS / f"{name}.log", ""
        status = 128 - status if status > 128 else status  # a node that catches a signal exits as a shell would
        with suppress(OSError), log.open("rb") as file:
            file.seek(max(0, log.stat().st_size - 2000))
            tail = file.read().decode(errors="replace") if status > 0 else ""
        return death(_who(name), child.pid, status, tail)

    def _spawn(self, name: str, module: str, arguments: list[Any], shared_fd: int) -> subprocess.Popen[bytes]:
        environment = ONE_THREAD | dict(os.environ)
        if self._options.debug and self._plant:  # in the launcher's group, which is the one that may read the terminal
            return spawn(module, arguments, shared_fd, env=environment)
        with (self._folder / LOGS / f"{name}.log").open("ab") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            group = self._plant.pid if self._plant else 0  # which Ctrl-C does not reach
            return spawn(module, arguments, shared_fd, env=environment, process_group=group, **streams)

    def _schedule(self, pid: int, index: int) -> None:
        """Where processes outnumber cores and only speed counts, keep each on one core and let none cut in.

        Each has a ZeroMQ thread beside its own, and waking one from the other across cores is what a tick mostly costs.
        """
        if self._options.pace or self._options.watch or not hasattr(os, "sched_setaffinity"):
            return
        with suppress(OSError):
            cores = sorted(os.sched_getaffinity(0))
            if len(self._scenario.wiring.nodes) >= len(cores):
                os.sched_setaffinity(pid, {cores[index % len(cores)]})
                os.sched_setscheduler(pid, os.SCHED_BATCH, os.sched_param(0))

    def _kill_group(self) -> None:
        if self._plant and self._plant.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._plant.pid, signal.SIGKILL)

    def _end_children(self) -> None:
        until = monotonic() + (0 if not self.summary else 2.0 if self.summary["exit_status"] <= 1 else 0.5)
        for node in self._nodes.values():
            with suppress(subprocess.TimeoutExpired):
                node.wait(max(0.0, until - monotonic()))
        self._kill_group()
        for node in self._nodes.values():
            node.kill()  # under --debug it is not in the group
        for child in filter(None, (*self._nodes.values(), self._plant)):
            child.wait()


def _who(name: str) -> str:
    return "the plant" if name == _PLANT else name


def _is_stopped(child: subprocess.Popen[bytes]) -> bool:
    """Reaps nothing. Without waitid, a stopped process is known by its silence alone."""
    if child.returncode is None and hasattr(os, "waitid"):
        with suppress(ChildProcessError):
            return os.waitid(os.P_PID, child.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    return False
