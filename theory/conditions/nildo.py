"""Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023: Theorem 1, and the sampled observer's stability."""

from collections.abc import Iterator, Sequence
from math import sqrt

from ...core.orbits import MU
from ...nodes.observers.nildo import Nildo
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ._facts import assumed, judged, sensor_faults
from ._tracking import alike, believed_mass_kg, observer_periods_s


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    lipschitz = 2 * MU / scenario.orbit.perigee_m**3  # the gravity gradient's largest
    for subject, gains, names in alike(scenario, followers, "observer"):
        masses = {name: believed_mass_kg(scenario, name) for name in names}
        scales = [mass * gains.k_n_s_m for mass in masses.values()]  # (10) makes P = m K I
        least = max((lipschitz * lipschitz * p + 1 / p) / 2 for p in scales)
        text = f"inequality (9) needs l_per_s, {gains.l_per_s:g}, above {least:.3g}, for this orbit's gravity gradient"
        yield judged(subject, "gains", gains.l_per_s > least, text)
        text = f"inequality (11) needs q, {gains.q:g}, below 1; the price is that "
        text += f"{100 * missed_share(gains, max(masses.values())):.3g} % of a constant disturbance is missed"
        yield judged(subject, "learning", gains.q < 1, text)

        loops = {name: (mass, *observer_periods_s(scenario, name)) for name, mass in masses.items()}
        mass, step_s, fix_s = max(loops.values(), key=lambda loop: _load(gains, *loop))
        stable = _load(gains, mass, step_s, fix_s) < 1
        most_s = step_s / _load(gains, mass, step_s, fix_s)
        text = f"it is stable at periods below {most_s:.3g} s, and runs every {step_s:g} s"
        yield judged(subject, "tick", stable, f"{text} with a fix every {fix_s:g} s" if fix_s > step_s else text)

        faults, crafts = sensor_faults(scenario, names), scenario.followers
        unfiltered = [name for name in names if not crafts[name].navigation and crafts[name].sensors.velocity_sigma_m_s]
        if stable and unfiltered:
            noise_n = max(crafts[n].sensors.velocity_sigma_m_s * _noise_gain(gains, *loops[n]) for n in unfiltered)
            faults[faults.index("noise")] = f"noise, which puts {noise_n:.3g} N RMS on the estimate"
        yield assumed(subject, "sensors", "the proof takes measurements as exact", faults)


def missed_share(gains: Nildo.Settings, mass_kg: float) -> float:
    """Of a constant disturbance, once the estimate has settled."""
    leak = (1 - gains.q) * gains.l_per_s * mass_kg
    return leak / (gains.k_n_s_m + leak)


def longest_period_s(gains: Nildo.Settings, mass_kg: float) -> float:
    """For an observer that has a new fix at every step."""
    return 1 / _load(gains, mass_kg, 1.0, 1.0)


def _load(gains: Nildo.Settings, mass_kg: float, step_s: float, fix_s: float) -> float:
    """Jury's test on the residual and the estimate: they are stable while this is below 1."""
    return (gains.l_per_s * step_s + gains.k_n_s_m / mass_kg * fix_s / (1 + gains.q)) / 2


def _noise_gain(gains: Nildo.Settings, mass_kg: float, step_s: float, fix_s: float) -> float:
    """The estimate's RMS in newtons for white noise of 1 m/s: that of K z (z - 1) / (z^2 - a z + b)."""
    kept = 1 - gains.l_per_s * step_s
    a, b = kept + gains.q - gains.k_n_s_m / mass_kg * fix_s, kept * gains.q
    return gains.k_n_s_m * sqrt(2 / max((1 - b) * (1 + a + b), 1e-300))
