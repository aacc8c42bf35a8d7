"""Zhang, Ye, Biggs and Sun, Advances in Space Research, 2019: 6-DOF adaptive control with collision avoidance"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from ...core.arrays.blocks import Array, Block, norm
from ...scenarios.scenario import Scenario
from ._figures import YES, Case, Figure, Range, at_least, at_most, combined, near, ratio, resting_on
from ._measures import Measure, Trace, from_summary, least, peak, settling, verdict_is

LAW, DELAY = "every_follower.law", "network.every_link.delay_s"
STEADY_S = 300
UNCOUPLED = {f"{LAW}.k_own": 0, f"{LAW}.k_neighbour": 0}
NOISE = {
    "position_sigma_m": 0.01,
    "velocity_sigma_m_s": 1e-3,
    "attitude": {"sigma_rad": 1e-4},
    "rate": {"sigma_rad_s": 1e-5},
    "relative": {"range_m": 50, "sigma_m": 0.01},
}

ONE, SAFE = Case("case 1", "zhang2019"), Case("case 1 safe", "zhang2019-safe")
TWO, THREE = ONE.but("case 2", {f"{LAW}.k_avoid_n_m": 0}), ONE.but("case 3", UNCOUPLED)
THREE_SAFE = SAFE.but("case 3 safe", UNCOUPLED)


def _worst_distance(block: Block, _: Scenario, without: tuple[int, ...] = ()) -> Array:
    return np.delete(block.distance_m, without, axis=1).max(axis=1)


def _worst_angle(block: Block, _: Scenario) -> Array:
    return block.attitude_error_deg.max(axis=1)


def _worst_rate(block: Block, _: Scenario) -> Array:
    return np.degrees(norm(block["relative_rate_rad_s"])).max(axis=1)


def _aae(block: Block, _: Scenario) -> Array:
    return block.attitude_error_deg.mean(axis=1)


def _rae(block: Block, scenario: Scenario) -> Array:
    """The mean over the pairs of the angle between their bodies, from the chord between their quaternions."""
    mrp, (a, b) = block["attitude_mrp"], np.triu_indices(len(scenario.followers), k=1)
    square = (mrp * mrp).sum(axis=2, keepdims=True)
    quaternion = np.concatenate([1 - square, 2 * mrp], axis=2) / (1 + square)
    chords = [np.linalg.norm(quaternion[:, a] + sign * quaternion[:, b], axis=2) for sign in (1, -1)]
    return np.degrees(4 * np.arcsin(np.minimum(*chords) / 2)).mean(axis=1)


def _ade(block: Block, _: Scenario) -> Array:
    return block.distance_m.sum(axis=1)


def _rde(block: Block, _: Scenario) -> Array:
    return norm(block.error_m[:, :, np.newaxis] - block.error_m[:, np.newaxis]).sum(axis=(1, 2))


def _apart(a: int, b: int, block: Block, _: Scenario) -> Array:
    return norm(block["position_m"][:, a] - block["position_m"][:, b])


def _effort_of_f1(block: Block, _: Scenario) -> Array:
    return norm(block["force_n"][:, 0]) ** 2 * block.tick_s


def _sum_to_200_s(trace: Trace) -> float:
    return float(trace.values[trace.time_s < 200 - 1e-9].sum())


POSITION, ATTITUDE = settling(_worst_distance, 1.0), settling(_worst_angle, 1.0)
DISTANCE, EFFORT = from_summary("min_separation_m"), Measure(_sum_to_200_s, _effort_of_f1)
SETTLES, TURNS, NEAREST = "position settling to 1 m, s", "attitude settling to 1 deg, s", "least distance, m"


def _settling() -> Iterator[Figure]:
    yield Figure(SETTLES, ONE.take(POSITION), Range(110, 150), "about 135", near(135, 10))
    yield Figure(SETTLES, TWO.take(POSITION), Range(75, 95), "under 100", at_most(100))
    yield Figure(SETTLES, THREE.take(POSITION), Range(130, 165), "about 180", near(180, 10))
    slower = ratio(THREE.take(POSITION), ONE.take(POSITION))
    yield Figure("ratio of settling times", slower, at_least(1), "above 1", at_least(1))
    yield Figure(SETTLES, SAFE.take(POSITION), Range(125, 155))
    yield Figure(SETTLES, THREE_SAFE.take(POSITION), Range(155, 190))
    yield Figure(TURNS, ONE.take(ATTITUDE), Range(100, 130), "under 130", at_most(130))
    for case, time_s in ((TWO, 90), (THREE, 154), (SAFE, 118), (THREE_SAFE, 176)):
        yield Figure(TURNS, case.take(ATTITUDE), near(time_s, 12))


def _accuracy() -> Iterator[Figure]:
    cases = [case.but("worst of all five", {}) for case in (ONE, TWO, THREE, SAFE, THREE_SAFE)]
    for name, signal, printed in (
        ("steady attitude error, deg", _worst_angle, 1e-4),
        ("steady rate error, deg/s", _worst_rate, 8e-4),
        ("absolute attitude error (AAE), deg", _aae, 3e-5),
        ("relative attitude error (RAE), deg", _rae, 1e-4),
        ("absolute distance error (ADE), m", _ade, 1.5e-4),
        ("relative distance error (RDE), m", _rde, 5e-4),
    ):
        worst = combined(max, *(case.take(peak(signal, STEADY_S)) for case in cases))
        yield Figure(name, worst, at_most(printed), f"under {printed:g}", at_most(printed))


def _safety_and_effort() -> Iterator[Figure]:
    yield Figure("f1 to f3, m", TWO.take(least(partial(_apart, 0, 2))), at_most(5), "collision", at_most(12))
    yield Figure("f2 to f4, m", TWO.take(least(partial(_apart, 1, 3))), Range(11, 13), "collision", at_most(12))
    yield Figure(NEAREST, ONE.take(DISTANCE), Range(7.5, 9.5), "above 12", at_least(12))
    yield Figure("fails (1 is yes)", ONE.take(verdict_is("fail")), YES)
    yield Figure(NEAREST, THREE.take(DISTANCE), Range(10, 12))
    yield Figure(NEAREST, SAFE.take(DISTANCE), at_least(13.5))
    yield Figure(NEAREST, THREE_SAFE.take(DISTANCE), at_least(15))
    for case, accept in ((ONE, Range(3400, 4700)), (TWO, near(1326, 10)), (SAFE, near(4054, 15))):
        yield Figure("f1's effort over 200 s, N^2 s", case.take(EFFORT), accept)
    yield Figure("ratio of efforts", ratio(ONE.take(EFFORT), TWO.take(EFFORT)), at_least(1), "above 1", at_least(1))


def _faults() -> Iterator[Figure]:
    late = [SAFE.but(f"safe, delay {delay_s} s", {DELAY: delay_s}) for delay_s in (1, 10)]
    lossy = [SAFE.but(f"safe, loss {loss:.0%}", {"network.every_link.loss": loss}) for loss in (0.3, 1)]
    for case in (*late, *lossy):
        yield Figure(SETTLES, case.take(POSITION), at_most(155), full=True)
        yield Figure(TURNS, case.take(ATTITUDE), at_most(135), full=True)
        yield Figure(NEAREST, case.take(DISTANCE), at_least(13.5), full=True)
    linked = SAFE.but("", {f"{LAW}.avoidance": "links", "duration_s": 150})
    for delay_s, accept in ((1, at_least(12)), (3, None), (5, at_most(12))):
        case = linked.but(f"safe, by links, delay {delay_s} s", {DELAY: delay_s})
        yield Figure(NEAREST, case.take(DISTANCE), accept, full=accept is None)
    for delay_s in (7, 10):
        case = linked.but(f"safe, extrapolated, delay {delay_s} s", {DELAY: delay_s, f"{LAW}.extrapolate": True})
        yield Figure(NEAREST, case.take(DISTANCE), None, full=True)
    for index in range(4):
        case = SAFE.but(f"safe, f{index + 1} dead at 20 s", {"events": [{"at_s": 20, "crash": f"f{index + 1}"}]})
        others = settling(partial(_worst_distance, without=(index,)), 1.0)
        yield Figure(f"the others' {SETTLES}", case.take(others), at_most(190), full=True)
        yield Figure(NEAREST, case.take(DISTANCE), at_least(12), full=True)
    noisy = SAFE.but("safe, noise", {"every_follower.sensors": NOISE})
    yield Figure("steady position error, m", noisy.take(peak(_worst_distance, STEADY_S)), at_most(0.01), full=True)
    yield Figure("steady attitude error, deg", noisy.take(peak(_worst_angle, STEADY_S)), at_most(0.01), full=True)


FIGURES = [
    *_settling(),
    *resting_on("an epsilon that is fitted to the paper's accuracy", *_accuracy()),
    *_safety_and_effort(),
    *_faults(),
]
