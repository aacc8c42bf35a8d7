"""The usual conditions of a linear sliding mode law."""

from collections.abc import Iterator, Sequence

from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ._facts import judged
from ._tracking import alike, believed_mass_kg, disturbing_n, holding, sampled_loop


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    forces_n = disturbing_n(scenario, followers)
    for subject, gains, names in alike(scenario, followers):
        most_n = max(forces_n[name] for name in names)
        text = f"switching_n, {gains.switching_n:g} N, must exceed the disturbance, up to {most_n:.3g} N on an axis"
        yield judged(subject, "gains", gains.switching_n > most_n, text)
        loops = {}
        for name in names:
            mass, true_mass = believed_mass_kg(scenario, name), scenario.followers[name].mass_kg
            on_s = (mass * gains.reaching_per_s + gains.switching_n / gains.boundary_m_s) / true_mass
            loops[name] = on_s * gains.slope_per_s, on_s + gains.slope_per_s * mass / true_mass
        yield sampled_loop(subject, scenario, loops)
        yield from holding(subject, scenario, names)
