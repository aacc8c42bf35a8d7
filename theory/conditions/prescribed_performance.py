"""Zhao 2021: its theorem, with what the proof needs unsaid and what sampling and noise add."""

from collections.abc import Iterator, Sequence
from math import hypot, inf, isclose

from ...maths.vectors import ZERO, Vec3
from ...nodes.laws.prescribed_performance import Bound, PrescribedPerformance, by_axis
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...topologies.edges import Edge, edge_name, few
from ._facts import (
    heard_edges,
    ideal_links,
    idealisations,
    initial_errors,
    judged,
    period_s,
    strangers,
)

_NAME = "prescribed-performance"
_NOISE_SHARE = 0.1  # of full thrust: what the default modulator ignores
_MIRRORED = {"delta_lower": "delta_upper", "delta_upper": "delta_lower"}  # the two ends see opposite errors
Gains = dict[str, PrescribedPerformance.Settings]


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    gains = {name: scenario.followers[name].law.settings for name in followers}
    edges = {edge: weight for edge, weight in heard_edges(scenario, followers).items() if edge[0] in gains}
    yield _symmetry(gains, edges)
    yield from strangers(_NAME, scenario, followers)
    yield _start(scenario, gains, edges)
    yield from ideal_links(_NAME, scenario, edges)
    yield from idealisations(_NAME, scenario, followers)
    yield from _stiffness(scenario, gains, edges)


def _symmetry(gains: Gains, edges: dict[Edge, float]) -> Finding:
    """Remark 3, on which (26) to (28) rest. The envelopes of the followers' own errors are free."""
    faults = {edge: fault for edge in edges if (fault := _mismatch(gains, edges, *edge))}
    text = "a link must run both ways, with one gain and one envelope"
    if not faults:
        return judged(_NAME, "graph", True, f"{text}; all do")
    first = next(iter(faults.values()))
    return judged(_NAME, "graph", False, f"{text}; not so for {few([edge_name(edge) for edge in faults])}: {first}")


def _mismatch(gains: Gains, edges: dict[Edge, float], a: str, b: str) -> str | None:
    if (b, a) not in edges:
        return f"{a} does not hear {b}"
    at_a, at_b = edges[b, a] * gains[a].k2_n_m_s, edges[a, b] * gains[b].k2_n_m_s
    if not isclose(at_a, at_b):
        return f"k2_n_m_s times the weight is {at_a:g} at {a} and {at_b:g} at {b}"
    for axis, here, there in zip("xyz", gains[a].edge_bounds(b), gains[b].edge_bounds(a), strict=True):
        for key in Bound._fields:
            other = _MIRRORED.get(key, key)
            ours, theirs = getattr(here, key), getattr(there, other)
            if not isclose(ours, theirs):
                return f"on the {axis} axis {a}'s {key} is {ours:g} and {b}'s {other} is {theirs:g}"
    return None


def _start(scenario: Scenario, gains: Gains, edges: dict[Edge, float]) -> Finding:
    s: dict[str, Vec3] = {}
    for name, each in gains.items():
        position, velocity = initial_errors(scenario, name)
        s[name] = velocity + position.times(by_axis(each.gamma_per_s))
    errors = [(name, s[name], each.own_bounds()) for name, each in gains.items()]
    errors += [(edge_name((a, b)), s[b] - s[a], gains[b].edge_bounds(a)) for a, b in edges]
    size, most, where, axis = max(
        (
            (abs(x), bound.rho0_m_s * (bound.delta_upper if x > 0 else bound.delta_lower), where, axis)
            for where, error, bounds in errors
            for axis, x, bound in zip("xyz", error, bounds, strict=True)
        ),
        key=lambda found: found[0] / found[1] if found[1] else inf,
    )
    text = (
        f"every error must start inside its envelope; {where} starts at {size:.3g} m/s of {most:g} on the {axis} axis"
    )
    return judged(_NAME, "start", size < most, text)


def _slopes(bounds: Sequence[Bound]) -> Vec3:
    """Once its envelope has closed, the barrier is a spring of this slope."""
    return Vec3(*(1 / (each.delta_lower * each.delta_upper * each.rho_inf_m_s * each.rho_inf_m_s) for each in bounds))


def _stiffness(scenario: Scenario, gains: Gains, edges: dict[Edge, float]) -> Iterator[Finding]:
    """The bound on the tick takes each neighbour at its worst, so it is only sufficient: a star is stable beyond it."""
    coupling = dict.fromkeys(gains, ZERO)
    for (a, b), weight in edges.items():
        coupling[b] += _slopes(gains[b].edge_bounds(a)) * (gains[b].k2_n_m_s * weight)
    limits_s, noise_n, thrust_n = {}, {}, {}
    for name, each in gains.items():
        craft, own = scenario.followers[name], _slopes(each.own_bounds()) * each.k1_n_m_s
        stiffest = max(own + coupling[name] * 2)
        limits_s[name] = 2 * craft.mass_kg / stiffest if stiffest else inf
        sigma_m, sigma_m_s = craft.sensors.position_sigma_m, craft.sensors.velocity_sigma_m_s
        sigmas = [hypot(sigma_m_s, gamma * sigma_m) for gamma in by_axis(each.gamma_per_s)]
        if any(sigmas) and craft.actuators.max_force_n:
            noise_n[name], thrust_n[name] = max((own + coupling[name]).times(sigmas)), craft.actuators.max_force_n
    who = min(gains, key=lambda name: limits_s[name] / period_s(scenario, name))
    dt = period_s(scenario, who)
    text = f"the closed envelope is stable for ticks below {1000 * limits_s[who]:.3g} ms; this is {1000 * dt:g} ms"
    if dt >= limits_s[who]:
        text += ", so stability is not guaranteed"
    yield judged(_NAME, "tick", dt < limits_s[who], text)
    if noise_n:
        who = max(noise_n, key=lambda name: noise_n[name] / thrust_n[name])
        text = f"noise should ask for under a tenth of {thrust_n[who]:g} N; it asks for {noise_n[who]:.3g} N at {who}"
        yield judged(_NAME, "noise", noise_n[who] < _NOISE_SHARE * thrust_n[who], text)
