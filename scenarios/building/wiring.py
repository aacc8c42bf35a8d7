"""From followers, partitions and edges to nodes and links, as the plant sees them."""

from collections import defaultdict
from collections.abc import Mapping

from ...nodes.records.record import Record
from ...plant.wiring import LinkWiring, NodeWiring, Wiring
from ...topologies.edges import LEADER, Edge
from ..settings import Follower, Link, OnboardBus
from .partitions import Placement
from .records import declared


def node_name(follower: str, partition: str | None) -> str:
    return f"{follower}.{partition}" if partition else follower


def wire(
    followers: Mapping[str, Follower],
    placements: Mapping[str, list[Placement]],
    weights: dict[Edge, float],
    settings: Mapping[Edge, Link],
) -> Wiring:
    placed = [(follower, placement) for follower in followers for placement in placements[follower]]
    index = {node_name(follower, placement.name): at for at, (follower, placement) in enumerate(placed)}
    radios = {follower: at for at, (follower, placement) in enumerate(placed) if placement.runs("radio")}
    ends = {edge: (radios[edge[0]], radios[edge[1]]) for edge in weights if edge[0] != LEADER}
    outages_s = {edge: link.outages_s for edge, link in settings.items()}
    for follower, placement in placed:
        # On a shared bus, every partition that reads anything hears every sender's frames.
        heard = placements[follower] if placement.sends and onboard_bus(followers[follower]).shared else [placement]
        listeners = (reader for sender in heard for readers in sender.sends.values() for reader in readers)
        for reader in (reader for reader in listeners if reader != placement.name):
            edge = (node_name(follower, placement.name), node_name(follower, reader))
            ends[edge], outages_s[edge] = (index[edge[0]], index[edge[1]]), onboard_bus(followers[follower]).outages_s

    links: dict[Edge, LinkWiring] = {}
    outlets, inlets = defaultdict[int, list[Edge]](list), defaultdict[int, list[Edge]](list)
    for edge, (sender, receiver) in ends.items():
        links[edge] = LinkWiring(sender, len(outlets[sender]), receiver, len(inlets[receiver]), edge not in weights)
        outlets[sender].append(edge)
        inlets[receiver].append(edge)

    nodes = []
    for (name, at), (follower, placement) in zip(index.items(), placed, strict=True):
        cycles, cycle = placement.partition.watchdog_cycles, min(task.period for task in placement.tasks)
        roles = (placement.runs("navigation"), placement.runs(followers[follower].thrust_task), placement.runs("radio"))
        watchdog = (cycles and cycles * cycle, placement.partition.reboot_s)
        nodes.append(NodeWiring(name, follower, *roles, tuple(outlets[at]), tuple(inlets[at]), *watchdog))
    return Wiring(tuple(followers), tuple(nodes), links, weights, outages_s)


def message_of(follower: Follower, task: str = "law") -> Record:
    return declared(follower.with_messages[task].code, "Message")


def filter_hears(receiver: Follower, sender: Follower) -> bool:
    """Whether both have a safety filter, and the sender's sends every field that the receiver's declares."""
    if not (receiver.safety and sender.safety):
        return False
    return set(message_of(receiver, "safety").names) <= set(message_of(sender, "safety").names)


def message_fields(follower: Follower) -> tuple[str, ...]:
    return message_of(follower).names


def onboard_bus(follower: Follower) -> OnboardBus:
    return follower.onboard_bus or OnboardBus()
