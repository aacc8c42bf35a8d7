"""A node as a process: it joins the plant, links up with its neighbours, and answers each tick.

docs/wire.md lists the messages.
"""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

import zmq

from ..bus.codec import packer, unpack
from ..bus.crosslinks import Crosslinks
from ..bus.failures import BadInput, Broken, RunEnded, failure_to_wire
from ..bus.security import PLANT, Keys, trust
from ..bus.sockets import (
    MAX_SETUP_BYTES,
    NOBLOCK,
    PROTOCOL,
    SLICE_MS,
    address_beside,
    explained,
    new_context,
    new_socket,
)
from ..maths.formulas import FormulaError
from ..maths.settings import rebuild
from .computer import Computer
from .lookout import Lookout
from .node import FlightComputer, Node
from .setup import NodeSetup, Software


class _Leave(BaseException):
    """The run is over for this node."""

    def __init__(self, exit_status: int, reason: str) -> None:
        self.exit_status, self.reason = exit_status, reason


class NodeProcess:
    def __init__(self, name: str, plant_address: str, keys: Keys | None = None, lifeline: int | None = None) -> None:
        self._name, self._plant_address, self._keys, self._owned = name, plant_address, keys, lifeline is not None
        self._pack, self._context = packer(), new_context()
        self._plant = new_socket(self._context, zmq.DEALER, MAX_SETUP_BYTES)
        if keys:
            trust(self._plant, keys, keys.trusted[PLANT])
        self._lookout = Lookout(self._plant, lifeline, self._clean_up)
        self._child: Any = None
        self._links: Crosslinks | None = None
        self._address = ""
        self._silent_s, self._patience_s = 0.0, float("inf")

    def run(self, start_deadline_s: float) -> tuple[int, str]:
        """Returns this process's exit status, and why."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._on_signal)
        try:
            setup, terms = self._join(start_deadline_s)
            self._serve(setup, terms)
        except _Leave as leave:
            return leave.exit_status, leave.reason
        except RunEnded as failure:
            return failure.exit_status, failure.reason
        finally:
            for number in (signal.SIGINT, signal.SIGTERM):
                signal.signal(number, signal.SIG_IGN)
            self._close()
        raise AssertionError("a node leaves only by an exception")

    def _on_signal(self, number: int, _frame: Any) -> None:
        raise _Leave(128 + number, f"ended by {signal.Signals(number).name}")

    def _join(self, deadline_s: float) -> tuple[NodeSetup, dict[str, Any]]:
        with explained(f"connect to {self._plant_address}"):
            self._plant.connect(self._plant_address)
        give_up, next_hello = monotonic() + deadline_s, 0.0
        while monotonic() < give_up:
            if monotonic() >= next_hello:  # a plant that was restarted has lost the last one
                next_hello = monotonic() + 2.0
                self._say("hello", PROTOCOL, self._name)
            match self._hear():
                case ("setup", setup, terms):
                    self._lookout.joined = True
                    return rebuild(NodeSetup, setup), terms
                case ("refused", reason):
                    raise BadInput(f"the plant refused {self._name}: {reason}")
        trouble = self._lookout.handshake_trouble
        raise Broken(f"no answer from the plant at {self._plant_address} within {deadline_s:g} s{trouble}")

    def _serve(self, setup: NodeSetup, terms: dict[str, Any]) -> None:
        self._lockstep = not terms["free_run"]
        self._patience_s = 2 * terms["deadline_s"] + 5 if terms["deadline_s"] else float("inf")
        action: Any = self._boot
        fields = (setup, terms)
        actions: dict[str, Any] = {"tick": self._tick, "peers": self._link_up, "stop": self._stop, "ping": lambda: None}
        while True:
            try:
                action(*fields)
            except FormulaError as error:
                self._say("failed", *failure_to_wire(BadInput(str(error))))
            except RunEnded as failure:
                if self._child and self._child.process.poll() is not None and not self._lockstep:
                    raise  # in a free run, that is a death to be survived like any other
                self._say("failed", *failure_to_wire(failure))
            while not (message := self._hear()):
                pass
            action, fields = actions[message[0]], message[1:]

    def _boot(self, setup: NodeSetup, terms: dict[str, Any]) -> None:
        self._node = Node(setup, self._spawn if setup.can_crash else Computer)
        names = (list(setup.outlets), setup.inlets)
        self._links = Crosslinks(terms["run"], terms["tokens"], names, self._node.inlets, self._lockstep)
        address = address_beside(self._plant_address, f"{os.getpid()}")
        self._address = self._links.listen(self._context, address, self._keys, terms["keys"])
        self._say("ready", self._address, self._child.process.pid if self._child else os.getpid())

    def _spawn(self, software: Software) -> FlightComputer:
        from .child import ChildComputer

        self._child = ChildComputer(software)
        return self._child

    def _link_up(self, routes: Any, confirm: bool) -> None:
        assert self._links
        for route in routes:
            self._links.connect(*route)
        if confirm:
            self._links.collect([1] * len(self._node.inlets), self._waiting)
            self._say("linked")

    def _tick(self, frame: Any, counts: Any) -> None:
        links, node, tick = self._links, self._node, frame[0]
        assert links
        if counts is None:
            links.drain()
        else:
            links.collect(counts, self._waiting)
        actuation, transmissions = node.step(frame)
        for link, due_tick, payload in transmissions:
            links.send(link, tick, due_tick, payload)
        self._say("done", tick, actuation, links.sent, node.report() if frame[3] else None)

    def _stop(self, counts: Any) -> None:
        assert self._links
        self._links.collect(counts or (), self._waiting)
        self._links.drain()
        self._say("final", self._node.report(final=True), self._links.refusals())

    def _waiting(self, links: list[str]) -> None:
        while message := self._hear(wait=False):
            if message[0] == "ping":
                self._say("waiting", links)

    def _say(self, *message: Any) -> None:
        try:
            self._plant.send(self._pack(message), NOBLOCK)
        except zmq.Again:
            return  # the plant has stopped reading, which its silence will show

    def _hear(self, wait: bool = True) -> tuple[Any, ...] | None:
        """The plant's next message, or None after one slice of time without any."""
        lost = self._lookout.lost  # read first, so that the plant's last words are heard before it is given up
        try:
            message = unpack(self._plant.recv(0 if wait else NOBLOCK))
            kind = message[0]
        except zmq.Again:
            self._silent_s += SLICE_MS / 1000
            if lost:
                raise _Leave(3, lost) from None
            if self._silent_s > self._patience_s:
                raise _Leave(3, f"the plant has been silent for {self._patience_s:g} s") from None
            return None
        except (ValueError, TypeError, LookupError):
            raise _Leave(3, f"what answers at {self._plant_address} is not a formflight plant") from None
        self._silent_s = 0.0
        if kind == "bye":  # a missed requirement is the plant's to report: the node did its job
            raise _Leave(0, "the run is over") if message[1] <= 1 else _Leave(3, f"the run was ended: {message[2]}")
        return message

    def _close(self) -> None:
        self._lookout.close()
        self._clean_up()
        if self._links:
            self._links.close()
        self._plant.close(linger=200)
        self._context.term()

    def _clean_up(self) -> None:
        if self._child:
            self._child.process.kill()
            self._child.process.wait()
        with suppress(OSError):
            if self._address.startswith("ipc://"):
                Path(self._address.removeprefix("ipc://")).unlink(missing_ok=True)
            if self._owned and self._lookout.lost:  # the launcher would have done this, and may not be there to
                plant = Path(self._plant_address.removeprefix("ipc://"))
                plant.unlink(missing_ok=True)
                plant.parent.rmdir()


def main(name: str, plant_address: str, lifeline: str) -> int:
    """As the launcher starts it."""
    try:
        status, reason = NodeProcess(name, plant_address, lifeline=int(lifeline)).run(float("inf"))
    except RunEnded as failure:
        status, reason = failure.exit_status, failure.reason
    with suppress(OSError):
        print(f"{name} (pid {os.getpid()}): {reason}", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
