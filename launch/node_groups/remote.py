"""The node group of the processes and docker engines: nodes that the plant reaches over ZeroMQ, in lockstep.

docs/wire.md lists the messages.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, suppress
from time import monotonic
from typing import Any

from ...bus.messages import Actuation, Frame, Report
from ...bus.transport.answers import MALFORMED, check_done, check_other, read_report
from ...bus.transport.descriptors import reserve_descriptors
from ...bus.transport.hub import Gone, Hub
from ...bus.transport.security import Keys
from ...bus.transport.sockets import PROTOCOL, remove_socket_file
from ...core.errors import Broken, RunEnded, failure_from_wire
from ...core.settings import plain
from ...core.system.stopwatch import Stopwatch
from ...nodes.setup import NodeSetup
from ...plant.wiring import Wiring
from ...topologies.edges import few
from ..options import Options
from .interface import NodeGroup, Pulse
from .roster import Roster, answering_with

_PING_S = 0.3
_NOTICE_S = 3.0
_FAILURE_REPORT_S = 0.2


class RemoteNodes(NodeGroup):
    how_to_rejoin = "{command}"  # for a free run; it may also use {name}

    def __init__(self, wiring: Wiring, address: str, keys: Keys | None, options: Options) -> None:
        super().__init__(wiring)
        reserve_descriptors(len(wiring.nodes))
        self._hub, self._keys, self._options = Hub(address, keys), keys, options
        self.address = self._hub.address
        self._roster = Roster(wiring, keys)
        self.names, self._addresses = self._roster.names, self._roster.addresses
        self._peers: dict[int, bytes] = {}
        self._nodes: dict[bytes, int] = {}
        self._departed: set[bytes] = set()  # what these had sent may still be on its way
        self._ends = [(len(node.outlets), len(node.inlets)) for node in wiring.nodes]
        self._sent = [(1,) * len(node.outlets) for node in wiring.nodes]  # each link's first frame is its greeting
        links = [[wiring.links[edge] for edge in node.inlets] for node in wiring.nodes]
        self._sources = [[(link.sender, link.outlet) for link in inlets] for inlets in links]
        self._actuations: list[Actuation | None] = []
        self._missing: set[int] = set()
        self._awaited, self._tick = "ready", 0  # the kind of message that the missing nodes owe
        self._failures: dict[int, RunEnded] = {}
        self._held_up: dict[int, str] = {}
        self._refused: Counter[str] = Counter()
        self._saved: list[dict[str, bytes]] = [{} for _ in wiring.nodes]  # by task, for a node that rejoins
        self._next_ping = 0.0
        self._unsent: defaultdict[int, deque[Any]] = defaultdict(deque)  # for nodes whose queues were full

    def asked_to_wait(self) -> AbstractContextManager[None]:
        return answering_with(self._hub, ("compiling",))

    def start(self, setups: Sequence[NodeSetup], pulse: Pulse, notice: Callable[[str], None]) -> None:
        self._setups, self._pulse, self._notice = setups, pulse, notice
        self._await("ready", "to start", self._options.start_deadline_s)
        self._awaited = "linked"
        for node in range(len(self.names)):
            self._send(node, ("peers", self._roster.routes(node), True))
        self._await("linked", "to reach their neighbours", max(30.0, self._options.deadline_s))

    def exchange(self, frames: Sequence[Frame], until: float | None) -> Sequence[Actuation | None]:
        self._tick, sent = frames[0].tick, self._sent
        self._actuations = [None] * len(frames)
        one_by_one = self._options.debug  # so that one debugger at a time has the terminal
        if one_by_one:
            sent = list(sent)
        for node, (frame, sources) in enumerate(zip(frames, self._sources, strict=True)):
            self._send(node, ("tick", frame, [sent[sender][outlet] for sender, outlet in sources]))
            if one_by_one:
                self._await("done", None, self._options.deadline_s, [node])
        if not one_by_one:
            self._await("done", None, self._options.deadline_s)
        return self._actuations

    def idle(self) -> None:
        self._ping()
        self._read_what_has_come()
        self._raise_first_failure()

    def finish(self) -> None:
        self._failures.clear()
        for node in list(self._peers):
            self._send(node, ("stop",))
        self._await("final", "to make their final reports", self._options.deadline_s, self._peers)

    def dismiss(self, exit_status: int, reason: str) -> None:
        for peer in self._nodes:
            with suppress(Gone):  # a node that is not reading finds its connection closed instead
                self._hub.send(peer, ("bye", exit_status, reason))
        self._hub.close()
        for node in list(self._addresses):
            self._remove_socket_file(node)

    def refusals(self) -> dict[str, int]:
        return dict(self._refused + self._hub.refusals())

    def connected(self) -> set[int]:
        return set(self._peers)

    def _read_what_has_come(self) -> None:
        for _ in range(4 * len(self.names)):  # a flood must not hold up the plant
            if not (heard := self._hub.receive(0)):
                return
            self._handle(*heard)

    def _await(self, kind: str, purpose: str | None, deadline_s: float, nodes: Collection[int] | None = None) -> None:
        """Receive until every node has sent this kind of message."""
        self._awaited, self._missing = kind, set(range(len(self.names)) if nodes is None else nodes)
        self._held_up.clear()
        receive, handle, missing = self._hub.receive, self._handle, self._missing
        clock, checked, waited_s = Stopwatch(), monotonic(), 0.0
        while missing:
            if heard := receive():
                handle(*heard)
            if (now := monotonic()) - checked > 0.09 and missing:
                before_s, waited_s, checked = waited_s, clock.read(), now
                self._pulse()
                if waited_s > _PING_S:
                    self._ping()
                if self._failures and (kind != "done" or waited_s > 1.0):
                    break
                if waited_s > deadline_s and not self._options.debug:
                    raise Broken(f"gave up after {deadline_s:g} s of waiting for {self._who(purpose)}")
                if before_s < _NOTICE_S <= waited_s and not (self._options.debug and kind == "done"):
                    self._notice(f"waiting for {self._who(purpose)}")
        self._raise_first_failure()

    def _raise_first_failure(self) -> None:
        if self._failures:
            raise self._failures[min(self._failures)]  # by the nodes' order, which does not depend on who was quicker

    def _who(self, purpose: str | None) -> str:
        def state(node: int) -> str:
            if node not in self._peers:
                return "never connected"
            program = self._setups[node].software.program
            if program and self._awaited == "ready":
                return "external: your program has not connected, or has not answered its welcome"
            if self._unsent.get(node):
                return "alive, but not reading its messages"
            silent = "joined, but still booting" if self._awaited == "ready" else "alive but silent"
            if program and self._awaited == "done" and node not in self._held_up:
                return f"{silent}: its external program is slow, stuck or stopped"
            return self._held_up.get(node, f"{silent}: slow, stuck or stopped")

        listed = few((f"{self.names[node]} ({state(node)})" for node in sorted(self._missing)), 10)
        return f"{listed} {purpose or f'to answer tick {self._tick}'}"

    def _ping(self) -> None:
        """Tells the nodes that the plant lives, and finds those whose connection has closed."""
        if monotonic() >= self._next_ping:
            self._next_ping = monotonic() + _PING_S
            for node in list(self._peers):
                self._offer(node, ("ping",))

    def _send(self, node: int, message: Any) -> None:
        """If the node's queue is full, the message waits here, and goes before any later one."""
        if not self._offer(node, message) and node in self._peers:
            self._unsent[node].append(message)

    def _offer(self, node: int, message: Any) -> bool:
        """Send it now or not at all, and say which."""
        peer = self._peers[node]
        try:
            while unsent := self._unsent.get(node):
                if not self._hub.send(peer, unsent[0]):
                    return False
                unsent.popleft()
            return self._hub.send(peer, message)
        except Gone:
            self._lose(node)
            return False

    def _lose(self, node: int) -> None:
        if self._awaited == "ready" and node not in self._failures:  # it may be started again
            self._forget(node)
            self.pids[node].clear()
            self._missing.add(node)
            return
        until = monotonic() + _FAILURE_REPORT_S  # its own, or its launcher's, say more than a closed connection does
        while monotonic() < until and node not in self._failures:
            if (heard := self._hub.receive(20)) and heard[1][0] == "failed":
                self._handle(*heard)
            self._pulse()
        self._raise_first_failure()
        when = {"done": f"at tick {self._tick}", "final": "as the run closed"}.get(self._awaited, "as the run started")
        raise Broken(f"{self.names[node]} died {when}: its connection closed")

    def _forget(self, node: int) -> None:
        self._departed.add(self._peers[node])
        del self._nodes[self._peers.pop(node)]
        self._remove_socket_file(node)
        self._addresses.pop(node, None)
        self._unsent.pop(node, None)

    def _remove_socket_file(self, node: int) -> None:
        """That of a node that was killed."""
        if (address := self._addresses.get(node, "")).rpartition("-")[0] == self.address:
            remove_socket_file(address, only_if_abandoned=True)

    def _handle(self, peer: bytes, message: tuple[Any, ...]) -> None:
        """All of a message is checked before any of it is acted on."""
        kind, node = message[0], self._nodes.get(peer)
        if node is None:
            return self._meet(peer, message)
        if self._keys and self._hub.key_of_sender != self._roster.keys[node]:
            return self._refuse("unknown_key")
        outlets, inlets = self._ends[node]
        try:
            if kind == "done":
                _, tick, actuation, sent, report = message
                check_done(tick, actuation, sent, outlets)
                if report is not None:
                    report = read_report(report, outlets, inlets, False)
            else:
                check_other(kind, message[1:], inlets)
                report = read_report(message[1], outlets, inlets, True) if kind == "final" else None
        except MALFORMED:
            self._held_up[node] = "alive, but it sent a message that was refused"
            return self._refuse("malformed") if kind else None  # the hub has counted one without a kind
        if kind == "done":
            return self._done(node, message[1], message[2], message[3], report)
        return self._other(node, kind, message[1:], report)

    def _refuse(self, cause: str) -> None:
        self._refused[cause] += 1

    def _done(self, node: int, tick: int, actuation: Any, sent: Any, report: Report | None) -> None:
        if tick == self._tick and self._awaited == "done" and node in self._missing:
            if report:
                self.reports[node] = report
            self._actuations[node], self._sent[node] = actuation, sent
            self._missing.remove(node)
        elif tick != self._tick or self._awaited != "final":  # it may be late for the tick at which another failed
            self._refuse("out_of_turn")

    def _other(self, node: int, kind: str, fields: tuple[Any, ...], report: Report | None) -> None:
        if kind == "ready" and node not in self._addresses:
            self._welcome(node, *fields)
        elif kind == "failed":
            self._failures.setdefault(node, failure_from_wire(*fields))
        elif kind == "waiting":
            self._held_up[node] = f"alive, and waiting for a message on {', '.join(fields[0][:5])}"
        elif kind == "booted":
            self.pids[node].append(fields[0])
        elif kind == "saved" and any(task.name == fields[0] for task in self._setups[node].software.tasks):
            self._saved[node][fields[0]] = fields[1]
        elif kind == "notice":
            self._notice(fields[0])
        elif kind == self._awaited and node in self._missing:
            if report:
                self._keep(node, report)
                self._refused.update(fields[1])
        elif kind != "hello":  # which a node repeats when it connects anew
            self._refuse("out_of_turn")
        if kind in (self._awaited, "failed"):
            self._missing.discard(node)

    def _welcome(self, node: int, address: str, pid: int) -> None:
        self._addresses[node] = address
        self.pids[node].append(pid)

    def _keep(self, node: int, report: Report) -> None:
        self.reports[node] = report

    def _meet(self, peer: bytes, message: tuple[Any, ...]) -> None:
        """Every version of the protocol starts with "hello" and its number."""
        if message[0] == "hello":
            types = [type(field) for field in message]
            if types == [str, int, str] or (types[:2] == [str, int] and message[1] != PROTOCOL):
                self._greet(peer, message[1], message[2:])
            else:
                self._refuse("malformed")
        elif message[0] and peer not in self._departed:
            self._refuse("unknown_sender")

    def _greet(self, peer: bytes, protocol: int, fields: tuple[Any, ...]) -> None:
        if not (refusal := self._roster.refusal(protocol, fields, self._hub.key_of_sender)):
            node = self.names.index(fields[0])
            if node in self._peers:
                self._challenge(node)
            if node not in self._peers:
                self._peers[node], self._nodes[peer] = peer, node
                setup = plain(self._setups[node], inline_tables=True)
                terms = self._roster.terms(node, self._options) | {"saved": self._saved[node]}
                self._send(node, ("setup", setup, terms))
                return
            refusal = "unknown_sender", f"another {fields[0]} has already joined this run"
        cause, reason = refusal
        self._refuse(cause)
        if self._refused[cause] <= 3:
            self._notice(f"refused a node: {reason}")
        with suppress(Gone):
            self._hub.send(peer, ("refused", reason))

    def _challenge(self, node: int) -> None:
        """Forget this node if it has gone and may be replaced."""
        self._offer(node, ("ping",))
