"""A node as a process: it joins the plant, links up with its neighbours, and answers each tick.

docs/wire.md lists the messages.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING, Any, NoReturn

import zmq

from ...bus.codec import packer, unpack_with_paths
from ...bus.messages import Frame
from ...bus.transport.answers import MALFORMED, decode
from ...bus.transport.crosslinks import Crosslinks
from ...bus.transport.descriptors import descriptors_of_links, reserve_descriptors
from ...bus.transport.security import PLANT, Keys, trust
from ...bus.transport.sockets import (
    MAX_SETUP_BYTES,
    NOBLOCK,
    PROTOCOL,
    SLICE_MS,
    address_beside,
    explained,
    new_context,
    new_socket,
    remove_socket_file,
    send_frame,
    socket_file,
)
from ...core.errors import BadInput, Broken, RunEnded, failure_to_wire
from ...core.settings import rebuild
from ...core.system.children import end_own_children
from ...core.system.stopwatch import COMPILE_DEADLINE_S
from ...core.system.subprocesses import ENDING, death, run_main
from ..executive.computer import Computer
from ..executive.errors import failure_in
from ..external.host import Host
from ..node import FlightComputer, Node
from ..setup import NodeSetup, Software
from .exit_monitor import ExitMonitor, die_if_signalled
from .payloads import payload_checks

if TYPE_CHECKING:
    from ..external.program import Program
    from .child import ChildComputer

_HANGS_UP = "something there hangs up in the handshake: is plant.key the plant's, and do both sides use --keys?"


class _Leave(BaseException):
    """The run is over for this node."""

    def __init__(self, exit_status: int, reason: str) -> None:
        self.exit_status, self.reason = exit_status, reason


class NodeProcess:
    """A node that a launcher started has a `lifeline`, and leaves the judging of a silent plant to that launcher."""

    def __init__(self, name: str, plant_address: str, keys: Keys | None = None, lifeline: int | None = None) -> None:
        reserve_descriptors(0)
        self._name, self._plant_address, self._keys, self._owned = name, plant_address, keys, lifeline is not None
        self._pack, self._context = packer(), new_context()
        self._plant = new_socket(self._context, zmq.DEALER, MAX_SETUP_BYTES)
        self._plant.sndhwm = 0  # so that no answer is ever refused: a node says little that it was not asked
        if keys:
            trust(self._plant, keys, keys.trusted[PLANT])
        self._exit_monitor = ExitMonitor(name, self._plant, lifeline, self._clean_up)
        self._child: ChildComputer | None = None
        self._node: Node | None = None
        self._links: Crosslinks | None = None
        self._unread: list[tuple[Any, ...]] = []
        self._address = ""
        self._memory: dict[str, bytes] = {}  # what the tasks have saved
        self._backed_up: dict[str, bytes] = {}
        self._lockstep, self._linked, self._leaving = True, False, False
        self._silent_s, self._patience_s = 0.0, float("inf")

    def run(self, start_deadline_s: float) -> tuple[int, str]:
        """Returns this process's exit status, and why."""
        try:
            try:
                for number in ENDING:
                    if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as nohup leaves it
                        signal.signal(number, self._on_signal)
                signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING)
                self._serve(*self._join(start_deadline_s))
            finally:
                self._leaving = True
        except (_Leave, RunEnded) as end:
            # Before it has linked up, a node that the user started may be started again; in a free run, at any time.
            if end.exit_status > 128 and self._exit_monitor.joined and self._lockstep and (self._linked or self._owned):
                self._say("failed", *failure_to_wire(death(self._name, os.getpid(), 128 - end.exit_status)))
            return end.exit_status, end.reason
        finally:
            self._close()

    def _on_signal(self, number: int, _frame: Any) -> None:
        if not self._leaving:
            self._leaving, end = True, (128 + number, f"ended by {signal.Signals(number).name}")
            if self._owned:
                signal.signal(number, signal.SIG_DFL)  # for `die_if_signalled`
            # Flight code may catch the exception.
            threading.Thread(target=self._exit_monitor.insist, args=end, daemon=True).start()
            raise _Leave(*end)

    def _join(self, deadline_s: float) -> tuple[Any, Any]:
        with explained(f"connect to {self._plant_address}"):
            self._plant.connect(self._plant_address)
        self._say("hello", PROTOCOL, self._name)
        exit_monitor, give_up, hellos, warned = self._exit_monitor, monotonic() + deadline_s, 1, False
        compiling_since, call_again = None, False
        while monotonic() < give_up:
            if exit_monitor.connections > hellos:  # a plant that was restarted has lost the last one
                hellos = exit_monitor.connections
                self._say("hello", PROTOCOL, self._name)
            if exit_monitor.failed_handshakes >= 3 and not warned:  # a tunnel does this too, until the plant is up
                warned = True
                print(f"{self._name}: still trying {self._plant_address}, but {_HANGS_UP}", file=sys.stderr)
            match self._hear():
                case ("setup", setup, terms):
                    exit_monitor.joined = True
                    return setup, terms
                case ("compiling",):
                    compiling_since, call_again = compiling_since or monotonic(), True
                    if monotonic() - compiling_since > COMPILE_DEADLINE_S:
                        raise Broken(f"the plant has not been compiled within {COMPILE_DEADLINE_S:g} s")
                    give_up = monotonic() + deadline_s
                case None if call_again:
                    call_again = False
                    self._say("hello", PROTOCOL, self._name)
                case ("refused", reason):
                    raise BadInput(f"the plant refused {self._name}: {reason}")
        advice = _HANGS_UP if exit_monitor.failed_handshakes else "is it started, and is this its --bind address?"
        raise Broken(f"no answer from the plant at {self._plant_address} within {deadline_s:g} s; {advice}")

    def _serve(self, *fields: Any) -> NoReturn:
        action: Callable[..., None] = self._boot
        actions = {"tick": self._tick, "peers": self._link_up, "stop": self._stop, "ping": self._check_child}
        while True:
            try:
                action(*fields)
            except _Leave:
                raise
            except BaseException as error:
                if not self._lockstep and any(software.died for software in self._software_apart()):
                    raise  # in a free run, that is a death to be survived like any other
                self._say("failed", *failure_to_wire(failure_in(error, self._name, "outside its flight code")))
            while not (message := self._unread.pop(0) if self._unread else self._hear()) or message[0] not in actions:
                pass
            action, fields = actions[message[0]], message[1:]

    def _boot(self, written: Any, terms: dict[str, Any]) -> None:
        self._lockstep = not terms["free_run"]
        if terms["deadline_s"] and not self._owned:
            self._patience_s = 2 * terms["deadline_s"] + 5
        setup: NodeSetup = rebuild(NodeSetup, written)
        reserve_descriptors(descriptors_of_links(len(setup.outlets), len(setup.inlets)))
        self._memory.update(terms.get("saved", ()))
        boot = self._spawn if setup.can_crash else Computer
        host = Host(
            notice=partial(self._say, "notice"), log=partial(os.write, 2), restarted=partial(self._say, "booted")
        )
        self._node = Node(setup, boot, host=host, memory=self._memory)
        names, checks = (list(setup.outlets), setup.inlets), payload_checks(setup.software)
        self._links = Crosslinks(terms["run"], terms["tokens"], names, self._node.inlets, checks, self._lockstep)
        self._address = address_beside(self._plant_address)
        bound = self._links.listen(self._context, self._address, self._keys, terms["keys"])
        processes = (software.process for software in self._software_apart())
        self._say("ready", bound, next((process.pid for process in processes if process), os.getpid()))

    def _spawn(self, software: Software, memory: dict[str, bytes]) -> FlightComputer:
        from .child import ChildComputer

        self._child = child = ChildComputer(self._name)
        child.boot(software, memory)
        if self._node:  # it is not the first
            self._say("booted", child.process.pid)
        return child

    def _check_child(self) -> None:
        for software in self._software_apart():
            software.check()

    def _software_apart(self) -> "list[ChildComputer | Program]":
        """The flight software that is not in this process."""
        return [software for software in (self._child, self._node and self._node.program) if software]

    def _link_up(self, routes: Any, confirm: bool) -> None:
        assert self._links and self._node
        self._linked = True
        for route in routes:
            self._links.connect(*route)
        if confirm:
            self._links.collect([1] * len(self._node.inlets), self._waiting)
            self._say("linked")

    def _tick(self, frame: Any, counts: Any) -> None:
        links, node = self._links, self._node
        assert links and node
        if counts is None:
            frame = self._newest(Frame(*frame))
            links.drain()
        else:
            links.collect(counts, self._waiting)
        tick = frame[0]
        actuation, transmissions = node.step(frame)
        if self._memory and not self._lockstep:
            self._back_up()
        links.send(tick, transmissions)
        self._say("done", tick, actuation, links.sent, node.report() if frame[3] else None)

    def _back_up(self) -> None:
        """In a free run this process may die and be replaced, so the plant keeps a copy of what is saved."""
        for task, data in self._memory.items():
            if data != self._backed_up.get(task):
                self._backed_up[task] = data
                self._say("saved", task, data)

    def _newest(self, frame: Frame) -> Frame:
        """In a free run, a node that has fallen behind skips to the present, as a real computer would."""
        while not self._unread and (message := self._hear(wait=False)):
            if message[0] == "tick":
                later = Frame(*message[1])
                wanted = later.wants_report or frame.wants_report
                frame = later._replace(wants_report=wanted, control=later.control or frame.control)
            elif message[0] != "ping":
                self._unread.append(message)
        return frame

    def _stop(self) -> None:
        assert self._links and self._node
        self._links.say_farewell(self._waiting)
        self._say("final", self._node.report(final=True), self._links.refusals())

    def _waiting(self, links: list[str]) -> None:
        self._silent_s += SLICE_MS / 1000
        pinged = False
        while message := self._hear(wait=False):
            if message[0] == "ping":
                pinged = True
            else:
                self._unread.append(message)
        if pinged:
            self._say("waiting", links)

    def _say(self, *message: Any) -> None:
        with suppress(zmq.Again):  # the queue has no limit, so the connection has failed, and the exit monitor says why
            send_frame(self._plant, self._pack(message), NOBLOCK)

    def _hear(self, wait: bool = True) -> tuple[Any, ...] | None:
        """The plant's next message, or None after one slice of time without any."""
        lost = self._exit_monitor.lost  # read first, so that the plant's last message is not missed
        try:
            message = decode(self._plant.recv(0 if wait else NOBLOCK), unpack_with_paths)
            if message[0] == "bye":  # a missed requirement is the plant's to report: the node did its job
                raise _Leave(*(0, "the run is over") if message[1] <= 1 else (3, f"the run was ended: {message[2]}"))
        except zmq.Again:
            self._silent_s += SLICE_MS / 1000 if wait else 0.0
            if lost:
                raise _Leave(*lost) from None
            if self._silent_s > self._patience_s:
                raise _Leave(3, f"the plant has been silent for {self._patience_s:g} s") from None
            return None
        except MALFORMED:
            raise _Leave(3, f"what answers at {self._plant_address} is not a formflight plant") from None
        self._silent_s = 0.0
        return message

    def _close(self) -> None:
        self._exit_monitor.close()
        if self._node:
            self._node.halt()
        self._clean_up()
        if self._links:
            self._links.close()
        self._plant.close(linger=200)
        self._context.term()

    def _clean_up(self) -> None:
        if self._child:
            self._child.process.kill()
        remove_socket_file(self._address)
        plant = socket_file(self._plant_address)
        if self._exit_monitor.lost and plant:  # nobody else may be there to do this
            remove_socket_file(self._plant_address, only_if_abandoned=True)
            if self._owned:
                with suppress(OSError):
                    plant.parent.rmdir()


def main(name: str, plant_address: str, lifeline: str) -> int:
    """As the launcher starts it."""
    try:
        status, reason = NodeProcess(name, plant_address, lifeline=int(lifeline)).run(float("inf"))
    except RunEnded as failure:
        status, reason = failure.exit_status, failure.reason
    with suppress(OSError):
        print(f"{name} (pid {os.getpid()}): {reason}", file=sys.stderr)
    end_own_children()
    die_if_signalled(status)
    return status


if __name__ == "__main__":
    run_main(lambda: main(*sys.argv[1:]))
