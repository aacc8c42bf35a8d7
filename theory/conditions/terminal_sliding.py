"""Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023: Theorem 2, and what it leaves out."""

from collections.abc import Iterator, Sequence
from math import exp, log

from ...nodes.laws.terminal_sliding import MOST_EXPONENT, Gains, TerminalSliding, reaching_gain, surface_slope
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ._facts import heard_edges, ideal_links, idealisations, initial_errors, judged
from ._tracking import alike, believed_mass_kg, holding, nearest, sampled_loop, terminal_loops, unheard


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    for subject, settings, names in alike(scenario, followers):
        gains = settings.gains()
        yield _surface(subject, gains)
        w = surface_slope(gains.e2, gains.gamma2, 0.0)
        gain_n_m = reaching_gain(w, gains.xi) + gains.kappa_n_s / gains.boundary_m / w
        yield sampled_loop(subject, scenario, terminal_loops(scenario, names, gain_n_m, w))
        yield from holding(subject, scenario, names)
        if len(scenario.followers) > 1 and gains.steepness_per_m:
            yield from _potential(subject, scenario, gains, names)
        elif len(scenario.followers) > 1:
            yield Finding(subject, "separation", "warning", "steepness_per_m is 0, so nothing keeps the craft apart")
    yield from idealisations("terminal-sliding", scenario, followers)


def _surface(subject: str, gains: Gains) -> Finding:
    holds = 1 < gains.gamma2 < 2 and gains.gamma1 > gains.gamma2 and gains.e1_per_m > 0
    text = (
        "(27) needs 1 < gamma2 < 2, gamma1 > gamma2 and e1_per_m > 0;"
        f" gamma1 is {gains.gamma1:g}, gamma2 is {gains.gamma2:g} and e1_per_m is {gains.e1_per_m:g}"
    )
    return judged(subject, "surface", holds, text)


def _potential(subject: str, scenario: Scenario, gains: Gains, names: Sequence[str]) -> Iterator[Finding]:
    missing = unheard(scenario, names, TerminalSliding.Message._fields)
    text = "the potential needs every other follower's position"
    yield judged(subject, "graph", not missing, f"{text}: {missing} links are missing" if missing else text)
    yield from ideal_links(subject, scenario, heard_edges(scenario, names))

    steepness, barrier_m = gains.steepness_per_m, gains.barrier_m
    start_m, slots_m = nearest(scenario, names)
    text = f"starts, {start_m:.4g} m apart, and slots, {slots_m:.4g} m, must be beyond barrier_m, {barrier_m:g} m"
    yield judged(subject, "distances", min(start_m, slots_m) > barrier_m, text)

    per_speed = max(believed_mass_kg(scenario, name) for name in names) * steepness * steepness
    text = (
        f"Assumption 3 has kappa_n_s, {gains.kappa_n_s:g}, bound the mass times the potential's rate; that is"
        f" {per_speed:.3g} for each m/s of closing speed at the barrier, and more inside it"
    )
    yield Finding(subject, "gains", "outside the theorem", text)

    # A craft that its error pulls straight at another comes to rest where the potential is as large as that error.
    pull_m = max(initial_errors(scenario, name)[0].norm() for name in names)
    pull_m += gains.e1_per_m * pull_m**gains.gamma1
    rest_m = barrier_m - log(max(pull_m, steepness) / steepness) / steepness
    rest_m = max(rest_m, 0.0) if pull_m <= steepness * exp(MOST_EXPONENT) else 0.0
    wanted_m = scenario.settings.require.min_separation_m
    text = f"no distance is guaranteed: the largest initial error balances the potential at about {rest_m:.5g} m"
    if wanted_m and rest_m < wanted_m:
        yield Finding(subject, "separation", "warning", f"{text}, inside the {wanted_m:g} m required")
    else:
        yield Finding(subject, "separation", "outside the theorem", text)
