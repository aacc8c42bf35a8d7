"""A flight computer in a process of its own, so that it can really die while its node's links go on."""

import os
import select
import signal
import socket
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from ...bus.codec import packer, unpack, unpack_with_paths
from ...core.errors import RunEnded, failure_from_wire, failure_to_wire
from ...core.settings import plain, rebuild
from ...core.system.children import end_descendants, end_own_children
from ...core.system.subprocesses import ENDING, death, run_main, spawn
from ...core.truth import Reading
from ..executive.computer import Arrival, Computer, Outputs
from ..executive.errors import failure_in
from ..setup import Software

_PARTING_S = 0.2


class ChildComputer:
    """A stuck child blocks its node, which the plant's deadline then names. Call `boot` first."""

    def __init__(self, follower: str) -> None:
        self.died = False  # of anything but `halt`
        self._name, self._pack = follower, packer(keep_paths=True)
        ours, theirs = socket.socketpair()
        with theirs:
            self.process = spawn("nodes.process.child", [theirs.fileno()], theirs.fileno())
        self._pipe = Connection(ours.detach())

    def boot(self, software: Software, memory: dict[str, bytes]) -> None:
        """What the tasks save comes back to `memory` with each answer, so it outlives the process."""
        self._memory = memory
        self._call("boot", plain(software), memory)

    def step(self, tick: int, reading: Reading | None, leader_weight: float, arrivals: Sequence[Arrival]) -> Outputs:
        return self._call("step", tick, reading, leader_weight, arrivals)

    def telemetry(self) -> dict[str, Any]:
        return self._call("telemetry")

    def usage(self) -> dict[str, Any]:
        return self._call("usage")

    def check(self) -> None:
        """Raises if it has died since the last call."""
        if not self._pipe.closed and self.process.poll() is not None:
            raise self._death()

    def halt(self) -> None:
        if self.process.poll() is None:
            end_descendants(self.process.pid)
        self.process.kill()
        self.process.wait()
        self._pipe.close()

    def _call(self, *request: Any) -> Any:
        try:
            self._pipe.send_bytes(self._pack(request))
            succeeded, result, saved = unpack(self._pipe.recv_bytes())
        except (EOFError, OSError):
            raise self._death() from None
        if saved:
            self._memory.update(saved)
        if not succeeded:
            raise failure_from_wire(*result)
        return result

    def _death(self) -> RunEnded:
        self.died = True
        self.halt()
        return death(f"{self._name}'s flight software", self.process.pid, self.process.returncode)


def _serve(pipe: Connection) -> None:
    pack, computer, memory, told = packer(), None, {}, {}
    while True:
        method, *arguments = unpack_with_paths(pipe.recv_bytes())
        try:
            if method == "boot":
                memory, told = arguments[1], dict(arguments[1])
                computer, result = Computer(rebuild(Software, arguments[0]), memory), None
            else:
                result = getattr(computer, method)(*arguments)
            saved = {task: data for task, data in memory.items() if data != told.get(task)}
            told.update(saved)
            answer = pack((True, result, saved))
        except BaseException as error:
            answer = pack((False, failure_to_wire(failure_in(error, "the flight software", f"in its {method}")), None))
        pipe.send_bytes(answer)


def _follow_the_node(pipe: int) -> None:
    """Ends this process when its node has gone, even if the flight code is in a loop."""
    poller = select.poll()
    poller.register(pipe, select.POLLHUP)
    poller.poll()
    time.sleep(_PARTING_S)  # flight code that is not stuck leaves by itself, and closes its files
    end_own_children()
    os._exit(0)


def main(pipe: int) -> int:
    os.set_inheritable(pipe, False)
    threading.Thread(target=_follow_the_node, args=[os.dup(pipe)], daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING)
    with suppress(EOFError, ConnectionError):  # its node has gone
        _serve(Connection(pipe))
    end_own_children()
    return 0


if __name__ == "__main__":
    run_main(lambda: main(int(sys.argv[1])))
