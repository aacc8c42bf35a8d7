"""Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023: learning observer and terminal sliding mode"""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from math import sqrt
from statistics import fmean
from typing import Any

import numpy as np

from ...core.arrays.blocks import Array, Block, norm
from ...scenarios.scenario import Scenario
from ._figures import YES, Case, Figure, Range, around, at_least, at_most, combined, near, ratio, resting_on
from ._measures import (
    Recorded,
    commanded_force,
    delivered_force,
    from_summary,
    least,
    mean,
    over_followers,
    peak,
    position_error,
    settling,
    verdict_is,
)

LAW, OBSERVER, LIMIT = "every_follower.law", "every_follower.observer", "every_follower.actuators.max_force_n"
STEADY_S = 4000
FITTED = "a gain for the NDO that is fitted to Table 1"

FLIGHT = Case("flight", "jia2023")
PAPER = FLIGHT.but("paper gains, 0.1 s", {f"{LAW}.profile": "paper", LIMIT: None})
# An odd number of ticks between samples, since the thrust chatters from one tick to the next.
PRINTED = PAPER.but("paper gains, 0.005 s", {"tick_s": 0.005, "record.every_s": 0.505})
ENCOUNTER = FLIGHT.but("flight, first 600 s", {"duration_s": 600})  # the closest approach is at 213 s
NDO = FLIGHT.but("NDO", {OBSERVER: "ndo"})
F1_ALONE = {"followers": {"f1": {"position_m": [282.8427, 400, 250], "velocity_m_s": [0, -0.5, 0]}}, "network": None}
NDO_FINE = NDO.but("NDO, f1, 0.005 s", {"tick_s": 0.005, "duration_s": 1000, **F1_ALONE})
LSMC = FLIGHT.but("LSMC", {LAW: "lsmc", OBSERVER: None})
NTSMC = FLIGHT.but("NTSMC", {LAW: "ntsmc", OBSERVER: None})
WEAK = FLIGHT.but("1 N, e2 = 900", {LIMIT: 1, f"{LAW}.e2": 900})
NOISY = FLIGHT.but("noise", {"every_follower.sensors": {"position_sigma_m": 0.01, "velocity_sigma_m_s": 1e-3}})
QUIET = NOISY.but("noise, quiet NILDO", {OBSERVER: {"name": "nildo", "q": 1, "k_n_s_m": 0.5, "l_per_s": 0.4}})
STEEP_LSMC = LSMC.but("LSMC, slope 0.004", {f"{LAW}.slope_per_s": 0.004, "duration_s": 3000})
BY_XI = {
    xi: FLIGHT.but(f"f1, xi = {xi:g}", {f"{LAW}.xi": xi, "duration_s": 2500, **F1_ALONE}) for xi in (1e7, 1e5, 1e3, 1e2)
}

ERROR, DISTANCE = peak(position_error, STEADY_S), from_summary("min_separation_m")
DELTA_V, SETTLING = over_followers(fmean, "delta_v_m_s"), settling(position_error, 1.0)


def _separation(block: Block, _: Scenario) -> Array:
    """The least distance among the three followers."""
    return norm(block["position_m"] - np.roll(block["position_m"], 1, axis=1)).min(axis=1)


def _missed_n(name: str, axis: int, messages: Mapping[str, Any]) -> float:
    truth, estimate = messages["/truth"][name], messages["/estimates"][name]
    return abs(truth["disturbance_m_s2"][axis] - estimate["disturbance_m_s2"][axis]) * truth["mass_kg"]


def _mean_square_n2(messages: Mapping[str, Any]) -> float:
    return fmean(_missed_n(name, axis, messages) ** 2 for name in messages["/truth"] for axis in range(3))


MISSED_N = [Recorded(partial(_missed_n, "f1", axis)) for axis in range(3)]


def _table_1(case: Case, window: tuple[float, float], printed: Sequence[float], full: bool) -> Iterator[Figure]:
    for axis, signal, value in zip("xyz", MISSED_N, printed, strict=True):
        name, close = f"estimate error {axis}, {window[0]:g} to {window[1]:g} s, N", near(value, 10)
        yield Figure(name, case.take(peak(signal, *window)), close, f"{value:.4g}", close, full)


def _estimates() -> Iterator[Figure]:
    yield from _table_1(PRINTED, (STEADY_S, 6000), (5.595e-6, 3.331e-6, 9.709e-6), full=True)
    yield from resting_on(FITTED, *_table_1(NDO_FINE, (200, 999), (1.164e-4, 7.094e-4, 2.695e-4), full=False))
    for axis, signal, value in zip("xyz", MISSED_N, (8.25e-6, 19.5e-6, 76.2e-6), strict=True):
        yield Figure(f"steady estimate error {axis}, N", FLIGHT.take(peak(signal, STEADY_S)), at_most(1.5 * value))
    pairs = (1.26e-4, 1.164e-4), (7.17e-4, 7.094e-4), (27.6e-4, 2.695e-4)
    for axis, signal, (value, printed) in zip("xyz", MISSED_N, pairs, strict=True):
        name, ours = f"steady estimate error {axis}, N", NDO.take(peak(signal, STEADY_S))
        yield Figure(name, ours, near(value, 20), f"{printed:.4g}", near(printed, 10), rests_on=FITTED)


def _paper_gains() -> Iterator[Figure]:
    yield Figure("steady error, m", PRINTED.take(ERROR), at_most(0.01), "0.0078", at_most(0.0078), full=True)
    yield Figure("least distance, m", PRINTED.take(DISTANCE), None, "300 or more", at_least(300), full=True)
    yield Figure("peak demand, N", PRINTED.take(peak(commanded_force)), None, full=True)
    yield Figure("steady peak force, N", PRINTED.take(peak(delivered_force, STEADY_S)), None, full=True)
    yield Figure("settling to 1 m, s", PRINTED.take(SETTLING), None, full=True)
    yield Figure("diverges (1 is yes)", PAPER.take(verdict_is("diverged")), YES)


def _thrust_limits() -> Iterator[Figure]:
    """What follows the first encounter is chaotic, so no bound or claim is put on it."""
    for limit_n, over_by_s, distance_m in ((1, 400, 106), (5, 160, 49), (20, 100, 83)):
        case, full = PAPER.but(f"paper gains, {limit_n} N", {LIMIT: limit_n}), limit_n != 5
        yield Figure("fails (1 is yes)", case.take(verdict_is("fail")), YES, full=full)
        name, first = f"least distance to {over_by_s} s, m", case.take(least(_separation, 0, over_by_s))
        yield Figure(name, first, near(distance_m, 5), "300 or more", at_least(300), full)
        yield Figure("steady error, m", case.take(ERROR), None, full=full)


def _flight_gains() -> Iterator[Figure]:
    yield Figure("steady error, m", FLIGHT.take(ERROR), at_most(2e-3), "0.0078", at_most(0.0078))
    yield Figure("least distance, m", FLIGHT.take(DISTANCE), at_least(310), "300 or more", at_least(300))
    yield Figure("settling to 1 m, s", FLIGHT.take(SETTLING), at_most(2700))
    yield Figure("mean delta-v, m/s", FLIGHT.take(DELTA_V), at_most(17))
    yield Figure("peak demand, N", FLIGHT.take(peak(commanded_force)), at_most(200))
    yield Figure("steady peak force, N", FLIGHT.take(peak(delivered_force, STEADY_S)), at_most(0.35))
    blind = FLIGHT.but("no potential, first 1000 s", {f"{LAW}.steepness_per_m": 0, "duration_s": 1000})
    yield Figure("least distance, m", blind.take(DISTANCE), at_most(100))
    yield Figure("least distance, m", WEAK.take(DISTANCE), at_least(310), full=True)
    yield Figure("steady error, m", NDO.take(ERROR), at_most(0.04))
    bare = FLIGHT.but("no observer", {OBSERVER: None})
    yield Figure("steady error, m", bare.take(ERROR), Range(0.05, 0.2), full=True)
    for case, most, printed in ((LSMC, 0.7, 3.3), (NTSMC, 0.25, 0.0096)):
        yield Figure("steady error, m", case.take(ERROR), at_most(most), f"{printed:g}", near(printed, 50))
        worse = ratio(case.take(ERROR), FLIGHT.take(ERROR))
        yield Figure("ratio of steady errors", worse, at_least(1), "above 1", at_least(1))


def _speed_of_the_laws() -> Iterator[Figure]:
    """Figures 16 to 18 and 20. The ranges lie around the results of tests/support/paper_models.py.

    The paper claims a significant lead over the other laws, and gives no number. We ask for 5 %.
    """
    for case, settling_s in ((LSMC, 2356), (NTSMC, 2507), (STEEP_LSMC, 1751)):
        yield Figure("settling to 1 m, s", case.take(SETTLING), near(settling_s, 1))
        sooner = ratio(FLIGHT.take(SETTLING), case.take(SETTLING))
        yield Figure("ratio of settling times", sooner, near(2349 / settling_s, 1), "well below 1", at_most(0.95))
    times = {xi: case.take(SETTLING) for xi, case in BY_XI.items()}
    for value, settling_s in zip(times.values(), (2168, 2089, 2045, 2045), strict=True):
        yield Figure("settling to 1 m, s", value, near(settling_s, 0.5))
    for smaller, larger in ((1e5, 1e7), (1e3, 1e5)):
        yield Figure("ratio of settling times", ratio(times[smaller], times[larger]), None, "below 1", at_most(1))
    yield Figure("ratio of settling times", ratio(times[1e2], times[1e3]), None, "close to 1", near(1, 1))


def _speed_of_the_observers() -> Iterator[Figure]:
    """Figure 8: the time to learn nine tenths of the radial fault, which is a step of 0.01 N at 1000 s.

    The NDO's error decays at its gain, which takes ln(10) / 0.0593 = 39 s, and the NILDO's at l / 2, which takes 1.1 s.
    Estimates are recorded every 2 s.
    """
    name, learnt = "time to learn the radial fault, s", settling(MISSED_N[0], 1e-3)
    yield Figure(name, combined(lambda time_s: time_s - 1000, FLIGHT.take(learnt)), Range(1, 4))
    yield Figure(name, combined(lambda time_s: time_s - 1000, NDO.take(learnt)), around(39, 4))
    sooner = combined(lambda ours_s, ndo_s: (ours_s - 1000) / (ndo_s - 1000), FLIGHT.take(learnt), NDO.take(learnt))
    yield Figure("ratio of times to learn it", sooner, None, "below 1", at_most(1), rests_on=FITTED)


def _delay_and_noise() -> Iterator[Figure]:
    for extrapolate, how, least_m in ((False, "as sent", 305), (True, "extrapolated", 310)):
        for delay_s in (1, 3, 30):
            changes = {f"{LAW}.extrapolate": extrapolate, "network.every_link.delay_s": delay_s}
            ours = ENCOUNTER.but(f"delay {delay_s} s, {how}", changes).take(DISTANCE)
            yield Figure("least distance, m", ours, at_least(least_m) if delay_s <= 3 else None, full=delay_s != 3)
    missed = combined(sqrt, QUIET.take(mean(Recorded(_mean_square_n2), STEADY_S)))
    yield Figure("steady error, m", NOISY.take(ERROR), at_most(0.02), full=True)
    yield Figure("steady error, m", QUIET.take(ERROR), at_most(0.03), full=True)
    yield Figure("steady estimate error, RMS, N", missed, at_most(0.004), full=True)
    yield Figure("mean delta-v, m/s", QUIET.take(DELTA_V), at_most(17), full=True)
    yield Figure("steady error, m", NOISY.but("noise, NDO", {OBSERVER: "ndo"}).take(ERROR), at_most(0.04), full=True)


FIGURES = [
    *_estimates(),
    *resting_on("our floor under the speed and our cap on the potential", *_paper_gains()),
    *resting_on("a thrust limit of our own", *_thrust_limits()),
    *resting_on("gains of our own", *_flight_gains()),
    *resting_on("gains of our own", *_speed_of_the_laws()),
    *_speed_of_the_observers(),
    *_delay_and_noise(),
]
