"""Who may join a run, and what each node is told of the others."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ...bus.transport.hub import Gone, Hub
from ...bus.transport.security import Keys
from ...bus.transport.sockets import PROTOCOL
from ...core.version import VERSION
from ...plant.wiring import Wiring
from ..options import Options


class Roster:
    def __init__(self, wiring: Wiring, keys: Keys | None) -> None:
        self.names = [node.name for node in wiring.nodes]
        self.keys = [keys.trusted[name] if keys else None for name in self.names]
        self.addresses: dict[int, str] = {}  # of the nodes that are ready, where each listens for its neighbours
        self._wiring, self._run = wiring, os.urandom(8)
        self._tokens = {edge: os.urandom(8) for edge in wiring.links}

    def refusal(self, protocol: int, fields: tuple[Any, ...], key: str | None) -> tuple[str, str] | None:
        """For a hello that is not to be answered: the cause under which it is counted, and what its sender is told."""
        if protocol != PROTOCOL:
            ours = f"the plant (formflight {VERSION}) speaks protocol version {PROTOCOL}"
            return "another_protocol", f"{ours}, and this node speaks {protocol}: install the same release on both"
        name = fields[0]
        if name not in self.names:
            return "unknown_sender", f"the scenario has no node {name!r:.80}; it has {', '.join(self.names[:20])}"
        if key != self.keys[self.names.index(name)]:
            return "unknown_key", f"this is not the key that the plant lists for {name}"
        return None

    def terms(self, node: int, options: Options) -> dict[str, Any]:
        """What goes with a node's set-up."""
        ends, links = self._wiring.nodes[node], self._wiring.links
        return {
            "run": self._run,
            "tokens": [[self._tokens[edge] for edge in edges] for edges in (ends.outlets, ends.inlets)],
            "keys": [key for edge in ends.inlets if (key := self.keys[links[edge].sender])],
            "free_run": options.free_run,
            "deadline_s": None if options.debug else options.deadline_s,
        }

    def routes(self, node: int, to: int | None = None) -> list[tuple[int, str, str | None]]:
        """For each of a node's outgoing links, or for those to one receiver: its place, the far address and key."""
        links = [self._wiring.links[edge] for edge in self._wiring.nodes[node].outlets]
        return [
            (link.outlet, self.addresses[link.receiver], self.keys[link.receiver])
            for link in links
            if link.receiver in self.addresses and to in (None, link.receiver)
        ]


@contextmanager
def answering_with(hub: Hub, answer: tuple[Any, ...]) -> Iterator[None]:
    """Meanwhile a thread has the hub to itself, and gives this answer to every hello."""
    done = threading.Event()

    def serve() -> None:
        while not done.is_set():
            if (heard := hub.receive()) and heard[1][0] == "hello":
                with suppress(Gone):
                    hub.send(heard[0], answer)

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
