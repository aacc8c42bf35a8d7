"""The processes of a run on this machine: the plant, and a node for each follower or partition.

They share one process group, which the plant leads. The plant is reaped last, after the group has been killed, and
nobody else is signalled once reaped: so no signal can reach a number that the system has given out again.
"""

import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, suppress
from time import monotonic, sleep
from typing import Any

from ...bus.transport.descriptors import descriptors_of_links, reserve_descriptors
from ...core.errors import RunEnded, failure_to_wire
from ...core.system.children import end_descendants
from ...core.system.subprocesses import spawn
from ...scenarios.scenario import Scenario
from ..options import ONE_THREAD
from ..supervisor import PLANT, Exit, Launch, News, PlantGroup
from .channel import Channel

Process = subprocess.Popen[bytes]


def check_limits(scenario: Scenario) -> None:
    """Refuse a formation whose busiest process would run out of file descriptors."""
    nodes = scenario.wiring.nodes
    reserve_descriptors(max(len(nodes), *(descriptors_of_links(len(n.outlets), len(n.inlets)) for n in nodes)))


class Processes(PlantGroup):
    """For the inline engine, the plant's process is the only one."""

    def __init__(self, launch: Launch) -> None:
        self._launch, self._inline = launch, launch.engine == "inline"
        self._plant: Process | None = None
        self._nodes: dict[str, Process] = {}
        self._reported: set[str] = set()

    def start(self, resources: ExitStack) -> None:
        launch, temporary = self._launch, tempfile.gettempdir()
        usable = temporary.isascii() and len(temporary) < 60  # a socket's path holds about 100 bytes
        sockets = tempfile.mkdtemp(prefix="formflight-", dir=None if usable else "/tmp")
        resources.callback(shutil.rmtree, sockets, ignore_errors=True)
        ours, theirs = map(resources.enter_context, socket.socketpair())
        lifeline, held_end = os.pipe()
        resources.callback(os.close, held_end)
        resources.callback(os.close, lifeline)
        resources.callback(self._remove)
        with theirs:
            shared = theirs.fileno()
            self._plant = self._spawn(PLANT, "launch.processes.plant_process", [shared, sockets], shared)
        self._schedule(self._plant.pid, 0)
        self._channel = Channel(ours)
        self._channel.send(launch.scenario, launch.engine, launch.folder, launch.options)
        for node in () if self._inline else launch.scenario.wiring.nodes:
            if not launch.cause:
                arguments = [node.name, f"ipc://{sockets}/plant", lifeline]
                self._nodes[node.name] = self._spawn(node.name, "nodes.process.main", arguments, lifeline)
                self._schedule(self._nodes[node.name].pid, len(self._nodes))

    def news(self, timeout_s: float) -> Iterator[News]:
        message = None
        try:
            message = self._channel.receive(timeout_s)
            while message:
                yield message
                message = self._channel.receive(0)
        except EOFError:
            sleep(0 if message else timeout_s / 10)  # the plant is on its way out

    def ask_to_stop(self, cause: RunEnded) -> bool:
        self._channel.send(*failure_to_wire(cause))
        return True

    def exits(self) -> Sequence[Exit]:
        assert self._plant
        statuses = {name: node.poll() for name, node in self._nodes.items()}
        if (status := self._status_of_plant()) is not None or self._channel.closed():
            statuses = {PLANT: status}  # the nodes only follow it
        pids = {name: process.pid for name, process in self._members().items()}
        found = [
            Exit(name, status, f"process ({pids[name]})")
            for name, status in statuses.items()
            if status is not None and name not in self._reported
        ]
        self._reported.update(each.name for each in found)
        return found

    def suspended(self) -> Collection[str]:
        return [name for name, process in self._members().items() if _is_stopped(process)]

    def await_exits(self, timeout_s: float) -> None:
        until = monotonic() + timeout_s
        for node in self._nodes.values():
            with suppress(subprocess.TimeoutExpired):
                node.wait(max(0.0, until - monotonic()))
        while self._inline and self._status_of_plant() is None and monotonic() < until:
            sleep(0.005)  # so that flight code's files are closed

    def _members(self) -> dict[str, Process]:
        return self._nodes | ({PLANT: self._plant} if self._plant else {})

    def _status_of_plant(self) -> int | None:
        """Without reaping it, where the system allows."""
        assert self._plant
        if not hasattr(os, "waitid"):
            if self._channel.closed():
                self._kill_group()
                self._plant.wait()
            return self._plant.returncode
        ended = os.waitid(os.P_PID, self._plant.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT)
        if ended is None:
            return None
        return ended.si_status if ended.si_code == os.CLD_EXITED else -ended.si_status

    def _spawn(self, name: str, module: str, arguments: list[Any], shared_fd: int) -> Process:
        environment = ONE_THREAD | dict(os.environ)
        if self._inline:  # in a session of its own, it leads a group and yet may read the terminal
            return spawn(module, arguments, shared_fd, env=environment, stdout=_stdout(), start_new_session=True)
        if self._launch.options.debug and self._plant:  # in the launcher's group, which may read the terminal
            return spawn(module, arguments, shared_fd, env=environment, stdout=_stdout())
        with self._launch.log(name).open("ab") as log:
            streams = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            group = self._plant.pid if self._plant else 0  # which Ctrl-C does not reach
            return spawn(module, arguments, shared_fd, env=environment, process_group=group, **streams)

    def _schedule(self, pid: int, index: int) -> None:
        """Where processes outnumber cores and only speed counts, keep each on one core and let none cut in.

        Each has a ZeroMQ thread beside its own, and waking one from the other across cores is what a tick mostly costs.
        """
        options = self._launch.options
        if self._inline or options.pace or options.watch or not hasattr(os, "sched_setaffinity"):
            return
        with suppress(OSError):
            cores = sorted(os.sched_getaffinity(0))
            if len(self._launch.scenario.wiring.nodes) >= len(cores):
                os.sched_setaffinity(pid, {cores[index % len(cores)]})
                os.sched_setscheduler(pid, os.SCHED_BATCH, os.sched_param(0))

    def _kill_group(self) -> None:
        if self._plant and self._plant.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._plant.pid, signal.SIGKILL)

    def _remove(self) -> None:
        members = self._members().values()
        end_descendants(*(process.pid for process in members if process.returncode is None))  # some leave the group
        self._kill_group()
        for node in self._nodes.values():
            node.kill()  # under --debug it is not in the group
        for process in members:
            process.wait()


def _stdout() -> int | None:
    """Where this process's own prints go, which under --json is standard error."""
    with suppress(OSError, ValueError, AttributeError):
        return sys.stdout.fileno()
    return None


def _is_stopped(process: Process) -> bool:
    """Reaps nothing. Without waitid, a stopped process is known by its silence alone."""
    if process.returncode is None and hasattr(os, "waitid"):
        with suppress(ChildProcessError):
            return os.waitid(os.P_PID, process.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
    return False
