"""The node group of the inline engine."""

import os
from collections.abc import Callable, Sequence

from ...bus.messages import Actuation, Frame
from ...core.errors import RunEnded
from ...nodes.node import Node
from ...nodes.setup import NodeSetup
from ...plant.wiring import Wiring
from .interface import NodeGroup, Pulse


class InlineNodes(NodeGroup):
    """Every node in this process, with no sockets."""

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._nodes: list[Node] = []

    def start(self, setups: Sequence[NodeSetup], pulse: Pulse, notice: Callable[[str], None]) -> None:
        self.pids = [[os.getpid()] for _ in setups]
        for index, setup in enumerate(setups):
            self.running = index
            self._nodes.append(Node(setup))
        self.running = None
        links = [[self.wiring.links[edge] for edge in node.outlets] for node in self.wiring.nodes]
        self._far_ends = [[self._nodes[link.receiver].inlets[link.inlet] for link in outlets] for outlets in links]

    def exchange(self, frames: Sequence[Frame], until: float | None) -> Sequence[Actuation | None]:
        actuations, outgoing, failure = [], [], None
        for index, (node, frame, far_ends) in enumerate(zip(self._nodes, frames, self._far_ends, strict=True)):
            self.running = index
            try:
                actuation, transmissions = node.step(frame)
                if frame.wants_report:
                    self.reports[index] = node.report()
            except RunEnded as ended:  # the others still fly this tick, as they would in their own processes
                failure = failure or ended
                continue
            actuations.append(actuation)
            outgoing.append((far_ends, transmissions))
        self.running = None
        for far_ends, transmissions in outgoing:
            for link, due_tick, payload in transmissions:
                far_ends[link].hold(frames[0].tick, due_tick, payload)
        if failure:
            raise failure
        return actuations

    def finish(self) -> None:
        for index, node in enumerate(self._nodes):
            self.running = index
            self.reports[index] = node.report(final=True)
        self.running = None

    def dismiss(self, exit_status: int, reason: str) -> None:
        for node in self._nodes:
            node.halt()
