"""The crew of the processes and docker engines: nodes that the plant reaches over ZeroMQ, in lockstep.

docs/wire.md lists the messages.
"""

import os
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

from ..bus.failures import Broken, RunEnded, failure_from_wire
from ..bus.hub import Gone, Hub
from ..bus.messages import Actuation, Frame, report_from_wire
from ..bus.security import Keys
from ..bus.sockets import PROTOCOL
from ..maths.settings import plain
from ..maths.version import VERSION
from ..nodes.setup import NodeSetup
from ..plant.wiring import Wiring
from .crews import Crew, Pulse
from .options import Options

_PING_S = 0.3
_NOTICE_S = 3.0


class RemoteCrew(Crew):
    def __init__(self, wiring: Wiring, address: str, keys: Keys | None, options: Options) -> None:
        super().__init__(wiring)
        self._hub, self._keys, self._options = Hub(address, keys), keys, options
        self.address = self._hub.address
        self.names = [node.name for node in wiring.nodes]
        self._run = os.urandom(8)
        self._tokens = {edge: os.urandom(8) for edge in wiring.links}
        self._peers: dict[int, bytes] = {}
        self._nodes: dict[bytes, int] = {}
        self._addresses: dict[int, str] = {}
        self._sent = [(1,) * len(node.outlets) for node in wiring.nodes]  # each link's first frame is its greeting
        links = [[wiring.links[edge] for edge in node.inlets] for node in wiring.nodes]
        self._sources = [[(link.sender, link.outlet) for link in inlets] for inlets in links]
        self._actuations: list[Actuation | None] = []
        self._missing: set[int] = set()
        self._awaited, self._tick = "ready", 0  # the kind of message that the missing nodes owe
        self._failures: dict[int, RunEnded] = {}
        self._held_up: dict[int, str] = {}
        self._refused: Counter[str] = Counter()
        self._next_ping = 0.0

    def start(self, setups: Sequence[NodeSetup], pulse: Pulse, notice: Callable[[str], None]) -> None:
        self._setups, self._pulse, self._notice = setups, pulse, notice
        self._await("ready", "to start", self._options.start_deadline_s)
        for node in range(len(self.names)):
            self._send(node, ("peers", self._routes(node), True))
        self._await("linked", "to reach their neighbours", max(30.0, self._options.deadline_s))

    def exchange(self, frames: Sequence[Frame], until: float | None) -> Sequence[Actuation | None]:
        self._tick, self._actuations, sent = frames[0].tick, [None] * len(frames), self._sent
        for node, (frame, sources) in enumerate(zip(frames, self._sources, strict=True)):
            self._send(node, ("tick", frame, [sent[sender][outlet] for sender, outlet in sources]))
        self._await("done", None, self._options.deadline_s)
        return self._actuations

    def idle(self) -> None:
        self._ping()
        if heard := self._hub.receive(0):
            self._handle(*heard)
        self._raise_first_failure()

    def finish(self) -> None:
        self._failures.clear()
        for node in list(self._peers):
            self._send(node, ("stop", [self._sent[sender][outlet] for sender, outlet in self._sources[node]]))
        self._await("final", "to make their final reports", self._options.deadline_s, self._peers)

    def dismiss(self, exit_status: int, reason: str) -> None:
        for peer in self._nodes:
            with suppress(Gone):
                self._hub.send(peer, ("bye", exit_status, reason))
        self._hub.close()

    def refusals(self) -> dict[str, int]:
        return dict(self._refused + self._hub.refusals())

    def connected(self) -> set[int]:
        return set(self._peers)

    def _await(self, kind: str, purpose: str | None, deadline_s: float, nodes: Collection[int] | None = None) -> None:
        """Receive until every node has sent this kind of message."""
        self._awaited, self._missing = kind, set(range(len(self.names)) if nodes is None else nodes)
        self._held_up.clear()
        receive, handle, missing = self._hub.receive, self._handle, self._missing
        checked, waited_s = monotonic(), 0.0
        while missing:
            if heard := receive():
                handle(*heard)
            if (now := monotonic()) - checked > 0.09 and missing:
                # Time counts only in short steps, so a plant that was itself suspended blames nobody.
                before_s, waited_s, checked = waited_s, waited_s + min(now - checked, 0.5), now
                self._pulse()
                if waited_s > _PING_S:
                    self._ping()
                if self._failures and (kind != "done" or waited_s > 1.0):
                    break
                if waited_s > deadline_s and not self._options.debug:
                    raise Broken(f"gave up after {deadline_s:g} s of waiting for {self._who(purpose)}")
                if before_s < _NOTICE_S <= waited_s:
                    self._notice(f"waiting for {self._who(purpose)}")
        self._raise_first_failure()

    def _raise_first_failure(self) -> None:
        if self._failures:
            raise self._failures[min(self._failures)]  # by the nodes' order, which does not depend on who was quicker

    def _who(self, purpose: str | None) -> str:
        def state(node: int) -> str:
            if node not in self._peers:
                return "never connected"
            return self._held_up.get(node, "alive but silent: slow, stuck or stopped")

        missing = sorted(self._missing)
        listed = ", ".join(f"{self.names[node]} ({state(node)})" for node in missing[:10])
        more = f" and {len(missing) - 10} more" if len(missing) > 10 else ""
        return f"{listed}{more} {purpose or f'to answer tick {self._tick}'}"

    def _ping(self) -> None:
        """Tells the nodes that the plant lives, and finds those whose connection has closed."""
        if monotonic() >= self._next_ping:
            self._next_ping = monotonic() + _PING_S
            for node in list(self._peers):
                self._send(node, ("ping",))

    def _send(self, node: int, message: Any) -> bool:
        try:
            return self._hub.send(self._peers[node], message)
        except Gone:
            self._lose(node)
            return False

    def _lose(self, node: int) -> None:
        if self._awaited == "ready" and node not in self._failures:  # it may be started again
            self._forget(node)
            self._missing.add(node)
            return
        for _ in range(3):  # its last words, or its launcher's, say more than a closed connection does
            while heard := self._hub.receive(50):
                if heard[1][0] == "failed":
                    self._handle(*heard)
            self._pulse()
        self._raise_first_failure()
        raise Broken(f"{self.names[node]} died at tick {self._tick}: its connection closed")

    def _forget(self, node: int) -> None:
        del self._nodes[self._peers.pop(node)]
        self._addresses.pop(node, None)

    def _handle(self, peer: bytes, message: tuple[Any, ...]) -> None:
        kind, node = message[0], self._nodes.get(peer)
        try:
            if node is None and kind == "hello":
                self._greet(peer, message[1], message[2:])
            elif node is None:
                self._refused["unknown_sender"] += 1
            elif kind == "done":
                self._done(node, *message[1:])
            elif kind != "hello":  # which a node repeats until it is answered
                self._other(node, kind, message[1:])
        except (TypeError, ValueError, IndexError, KeyError):
            self._refused["malformed"] += 1

    def _done(self, node: int, tick: int, actuation: Any, sent: Any, report: Any) -> None:
        if tick != self._tick or node not in self._missing or len(sent) != len(self._sent[node]):
            raise ValueError("not the answer that is awaited")
        if report:
            self.reports[node] = report_from_wire(report)
        self._actuations[node], self._sent[node] = actuation, sent
        self._missing.remove(node)

    def _other(self, node: int, kind: str, fields: tuple[Any, ...]) -> None:
        if kind == "ready":
            self._addresses[node] = str(fields[0])
            self.pids[node].append(int(fields[1]))
        elif kind == "final":
            self.reports[node] = report_from_wire(fields[0])
            self._refused.update({str(cause): int(count) for cause, count in dict(fields[1]).items()})
        elif kind == "failed":
            self._failures[node] = failure_from_wire(*fields)
        elif kind == "waiting":
            self._held_up[node] = f"alive, and waiting for a message on {', '.join(fields[0][:5])}"
        elif kind != "linked":
            raise ValueError("no such kind")
        if kind in (self._awaited, "failed"):
            self._missing.discard(node)

    def _greet(self, peer: bytes, protocol: Any, fields: tuple[Any, ...]) -> None:
        if refusal := self._refusal(protocol, fields):
            self._refused[refusal[0]] += 1
            if self._refused[refusal[0]] <= 3:
                self._notice(f"refused a node: {refusal[1]}")
            with suppress(Gone):
                self._hub.send(peer, ("refused", refusal[1]))
            return
        node = self.names.index(fields[0])
        self._peers[node], self._nodes[peer], wiring, options = peer, node, self.wiring.nodes[node], self._options
        senders = [self.names[sender] for sender, _ in self._sources[node]]
        terms = {
            "run": self._run,
            "tokens": [[self._tokens[edge] for edge in edges] for edges in (wiring.outlets, wiring.inlets)],
            "keys": [self._keys.trusted[name] for name in senders] if self._keys else [],
            "free_run": options.free_run,
            "deadline_s": None if options.debug else options.deadline_s,
        }
        self._send(node, ("setup", plain(self._setups[node], inline_tables=True), terms))

    def _refusal(self, protocol: Any, fields: tuple[Any, ...]) -> tuple[str, str] | None:
        if protocol != PROTOCOL:
            ours = f"the plant (formflight {VERSION}) speaks protocol version {PROTOCOL}"
            return (
                "another_protocol",
                f"{ours}, and this node speaks {protocol!r:.20}: install the same release on both",
            )
        name = fields[0]
        if name not in self.names:
            return "unknown_sender", f"the scenario has no node {name!r:.80}; it has {', '.join(self.names[:20])}"
        if self._keys and self._hub.key_of_sender != self._keys.trusted[name]:
            return "unknown_key", f"this is not the key that the plant lists for {name}"
        node = self.names.index(name)
        if node in self._peers:
            self._send(node, ("ping",))  # which forgets it, if it has gone and may be replaced
        return ("unknown_sender", f"another {name} has already joined this run") if node in self._peers else None

    def _routes(self, node: int, to: int | None = None) -> list[tuple[int, str, str | None]]:
        """For each of a node's outgoing links, or for those to one receiver: its place, the far address and key."""
        links = [self.wiring.links[edge] for edge in self.wiring.nodes[node].outlets]
        trusted = self._keys.trusted if self._keys else {}
        return [
            (link.outlet, self._addresses[link.receiver], trusted.get(self.names[link.receiver]))
            for link in links
            if link.receiver in self._addresses and to in (None, link.receiver)
        ]
