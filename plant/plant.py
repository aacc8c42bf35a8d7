"""The plant's side of a tick: a frame for every node, then their commands through the world. It knows no sockets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..bus.messages import Actuation, Frame
from ..core.truth import Triple
from ..maths.vectors import ZERO
from ..topologies.edges import Edge
from ..topologies.graph import Switching
from ..topologies.properties import GraphHistory
from .faults import Faults
from .wiring import Wiring
from .world import World

_new = tuple.__new__  # makes a NamedTuple in half the time, on the path that runs every tick


@dataclass(slots=True)
class Latency:
    """Ticks from a sensor frame to the thrust that answers it."""

    count: int = 0
    total: int = 0
    least: int = 2**62
    most: int = 0


class Plant:
    def __init__(self, world: World, switching: Switching, faults: Faults, wiring: Wiring, tick_s: float) -> None:
        self.world, self.faults = world, faults
        self.latencies = [Latency() for _ in wiring.followers]
        self.links_down = frozenset[Edge]()
        self._switching, self._nodes = switching, wiring.nodes
        self._history = GraphHistory(wiring.followers, wiring.weights, tick_s)
        craft = {name: index for index, name in enumerate(wiring.followers)}
        self._craft = [craft[node.follower] for node in wiring.nodes]
        self._boots = [0] * len(wiring.nodes)
        self._forces: list[Triple] = [ZERO] * len(craft)
        self._torques: list[Triple] = [ZERO] * len(craft)

    def frames(self, wants_reports: bool) -> list[Frame]:
        """This tick's frame for each node."""
        world, faults, switching = self.world, self.faults, self._switching
        tick = world.tick
        if switching.needs_positions:
            live = switching.live(tick, world.positions(), world.leader_radius_m())
        else:
            live = switching.live(tick, None)
        controls = faults.advance(tick, live)
        readings, leader = world.sense(), faults.leader_weights
        frames = [
            _new(Frame, (tick, readings[craft], leader[node.follower], wants_reports, None))
            if node.senses
            else _new(Frame, (tick, None, 0.0, wants_reports, None))
            for node, craft in zip(self._nodes, self._craft, strict=True)
        ]
        if controls is not None:
            self._history.note(tick, faults.usable_edges())
            self.links_down = faults.links_down()
            for index, control in controls.items():
                frames[index] = frames[index]._replace(control=control)
                crashed, self._boots[index] = control.boots != self._boots[index], control.boots
                if crashed and self._nodes[index].actuates:
                    self._forces[self._craft[index]] = self._torques[self._craft[index]] = ZERO
                    world.stop_burns(self._craft[index])
        return frames

    def step(self, actuations: Sequence[Actuation | None]) -> None:
        """Fly one tick. Where a node has no new command, the last one is held."""
        tick = self.world.tick
        for craft, actuation in zip(self._craft, actuations, strict=True):
            if actuation:
                self._forces[craft], self._torques[craft], sensed_tick, *burns = actuation
                for delta_v_m_s, time_s in burns:  # pyright: ignore[reportGeneralTypeIssues]
                    self.world.command_burn(craft, delta_v_m_s, time_s)
                if sensed_tick is not None:
                    latency, ticks = self.latencies[craft], tick - sensed_tick
                    latency.count += 1
                    latency.total += ticks
                    if ticks < latency.least:
                        latency.least = ticks
                    if ticks > latency.most:
                        latency.most = ticks
        self.world.step(self._forces, self._torques)

    def graph_summary(self) -> dict[str, Any]:
        return self._history.summary(self.world.tick)
