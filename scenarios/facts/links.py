"""How links differ from ones that deliver everything by the next tick."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from math import inf
from typing import NamedTuple

from ...bus.links.impairments import bounded
from ...topologies.edges import Edge
from ..scenario import Scenario
from ..settings import Link
from .sampling import course, number, sample_times, sampled


class Delay(NamedTuple):
    """The age T(t) of one link's data, by its profile: without jitter, queues, losses or the tick's staircase."""

    longest_s: float
    rate: float  # the largest T'; it is 1 where a sample has to be held


def delays(scenario: Scenario, edges: Iterable[Edge]) -> dict[Edge, Delay]:
    alike = defaultdict[tuple[int, int], list[Edge]](list)
    for edge in edges:
        link = scenario.links[edge]
        alike[id(link), 0 if link.delay_s.number is not None else number(scenario, edge[0])].append(edge)
    times, found = sample_times(scenario, len(alike)), {}
    for (_, i), group in alike.items():
        found |= dict.fromkeys(group, _delay(scenario.links[group[0]], i, times, scenario.settings.duration_s))
    return found


def _delay(link: Link, i: int, times: list[float], duration_s: float) -> Delay:
    if trace := link.trace_until(duration_s):
        least_s, longest_s = trace.range_s or (0.0, 0.0)
        repeats = (link.delay_trace_repeat_s or inf) < duration_s
        held = trace.losses or trace.rises or (repeats and least_s < longest_s)
        return Delay(longest_s, 1.0 if held else 0.0)
    if link.delay_s.number is not None:
        return Delay(link.delay_s.number, 0.0)
    values, rates = course([link.delay_s], i, times)
    rate = float(rates.max(initial=0.0))
    # A message sent at t with the delay D(t) has the age T(t + D) = D, so T' = D' / (1 + D').
    return Delay(float(values.max(initial=0.0)), rate if link.delay_given_as == "age" else rate / (1 + rate))


def is_switched(scenario: Scenario, edges: Iterable[Edge]) -> bool:
    """Whether any of these edges may be off at some time."""
    topology, edges = scenario.topology, set(edges)
    if edges and (topology.schedule or topology.markov or topology.range_m or topology.line_of_sight):
        return True
    if any(scenario.links[edge].duty or begun(scenario, scenario.links[edge].outages_s) for edge in edges):
        return True
    for event in scenario.settings.events:
        if event.at_s < scenario.settings.duration_s and event.kind not in ("delay", "restore"):
            nodes, severed = event.targets(scenario.wiring)
            stopped = {scenario.wiring.nodes[node].follower for node in nodes}
            if any(edge in edges for edge in severed) or any(sender in stopped for sender, _ in edges):
                return True
    return False


def begun(scenario: Scenario, windows: Iterable[tuple[float, float]]) -> bool:
    return any(start < min(end, scenario.settings.duration_s) for start, end in windows)


def gaps(scenario: Scenario, edges: Iterable[Edge]) -> list[str]:
    """Why, apart from a smooth delay, a receiver may go without news on these links."""
    edges = list(edges)
    links = {id(scenario.links[edge]): (scenario.links[edge], edge) for edge in edges}.values()
    times = sample_times(scenario, len(links))

    def loses(link: Link, edge: Edge) -> bool:
        if (trace := link.trace_until(scenario.settings.duration_s)) and trace.losses:
            return True
        if link.loss.number is not None:
            return link.loss.number > 0
        return bool(sampled(bounded(link.loss, number(scenario, edge[0]), "loss", most=1.0), times).any())

    tick_s = scenario.settings.tick_s
    causes = {
        "loss": any(link.bursts or loses(link, edge) for link, edge in links),
        "jitter": any(link.jitter for link, _ in links),
        "a limited rate": any(link.rate_bit_s or (link.send_period_s or 0) > tick_s for link, _ in links),
        "links that go down": is_switched(scenario, edges),
        "a step in delay": any(
            event.kind == "delay" and set(event.targets(scenario.wiring)[1]).intersection(edges)
            for event in scenario.settings.events
            if event.at_s < scenario.settings.duration_s
        ),
    }
    return [cause for cause, present in causes.items() if present]


def longest_delay_s(scenario: Scenario, edges: Iterable[Edge]) -> float:
    return max((delay.longest_s for delay in delays(scenario, edges).values()), default=0.0)


def lateness(scenario: Scenario, edges: Iterable[Edge]) -> list[str]:
    """Nothing if every delay is within the one tick that any message takes."""
    longest_s = longest_delay_s(scenario, edges)
    return [f"delay up to {longest_s:.3g} s"] if longest_s > scenario.settings.tick_s * (1 + 1e-9) else []


def link_faults(scenario: Scenario, edges: Iterable[Edge]) -> list[str]:
    """How these links differ from ones that deliver everything by the next tick."""
    edges = list(edges)
    return lateness(scenario, edges) + gaps(scenario, edges)


def faults_by_link(
    scenario: Scenario, edges: Sequence[Edge], faults_of: Callable[[Scenario, list[Edge]], list[str]]
) -> dict[Edge, str]:
    """What `faults_of` finds, in words, for each link that has any. Links that are alike are looked at once."""
    struck, stopped = defaultdict[Edge, set[str]](set), set[str]()
    for event in scenario.settings.events if edges else ():
        if event.at_s < scenario.settings.duration_s:
            nodes, targets = event.targets(scenario.wiring)
            stopped.update(scenario.wiring.nodes[node].follower for node in nodes)
            for edge in targets:
                struck[edge].add(event.kind)
    alike = defaultdict[tuple[object, ...], list[Edge]](list)
    for edge in edges:
        link = scenario.links[edge]
        i = number(scenario, edge[0]) if link.delay_s.number is None or link.loss.number is None else 0
        alike[id(link), i, edge[0] in stopped, *sorted(struck.get(edge, ()))].append(edge)
    found = {}
    for group in alike.values():
        if faults := faults_of(scenario, group[:1]):
            found |= dict.fromkeys(group, ", ".join(faults))
    return found
