"""The node group of the inline engine."""

import os
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from ...bus.messages import Actuation, Frame
from ...core.errors import RunEnded
from ...nodes.external.host import Host
from ...nodes.node import Node
from ...nodes.setup import NodeSetup
from ...plant.wiring import Wiring
from ..options import Options
from .interface import NodeGroup, Pulse

if TYPE_CHECKING:
    from ...nodes.external.program import Program


class InlineNodes(NodeGroup):
    """Every node in this process, with no sockets but those of external programs."""

    def __init__(self, wiring: Wiring, options: Options) -> None:
        super().__init__(wiring)
        self._options = options
        self._nodes: list[Node] = []

    def start(self, setups: Sequence[NodeSetup], pulse: Pulse, notice: Callable[[str], None]) -> None:
        self.pids = [[os.getpid()] for _ in setups]
        for index, setup in enumerate(setups):
            self.running = index
            self._nodes.append(Node(setup, host=self._host(setup.name, notice)))
        self.running = None
        links = [[self.wiring.links[edge] for edge in node.outlets] for node in self.wiring.nodes]
        self._far_ends = [[self._nodes[link.receiver].inlets[link.inlet] for link in outlets] for outlets in links]

    def _host(self, name: str, notice: Callable[[str], None]) -> Host:
        def log(printed: bytes) -> None:
            if self.logs:
                with (self.logs / f"{name}.log").open("ab") as file:
                    file.write(printed)

        options = self._options
        if options.debug:
            return Host(notice=notice, log=log)
        return Host(notice=notice, log=log, deadline_s=options.deadline_s, start_deadline_s=options.start_deadline_s)

    def _programs(self) -> list["Program"]:
        return [node.program for node in self._nodes if node.program]

    def children(self) -> set[int]:
        return {program.process.guard.pid for program in self._programs() if program.process}

    def idle(self) -> None:
        for program in self._programs():
            program.check()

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
