"""The error in a formation's shape: the difference between two followers' errors from their slots.

It is zero when the formation is right but for a shift of the whole, which is all that a leaderless law can achieve.
"""

import numpy as np
from numpy.typing import NDArray

from .blocks import Block, Highs
from .paths import Array, control_points, norm

_KNOTS_AT_ONCE = 100_000  # of all pairs together
_ROUNDING = 1e-14


def widest_pair(errors_m: Array) -> tuple[float, int, int]:
    """From a row for each follower: the largest difference, and the indices of the two that have it."""
    with np.errstate(all="ignore"):
        differences_m = norm(errors_m[:, np.newaxis] - errors_m)
    first, second = np.unravel_index(differences_m.argmax(), differences_m.shape)
    return float(differences_m[first, second]), int(first), int(second)


def strays(errors_m: Array, within_m: float) -> list[int]:
    """Those to name where the shape is not within this: all that are over half of it from the common error.

    One follower that strays differs from every other, so the differences alone would name them all. The common error is
    zero if any follower is on its slot, and otherwise the median.
    """
    with np.errstate(all="ignore"):
        common_m = 0.0 if (norm(errors_m) <= within_m / 2).any() else np.median(errors_m, axis=0)
        return np.flatnonzero(~(norm(errors_m - common_m) <= within_m / 2)).tolist()


def shape_errors(block: Block, above: float) -> tuple[Highs, NDArray[np.intp]]:
    """By tick and follower, its largest difference from another in the continuous flight, and that other's index.

    A value that is not over `above` may be given as a lower one.
    """
    paths, shape = block.error_path, block["mass_kg"].shape
    values, time_s, others = np.zeros(shape), np.zeros(shape) + block.time_s[:, np.newaxis], np.zeros(shape, np.intp)
    first, second = _pairs_that_may_exceed(paths, block.stretch.path_time_s, above)
    at_once, ticks = max(1, _KNOTS_AT_ONCE // len(paths)), np.arange(len(block))
    for start in range(0, len(first), at_once):
        a, b = first[start : start + at_once], second[start : start + at_once]
        highs = block.farthest(paths[:, a] - paths[:, b], above)
        found = np.where(np.isnan(highs.values), np.inf, highs.values)
        for who in np.union1d(a, b):
            (own,) = ((a == who) | (b == who)).nonzero()
            pair = own[found[:, own].argmax(axis=1)]
            (higher,) = (found[ticks, pair] > values[:, who]).nonzero()
            pair = pair[higher]
            values[higher, who], time_s[higher, who] = found[higher, pair], highs.time_s[higher, pair]
            others[higher, who] = np.where(a[pair] == who, b[pair], a[pair])
    return Highs(values, time_s), others


def _pairs_that_may_exceed(paths: Array, time_s: Array, above: float) -> tuple[NDArray[np.intp], ...]:
    """Two errors differ by no more than the sum of their distances from the mean error."""
    hull = np.concatenate([paths[:, :, 0], *control_points(paths, time_s)[1:3]])
    reach = norm(hull - hull.mean(axis=1, keepdims=True)).max(axis=0) + _ROUNDING * abs(hull).max()
    return np.triu(~(reach[:, np.newaxis] + reach <= above), k=1).nonzero()
