"""Zhang 2024, Theorem 2, with what its proof needs unsaid and what sampling adds."""

from collections.abc import Iterator, Sequence
from math import inf, pi

from ...maths.vectors import ZERO, Vec3
from ...nodes.laws.predefined_time import PredefinedTime
from ...scenarios.facts.links import gaps
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, few
from ...topologies.properties import has_cycle
from ._consensus import rooted, usable_weights
from ._facts import (
    assumed,
    disturbance,
    heard_edges,
    ideal_links,
    idealisations,
    initial_errors,
    judged,
    period_s,
    strangers,
)

_NAME = "predefined-time"
Gains = dict[str, PredefinedTime.Settings]


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    gains = {name: scenario.followers[name].law.settings for name in followers}
    edges = heard_edges(scenario, followers)
    heard: dict[str, dict[str, float]] = {name: {} for name in followers}
    for (sender, receiver), weight in usable_weights(scenario).items():
        heard.get(receiver, {})[sender] = weight
    disturbances = {name: largest for name, (largest, _) in disturbance(scenario, followers).items()}

    yield rooted(_NAME, scenario, followers)
    loop = ["a cycle"] if has_cycle(edges) else []
    yield assumed(_NAME, "cycles", "a command needs the neighbours' commands, so none may lead back", loop)
    yield from strangers(_NAME, scenario, followers)
    yield from ideal_links(_NAME, scenario, edges)
    yield from _timing(scenario, gains)
    yield _switching_gain(scenario, gains, heard, disturbances)
    yield from _chatter(scenario, gains)
    yield _first_step(scenario, gains, heard)
    yield from _authority(scenario, disturbances)
    yield from idealisations(_NAME, scenario, followers)


def _timing(scenario: Scenario, gains: Gains) -> Iterator[Finding]:
    alpha = max(each.alpha for each in gains.values())
    yield judged(_NAME, "alpha", alpha <= 0.5, f"the command is bounded near the slot if alpha <= 0.5; it is {alpha:g}")
    promised_s = max(each.tp_s if each.shaping == "classical" else 2 * each.tp_s / each.c for each in gains.values())
    by_s = getattr(scenario.settings.require.settled, "by_s", None)
    deadline_s = scenario.settings.duration_s if by_s is None else by_s
    text = f"the theorem has reaching and sliding end within {promised_s:.4g} s; the scenario allows {deadline_s:g} s"
    yield judged(_NAME, "deadline", promised_s <= deadline_s, text)


def _switching_gain(
    scenario: Scenario, gains: Gains, heard: dict[str, dict[str, float]], disturbances: dict[str, float]
) -> Finding:
    need = "delta must exceed (L + B) times the error in the disturbance's estimate"
    errors, unknown = dict(disturbances), []
    for name in gains:
        observer = scenario.followers[name].observer
        if observer and observer.name == "fixed-time":
            errors[name] = 3 * observer.settings.k3_m_s3 * period_s(scenario, name, "observer")  # its ripple
        elif observer:
            unknown.append(name)
    if unknown:
        return assumed(_NAME, "delta", need, [f"no bound is known for the observer of {few(unknown)}"])
    needs = {
        name: sum(weight * (errors[name] + errors.get(sender, 0.0)) for sender, weight in senders.items())
        for name, senders in heard.items()
    }
    who = max(needs, key=lambda name: needs[name] / gains[name].delta_m_s2)
    delta = gains[who].delta_m_s2
    return judged(_NAME, "delta", delta > needs[who], f"{need}, {needs[who]:.3g} m/s^2 at {who}; it is {delta:g}")


def _chatter(scenario: Scenario, gains: Gains) -> Iterator[Finding]:
    layered = {name: each for name, each in gains.items() if each.switching == "boundary-layer"}
    if layered:
        step = max(each.delta_m_s2 * period_s(scenario, name) / each.phi_m_s for name, each in layered.items())
        yield judged(_NAME, "tick", step < 2, f"the boundary layer is quiet if delta dt / phi < 2; it is {step:.3g}")
    if switching := gains.keys() - layered.keys():
        causes = gaps(scenario, [edge for edge in scenario.weights if edge[0] in switching and edge[1] in gains])
        text = f"sign() needs a new message at every step; here: {', '.join(causes) or 'none is missed'}"
        yield judged(_NAME, "sign", not causes, text)


def _first_step(scenario: Scenario, gains: Gains, heard: dict[str, dict[str, float]]) -> Finding:
    errors = {name: initial_errors(scenario, name) for name in scenario.followers} | {LEADER: (ZERO, ZERO)}
    steps = {}
    for name, senders in heard.items():
        e, e_dot = (sum(((errors[name][k] - errors[j][k]) * a for j, a in senders.items()), ZERO) for k in (0, 1))
        s = e_dot + e * _gain(gains[name], e)
        steps[name] = period_s(scenario, name) * _gain(gains[name], s)
    who = max(steps, key=steps.__getitem__)
    text = f"the first step does not overshoot if dt g(s) < 1; it is {steps[who]:.2g} at {who}"
    return judged(_NAME, "first step", steps[who] < 1, text)


def _gain(gains: PredefinedTime.Settings, q: Vec3) -> float:
    """The part of g that grows with q. The part that grows towards zero overshoots by next to nothing."""
    power = max(q.dot(q) / 2, 1.0) ** (gains.alpha / 2)
    k, constant = (pi, 0) if gains.shaping == "classical" else (gains.c, 2)
    return k / gains.alpha / gains.tp_s * (constant + 1 / power + power)


def _authority(scenario: Scenario, disturbances: dict[str, float]) -> Iterator[Finding]:
    crafts = {name: scenario.followers[name] for name in disturbances}
    limits = {name: (craft.actuators.max_force_n or inf) / craft.mass_kg for name, craft in crafts.items()}
    who = min(limits, key=lambda name: limits[name] - disturbances[name])
    if limits[who] < inf:
        text = f"thrust must exceed the disturbance, {disturbances[who]:.3g} m/s^2 at {who}; it gives {limits[who]:.3g}"
        yield judged(_NAME, "authority", limits[who] > disturbances[who], text)
