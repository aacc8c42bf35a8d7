"""The formation's nodes and links, as the plant sees them."""

from dataclasses import dataclass

from ..core.settings import Windows
from ..topologies.edges import Edge


@dataclass(frozen=True)
class NodeWiring:
    name: str  # `f1`, or `f1.control` for a partition
    follower: str
    senses: bool
    actuates: bool
    has_radio: bool
    outlets: tuple[Edge, ...]
    inlets: tuple[Edge, ...]
    watchdog_ticks: int | None
    reboot_s: float


@dataclass(frozen=True)
class LinkWiring:
    """Where a link's ends are: a node's index, and the link's place among that node's outlets or inlets."""

    sender: int
    outlet: int
    receiver: int
    inlet: int
    onboard: bool  # part of an onboard bus, and not of the topology


@dataclass(frozen=True)
class Wiring:
    followers: tuple[str, ...]
    nodes: tuple[NodeWiring, ...]
    links: dict[Edge, LinkWiring]
    weights: dict[Edge, float]  # of every edge of the topology, the leader's included
    outages_s: dict[Edge, Windows]

    def nodes_of(self, name: str) -> list[int]:
        """The indices of a follower's nodes, or of the one partition with this name."""
        return [index for index, node in enumerate(self.nodes) if name in (node.name, node.follower)]
