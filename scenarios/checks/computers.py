"""The timing of the onboard computers."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from ...core.notices import Kind, Notice
from ...maths.ticks import seconds_from_ticks, ticks_from_seconds
from ...nodes.scheduling.analysis import MOST_TICKS, analyse
from ...nodes.scheduling.supply import supply_of
from ...topologies.edges import few
from ..building.partitions import Placement, bus_ports, given_priorities
from ..building.wiring import node_name
from ..scenario import Scenario
from ..settings import SharedBus
from .rounding import COARSE


@dataclass(frozen=True, kw_only=True)
class ResponseTime:
    """One task's row of the response-time analysis, for all the computers that are timed alike."""

    computers: list[str]
    task: str
    priority: int | None
    period_s: float
    execution_s: float  # the longest, at the processor's speed
    deadline_s: float
    response_s: float | None  # None if no bound was found
    can_skip: bool  # a release, which counts as a missed deadline
    met: bool


def response_times(scenario: Scenario) -> list[ResponseTime]:
    """Of every computer whose tasks take time or wait for a window."""
    tick_s, alike = scenario.settings.tick_s, defaultdict[tuple[Any, Any], list[str]](list)
    for name, placement in _computers(scenario):
        if placement.share.windows_s or any(task.execution_s for task in placement.tasks):
            alike[placement.timings(), placement.share].append(name)
    return [
        ResponseTime(
            computers=names,
            task=task.name,
            priority=task.priority if share.scheduling == "fixed-priority" else None,
            period_s=seconds_from_ticks(task.period, tick_s),
            execution_s=task.execution_s,
            deadline_s=task.deadline_s,
            response_s=response_s,
            can_skip=can_skip,
            met=response_s is not None and response_s <= round(task.deadline_s, 9) and not can_skip,
        )
        for (tasks, share), names in alike.items()
        for analysis in [analyse(tasks, share, tick_s)]
        for task, response_s, can_skip in zip(tasks, analysis.responses_s, analysis.can_skip, strict=True)
    ]


def overloads(scenario: Scenario) -> Iterator[Notice]:
    tick_s = scenario.settings.tick_s

    def overload(placement: Placement) -> str | None:
        load, share = placement.load(tick_s), supply_of(placement.share, tick_s).share
        if load <= share * (1 + 1e-9):
            return None
        limit = f"the {100 * share:.3g} % that its windows give" if placement.share.windows_s else "100 %"
        return f"the declared load is {100 * load:.0f} %, above {limit}, so frames will slip"

    return _grouped(scenario, "warning", overload)


def late_tasks(scenario: Scenario) -> Iterator[Notice]:
    alike = defaultdict[tuple[str, ...], list[str]](list)
    for row in response_times(scenario):
        if row.can_skip and row.response_s is not None and row.response_s <= round(row.deadline_s, 9):
            alike[tuple(row.computers)].append(f"{row.task} can wait for a whole period, and so lose a release")
        elif not row.met:
            worst = "with no bound" if row.response_s is None else f"in up to {1000 * row.response_s:.6g} ms"
            alike[tuple(row.computers)].append(f"{row.task} responds {worst}, against {1000 * row.deadline_s:.6g} ms")
    for names, texts in alike.items():
        yield Notice(
            "warning", few(names, 3), f"by the response-time analysis, deadlines can be missed: {'; '.join(texts)}"
        )


def priorities(scenario: Scenario) -> Iterator[Notice]:
    def inferred(placement: Placement) -> str | None:
        if placement.share.scheduling == "in-order" or given_priorities(placement.partition) or not placement.tasks[1:]:
            return None
        ranked = ", ".join(task.name for task in sorted(placement.tasks, key=lambda task: -task.priority))
        return f"no task has a priority, so the shorter deadline has the higher. From the highest: {ranked}"

    def idle(placement: Placement) -> str | None:
        is_idle = placement.share.scheduling == "in-order" and given_priorities(placement.partition)
        return "priority has no effect without scheduling: fixed-priority" if is_idle else None

    def slow_for_nothing(placement: Placement) -> str | None:
        is_idle = placement.share.speed != 1 and not any(task.execution_s for task in placement.tasks)
        return "speed has no effect, since no task has an execution_s" if is_idle else None

    yield from _grouped(scenario, "inferred", inferred)
    yield from _grouped(scenario, "warning", idle)
    yield from _grouped(scenario, "warning", slow_for_nothing)


def idle_bus_priorities(scenario: Scenario) -> Iterator[Notice]:
    alike = defaultdict[str, list[str]](list)
    for name, follower in scenario.followers.items():
        shared = follower.onboard_bus and follower.onboard_bus.shared
        for port in shared.priorities if isinstance(shared, SharedBus) else ():
            if port not in bus_ports(scenario.placements[name]):
                alike[f"the bus priority of {port[:60]} has no effect: no other partition reads that port"].append(name)
    return (Notice("warning", few(names, 3), text) for text, names in alike.items())


def partial_analyses(scenario: Scenario) -> Iterator[Notice]:
    def partial(placement: Placement) -> str | None:
        tick_s = scenario.settings.tick_s
        if scenario.ticks <= MOST_TICKS or analyse(placement.timings(), placement.share, tick_s).complete:
            return None
        return f"the response-time analysis covers only the first {MOST_TICKS:,} ticks of its schedule"

    return _grouped(scenario, "not modelled", partial)


def _computers(scenario: Scenario) -> Iterator[tuple[str, Placement]]:
    return ((node_name(name, each.name), each) for name, placed in scenario.placements.items() for each in placed)


def _grouped(scenario: Scenario, kind: Kind, text_of: Callable[[Placement], str | None]) -> Iterator[Notice]:
    alike = defaultdict[str, list[str]](list)
    for name, placement in _computers(scenario):
        if text := text_of(placement):
            alike[text].append(name)
    return (Notice(kind, few(names, 3), text) for text, names in alike.items())


def coarse_hops(scenario: Scenario) -> Iterator[Notice]:
    """Execution times add up exactly. What is rounded is the time until a task's output arrives."""
    tick_s, alike = scenario.settings.tick_s, defaultdict[str, list[str]](list)
    for name, placements in scenario.placements.items():
        bus = scenario.followers[name].onboard_bus
        bus_s = (bus.delay_s.number or 0.0) if bus else 0.0
        for placement in placements:
            if placement.times_add_up:
                ready_s = list(accumulate(task.execution_s for task in placement.tasks))
            else:
                ready_s = analyse(placement.timings(), placement.share, tick_s).responses_s
            for task, elapsed_s in zip(placement.tasks, ready_s, strict=True):
                if elapsed_s is None:
                    continue
                hops = {"the thrusters": (elapsed_s, 0)} if task.name == scenario.followers[name].thrust_task else {}
                if placement.crosses(task.name):
                    hops["another partition"] = (elapsed_s + bus_s, 1)
                for end, (hop_s, least) in hops.items():
                    flown_s = max(least, ticks_from_seconds(hop_s, tick_s)) * tick_s
                    if flown_s > (1 + COARSE) * hop_s:
                        text = f"the tick is too coarse for the hop from {task.name} to {end}"
                        text += f": {1000 * hop_s:g} ms is flown as {1000 * flown_s:g} ms"
                        alike[text].append(node_name(name, placement.name))
    return (Notice("rounded", few(nodes, 3), text) for text, nodes in alike.items())
