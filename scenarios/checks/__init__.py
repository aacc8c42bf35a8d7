"""What can be said about a scenario without flying it."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

from ...bus.codec import packer
from ...bus.links.ends import HEADER_BYTES
from ...bus.links.impairments import bounded, delay_model
from ...core.notices import Notice
from ...maths.formulas import FormulaError, bind
from ...maths.ticks import is_whole, ticks_from_seconds
from ...maths.vectors import ZERO, Vec3
from ...plant.faults import Faults
from ...topologies.edges import LEADER, edge_name, few
from ...topologies.properties import GraphHistory
from ..building.wiring import message_fields, node_name
from ..errors import dotted
from ..findings import Finding
from ..scenario import Scenario, has_envelope

_MOST_TICKS = 200_000  # of switching that are looked at
_SAMPLES = 200_000  # of all formulas together


def warnings(scenario: Scenario) -> list[Finding]:
    """What is probably not as the user meant. It is quick, so `run` shows it too."""
    not_reached = filter(None, (overridden(scenario, dotted(key)) for key in scenario.document.changes))
    unused = [Finding("scenario", "unused", "warning", text) for text in (*scenario.unused, *not_reached)]
    checks = (_times, _slots, _messages, _bit_rates, _partitions)
    return [*unused, *(finding for check in checks for finding in check(scenario))]


def overridden(scenario: Scenario, key: str) -> str | None:
    """A warning if the key is one of every link's or follower's, and some have their own."""
    network = scenario.settings.network
    owners = {"every_follower.": scenario.settings.followers, "network.every_link.": network.links if network else {}}
    for prefix, layers in owners.items():
        path = key.removeprefix(prefix).split(".")
        if key.startswith(prefix) and (names := [name for name, layer in layers.items() if _has(layer, path)]):
            return f"{key} does not reach {few(names, 5)}, where the scenario gives another {path[-1]}"
    return None


def _has(layer: Any, path: list[str]) -> bool:
    return not path or (isinstance(layer, dict) and path[0] in layer and _has(layer[path[0]], path[1:]))


def planned_graph(scenario: Scenario) -> dict[str, Any]:
    """The graph's properties under the scenario's switching, outages and events, with ranges judged at the start."""
    tick_s, ticks = scenario.settings.tick_s, min(scenario.ticks, _MOST_TICKS)
    switching, faults = scenario.switching(), Faults(scenario.wiring, scenario.settings.events, tick_s)
    history = GraphHistory(scenario.followers, scenario.weights, tick_s)
    for tick in range(ticks):
        if faults.advance(tick, switching.live(tick, None)) is not None:
            history.note(tick, faults.usable_edges())
            faults.new_events.clear()
    return history.summary(ticks) | {"over_s": ticks * tick_s, "ranges_at_start": switching.needs_positions}


def formula_errors(scenario: Scenario) -> Iterator[Finding]:
    number = {name: i for i, name in enumerate(scenario.followers, 1)}
    functions: list[Callable[[float], Any]] = []
    try:
        for name, follower in scenario.followers.items():
            functions.append(bind(scenario.slot(name), number[name], f"{name}'s slot_m", derivatives=2))
            for key in ("disturbance_m_s2", "disturbance_n"):
                functions.append(bind(getattr(follower, key), number[name], f"{name}'s {key}"))
        for edge, link in scenario.links.items():
            if edge[0] != LEADER:
                functions.append(delay_model(link, number[edge[0]], edge_name(edge)))
                functions.append(bounded(link.loss, number[edge[0]], f"loss of {edge_name(edge)}", most=1.0))
        for tick in range(0, scenario.ticks, max(1, scenario.ticks * len(functions) // _SAMPLES)):
            for function in functions:
                function(tick * scenario.settings.tick_s)
    except FormulaError as error:
        yield Finding("scenario", "formula", "error", str(error))


def _times(scenario: Scenario) -> Iterator[Finding]:
    settings, require = scenario.settings, scenario.settings.require
    if not is_whole(settings.duration_s, settings.tick_s):
        text = f"duration_s is no whole number of ticks, so the run ends at {scenario.ticks * settings.tick_s:.10g} s"
        yield Finding("scenario", "tick", "warning", text)
    if late := [str(index) for index, event in enumerate(settings.events) if event.at_s >= settings.duration_s]:
        yield Finding("scenario", "events", "warning", f"the run ends before events.{', '.join(late[:10])}")
    for key in ("steady_error", "attitude_error", "inside_envelope"):
        if getattr(getattr(require, key), "from_s", 0) > settings.duration_s:
            text = f"the run ends before require.{key}.from_s, so only its last tick is judged"
            yield Finding("scenario", "require", "warning", text)
    if require.inside_envelope and not any(map(has_envelope, scenario.followers.values())):
        yield Finding("scenario", "require", "warning", "no law here has an envelope, so inside_envelope cannot be met")


def _slots(scenario: Scenario) -> Iterator[Finding]:
    holders = defaultdict[tuple[float | None, ...], list[str]](list)
    for name in scenario.followers:
        holders[tuple(formula.number for formula in scenario.slot(name))].append(name)
    for slot, names in holders.items():
        if None not in slot and names[1:]:
            yield Finding("scenario", "slots", "warning", f"{few(names)} have the same slot_m")


def _bit_rates(scenario: Scenario) -> Iterator[Finding]:
    tick_s, overloaded = scenario.settings.tick_s, defaultdict[tuple[float, float], list[str]](list)
    for edge, link in scenario.links.items():
        if link.rate_bit_s:
            tasks = [task for placement in scenario.placements[edge[0]] for task in placement.tasks]
            periods = [task.period for task in tasks if task.name in ("law", "radio")]
            period_s = max(*periods, ticks_from_seconds(link.send_period_s or 0, tick_s)) * tick_s
            hints = getattr(scenario.followers[edge[0]].law.code.Message, "__annotations__", {}).values()
            size = HEADER_BYTES + len(packer()([0.0, *(ZERO if hint is Vec3 else 0.0 for hint in hints)]))
            if 8 * size / period_s > link.rate_bit_s * (1 + 1e-9):
                overloaded[8 * size / period_s, link.rate_bit_s].append(edge_name(edge))
    for (offered, rate), names in overloaded.items():
        text = f"{offered:g} bit/s is sent into {rate:g} bit/s, so the queue will fill, and add to the delay"
        yield Finding(few(names, 3), "bit rate", "warning", f"{text}; see send_period_s")


def _messages(scenario: Scenario) -> Iterator[Finding]:
    deaf = defaultdict[tuple[str, str], list[str]](list)
    for edge in filter(lambda edge: edge[0] != LEADER, scenario.weights):
        sender, receiver = (scenario.followers[name] for name in edge)
        if not set(message_fields(receiver)) <= set(message_fields(sender)):
            deaf[sender.law.name, receiver.law.name].append(edge_name(edge))
    for (sending, receiving), edges in deaf.items():
        text = f"{sending} does not send all that {receiving} needs, so it ignores {', '.join(edges[:10])}"
        yield Finding(receiving, "messages", "warning", text)


def _partitions(scenario: Scenario) -> Iterator[Finding]:
    tick_s, alike = scenario.settings.tick_s, defaultdict[tuple[str, str], list[str]](list)
    for name, placements in scenario.placements.items():
        bus = scenario.followers[name].onboard_bus
        bus_s = (bus.delay_s.number or 0.0) if bus else 0.0
        for placement in placements:
            node, load, elapsed_s = node_name(name, placement.name), placement.load(tick_s), 0.0
            if load > 1 + 1e-9:
                alike["load", f"the declared load is {100 * load:.0f} %, above 100 %, so frames will slip"].append(node)
            for task in placement.tasks:
                elapsed_s += task.execution_s
                hops = {"the thrusters": (elapsed_s, 0)} if task.name == "law" else {}
                if placement.crosses(task.name):
                    hops["another partition"] = (elapsed_s + bus_s, 1)
                for end, (hop_s, least) in hops.items():
                    flown_s = max(least, ticks_from_seconds(hop_s, tick_s)) * tick_s
                    if flown_s > 1.25 * hop_s:
                        text = f"the tick is too coarse for the hop from {task.name} to {end}"
                        alike["tick", f"{text}: {1000 * hop_s:g} ms is flown as {1000 * flown_s:g} ms"].append(node)
    for (topic, text), nodes in alike.items():
        yield Finding(few(nodes, 3), topic, "warning", text)


def notices(scenario: Scenario) -> list[Notice]:
    """All that is known before the flight."""
    return [Notice("warning", finding.subject, finding.text) for finding in warnings(scenario)]
