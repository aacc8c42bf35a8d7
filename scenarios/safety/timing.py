"""When a follower's filter runs, how old its fix can be, and how late its thrust is. All are worst cases."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import ceil, floor, inf

from ...maths.ticks import SLACK, ticks_from_seconds
from ...nodes.scheduling.analysis import MOST_TICKS, analyse
from ...nodes.setup import TaskSetup
from ...plant.events import Event
from ...topologies.edges import Edge
from ..building.partitions import Placement
from ..building.wiring import node_name, onboard_bus
from ..facts.ranges import extremes
from ..facts.sampling import number
from ..scenario import Scenario

Window = tuple[int, int]  # in ticks, from the first to just past the last
Targets = list[tuple[Event, list[int], set[Edge]]]  # each event of the run, with its nodes and its onboard links
_SMALL_PORTS = {"state", "reference", "disturbance", "force", "command"}
_SMALL_PORT_BYTES = 200  # with its header. A state with an attitude has 161


@dataclass
class Timing:
    period_s: float
    latency_s: float = 0.0  # from a release to the thrust
    jitter_s: float = 0.0  # from a release to the tick in which the step starts
    age_s: float = 0.0  # of the state that a step works on
    usual_age_s: float = 0.0  # the same, between faults
    first_step_s: float = 0.0
    astray_s: float = 0.0  # for which another computer is down, so that the command may be an old one
    interruptions: list[str] = field(default_factory=list)  # why it does not run at every period
    unknown_steps: list[str] = field(default_factory=list)  # why that cannot be told
    unknown_age: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Task:
    node: str
    placement: Placement
    setup: TaskSetup
    response_s: float  # 0 where it has no bound, and then it is not regular
    regular: bool  # it loses no release
    complete: bool  # the analysis covers the whole run


def event_targets(scenario: Scenario) -> Targets:
    found: Targets = []
    for event in scenario.settings.events:
        if event.at_s < scenario.settings.duration_s and event.kind in ("crash", "hang", "cut", "restore", "delay"):
            nodes, edges = event.targets(scenario.wiring)
            found.append((event, nodes, {edge for edge in edges if edge not in scenario.weights}))
    return found


def timing_of(scenario: Scenario, name: str, events: Targets) -> Timing:
    tick_s, safety = scenario.settings.tick_s, _task(scenario, name, "safety")
    timing = Timing(safety.setup.period * tick_s)
    timing.latency_s = ticks_from_seconds(safety.response_s, tick_s) * tick_s
    shortest_s = 0.0 if safety.setup.drawn else safety.setup.execution_s
    timing.jitter_s = max(0, floor((safety.response_s - shortest_s) / tick_s + SLACK)) * tick_s
    if not safety.regular:
        timing.interruptions.append("can lose a release, by the response-time analysis")
    elif not safety.complete:
        timing.unknown_steps.append(f"whether it loses a release after the first {MOST_TICKS:,} ticks")
    for event, _ in _stops(scenario, safety.node, events):
        effect = "crashes, and the craft coasts," if event.crash else "hangs, and the thrust is held,"
        timing.interruptions.append(f"{effect} at {event.at_s:g} s")
    others = {node_name(name, placement.name) for placement in scenario.placements[name]} - {safety.node}
    down = _joined([window for node in others for _, window in _stops(scenario, node, events)], 0)
    timing.astray_s = sum(end - start for start, end in down) * tick_s
    _add_age(timing, scenario, name, safety, events)
    return timing


def _task(scenario: Scenario, name: str, task: str) -> _Task:
    placement = next(each for each in scenario.placements[name] if each.runs(task))
    at = [each.name for each in placement.tasks].index(task)
    analysis = analyse(placement.timings(), placement.share, scenario.settings.tick_s)
    response_s, complete = analysis.responses_s[at], analysis.complete or scenario.ticks <= MOST_TICKS
    regular = response_s is not None and not analysis.can_skip[at]
    return _Task(node_name(name, placement.name), placement, placement.tasks[at], response_s or 0.0, regular, complete)


def _add_age(timing: Timing, scenario: Scenario, name: str, safety: _Task, events: Targets) -> None:
    follower, tick_s = scenario.followers[name], scenario.settings.tick_s
    navigation, sensors = _task(scenario, name, "navigation"), follower.sensors
    if not (navigation.regular and navigation.complete):
        timing.unknown_age.append("the age of the state, since navigation may lose releases")
    together = {event for event, _ in _stops(scenario, safety.node, events)}  # which are interruptions already
    gaps = [window for event, window in _stops(scenario, navigation.node, events) if event not in together]
    if navigation.node != safety.node:
        edge = navigation.node, safety.node
        on_the_link = [event for event, _, edges in events if edge in edges]
        transit_s = navigation.response_s + _bus_delay_s(timing, scenario, name, navigation.placement, safety.placement)
        transit_s += min(
            max((event.delay_s or 0.0 for event in on_the_link), default=0.0), scenario.settings.duration_s
        )
        handover = navigation.setup.period - 1 + max(1, ticks_from_seconds(transit_s, tick_s))
        gaps += _bus_gaps(scenario, edge, on_the_link)
    elif _follows_at_once(navigation, safety) and not timing.jitter_s:
        handover = 0
    else:
        handover = navigation.setup.period - 1 + max(1, ticks_from_seconds(navigation.response_s, tick_s))

    sampling = max(1, ticks_from_seconds(sensors.period_s or 0.0, tick_s))
    outages = [_window(scenario, *window) for window in sensors.outages_s]
    # Navigation gives nothing until each of these has a sample.
    first = [sensors, *((sensors.attitude, sensors.rate) if follower.inertia_kg_m2 else ())]
    dark = gaps + [_window(scenario, *window) for sensor in first for window in sensor.outages_s]
    slowest = max(ticks_from_seconds(sensor.period_s or 0.0, tick_s) for sensor in first)
    cycle = max(1, slowest) + navigation.setup.period - 2  # from a fault's end to the next state, at most
    starting = _joined(dark, cycle + handover)[:1]
    wait = starting[0][1] + cycle if starting and starting[0][0] <= navigation.setup.phase + handover else 0
    fed = wait + navigation.setup.phase + handover
    releases_missed = ceil(max(0, fed - safety.setup.phase) / safety.setup.period)
    timing.first_step_s = (safety.setup.phase + releases_missed * safety.setup.period) * tick_s

    if follower.navigation:  # which carries its own estimate through the sensors' gaps
        sampling, outages = 1, []
    usual, cycle = sampling - 1 + handover, sampling + navigation.setup.period - 2
    stale = _joined([window for window in gaps + outages if window[0] > 0], cycle + handover)
    longest = max((end - start + cycle for start, end in stale), default=0)
    timing.usual_age_s, timing.age_s = (min(ticks, scenario.ticks) * tick_s for ticks in (usual, usual + longest))


def _follows_at_once(navigation: _Task, safety: _Task) -> bool:
    """Whether every frame that runs the filter has run navigation before it."""
    tasks, first, second = safety.placement.tasks, navigation.setup, safety.setup
    in_step = second.period % first.period == 0 and (second.phase - first.phase) % first.period == 0
    in_order = safety.placement.share.scheduling == "in-order" and tasks.index(first) < tasks.index(second)
    return in_order and in_step


def _bus_delay_s(timing: Timing, scenario: Scenario, name: str, sender: Placement, receiver: Placement) -> float:
    """Of the state, apart from events. What has no bound is left out of it, and named in `timing`."""
    follower, duration_s = scenario.followers[name], scenario.settings.duration_s
    bus, i, unbounded = onboard_bus(follower), number(scenario, name), []
    trace = bus.trace_until(duration_s)
    delay_s = (trace.range_s or (0.0, 0.0))[1] if trace else extremes(bus.delay_s, i, 2 * duration_s)[1]
    if delay_s == inf:
        delay_s, unbounded = 0.0, ["the formula of its delay has no bound"]
    if bus.bursts or (trace and trace.losses) or extremes(bus.loss, i, duration_s)[1] > 0:
        unbounded.append("it loses messages at random")
    if bus.jitter and bus.jitter.distribution != "uniform":
        unbounded.append(f"its {bus.jitter.distribution} jitter has no limit")
    if bus.rate_bit_s:
        ports = {port for port, readers in sender.sends.items() if receiver.name in readers}
        busy_s = 8 * _SMALL_PORT_BYTES * len(ports) / bus.rate_bit_s
        period_s = min(task.period for task in sender.tasks) * scenario.settings.tick_s
        if bus.shared or follower.sensors.relative or ports - _SMALL_PORTS or 2 * busy_s > period_s:
            unbounded.append("its queue is not analysed")
        else:
            delay_s += 2 * busy_s  # a late frame's messages may still be ahead of it
    timing.unknown_age += [f"the age of the state on the onboard bus, since {cause}" for cause in unbounded]
    return min(delay_s + ((bus.jitter and bus.jitter.max_s) or 0.0), duration_s)


def _bus_gaps(scenario: Scenario, edge: Edge, events: list[Event]) -> Iterator[Window]:
    yield from (_window(scenario, *window) for window in scenario.wiring.outages_s[edge])
    restores_s = [*sorted(event.at_s for event in events if event.restore), inf]
    for cut in (event for event in events if event.cut):
        # Within one tick the order in the file decides, so only a restore in a later tick is sure to lift it.
        after_s = (_window(scenario, cut.at_s, inf)[0] + SLACK) * scenario.settings.tick_s
        restored_s = restores_s[bisect_right(restores_s, after_s)]
        yield _window(scenario, cut.at_s, min(restored_s, inf if cut.for_s is None else cut.at_s + cut.for_s))


def _stops(scenario: Scenario, node: str, events: Targets) -> Iterator[tuple[Event, Window]]:
    """The crashes and hangs of one computer."""
    nodes = scenario.wiring.nodes
    for event, targets, _ in events:
        for wiring in (nodes[at] for at in targets if nodes[at].name == node):
            lasts_s = event.restart_after_s if event.crash else event.for_s
            lasts_s = inf if lasts_s is None else lasts_s
            watchdog_s = (wiring.watchdog_ticks or inf) * scenario.settings.tick_s
            if event.hang and wiring.watchdog_ticks and lasts_s >= watchdog_s:
                lasts_s = watchdog_s + wiring.reboot_s
            start, end = _window(scenario, event.at_s, event.at_s + lasts_s)
            if event.crash or end > start:
                yield event, (start, end)


def _window(scenario: Scenario, start_s: float, end_s: float) -> Window:
    tick_s, duration_s = scenario.settings.tick_s, scenario.settings.duration_s
    start, end = (ticks_from_seconds(min(max(time_s, 0.0), duration_s), tick_s) for time_s in (start_s, end_s))
    return start, end


def _joined(windows: list[Window], gap: int) -> list[Window]:
    """Those that are too close together for a new state to come between them are one."""
    joined: list[Window] = []
    for start, end in sorted(window for window in windows if window[1] > window[0]):
        if joined and start <= joined[-1][1] + gap:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined
