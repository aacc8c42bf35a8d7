"""What the theorems ask about, read off a scenario without flying it. `followers` are those that run the part."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ...bus.links.impairments import bounded
from ...maths.formulas import Formula, FormulaError, bind, varies
from ...maths.vectors import Vec3
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...scenarios.settings import Link
from ...topologies.edges import LEADER, Edge, few

_SAMPLES = 20_000  # shared among all the formulas of one question


def judged(subject: str, topic: str, holds: bool, text: str) -> Finding:
    """A condition that can be worked out. Most are only sufficient, so the text must predict nothing from a failure."""
    return Finding(subject, topic, "met" if holds else "not met", text)


def assumed(subject: str, topic: str, assumption: str, departures: Sequence[str]) -> Finding:
    """Something that the proof takes for granted, with the ways in which the scenario departs from it."""
    if departures:
        return Finding(subject, topic, "outside the theorem", f"{assumption}; here: {', '.join(departures)}")
    return Finding(subject, topic, "met", f"{assumption}; that holds here")


def number(scenario: Scenario, name: str) -> int:
    """The i of its formulas."""
    return _numbers(scenario)[name]


@lru_cache(maxsize=1)
def _numbers(scenario: Scenario) -> dict[str, int]:
    return {name: i for i, name in enumerate(scenario.followers, 1)}


def period_s(scenario: Scenario, name: str, task: str = "law") -> float:
    """How often the follower runs this task: the tick, unless a partition says otherwise."""
    periods = [each.period for placement in scenario.placements[name] for each in placement.tasks if each.name == task]
    return max(periods, default=1) * scenario.settings.tick_s


def sample_times(scenario: Scenario, formulas: int = 1) -> list[float]:
    """Times across the run, fewer where more formulas are to be looked at."""
    count = min(scenario.ticks, 1000, max(100, _SAMPLES // max(formulas, 1)))
    # The golden ratio's multiples never fall in step with a periodic formula.
    shifts = np.arange(count) * 0.6180339887498949 % 1
    return ((np.arange(count) + shifts) * scenario.settings.duration_s / count).tolist()


def sampled(function: Callable[[float], Any], times: Iterable[float]) -> Any:
    """An array with a row for each time at which the formula has a value. `check` itself reports the others."""
    values = []
    for t in times:
        try:
            values.append(function(t))
        except FormulaError:
            continue
    return np.array(values, dtype=float)


def heard_edges(scenario: Scenario, followers: Iterable[str]) -> dict[Edge, float]:
    """The weights of the links from any follower to one of these."""
    receivers = set(followers)
    return {(a, b): weight for (a, b), weight in scenario.weights.items() if a != LEADER and b in receivers}


def degrees(weights: dict[Edge, float]) -> tuple[defaultdict[str, float], defaultdict[str, float]]:
    """By name, the summed weights of the edges that come in, and of those that go out."""
    into, out_of = defaultdict[str, float](float), defaultdict[str, float](float)
    for (sender, receiver), weight in weights.items():
        into[receiver] += weight
        out_of[sender] += weight
    return into, out_of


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


def course(formulas: Sequence[Formula], i: int, times: list[float]) -> tuple[Any, Any]:
    """Follower i's values of these formulas, and their rates: two arrays with a column for each formula.

    The rates are the exact ones, and then the slopes from each time to the next, in which a jump shows.
    """
    return _course(tuple(formulas), i, tuple(times))


@lru_cache(maxsize=256)  # a margin study asks again and again, with one key changed
def _course(formulas: tuple[Formula, ...], i: int, times: tuple[float, ...]) -> tuple[Any, Any]:
    times, count = times if varies(formulas, i) else times[:1], len(formulas)
    try:
        at, orders = bind(formulas, i, "", derivatives=1), 2
    except FormulaError:  # too complex to differentiate
        at, orders = bind(formulas, i, ""), 1
    table = sampled(lambda t: (t, *at(t)), times).reshape(-1, 1 + orders * count)
    values, exact = table[:, 1 : 1 + count], table[:, 1 + count :].reshape(-1, count)
    return values, np.vstack([exact, np.diff(values, axis=0) / np.diff(table[:, :1], axis=0)])


def disturbance(scenario: Scenario, followers: Sequence[str]) -> dict[str, tuple[float, float]]:
    """By follower, bounds on one axis of its disturbances and thruster bias, in m/s^2, and of their rate. No drag."""
    times, found = sample_times(scenario, 2 * len(followers)), {}
    for name in followers:
        craft = scenario.followers[name]
        forces = (craft.disturbance_n, craft.actuators.bias_n, craft.disturbance_body_n)
        scales = np.array([1.0, *[1 / craft.mass_kg] * len(forces)])[:, np.newaxis]
        formulas = [formula for vector in (craft.disturbance_m_s2, *forces) for formula in vector]
        totals = [
            (each.reshape(-1, 4, 3) * scales).sum(axis=1) for each in course(formulas, number(scenario, name), times)
        ]
        found[name] = tuple(float(abs(total).max(initial=0.0)) for total in totals)
    return found


def initial_errors(scenario: Scenario, name: str) -> tuple[Vec3, Vec3]:
    """Position and velocity, less the slot's."""
    slot = scenario.planned_slot(name, number(scenario, name), derivatives=1)(0.0)
    craft = scenario.followers[name]
    return Vec3(*craft.position_m) - slot[:3], Vec3(*craft.velocity_m_s) - slot[3:]


def is_switched(scenario: Scenario, edges: Iterable[Edge]) -> bool:
    """Whether any of these edges may be off at some time."""
    topology, edges = scenario.topology, set(edges)
    if edges and (topology.schedule or topology.markov or topology.range_m or topology.line_of_sight):
        return True
    if any(scenario.links[edge].duty or _begun(scenario, scenario.links[edge].outages_s) for edge in edges):
        return True
    for event in scenario.settings.events:
        if event.at_s < scenario.settings.duration_s and event.kind not in ("delay", "restore"):
            nodes, severed = event.targets(scenario.wiring)
            stopped = {scenario.wiring.nodes[node].follower for node in nodes}
            if any(edge in edges for edge in severed) or any(sender in stopped for sender, _ in edges):
                return True
    return False


def _begun(scenario: Scenario, windows: Iterable[tuple[float, float]]) -> bool:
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


def ideal_links(subject: str, scenario: Scenario, edges: Iterable[Edge]) -> Iterator[Finding]:
    """Delay and loss are told apart, so that a margin study sees one change while the other stands."""
    edges = list(edges)
    yield assumed(subject, "delay", "the proof has neighbours' data arrive at once", lateness(scenario, edges))
    yield assumed(subject, "loss", "the proof has every message arrive", gaps(scenario, edges))


def thrust_limits(scenario: Scenario, followers: Iterable[str]) -> list[str]:
    """How the thrusters differ from ones that give any force, however large or small."""
    actuators = [scenario.followers[name].actuators for name in followers]
    limit_n = min((each.max_force_n or inf for each in actuators), default=inf)
    found = {
        f"a limit of {limit_n:g} N": limit_n < inf,
        "PWPF": any(each.pwpf for each in actuators),
        "a minimum impulse": any(each.min_impulse_n_s for each in actuators),
    }
    return [text for text, present in found.items() if present]


def sensor_faults(scenario: Scenario, followers: Iterable[str]) -> list[str]:
    """How the fixes of position and velocity differ from the truth at every tick."""
    sensors = [scenario.followers[name].sensors for name in followers]
    found = {
        "noise": any(each.position_sigma_m or each.velocity_sigma_m_s for each in sensors),
        "bias": any(bias.number != 0 for each in sensors for bias in (*each.position_bias_m, *each.velocity_bias_m_s)),
        "slow fixes": any((each.period_s or 0) > scenario.settings.tick_s for each in sensors),
        "outages": any(_begun(scenario, each.outages_s) for each in sensors),
    }
    return [text for text, present in found.items() if present]


def idealisations(subject: str, scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    """The two things that nearly every proof takes for granted."""
    yield assumed(subject, "thrust", "the proof takes any force as available", thrust_limits(scenario, followers))
    yield assumed(subject, "sensors", "the proof takes measurements as exact", sensor_faults(scenario, followers))


def strangers(subject: str, scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    """Only where one of these followers hears one that flies another law."""
    others = sorted({sender for sender, _ in heard_edges(scenario, followers)} - set(followers))
    if others:
        yield assumed(
            subject, "neighbours", "the proof has every neighbour fly this law", [f"{few(others)} fly another"]
        )


def effectiveness(subject: str, scenario: Scenario, followers: Sequence[str]) -> Finding:
    """For a law that tolerates weak thrusters, but not dead ones."""
    times, least = sample_times(scenario, len(followers)), {}
    for name in followers:
        shares = scenario.followers[name].actuators.effectiveness
        shares = shares if isinstance(shares, tuple) else (shares,)
        least[name] = min(_least(share, number(scenario, name), tuple(times)) for share in shares)
    who = min(least, key=least.__getitem__)
    text = f"every thruster must keep some effectiveness; the least found is {least[who]:.2g}, at {who}"
    return judged(subject, "faults", least[who] > 0, text)


@lru_cache(maxsize=1024)
def _least(formula: Formula, i: int, times: Sequence[float]) -> float:
    """A fault may be brief, so look again between the neighbours of the least sample."""
    at, least = bind([formula], i, ""), inf
    for _ in range(4 if varies([formula], i) else 1):
        table = sampled(lambda t: (t, *at(t)), times if formula.number is None else times[:1]).reshape(-1, 2)
        if len(table):
            row = int(table[:, 1].argmin())
            least = min(least, float(table[row, 1]))
            times = np.linspace(table[max(row - 1, 0), 0], table[min(row + 1, len(table) - 1), 0], 21).tolist()
    return least
