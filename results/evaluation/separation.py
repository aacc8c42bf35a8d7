"""The closest approach of any two followers, in the continuous flight."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.arrays.blocks import Array, norm
from ...core.arrays.paths import control_points, dips, dot

_KNOTS_AT_ONCE = 100_000  # of all pairs together


def across_the_arc(paths: Array, leader: Any) -> Array:
    """Paths with no along-track part, and with the height above the leader's arc in place of LVLH's radial part."""
    radius_m = norm(leader["position_m"])[:, np.newaxis]
    climb_m_s = dot(leader["position_m"], leader["velocity_m_s"])[:, np.newaxis] / radius_m
    (x, y, _), (x_m_s, y_m_s, _) = np.moveaxis(paths, (2, 3), (0, 1))
    own_m, bent = np.hypot(radius_m + x, y), paths * (0.0, 0.0, 1.0)
    bent[:, :, 0, 0] = own_m - radius_m
    bent[:, :, 1, 0] = ((radius_m + x) * (climb_m_s + x_m_s) + y * y_m_s) / own_m - climb_m_s
    return bent


class Separation:
    """Of several approaches that are equally close, it keeps the first."""

    def __init__(self) -> None:
        self.least_m, self.pair, self.time_s = np.inf, (0, 0), 0.0

    def update(self, paths: Array, time_s: Array, among: Sequence[int] | None = None) -> None:
        """`among` has the indices of the followers that count, if not all do."""
        counted = np.full(paths.shape[1], True) if among is None else np.isin(np.arange(paths.shape[1]), among)
        pairs = np.triu(counted[:, np.newaxis] & counted, k=1)
        if self.least_m == np.inf and len(time_s) > 1:  # so that most pairs can be passed over below
            self._search(paths[:1], time_s[:1], pairs)
        self._search(paths, time_s, pairs)

    def _search(self, paths: Array, time_s: Array, pairs: Any) -> None:
        # Only a pair whose bounding boxes come within the record can break it.
        hull = np.concatenate([paths[:, :, 0], *control_points(paths, time_s)[1:3]])
        gaps = np.maximum(hull.min(axis=0)[:, np.newaxis] - hull.max(axis=0), 0.0)
        first, second = (pairs & (norm(np.maximum(gaps, gaps.transpose(1, 0, 2))) <= self.least_m)).nonzero()
        at_once = max(1, _KNOTS_AT_ONCE // len(time_s))
        for start in range(0, len(first), at_once):
            a, b = first[start : start + at_once], second[start : start + at_once]
            apart = paths[:, a] - paths[:, b]
            distances = norm(apart[:, :, 0])
            knot, pair = np.unravel_index(np.argmin(distances), distances.shape)
            self._offer(distances[knot, pair], time_s[knot], a[pair], b[pair])
            found = dips(apart, time_s, self.least_m)
            if len(found.step):
                best = int(np.argmin(found.distance))
                self._offer(found.distance[best], found.time_s[best], a[found.path[best]], b[found.path[best]])

    def _offer(self, distance_m: float, time_s: float, first: Any, second: Any) -> None:
        if (distance_m, time_s) < (self.least_m, self.time_s):
            self.least_m, self.time_s, self.pair = float(distance_m), float(time_s), (int(first), int(second))
