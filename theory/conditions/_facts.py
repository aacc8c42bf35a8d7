"""What the theorems ask about, read off a scenario without flying it. `followers` are those that run the part."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from math import inf

import numpy as np

from ...maths.formulas import Formula, bind, varies
from ...maths.vectors import Vec3
from ...scenarios.facts.links import begun, gaps, lateness
from ...scenarios.facts.sampling import course, number, sample_times, sampled
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, Edge, few


def judged(subject: str, topic: str, holds: bool, text: str) -> Finding:
    """A condition that can be worked out. Most are only sufficient, so the text must predict nothing from a failure."""
    return Finding(subject, topic, "met" if holds else "not met", text)


def assumed(subject: str, topic: str, assumption: str, departures: Sequence[str]) -> Finding:
    """Something that the proof takes for granted, with the ways in which the scenario departs from it."""
    if departures:
        return Finding(subject, topic, "outside the theorem", f"{assumption}; here: {', '.join(departures)}")
    return Finding(subject, topic, "met", f"{assumption}; that holds here")


def period_s(scenario: Scenario, name: str, task: str = "law") -> float:
    """How often the follower runs this task: the tick, unless a partition says otherwise."""
    periods = [each.period for placement in scenario.placements[name] for each in placement.tasks if each.name == task]
    return max(periods, default=1) * scenario.settings.tick_s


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
        "outages": any(begun(scenario, each.outages_s) for each in sensors),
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
