"""The usual conditions of a nonsingular terminal sliding mode law."""

from collections.abc import Iterator, Sequence

from ...nodes.laws.ntsmc import surface_slope
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ._facts import judged
from ._tracking import alike, disturbing_n, holding, sampled_loop, terminal_loops


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    forces_n = disturbing_n(scenario, followers)
    for subject, gains, names in alike(scenario, followers):
        text = f"the surface is terminal and nonsingular for 1 < gamma2 < 2; it is {gains.gamma2:g}"
        yield judged(subject, "surface", 1 < gains.gamma2 < 2, text)
        w, most_n = surface_slope(gains.e2, gains.gamma2, 0.0), max(forces_n[name] for name in names)
        switch_n = gains.kappa_n_s / w
        text = f"the switching force at rest, {switch_n:.3g} N, must exceed the disturbance, up to {most_n:.3g} N"
        yield judged(subject, "gains", switch_n > most_n, text)
        yield sampled_loop(subject, scenario, terminal_loops(scenario, names, switch_n / gains.boundary_m, w))
        yield from holding(subject, scenario, names)
