"""Zhao 2021: its theorem, with what the proof needs unsaid and what sampling and noise add."""

from collections.abc import Iterator, Sequence
from math import hypot, inf, isclose

from ...maths.vectors import Vec3
from ...nodes.laws.prescribed_performance import PrescribedPerformance
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...topologies.edges import Edge, edge_name, few
from ._facts import (
    degrees,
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
Gains = dict[str, PrescribedPerformance.Settings]


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    gains = {name: scenario.followers[name].law.settings for name in followers}
    edges = {edge: weight for edge, weight in heard_edges(scenario, followers).items() if edge[0] in gains}
    yield _symmetry(scenario, gains, edges)
    yield from strangers(_NAME, scenario, followers)
    yield _start(scenario, gains, edges)
    yield from ideal_links(_NAME, scenario, edges)
    yield from idealisations(_NAME, scenario, followers)
    yield from _stiffness(scenario, gains, degrees(edges)[0])


def _symmetry(scenario: Scenario, gains: Gains, edges: dict[Edge, float]) -> Finding:
    times = [scenario.settings.duration_s * share for share in (0, 0.01, 0.1, 0.3, 1)]
    envelopes = {name: [each.rho(t) for t in times] for name, each in gains.items()}
    uneven = [
        edge_name((a, b))
        for (a, b), weight in edges.items()
        if not isclose(weight * gains[b].k2_n_m_s, edges.get((b, a), 0.0) * gains[a].k2_n_m_s)
        or envelopes[a] != envelopes[b]
        or (gains[a].delta_lower, gains[a].delta_upper) != (gains[b].delta_upper, gains[b].delta_lower)
    ]
    found = f"not so for {few(uneven)}" if uneven else "all do"
    return judged(_NAME, "graph", not uneven, f"a link must run both ways, with one gain and one envelope; {found}")


def _start(scenario: Scenario, gains: Gains, edges: dict[Edge, float]) -> Finding:
    s: dict[str, Vec3] = {}
    for name, each in gains.items():
        position, velocity = initial_errors(scenario, name)
        s[name] = velocity + position * each.gamma_per_s
    errors = [(name, name, s[name]) for name in gains] + [(edge_name((a, b)), b, s[b] - s[a]) for a, b in edges]
    size, bound, where = max(
        (
            (abs(x), gains[name].rho0_m_s * (gains[name].delta_upper if x > 0 else gains[name].delta_lower), where)
            for where, name, error in errors
            for x in error
        ),
        key=lambda found: found[0] / found[1] if found[1] else inf,
    )
    text = f"every error must start inside its envelope; {where} starts at {size:.3g} m/s of {bound:g}"
    return judged(_NAME, "start", size < bound, text)


def _stiffness(scenario: Scenario, gains: Gains, degree: dict[str, float]) -> Iterator[Finding]:
    """Once the envelope has closed, the barrier is a spring of slope 1 / (delta_lower delta_upper rho_inf^2).

    The bound on the tick takes each neighbour at its worst, so it is only sufficient: a star is stable beyond it.
    """
    limits_s, noise_n, thrust_n = {}, {}, {}
    for name, each in gains.items():
        craft = scenario.followers[name]
        slope = 1 / (each.delta_lower * each.delta_upper * each.rho_inf_m_s * each.rho_inf_m_s)
        coupling = each.k2_n_m_s * degree[name]
        limits_s[name] = 2 * craft.mass_kg / ((each.k1_n_m_s + 2 * coupling) * slope) if slope else inf
        sigma = hypot(craft.sensors.velocity_sigma_m_s, each.gamma_per_s * craft.sensors.position_sigma_m)
        if sigma and craft.actuators.max_force_n:
            noise_n[name], thrust_n[name] = (each.k1_n_m_s + coupling) * slope * sigma, craft.actuators.max_force_n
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
