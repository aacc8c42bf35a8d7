"""Which faults are in force at each tick: on links, from outages, switching and events, and on computers."""

from collections.abc import Callable, Collection, Iterable
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from ..bus.messages import Control, Mode
from ..maths.ticks import ticks_from_seconds
from ..topologies.edges import LEADER, Edge, edge_name
from .events import Event
from .wiring import Wiring

_CAUSES = {"silence": "radio_silent", "cut": "cut", "split": "split"}


class FaultEvent(NamedTuple):
    """A change worth recording."""

    tick: int
    kind: str  # link_down, link_up, delay, crash, restart, hang, resume or watchdog
    subject: str
    cause: str


class Faults:
    """Each fault holds its links or nodes under a number of its own, so that faults may overlap."""

    def __init__(self, wiring: Wiring, events: Iterable[Event], tick_s: float) -> None:
        self.new_events: list[FaultEvent] = []  # for the caller to empty
        self.leader_weights = dict.fromkeys(wiring.followers, 0.0)
        self._wiring, self._tick_s, self._tick = wiring, tick_s, 0
        self._numbers = count()
        self._agenda: list[tuple[int, bool, int, Callable[[], None]]] = []
        edges = [*wiring.weights, *wiring.links]
        self._blocks: dict[Edge, dict[int, str]] = {edge: {} for edge in edges}
        self._delays: dict[Edge, dict[int, float | None]] = {edge: {} for edge in wiring.links}
        self._causes: dict[Edge, str | None] = dict.fromkeys(edges)
        self._crashes: list[set[int]] = [set() for _ in wiring.nodes]
        self._hangs: list[set[int]] = [set() for _ in wiring.nodes]
        self._boots = [0] * len(wiring.nodes)
        self._switched_on = frozenset(wiring.weights)
        self._touched_edges, self._touched_nodes = set(edges), set[int]()
        for edge, windows in wiring.outages_s.items():
            for start_s, end_s in windows:
                self._at(start_s, partial(self._block, [edge], "outage", end_s))
        for event in events:
            self.inject(event)

    def inject(self, event: Event) -> None:
        """Add an event that is not yet past."""
        nodes, edges = event.targets(self._wiring)
        lasts_s = event.restart_after_s if event.crash else event.for_s
        end_s = None if lasts_s is None else event.at_s + lasts_s
        if event.kind in _CAUSES:
            self._at(event.at_s, partial(self._block, edges, _CAUSES[event.kind], end_s))
        elif event.restore:
            self._at(event.at_s, partial(self._restore, edges))
        elif event.delay:
            self._at(event.at_s, partial(self._delay, edges, event.delay_s, end_s))
        for node in nodes:
            self._at(event.at_s, partial(self._crash if event.crash else self._hang, node, end_s))

    def advance(self, tick: int, switched_on: frozenset[Edge]) -> dict[int, Control] | None:
        """Move to this tick. None if nothing changed; otherwise the new controls of the nodes that have one."""
        self._tick = tick
        while self._agenda and self._agenda[0][0] <= tick:
            heappop(self._agenda)[-1]()
        if switched_on is not self._switched_on:
            self._touched_edges |= switched_on ^ self._switched_on
            self._switched_on = switched_on
        if not (self._touched_edges or self._touched_nodes):
            return None
        for edge in sorted(self._touched_edges):
            self._judge(edge)
        controls = {node: self._control(node) for node in self._touched_nodes}
        self._touched_edges, self._touched_nodes = set(), set()
        return controls

    def usable_edges(self) -> frozenset[Edge]:
        """The edges of the topology that are up, with a running radio at each end."""
        nodes = self._wiring.nodes
        mute = {node.follower for index, node in enumerate(nodes) if node.has_radio and self.mode(index) != "running"}
        return frozenset(edge for edge in self._switched_on if not self._causes[edge] and mute.isdisjoint(edge))

    def links_down(self) -> frozenset[Edge]:
        return frozenset(edge for edge, cause in self._causes.items() if cause)

    def mode(self, node: int) -> Mode:
        return "off" if self._crashes[node] else "hung" if self._hangs[node] else "running"

    def _at(self, time_s: float | None, action: Callable[[], None], follows: bool = False) -> None:
        """Within a tick, events go before what follows from earlier ones, whenever they were injected."""
        if time_s is not None and time_s / self._tick_s < 2**62:
            heappush(self._agenda, (ticks_from_seconds(time_s, self._tick_s), follows, next(self._numbers), action))

    def _note(self, kind: str, subject: str, cause: str = "") -> None:
        self.new_events.append(FaultEvent(self._tick, kind, subject, cause))

    def _judge(self, edge: Edge) -> None:
        switched_off = edge in self._wiring.weights and edge not in self._switched_on
        cause = "switched_off" if switched_off else min(self._blocks[edge].values(), default=None)
        if edge[0] == LEADER:
            self.leader_weights[edge[1]] = 0.0 if cause else self._wiring.weights[edge]
        if cause != self._causes[edge]:
            self._causes[edge] = cause
            self._note("link_down" if cause else "link_up", edge_name(edge), cause or "")
            if edge in self._wiring.links:
                self._touched_nodes.add(self._wiring.links[edge].sender)

    def _control(self, node: int) -> Control:
        outlets = self._wiring.nodes[node].outlets
        delays_s = [next(reversed(self._delays[edge].values()), None) for edge in outlets]
        return Control(self.mode(node), self._boots[node], [self._causes[edge] for edge in outlets], delays_s)

    def _block(self, edges: Collection[Edge], cause: str, end_s: float | None) -> None:
        number, edges = next(self._numbers), list(edges)

        def lift() -> None:
            for edge in edges:
                self._blocks[edge].pop(number, None)
            self._touched_edges.update(edges)

        for edge in edges:
            self._blocks[edge][number] = cause
        self._touched_edges.update(edges)
        self._at(end_s, lift, follows=True)

    def _restore(self, edges: Collection[Edge]) -> None:
        for edge in edges:
            self._blocks[edge] = {number: cause for number, cause in self._blocks[edge].items() if cause != "cut"}
        self._touched_edges.update(edges)

    def _delay(self, edges: Collection[Edge], delay_s: float | None, end_s: float | None) -> None:
        number = next(self._numbers)

        def changed(edge: Edge) -> None:
            now_s = next(reversed(self._delays[edge].values()), None)
            self._note("delay", edge_name(edge), "as in the scenario" if now_s is None else f"{now_s:g} s")
            self._touched_nodes.add(self._wiring.links[edge].sender)

        def lift() -> None:
            for edge in edges:
                del self._delays[edge][number]
                changed(edge)

        for edge in edges:
            self._delays[edge][number] = delay_s
            changed(edge)
        self._at(end_s, lift, follows=True)

    def _crash(self, node: int, end_s: float | None, kind: str = "crash") -> None:
        self._hangs[node].clear()
        self._boots[node] += 1
        self._hold(node, self._crashes[node], kind, "restart", end_s)

    def _hang(self, node: int, end_s: float | None) -> None:
        number, wiring = self._hold(node, self._hangs[node], "hang", "resume", end_s), self._wiring.nodes[node]
        if wiring.watchdog_ticks is None:
            return
        expiry_s = (self._tick + wiring.watchdog_ticks) * self._tick_s

        def expire() -> None:
            if number in self._hangs[node]:
                self._crash(node, expiry_s + wiring.reboot_s, "watchdog")

        self._at(expiry_s, expire, follows=True)

    def _hold(self, node: int, holds: set[int], begins: str, ends: str, end_s: float | None) -> int:
        number, name = next(self._numbers), self._wiring.nodes[node].name

        def lift() -> None:
            if number in holds:
                holds.remove(number)
                self._touched_nodes.add(node)
                if not holds:
                    self._note(ends, name)

        holds.add(number)
        self._touched_nodes.add(node)
        self._note(begins, name)
        self._at(end_s, lift, follows=True)
        return number
