"""Li, Liu, He, Liu and Liu, IEEE Access, 2020: adaptive fault-tolerant control with delays

The paper has plots and no numbers, and leaves out four gains. The bounds are for our choice of them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ...core.arrays.blocks import Array, Block, norm
from ...scenarios.scenario import Scenario, load_scenario
from ...topologies.edges import LEADER, edge_name
from ._estimates import FINAL_MASS_ERROR, comes_to_rest, over_truth, still_to_move
from ._figures import Case, Figure, Range, Value, around, at_least, at_most, near, ratio, resting_on
from ._measures import Recorded, commanded_force, mean, onboard_signal, peak, settling


def _mu1(block: Block, _: Scenario) -> Array:
    """The tracking error: the followers' mean distance from their slots."""
    return block.distance_m.mean(axis=1)


def _mu2(block: Block, _: Scenario) -> Array:
    """The keeping error, which is zero on any square."""

    def d(i: int, j: int) -> Array:
        return norm(block["position_m"][:, i - 1] - block["position_m"][:, j - 1])

    return abs(2 * (d(1, 2) - d(3, 4)) + d(2, 4) - d(1, 3))


def _mass_drift(messages: Mapping[str, Any]) -> float:
    return max(abs(onboard["signals"]["mass_kg"] - 100) for onboard in messages["/estimates"].values())


def _late(case: Case, signal: Any, statistic: Any = mean, end_s: float | None = None) -> Value:
    """Over the last 100 s."""
    to_s: float = end_s or case.changes["duration_s"]
    return case.take(statistic(signal, to_s - 100, to_s))


def _lasting(case: Case, duration_s: int) -> Case:
    return case.but(f"{case.label}, {duration_s} s", {"duration_s": duration_s, "record.every_s": 5})


def _errors(case: Case, mu1: Range, mu2: Range) -> Iterator[Figure]:
    yield Figure("tracking error, m", _late(case, _mu1), mu1)
    yield Figure("keeping error, m", _late(case, _mu2), mu2)


_SETTLING = settling(_mu1, 1.0)
_DELAYED = Case("with delays", "li2020", {"duration_s": 300})
_PROMPT = _DELAYED.but("no delays", {"network.links": {}, "every_follower.law.lambda_kg_s": 20})
_BASELINE = _DELAYED.but("SIR-FTC", {"every_follower.law": "sir-ftc"})
_FOR_AN_ORBIT = {case.label: _lasting(case, 6000) for case in (_PROMPT, _DELAYED, _BASELINE)}
_ESTIMATES = {"beta": "beta", "mass_kg": "the mass estimate", "bound_n": "the disturbance bound"}
_TRUE_BETAS = tuple(1 / (1 - 0.1 * (i + 1)) for i in range(1, 5))  # the radial fault, at its onset, is the deepest
_TRUE_BOUNDS_N = (0.5, 0.653, 0.908, 1.199)  # the peak on any axis of disturbance plus bias, as in (9)


def _at_300_s() -> Iterator[Figure]:
    for case, mu1, mu2, settling_s, peak_n in (
        (_PROMPT, 0.187, 0.046, 16.6, near(223, 15)),
        (_DELAYED, 0.231, 0.055, 17.4, near(197, 15)),
        (_BASELINE, 0.174, 0.029, 25.05, near(89, 3)),
    ):
        yield from _errors(case, near(mu1, 5), near(mu2, 15))
        yield Figure("settling, s", case.take(_SETTLING), around(settling_s, 1))
        yield Figure("peak force, N", case.take(peak(commanded_force)), peak_n)
    sooner = ratio(_PROMPT.take(_SETTLING), _BASELINE.take(_SETTLING))
    yield Figure("settling, ratio", sooner, None, "below 1", at_most(1))
    finer = ratio(_late(_PROMPT, _mu1), _late(_BASELINE, _mu1))
    yield Figure("tracking error at 300 s, ratio", finer, None, "below 1", at_most(1))
    yield Figure("largest final beta", _DELAYED.take(peak(onboard_signal("beta"), 299)), near(3.54, 10))
    yield Figure("largest disturbance bound, N", _DELAYED.take(peak(onboard_signal("bound_n"))), near(0.40, 10))
    yield Figure("change in the mass estimate, kg", _DELAYED.take(peak(Recorded(_mass_drift))), at_most(0.5))
    faults = ["1 - 0.1 * (i + 1) * (t > 10)", "1 - 0.1 * (t > 15)", "1 - 0.05 * (i + 2) * (t > 20)"]
    for case, mu1 in ((_PROMPT, 0.207), (_DELAYED, 0.255), (_BASELINE, 0.264)):
        faulty = case.but(f"{case.label}, lasting faults", {"every_follower.actuators.effectiveness": faults})
        figure = Figure("tracking error, m", _late(faulty, _mu1), near(mu1, 10), "tolerated", at_most(1))
        yield replace(figure, rests_on="a case of our own, since the paper's faults fade")


def _over_an_orbit() -> Iterator[Figure]:
    prompt, delayed, baseline = _FOR_AN_ORBIT.values()
    for case in (prompt, delayed):
        for figure in _errors(case, at_most(5e-3), at_most(1e-3)):
            yield replace(figure, paper="vanishes", claim=figure.accept)
    yield Figure("tracking error at 3000 s, m", _late(delayed, _mu1, end_s=3000), at_most(0.06))
    yield Figure("peak force at 3000 s, N", _late(delayed, commanded_force, peak, 3000), at_most(1.6))
    yield Figure("largest disturbance bound, N", delayed.take(peak(onboard_signal("bound_n"))), near(1.75, 10))
    yield from _errors(baseline, near(0.170, 5), near(0.049, 15))
    yield Figure(
        "tracking error, ratio", ratio(_late(prompt, _mu1), _late(baseline, _mu1)), None, "below 1", at_most(1)
    )


def _estimates() -> Iterator[Figure]:
    """Figures 7 and 11 have them converge to constants. The paper does not claim that those are the true values.

    The ranges lie around the results of tests/support/paper_models.py. A tick of 0.1 s adds up to 5 % to beta.
    """
    prompt, delayed, _ = _FOR_AN_ORBIT.values()
    for case, movements in (
        (_PROMPT, (0.0214, 0.00486, 0.138)),
        (_DELAYED, (0.0258, 0.00535, 0.133)),
        (prompt, (0.00362, 0.000385, 0.0177)),
        (delayed, (0.00369, 0.000318, 0.0145)),
    ):
        for (signal, words), movement in zip(_ESTIMATES.items(), movements, strict=True):
            figure = comes_to_rest(case, signal, words, near(movement, 25))
            if case in (prompt, delayed):
                yield from (still_to_move(case, signal, words, 300), figure)
            else:  # the paper names no time, and at 300 s all three are still moving
                yield replace(figure, paper=None, claim=None)
    for case, beta, bound in ((prompt, 3.16, 2.13), (delayed, 2.99, 2.51)):
        yield Figure("final error of the mass estimate, kg", case.take(FINAL_MASS_ERROR), around(20.02, 0.05))
        yield Figure("final beta over the true one", over_truth(case, "beta", _TRUE_BETAS), near(beta, 10))
        yield Figure("final bound over the true one", over_truth(case, "bound_n", _TRUE_BOUNDS_N), near(bound, 10))


def _thrust_limits() -> Iterator[Figure]:
    for limit_n, settling_s in ((10, 38), (5, 61), (2, 160), (1, 423)):
        changes = {"every_follower.actuators.max_force_n": limit_n, "duration_s": 1000}
        case = _DELAYED.but(f"limited to {limit_n} N", changes)
        yield Figure("settling, s", case.take(_SETTLING), near(settling_s, 15))
        if limit_n == 5:
            frozen = case.but(f"{case.label}, frozen", {"every_follower.law.freeze_when_clipped": True})
            yield Figure("largest beta", case.take(peak(onboard_signal("beta"))), None)
            yield Figure("largest beta", frozen.take(peak(onboard_signal("beta"))), at_most(4))


def _link_faults() -> Iterator[Figure]:
    ages = {
        edge_name(edge): link.delay_s.source
        for edge, link in load_scenario("li2020").links.items()
        if edge[0] != LEADER
    }
    for label, changes in {
        "delays times 50": {f"network.links.{edge}.delay_s": f"50 * ({age})" for edge, age in ages.items()},
        "90 % loss": {"network.every_link.loss": 0.9},
        "delay 3 + 2.5 sin 2t s": {"network.links": {}, "network.every_link.delay_s": "3 + 2.5 * sin(2 * t + i)"},
        "jitter to 10 s": {"network.links": {}, "network.every_link.jitter": {"distribution": "uniform", "max_s": 10}},
    }.items():
        yield Figure("tracking error, m", _late(_DELAYED.but(label, changes), _mu1), near(0.231, 3))
    dropped = _DELAYED.but("blackout from 2 s", {"network.every_link.outages_s": [[2, 300]]})
    yield from _errors(dropped, near(0.232, 5), near(0.055, 15))
    yield Figure("late peak force, N", _late(dropped, commanded_force, peak), near(1.49, 10))
    held = dropped.but("blackout from 2 s, samples held", {"every_follower.law.silence_s": None})
    yield from _errors(held, at_most(0.3), at_least(0.12))
    later = held.but("blackout from 100 s, samples held", {"network.every_link.outages_s": [[100, 300]]})
    yield Figure("tracking error, m", _late(later, _mu1), near(0.231, 5))


def _noise_and_floor() -> Iterator[Figure]:
    noisy = _DELAYED.but("noise", {"every_follower.sensors": {"position_sigma_m": 0.01, "velocity_sigma_m_s": 1e-3}})
    floor = {"every_follower.law.sigma_floor": 0.1}
    yield Figure("tracking error, m", _late(noisy, _mu1), near(0.230, 5))
    yield Figure("late peak force, N", _late(noisy, commanded_force, peak), at_most(2.5))
    yield Figure("tracking error, m", _late(_lasting(noisy, 6000), _mu1), at_most(6e-3))
    floored = _lasting(noisy.but("noise, sigma floor", floor), 6000)
    yield Figure("late peak force, N", _late(floored, commanded_force, peak), at_most(4))
    yield Figure("tracking error, m", _late(_lasting(_DELAYED.but("sigma floor", floor), 6000), _mu1), at_most(0.08))


FIGURES = [
    *resting_on(
        "our values for the four gains that the paper leaves out", *_at_300_s(), *_over_an_orbit(), *_estimates()
    ),
    *(replace(figure, full=True) for figure in (*_thrust_limits(), *_link_faults(), *_noise_and_floor())),
]
