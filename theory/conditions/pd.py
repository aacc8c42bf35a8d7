"""The PD law is linear, so its conditions come from its characteristic equation.

For each eigenvalue w of the weights, with every row divided by its sum and the leader's column left out, and a delay T:
s^2 + kd s + kp = w exp(-s T) (kd s + kp).
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import inf, tau

import numpy as np

from ...scenarios.facts.links import gaps, longest_delay_s
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...topologies.edges import Edge
from ...topologies.properties import has_cycle
from ._consensus import rooted, usable_weights
from ._facts import assumed, degrees, heard_edges, idealisations, judged, period_s, strangers

_NAME = "pd"


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    gains = {name: scenario.followers[name].law.settings for name in followers}
    edges = heard_edges(scenario, followers)
    yield rooted(_NAME, scenario, followers)
    yield from strangers(_NAME, scenario, followers)

    pairs = {(each.kp_per_s2, each.kd_per_s) for each in gains.values()}
    weights = {edge: weight for edge, weight in usable_weights(scenario).items() if edge[1] in gains}
    if not has_cycle(weights):
        yield judged(_NAME, "gains", True, "without a cycle, any gains are stable in continuous time")
        yield judged(_NAME, "delay", True, "without a cycle, any delay is stable")
    elif len(pairs) > 1:
        yield assumed(_NAME, "gains", "a graph with a cycle is analysed for equal gains", ["they differ"])
    else:
        ((kp, kd),), modes = pairs, _modes(tuple(followers), tuple(weights.items()))
        need = max((w.imag**2 / ((1 - w.real) * abs(1 - w) ** 2) for w in modes), default=0.0)
        damping = kd * kd / kp
        yield judged(_NAME, "gains", damping > need, f"kd^2 / kp must exceed {need:.3g} here; it is {damping:.3g}")
        margin_s = min((_delay_margin_s(w, kp, kd) for w in modes), default=inf) if damping > need else 0.0
        delay_s = max(longest_delay_s(scenario, edges), scenario.settings.tick_s)
        bound = "any equal delay is stable" if margin_s == inf else f"equal delays below {margin_s:.4g} s are stable"
        yield judged(_NAME, "delay", delay_s < margin_s, f"{bound}; the longest is {delay_s:.4g} s")
    yield assumed(_NAME, "loss", "the proof has every message arrive", gaps(scenario, edges))

    limits_s = {name: min(2 / each.kd_per_s, 2 * each.kd_per_s / each.kp_per_s2) for name, each in gains.items()}
    who = min(gains, key=lambda name: limits_s[name] / period_s(scenario, name))
    dt = period_s(scenario, who)
    text = f"a follower's own loop is stable for ticks below {limits_s[who]:.3g} s; this is {dt:g} s"
    yield judged(_NAME, "tick", dt < limits_s[who], text)
    yield from idealisations(_NAME, scenario, followers)


@lru_cache(maxsize=1)
def _modes(followers: tuple[str, ...], weights: tuple[tuple[Edge, float], ...]) -> list[complex]:
    """Without the eigenvalue 1 of a group that the leader does not reach, which the graph's condition reports."""
    index, (into, _) = {name: at for at, name in enumerate(followers)}, degrees(dict(weights))
    shares = np.zeros((len(index), len(index)))
    for (sender, receiver), weight in weights:
        if sender in index:
            shares[index[receiver], index[sender]] = weight / into[receiver]
    return [complex(w) for w in np.linalg.eigvals(shares) if w.real < 1 - 1e-9]


def _delay_margin_s(w: complex, kp: float, kd: float) -> float:
    """The least delay that puts a root on the imaginary axis."""
    spare = 1 - abs(w) ** 2
    middle = 1 - spare * kd * kd / (2 * kp)  # the frequencies with a loop gain of 1, squared and over kp, lie around it
    if middle <= 0 or middle * middle < spare:
        return inf
    margin_s = inf
    for side in (-1, 1):
        if (square := kp * (middle + side * (middle * middle - spare) ** 0.5)) > 1e-12 * kp:
            s = 1j * square**0.5
            margin_s = min(margin_s, float(np.angle(w * (kd * s + kp) / (s * s + kd * s + kp))) % tau / s.imag)
    return margin_s
