"""The least change to a vector that meets linear limits, which is the core of most safety filters."""

from collections.abc import Callable, Sequence

from ..maths.vectors import ZERO, Vec3


def nearest_within(
    wanted: Vec3, limits: Sequence[tuple[Vec3, float]], clip: Callable[[Vec3], Vec3], sweeps: int = 6
) -> Vec3:
    """The nearest vector to `wanted` that meets every limit and is unchanged by `clip`, by Dykstra's method.

    The time is bounded, and grows as the number of limits. In return the result only approaches the limits as the
    sweeps grow, and misses them if they conflict, so check it. It always comes from `clip`.

    Args:
        wanted: The vector to change.
        limits: Pairs (n, b), with n of unit length. Each asks that n . x <= b.
        clip: Gives the nearest point of a convex set, such as the forces that the thrusters can give.
        sweeps: The most passes over the limits.
    """
    point, pushes, clipped = wanted, [0.0] * len(limits), ZERO
    for _ in range(max(1, sweeps)):
        (x, y, z), moved = point, False
        for at, ((nx, ny, nz), bound) in enumerate(limits):
            push = pushes[at] + nx * x + ny * y + nz * z - bound
            if change := (push if push > 0 else 0.0) - pushes[at]:
                x, y, z, moved = x - change * nx, y - change * ny, z - change * nz, True
                pushes[at] += change
        before, free = point, clipped + (x, y, z)  # noqa: RUF005  # a sum of vectors
        point = clip(free)
        if point == before and not moved:
            break
        clipped = free - point
    return point
