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
        w, most_n = surface_slope(gains.e2, 0.0), max(forces_n[name] for name in names)
        switch_n = gains.kappa_n_s / w
        text = f"the switching force at rest, {switch_n:.3g} N, must exceed the disturbance, up to {most_n:.3g} N"
        yield judged(subject, "gains", switch_n > most_n, text)
        yield sampled_loop(subject, scenario, terminal_loops(scenario, names, switch_n / gains.boundary_m, w))
        yield from holding(subject, scenario, names)
