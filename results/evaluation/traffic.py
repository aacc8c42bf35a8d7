"""The summary's account of links and computers, from the nodes' last reports."""

from collections.abc import Sequence

from ...bus.messages import Received, Report, Sent
from ...maths.ticks import seconds_from_ticks
from ...scenarios.scenario import Scenario
from ...scenarios.summary import ComputerFigures, LinkFigures
from ...topologies.edges import edge_name
from .schedules import add_schedule_figures, keep_worst_frames

_NOTHING_SENT, _NOTHING_RECEIVED = Sent(0, 0, {}), Received(0, 0, 0, 0, 0, -1, 0, 0, 0)


def dropped_by_cause(sent: Sent, received: Received) -> dict[str, int]:
    """What a link has lost so far: on the way, and on arriving at a receiver that was down."""
    causes = {**sent.dropped, "receiver_down": received.missed}
    return causes | {"queue_full": received.overflowed} if received.overflowed else causes


def dropped(sent: Sent, received: Received) -> int:
    return sum(dropped_by_cause(sent, received).values())


def link_figures(
    scenario: Scenario, reports: Sequence[Report | None], onboard: bool, lossy_transport: bool
) -> dict[str, LinkFigures]:
    """Of the crosslinks, or of the onboard buses.

    Each end counts for itself. Where the ends could not agree at the close, the difference is put down as still in
    flight, or in a free run, whose transport may lose messages, as dropped by it.
    """
    figures = {}
    for edge, link in scenario.wiring.links.items():
        if link.onboard != onboard:
            continue
        sending, receiving = reports[link.sender], reports[link.receiver]
        sent = sending.outlets[link.outlet] if sending else _NOTHING_SENT
        received = receiving.inlets[link.inlet] if receiving else _NOTHING_RECEIVED
        causes, count, in_flight = dropped_by_cause(sent, received), sent.sent, received.in_flight
        if lossy_transport or not (sending and sending.computer and receiving and receiving.computer):
            unaccounted = count - received.delivered - sum(causes.values()) - in_flight
            if unaccounted < 0:
                count -= unaccounted  # the sender went before it could report these
            elif lossy_transport:
                causes["transport"] = unaccounted
            else:
                in_flight += unaccounted
        tick_s = scenario.settings.tick_s
        figures[edge_name(edge)] = LinkFigures(
            sent=count,
            delivered=received.delivered,
            dropped=sum(causes.values()),
            in_flight=in_flight,
            mean_delay_s=seconds_from_ticks(received.delay_sum / received.delivered, tick_s)
            if received.delivered
            else None,
            max_delay_s=seconds_from_ticks(received.delay_max, tick_s) if received.delivered else None,
            mean_age_s=seconds_from_ticks(received.age_sum / received.aged, tick_s) if received.aged else None,
            max_age_s=seconds_from_ticks(received.age_max, tick_s) if received.aged else None,
            bytes=sent.bytes,
            dropped_by_cause={cause: number for cause, number in sorted(causes.items()) if number},
        )
    return figures


def computer_figures(
    scenario: Scenario,
    reports: Sequence[Report | None],
    pids: Sequence[Sequence[int]],
    shared_process: bool,
    ticks: int,
) -> dict[str, ComputerFigures]:
    """By node. `pids` are those known from the handshakes, for nodes that made no final report."""
    placements = [placement for placed in scenario.placements.values() for placement in placed]
    tick_s, links, figures = scenario.settings.tick_s, scenario.wiring.links, {}
    for node, placement, report, known in zip(scenario.wiring.nodes, placements, reports, pids, strict=True):
        lives = report.computer["lives"] if report and report.computer else []
        frames = sum(life["frames"] for life in lives)
        sent = zip(node.outlets, report.outlets, strict=True) if report else ()
        bus_bytes = sum(end.bytes for edge, end in sent if links[edge].onboard)
        if report and report.computer and (bits := report.computer.get("shared_bus_bits")):
            bus_bytes = -(-bits // 8)  # a message that two partitions read is on the bus once
        figures[node.name] = ComputerFigures(
            pids=list(dict.fromkeys([*known[:-1], *(life["pid"] for life in lives)] if lives else known)),
            tasks=[task.name for task in placement.tasks],
            declared_load=placement.load(tick_s),
            frames=frames,
            slips=sum(life["slips"] for life in lives),
            stale_steps=sum(life["stale_steps"] for life in lives),
            cpu_per_step_s=sum(life["cpu_s"] for life in lives) / frames if frames else None,
            memory_mb=None if shared_process else max((life["memory_mb"] for life in lives), default=None),
            bus_bytes=bus_bytes,
            bus_bit_s=8 * bus_bytes / (ticks * tick_s) if ticks else 0.0,
        )
        usage = report.computer.get("usage") if report and report.computer else None
        add_schedule_figures(figures[node.name], placement, usage, tick_s)
    keep_worst_frames(figures)
    return figures
