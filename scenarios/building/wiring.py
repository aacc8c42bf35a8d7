"""From followers, partitions and edges to nodes and links: the plant's view of them, and each node's own."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING

from ...bus.links.settings import Impairments
from ...maths.ticks import ticks_from_seconds
from ...nodes.setup import NodeSetup, Peer, Software
from ...plant.wiring import LinkWiring, NodeWiring, Wiring
from ...topologies.edges import LEADER, Edge, edge_name
from ..settings import BusLink, External, Follower, Link
from .partitions import Placement

if TYPE_CHECKING:
    from ..scenario import Scenario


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
        for reader in (reader for readers in placement.sends.values() for reader in readers):
            edge = (node_name(follower, placement.name), node_name(follower, reader))
            ends[edge], outages_s[edge] = (index[edge[0]], index[edge[1]]), _bus(followers[follower]).outages_s

    links: dict[Edge, LinkWiring] = {}
    outlets, inlets = defaultdict[int, list[Edge]](list), defaultdict[int, list[Edge]](list)
    for edge, (sender, receiver) in ends.items():
        links[edge] = LinkWiring(sender, len(outlets[sender]), receiver, len(inlets[receiver]), edge not in weights)
        outlets[sender].append(edge)
        inlets[receiver].append(edge)

    nodes = []
    for (name, at), (follower, placement) in zip(index.items(), placed, strict=True):
        cycles, cycle = placement.partition.watchdog_cycles, min(task.period for task in placement.tasks)
        roles = (placement.runs("navigation"), placement.runs("law"), placement.runs("radio"))
        watchdog = (cycles and cycles * cycle, placement.partition.reboot_s)
        nodes.append(NodeWiring(name, follower, *roles, tuple(outlets[at]), tuple(inlets[at]), *watchdog))
    return Wiring(tuple(followers), tuple(nodes), links, weights, outages_s)


def node_setups(scenario: "Scenario", all_can_crash: bool = False) -> list[NodeSetup]:
    """What each node is told, in the order of the wiring's nodes."""
    wiring, crashing = scenario.wiring, set[int]()
    for event in scenario.settings.events:
        nodes = event.targets(wiring)[0]
        crashing.update(node for node in nodes if event.crash or wiring.nodes[node].watchdog_ticks)
    placed = [(i, placement) for i, name in enumerate(wiring.followers, 1) for placement in scenario.placements[name]]
    heard = defaultdict[str, list[Edge]](list)
    for edge in scenario.weights:
        if edge[0] != LEADER:
            heard[edge[1]].append(edge)
    setups = []
    for at, (node, (i, placement)) in enumerate(zip(wiring.nodes, placed, strict=True)):
        bus = _bus(scenario.followers[node.follower])
        software = _software(scenario, node, i, placement, heard[node.follower])
        setup = NodeSetup(
            name=node.name,
            seed=str(scenario.settings.seed),
            ticks=scenario.ticks,
            software=software,
            outlets={edge_name(edge): _impairments(scenario.links.get(edge, bus)) for edge in node.outlets},
            inlets=tuple(map(edge_name, node.inlets)),
            can_crash=(all_can_crash or at in crashing) and not software.external_address,
        )
        setups.append(setup)
    return setups


def message_fields(follower: Follower) -> tuple[str, ...]:
    return getattr(follower.law.code.Message, "_fields", ())


def _bus(follower: Follower) -> BusLink:
    return follower.onboard_bus or BusLink()


def _impairments(link: BusLink) -> Impairments:
    return Impairments(**{field.name: getattr(link, field.name) for field in fields(Impairments)})


def _software(scenario: "Scenario", node: NodeWiring, i: int, placement: Placement, heard: list[Edge]) -> Software:
    settings, follower, partition = scenario.settings, scenario.followers[node.follower], placement.partition
    believed, weights, stale_s = follower.believed, scenario.weights, partition.stale_after_s
    external = External() if follower.external is True else follower.external
    return Software(
        follower=node.follower,
        i=i,
        tick_s=settings.tick_s,
        clock=follower.clock,
        mass_kg=believed.mass_kg or follower.mass_kg,
        inertia_kg_m2=believed.inertia_kg_m2 or follower.inertia_kg_m2,
        max_force_n=follower.actuators.max_force_n,
        max_torque_n_m=follower.actuators.max_torque_n_m,
        orbit=settings.orbit,
        j2=settings.plant.j2 if believed.j2 is None else believed.j2,
        slot_m=scenario.slot(node.follower),
        tasks=placement.tasks,
        own_tasks={name: choice.setup() for name, choice in follower.other_tasks.items()},
        peers={a: Peer(weight=weights[a, b], fields=message_fields(scenario.followers[a])) for a, b in heard},
        hears=tuple(edge[0] if edge in weights else None for edge in node.inlets),
        routes={
            port: tuple(node.outlets.index((node.name, node_name(node.follower, reader))) for reader in readers)
            for port, readers in placement.sends.items()
        },
        crosslinks=tuple(at for at, edge in enumerate(node.outlets) if edge in weights),
        stale_after=None if stale_s is None else ticks_from_seconds(stale_s, settings.tick_s),
        coast_when_stale=partition.on_stale == "coast",
        external_address=external.address if external and node.actuates else None,
    )
