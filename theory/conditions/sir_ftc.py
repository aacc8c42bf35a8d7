"""What Li 2020 assumes of the thrusters for its baseline, and what sampling adds."""

from collections.abc import Iterator, Sequence

from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ._facts import effectiveness, idealisations, judged, period_s

_NAME = "sir-ftc"


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    loop = leak = 0.0
    for name in followers:
        craft, dt = scenario.followers[name], period_s(scenario, name)
        loop = max(loop, craft.law.settings.k0_kg_s * dt / craft.mass_kg)
        leak = max(leak, craft.law.settings.sigma1_per_s * dt)
    yield judged(_NAME, "tick", loop < 2, f"with sound thrusters the loop needs k0 dt / m < 2; it is {loop:.2g}")
    yield judged(_NAME, "leak", leak <= 1, f"the adaptive gain stays positive if sigma1 dt <= 1; it is {leak:.2g}")
    yield effectiveness(_NAME, scenario, followers)
    yield from idealisations(_NAME, scenario, followers)
