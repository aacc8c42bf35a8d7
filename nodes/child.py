"""A flight computer in a process of its own, so that it can really die while its node's links go on."""

import signal
import socket
import subprocess
import sys
from collections.abc import Sequence
from multiprocessing.connection import Connection
from typing import Any

from ..bus.codec import packer, unpack
from ..bus.failures import Broken, RunEnded, failure_from_wire, failure_to_wire
from ..bus.truth import Reading
from ..maths.settings import plain, rebuild
from .computer import Arrival, Computer, Outputs
from .setup import Software


def describe_exit(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by {next((known.name for known in signal.Signals if known == -status), f'signal {-status}')}"


class ChildComputer:
    """A stuck child blocks its node, which the plant's deadline then names."""

    def __init__(self, software: Software) -> None:
        self._name, self._pack = software.follower, packer()
        ours, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-P", "-m", "formflight.nodes.child", str(theirs.fileno())]
            self.process = subprocess.Popen(command, pass_fds=[theirs.fileno()])
        self._pipe = Connection(ours.detach())
        try:
            self._call("boot", plain(software))
        except BaseException:
            self.halt()
            raise

    def step(self, tick: int, reading: Reading | None, leader_weight: float, arrivals: Sequence[Arrival]) -> Outputs:
        return self._call("step", tick, reading, leader_weight, arrivals)

    def telemetry(self) -> dict[str, Any]:
        return self._call("telemetry")

    def usage(self) -> dict[str, Any]:
        return self._call("usage")

    def halt(self) -> None:
        self.process.kill()
        self.process.wait()
        self._pipe.close()

    def _call(self, *request: Any) -> Any:
        try:
            self._pipe.send_bytes(self._pack(request))
            succeeded, result = unpack(self._pipe.recv_bytes())
        except (EOFError, OSError):
            self.halt()
            raise Broken(f"{self._name}'s flight software {describe_exit(self.process.returncode)}") from None
        if not succeeded:
            raise failure_from_wire(*result)
        return result


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    pack, computer = packer(), None
    while True:
        method, *arguments = unpack(pipe.recv_bytes())
        try:
            if method == "boot":
                computer, result = Computer(rebuild(Software, arguments[0])), None
            else:
                result = getattr(computer, method)(*arguments)
            pipe.send_bytes(pack((True, result)))
        except RunEnded as failure:
            pipe.send_bytes(pack((False, failure_to_wire(failure))))


if __name__ == "__main__":
    try:
        _serve(Connection(int(sys.argv[1])))
    except (EOFError, ConnectionError):
        sys.exit(0)  # its node has gone
