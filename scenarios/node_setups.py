"""What each node is told about the scenario."""

from collections import defaultdict
from dataclasses import replace

from ..bus.links.shared_bus import SharedBusSetup
from ..core.time_scales import leap_days
from ..maths.ticks import ticks_from_seconds
from ..nodes.setup import Channel, NodeSetup, Peer, Software
from ..plant.wiring import NodeWiring
from ..topologies.edges import LEADER, Edge, edge_name
from .building.partitions import Placement, bus_ports, sensor_ports
from .building.records import declared
from .building.wiring import filter_hears, message_of, node_name, onboard_bus
from .scenario import Scenario
from .settings import SharedBus


def node_setups(scenario: Scenario, all_can_crash: bool = False, in_containers: bool = False) -> list[NodeSetup]:
    """What each node is told, in the order of the wiring's nodes."""
    wiring, crashing = scenario.wiring, set[int]()
    for event in scenario.settings.events:
        nodes = event.targets(wiring)[0]
        crashing.update(node for node in nodes if event.crash or wiring.nodes[node].watchdog_ticks)
    placed = [(i, placement) for i, name in enumerate(wiring.followers, 1) for placement in scenario.placements[name]]
    heard, told = defaultdict[str, list[Edge]](list), defaultdict[str, list[str]](list)
    for edge in scenario.weights:
        if edge[0] != LEADER:
            heard[edge[1]].append(edge)
            told[edge[0]].append(edge[1])
    setups = []
    for at, (node, (i, placement)) in enumerate(zip(wiring.nodes, placed, strict=True)):
        bus = onboard_bus(scenario.followers[node.follower])
        shared_bus = _shared_bus(scenario, node)
        if shared_bus:  # then the time on the wire is the bus's, and no link's
            bus = replace(bus, rate_bit_s=None, shared=None)
        software = _software(scenario, node, i, placement, heard[node.follower], told[node.follower])
        if placement.runs("law") and (program := scenario.programs.get(node.follower)):
            software = replace(software, program=program.setup(in_containers))
        setup = NodeSetup(
            name=node.name,
            seed=str(scenario.settings.seed),
            ticks=scenario.ticks,
            software=software,
            outlets={
                edge_name(edge): scenario.links.get(edge, bus).for_run(scenario.settings.duration_s)
                for edge in node.outlets
            },
            inlets=tuple(map(edge_name, node.inlets)),
            can_crash=(all_can_crash or at in crashing) and not software.program,
            shared_bus=shared_bus,
        )
        setups.append(setup)
    return setups


def _shared_bus(scenario: Scenario, node: NodeWiring) -> SharedBusSetup | None:
    bus, links = onboard_bus(scenario.followers[node.follower]), scenario.wiring.links
    if not (bus.shared and bus.rate_bit_s):
        return None
    shared = bus.shared if isinstance(bus.shared, SharedBus) else SharedBus()
    ports = sorted(bus_ports(scenario.placements[node.follower]), key=lambda port: -shared.priorities.get(port, 0))
    return SharedBusSetup(
        ports=tuple(ports),
        rate_bit_s=bus.rate_bit_s,
        frame_bytes=shared.frame_bytes,
        frame_overhead_bits=shared.frame_overhead_bits,
        queue_messages=bus.queue_messages,
        reorder=not bus.jitter or bus.jitter.reorder,
        outlets=tuple(at for at, edge in enumerate(node.outlets) if links[edge].onboard),
        inlets=tuple(at for at, edge in enumerate(node.inlets) if links[edge].onboard),
    )


def _channel(scenario: Scenario, node: NodeWiring, task: str, heard: list[Edge], told: list[str]) -> Channel:
    """A law's has every neighbour. A filter's has those whose filters can use its messages, or it theirs."""
    followers, links = scenario.followers, scenario.wiring.links

    def is_on(sender: str, receiver: str) -> bool:
        return task == "law" or filter_hears(followers[receiver], followers[sender])

    sent = {edge: message_of(followers[edge[0]], task) for edge in heard if is_on(*edge)}
    return Channel(
        peers={a: Peer(weight=scenario.weights[a, b], fields=m.names, types=m.types) for (a, b), m in sent.items()},
        outlets={
            b: links[node.follower, b].outlet if node.has_radio else None for b in told if is_on(node.follower, b)
        },
        types=message_of(followers[node.follower], task).types,
    )


def _software(
    scenario: Scenario, node: NodeWiring, i: int, placement: Placement, heard: list[Edge], told: list[str]
) -> Software:
    settings, follower, partition = scenario.settings, scenario.followers[node.follower], placement.partition
    believed, weights, stale_s = follower.believed, scenario.weights, partition.stale_after_s
    outputs = {name: declared(choice.code, "Output").types for name, choice in follower.other_tasks.items()}
    return Software(
        follower=node.follower,
        i=i,
        roster=tuple(scenario.followers),
        tick_s=settings.tick_s,
        clock=follower.clock,
        mass_kg=believed.mass_kg or follower.mass_kg,
        inertia_kg_m2=believed.inertia_kg_m2 or follower.inertia_kg_m2,
        max_force_n=follower.actuators.max_force_n,
        max_torque_n_m=follower.actuators.max_torque_n_m,
        orbit=scenario.orbit,
        epoch=scenario.epoch,
        leap_days=leap_days(),
        j2=settings.plant.oblate if believed.j2 is None else believed.j2,
        slot_m=scenario.slot(node.follower),
        slot_elements_m=follower.slot_elements_m,
        chief=settings.chief,
        min_impulse_n_s=follower.actuators.min_impulse_n_s,
        tasks=placement.tasks,
        carried={each.key: each for _, part in follower.parts for each in part.carried},
        share=placement.share,
        seed=str(settings.seed),
        own_tasks={name: choice.setup() for name, choice in follower.other_tasks.items()},
        sensor_ports=sensor_ports(follower),
        channels={task: _channel(scenario, node, task, heard, told) for task in follower.with_messages},
        port_types=outputs,
        hears=tuple(edge[0] if edge in weights else None for edge in node.inlets),
        routes={
            port: tuple(node.outlets.index((node.name, node_name(node.follower, reader))) for reader in readers)
            for port, readers in placement.sends.items()
        },
        stale_after=None if stale_s is None else ticks_from_seconds(stale_s, settings.tick_s),
        coast_when_stale=partition.on_stale == "coast",
    )
