"""An orbit under the Earth's central gravity and J2."""

from .gravity import NORTH, gravity
from .vectors import Vec3, vec


class OblatePath:
    """Motion under J2: fixed steps outwards from t = 0 along a grid, then a part of a step to the time asked for.

    Only recent grid points are kept. One that was forgotten is worked out again, to the same bits.
    """

    STEP_S = 2.0
    KEPT = 512

    def __init__(self, start: tuple[Vec3, Vec3]) -> None:
        self._start = start
        self._points = {0: start}

    def state(self, t: float) -> tuple[Vec3, Vec3]:
        index = int(t / self.STEP_S)
        point = self._points.get(index) or self._walk_to(index)
        return coast(*point, t - index * self.STEP_S)

    def _walk_to(self, target: int) -> tuple[Vec3, Vec3]:
        points, way = self._points, 1 if target > 0 else -1
        near = (target - way * back for back in range(1, min(abs(target), self.KEPT)))
        index = next((known for known in near if known in points), None)
        if index is None:
            index = max((known for known in points if 0 < known * way < target * way), key=abs, default=0)
        point = points[index] if index else self._start
        while index != target:
            index, point = index + way, coast(*point, way * self.STEP_S)
            if abs(target - index) < self.KEPT // 4:  # a long walk must not push out the points around the present
                points[index] = point
        while len(points) > self.KEPT:
            del points[next(iter(points))]
        return point


def coast(position: Vec3, velocity: Vec3, h: float) -> tuple[Vec3, Vec3]:
    """One fourth-order Runge-Kutta-Nystrom step under J2."""
    (x, y, z), (vx, vy, vz) = position, velocity
    half, sixth = h / 2, h / 6
    ax, ay, az = gravity(position, NORTH)
    bx, by, bz = gravity(
        (x + half * (vx + h / 4 * ax), y + half * (vy + h / 4 * ay), z + half * (vz + h / 4 * az)), NORTH
    )
    cx, cy, cz = gravity((x + h * (vx + half * bx), y + h * (vy + half * by), z + h * (vz + half * bz)), NORTH)
    x += h * (vx + sixth * (ax + 2 * bx))
    y += h * (vy + sixth * (ay + 2 * by))
    z += h * (vz + sixth * (az + 2 * bz))
    vx += sixth * (ax + 4 * bx + cx)
    vy += sixth * (ay + 4 * by + cy)
    vz += sixth * (az + 4 * bz + cz)
    return vec((x, y, z)), vec((vx, vy, vz))
