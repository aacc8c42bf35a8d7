"""The timing of the onboard computers."""

from collections import defaultdict
from collections.abc import Iterator

from ...core.notices import Notice
from ...maths.ticks import ticks_from_seconds
from ...topologies.edges import few
from ..building.wiring import node_name
from ..scenario import Scenario
from .rounding import COARSE


def overloads(scenario: Scenario) -> Iterator[Notice]:
    alike = defaultdict[str, list[str]](list)
    for name, placements in scenario.placements.items():
        for placement in placements:
            if (load := placement.load(scenario.settings.tick_s)) > 1 + 1e-9:
                text = f"the declared load is {100 * load:.0f} %, above 100 %, so frames will slip"
                alike[text].append(node_name(name, placement.name))
    return (Notice("warning", few(nodes, 3), text) for text, nodes in alike.items())


def coarse_hops(scenario: Scenario) -> Iterator[Notice]:
    """Execution times add up exactly. What is rounded is the time until a task's output arrives."""
    tick_s, alike = scenario.settings.tick_s, defaultdict[str, list[str]](list)
    for name, placements in scenario.placements.items():
        bus = scenario.followers[name].onboard_bus
        bus_s = (bus.delay_s.number or 0.0) if bus else 0.0
        for placement in placements:
            elapsed_s = 0.0
            for task in placement.tasks:
                elapsed_s += task.execution_s
                hops = {"the thrusters": (elapsed_s, 0)} if task.name == "law" else {}
                if placement.crosses(task.name):
                    hops["another partition"] = (elapsed_s + bus_s, 1)
                for end, (hop_s, least) in hops.items():
                    flown_s = max(least, ticks_from_seconds(hop_s, tick_s)) * tick_s
                    if flown_s > (1 + COARSE) * hop_s:
                        text = f"the tick is too coarse for the hop from {task.name} to {end}"
                        text += f": {1000 * hop_s:g} ms is flown as {1000 * flown_s:g} ms"
                        alike[text].append(node_name(name, placement.name))
    return (Notice("rounded", few(nodes, 3), text) for text, nodes in alike.items())
