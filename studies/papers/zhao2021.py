"""Zhao, Jin and Wei, IEEE Access, 2021: prescribed performance

The paper leaves out where the envelope starts. Ours is fitted to its three settling times, and every figure
depends on it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.arrays.blocks import Array, Block
from ...nodes.laws.prescribed_performance import PrescribedPerformance
from ...scenarios.scenario import Scenario
from ._estimates import FINAL_MASS_ERROR, comes_to_rest, over_truth
from ._figures import NEVER, YES, Case, Figure, Range, around, at_least, at_most, near, ratio, resting_on
from ._measures import (
    commanded_force,
    over_followers,
    peak,
    position_error,
    settling,
    verdict_is,
)


def _ratio(kinds: tuple[str, ...], block: Block, scenario: Scenario) -> Array:
    """The largest error over its envelope. The edges are the ring's, whether or not they carry messages."""
    settings = scenario.followers["f1"].law.settings
    errors = [(block.error_m[:, index], block.error_m_s[:, index]) for index in range(len(scenario.followers))]
    ratios = [
        PrescribedPerformance.envelope(settings, block.time_s, own, [errors[at - 1]]) for at, own in enumerate(errors)
    ]
    return np.max([each[kind] for each in ratios for kind in kinds], axis=0)


_either = partial(_ratio, ("own", "edge"))
_OWN, _EDGE, _EITHER = peak(partial(_ratio, ("own",))), peak(partial(_ratio, ("edge",))), peak(_either)
_BACK_INSIDE, _SETTLING = settling(_either, 1.0), settling(position_error, 0.05)
_FINAL, _FUEL = peak(position_error, 250), over_followers(sum, "propellant_kg")
_INSIDE = at_most(1)
_PUBLISHED_S = {"A": 120, "B": 70, "C": 200}
_THRUST = {
    "PWPF": {},
    "clipped": {"every_follower.actuators.pwpf": False},
    "unlimited": {"every_follower.actuators.pwpf": False, "every_follower.actuators.max_force_n": None},
}


def _case(function: str, thrust: str, tick_s: float) -> Case:
    changes = {"every_follower.law.function": function, "tick_s": tick_s, **_THRUST[thrust]}
    return Case(f"{function}, {thrust}, {tick_s:g} s", "zhao2021", changes)


def _settling(case: Case, function: str, accept: Range) -> Figure:
    published_s = _PUBLISHED_S[function]
    return Figure("settling, s", case.take(_SETTLING), accept, str(published_s), near(published_s, 8))


def _fuel(thrust: str, tick_s: float, references_kg: tuple[float, ...], percent: float) -> Iterator[Figure]:
    fuel = {function: _case(function, thrust, tick_s).take(_FUEL) for function in "ABC"}
    for value, reference_kg in zip(fuel.values(), references_kg, strict=True):
        yield Figure("fuel, kg", value, near(reference_kg, percent))
    for more, less in ("BA", "AC"):
        yield Figure("fuel, ratio", ratio(fuel[more], fuel[less]), at_least(1), "above 1", at_least(1))


def _modulated() -> Iterator[Figure]:
    for function, published_s in _PUBLISHED_S.items():
        case, accept = _case(function, "PWPF", 0.02), at_most(1.15) if function == "B" else _INSIDE
        yield _settling(case, function, near(published_s, 8))
        yield Figure("own error over envelope", case.take(_OWN), accept, "below 1", _INSIDE)
        yield Figure("edge error over envelope", case.take(_EDGE), accept, "below 1", _INSIDE)
        if function == "B":
            yield Figure("back inside at, s", case.take(_BACK_INSIDE), at_most(60))
        yield Figure("final error, m", case.take(_FINAL), at_most(0.03), "below 0.05", at_most(0.05))
    yield from _fuel("PWPF", 0.02, (4.24, 7.75, 2.26), 30)


def _clipped() -> Iterator[Figure]:
    for function, settling_s, own, edge in zip(
        "ABC", (112.0, 68.3, 193.6), (0.872, 0.951, 0.820), (0.968, 1.039, 0.942), strict=True
    ):
        case = _case(function, "clipped", 0.02)
        yield _settling(case, function, around(settling_s, 2))
        yield Figure("own error over envelope", case.take(_OWN), around(own, 0.015), "below 1", _INSIDE)
        yield Figure("edge error over envelope", case.take(_EDGE), around(edge, 0.015), "below 1", _INSIDE)
        if function == "B":
            yield Figure("back inside at, s", case.take(_BACK_INSIDE), at_most(52))
        yield Figure("final error, m", case.take(_FINAL), at_most(0.03))
    yield from _fuel("clipped", 0.02, (4.62, 8.43, 2.32), 20)


def _unlimited(function: str, demand_n: float) -> Iterator[Figure]:
    case = _case(function, "unlimited", 0.005)
    yield Figure("peak demand, N", case.take(peak(commanded_force)), near(demand_n, 10), "at most 5", at_most(5))
    yield Figure("error over envelope", case.take(_EITHER), _INSIDE, "below 1", _INSIDE)


def _estimates(case: Case, mass_error_kg: float | None = None, bound: float | None = None) -> Iterator[Figure]:
    """Figures 13 to 15 have them converge. The paper does not claim that they reach the true values.

    The numbers are from tests/support/paper_models.py. That is in continuous time, so it gives none for chatter.
    """
    rest = at_most(1e-3) if bound else None
    yield comes_to_rest(case, "mass_kg", "the mass estimate", rest)
    yield comes_to_rest(case, "bound_n", "the disturbance bound", rest)
    accept = around(mass_error_kg, 0.05) if mass_error_kg else None
    yield Figure("final error of the mass estimate, kg", case.take(FINAL_MASS_ERROR), accept)
    ours = over_truth(case, "bound_n", (0.001,) * 4)  # the disturbance's peak on each axis
    yield Figure("final bound over the true one", ours, near(bound, 5) if bound else None)


def _stable_tick() -> Iterator[Figure]:
    yield from _unlimited("A", 2.82)
    yield from _unlimited("C", 0.79)
    for function in "ABC":
        yield Figure("final error, m", _case(function, "clipped", 0.005).take(_FINAL), at_most(1e-4))
    yield from _fuel("clipped", 0.005, (0.188, 0.355, 0.155), 5)
    for function, mass_error_kg, bound in zip("ABC", (1.402, 1.191, 1.546), (14.32, 11.36, 26.9), strict=True):
        yield from _estimates(_case(function, "clipped", 0.005), mass_error_kg, bound)
    yield from _estimates(_case("A", "PWPF", 0.005))


def _coarse_tick() -> Iterator[Figure]:
    for function, settling_s, fuel_kg in zip("ABC", (115.5, 69.1, 197.0), (0.186, 0.355, 0.154), strict=True):
        unstable = _case(function, "unlimited", 0.01)
        yield Figure("last distance from a slot, m", unstable.take(over_followers(max, "final_error_m")), at_least(100))
        if function != "C":  # which is too slow for the scenario's requirements at any tick
            yield Figure("the run fails (1 is yes)", unstable.take(verdict_is("fail", "diverged")), YES)
        for thrust in ("clipped", "PWPF"):
            case = _case(function, thrust, 0.1)
            yield Figure("error over envelope", case.take(_EITHER), at_least(1))
            yield Figure("final error, m", case.take(_FINAL), at_most(0.15))
        case = _case(function, "clipped", 0.1)
        wider = case.but(f"{case.label}, rho_inf 0.25", {"every_follower.law.rho_inf_m_s": 0.25})
        yield Figure("settling, s", wider.take(_SETTLING), around(settling_s, 3))
        yield Figure("fuel, kg", wider.take(_FUEL), near(fuel_kg, 5))


def _link_faults() -> Iterator[Figure]:
    def faulty(function: str, words: str, **link: object) -> Case:
        return _case(function, "clipped", 0.005).but(f"{function}, {words}", {"network.every_link": link})

    for case, settling_s in (
        (faulty("A", "delay 5 s", delay_s=5), near(129.0, 5)),
        (faulty("A", "90 % loss", loss=0.9), around(112.1, 2)),
    ):
        yield Figure("error over envelope", case.take(_EITHER), _INSIDE)
        yield Figure("settling, s", case.take(_SETTLING), settling_s)
    yield Figure("back inside at, s", faulty("B", "delay 2 s", delay_s=2).take(_BACK_INSIDE), Range(45, 300))
    yield Figure("back inside at, s", faulty("B", "delay 10 s", delay_s=10).take(_BACK_INSIDE), NEVER)
    yield Figure("edge error over envelope", faulty("A", "no links", loss=1).take(_EDGE), Range(1.7, 1.9))
    outage = faulty("A", "links out from 60 to 120 s", outages_s=[[60, 120]])
    yield Figure("back inside at, s", outage.take(_BACK_INSIDE), Range(60, 300))
    yield Figure("settling, s", outage.take(_SETTLING), around(112.8, 3))
    cut = faulty("A", "links out from 75 s", outages_s=[[75, 300]])
    yield Figure("error over envelope", cut.take(_EITHER), _INSIDE)
    held = cut.but(f"{cut.label}, samples held", {"every_follower.law.silence_s": None})
    yield Figure("back inside at, s", held.take(_BACK_INSIDE), NEVER)
    late = _case("A", "PWPF", 0.01).but("A, PWPF, delay 5 s", {"network.every_link.delay_s": 5})
    yield Figure("error over envelope", late.take(_EITHER), _INSIDE)
    noise = {"every_follower.sensors": {"position_sigma_m": 0.01, "velocity_sigma_m_s": 1e-3}}
    noisy = _case("A", "clipped", 0.005).but("A, noise", noise)
    yield Figure("error over envelope", noisy.take(_EITHER), _INSIDE)
    yield Figure("final error, m", noisy.take(_FINAL), at_most(0.02))


FIGURES = [
    *resting_on(
        "a start of the envelope that is fitted to the settling times, and our graph and thrusters",
        *_modulated(),
        *_clipped(),
        *_unlimited("B", 10.1),
        *(figure for function in "ABC" for figure in _estimates(_case(function, "PWPF", 0.02))),
        *_estimates(_case("B", "unlimited", 0.005), 1.2, 11.35),
        *(replace(figure, full=True) for figure in (*_stable_tick(), *_coarse_tick(), *_link_faults())),
    )
]
