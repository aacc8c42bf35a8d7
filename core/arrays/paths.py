"""The nearest and farthest points of paths, between their knots too.

A path is an array by knot, path, position or velocity, and axis. Between two knots it is the cubic with their positions
and velocities, which is exact under a constant acceleration.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.floating[Any]]
_BRACKETS = 8  # in a step; a turning point is looked for in each
_ITERATIONS = 6


class Points(NamedTuple):
    """Points on paths: for each, the step that it lies in, the path, its distance from the origin, and its time."""

    step: NDArray[np.intp]
    path: NDArray[np.intp]
    distance: Array
    time_s: Array

    def where(self, kept: NDArray[np.bool_]) -> "Points":
        return Points(self.step[kept], self.path[kept], self.distance[kept], self.time_s[kept])


def dot(a: Array, b: Array) -> Array:
    """Over the last axis. Spelt out, so that the result does not depend on how numpy groups a sum."""
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1] + a[..., 2] * b[..., 2]


def norm(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def control_points(paths: Array, time_s: Array) -> tuple[Array, Array, Array, Array]:
    """By step and path, the four points of the Bezier form. The path never leaves their convex hull."""
    positions, velocities, third_s = paths[:, :, 0], paths[:, :, 1], np.diff(time_s)[:, np.newaxis, np.newaxis] / 3
    start, end = positions[:-1], positions[1:]
    return start, start + velocities[:-1] * third_s, end - velocities[1:] * third_s, end


def dips(paths: Array, time_s: Array, below: float) -> Points:
    """The local minima of the distance that lie between knots, and are under this."""
    points = control_points(paths, time_s)
    # No point of a hull is nearer than the least of its corners' projections on one direction.
    direction = points[0] + points[3]
    nearest = np.minimum.reduce([dot(point, direction) for point in points])
    found = _turning_points(points, time_s, nearest <= min(below, 1e100) * norm(direction), 1.0)
    return found.where(found.distance < below)


def peaks(paths: Array, time_s: Array, above: float) -> Points:
    """The local maxima of the distance that lie between knots, exceed the knots on both sides, and are over this."""
    points = control_points(paths, time_s)
    start, second, third, end = (dot(point, point) for point in points)
    bound = np.maximum(np.maximum(start, end), max(above, 0.0) ** 2)
    found = _turning_points(points, time_s, np.maximum(second, third) > bound, -1.0)
    return found.where(found.distance**2 > bound[found.step, found.path])


def _turning_points(points: tuple[Array, ...], time_s: Array, wanted: NDArray[np.bool_], sense: float) -> Points:
    """Where p . p' passes through zero: upwards if `sense` is 1, downwards if it is -1."""
    step, path = wanted.nonzero()
    if not len(step):
        return Points(step, path, np.empty(0), np.empty(0))
    a, b, c, d = (point[step, path] for point in points)
    powers = np.stack([a, 3 * (b - a), 3 * (a - 2 * b + c), d - a + 3 * (b - c)])
    grid = np.linspace(0, 1, _BRACKETS + 1)
    slopes = sense * dot(*_curve(powers[:, :, np.newaxis], grid)[:2])
    which, bracket = ((slopes[:, :-1] < 0) & (slopes[:, 1:] >= 0)).nonzero()
    powers, low, high = powers[:, which], grid[bracket], grid[bracket + 1]
    s = (low + high) / 2
    for _ in range(_ITERATIONS):  # Newton's method, and bisection where that would leave the bracket
        position, velocity, acceleration = _curve(powers, s)
        slope = dot(position, velocity)
        low, high = np.where(sense * slope < 0, s, low), np.where(sense * slope < 0, high, s)
        with np.errstate(all="ignore"):
            s = s - slope / (dot(velocity, velocity) + dot(position, acceleration))
        s = np.where((low <= s) & (s <= high), s, (low + high) / 2)
    step = step[which]
    return Points(step, path[which], norm(_curve(powers, s)[0]), time_s[step] + s * (time_s[step + 1] - time_s[step]))


def _curve(powers: Array, s: Array) -> tuple[Array, Array, Array]:
    """A cubic and its first two derivatives."""
    (a, b, c, d), s = powers, s[..., np.newaxis]
    return a + s * (b + s * (c + s * d)), b + s * (2 * c + 3 * s * d), 2 * c + 6 * s * d
