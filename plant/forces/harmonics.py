"""The Earth's gravity from EGM2008, to the degree and order `gravity_degree`.

The potential is GM/R sum(C V + S W), where V + iW = (R/r)^(n+1) P_nm(sin latitude) exp(i m longitude). Its gradient is
a sum of the V and W of one degree more (Cunningham, Celestial Mechanics, 1970), so the poles are not
singular. Everything is fully normalised. The field is tide-free, and no tides are added.
"""

from functools import cache
from math import factorial, sqrt
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...maths.vectors import ZERO, Vec3, vec
from ..compiled.toolkit import Record, compiled, inlined
from ..settings import HIGHEST_DEGREE
from ..sky import Sky
from .interface import Body, Force, Setup

GM_M3_S2 = 3.986004415e14
RADIUS_M = 6378136.3

# A row for each degree n and order m: the factors of the recursion in n, and what V and W add to the acceleration.
_FROM_LAST, _FROM_SECOND_LAST, _PER_V, _PER_W, _WIDTH = 0, 1, 2, 5, 8


@inlined
def acceleration(model: Record, craft: Record, sky: Sky, body: Body) -> Vec3:
    if not model.gravity_degree:
        return ZERO
    return sky.earth_axes.transposed_times(_in_earth_axes(model, sky.earth_axes @ body.position_m))


@compiled
def _in_earth_axes(model: Record, position_m: Vec3) -> Vec3:
    x, y, z = position_m * (RADIUS_M / position_m.dot(position_m))
    square = x * x + y * y + z * z  # (R/r)^2
    total, at = ZERO, 0
    v, w = sqrt(square), 0.0  # V and W where n = m
    for m in range(model.gravity_degree + 2):
        if m > 0:
            growth = sqrt(3.0 if m == 1 else (2 * m + 1) / (2 * m))
            v, w = growth * (x * v - y * w), growth * (x * w + y * v)
        ratio, before = 1.0, 0.0  # of V and W to those where n = m
        per_v, per_w = ZERO, ZERO
        for n in range(m, model.gravity_degree + 2):
            row = model.harmonics[at]
            at += 1
            if n > m:
                ratio, before = row[_FROM_LAST] * z * ratio - row[_FROM_SECOND_LAST] * square * before, ratio
            per_v += vec(row[_PER_V:]) * ratio
            per_w += vec(row[_PER_W:]) * ratio
        total += per_v * v + per_w * w
    return total * (GM_M3_S2 / RADIUS_M**2)


@cache
def _table(degree: int) -> NDArray[np.float64]:
    table = {(n, m): [0.0] * _WIDTH for m in range(degree + 2) for n in range(m, degree + 2)}
    for (n, m), row in table.items():
        if n > m:
            row[_FROM_LAST] = sqrt((2 * n + 1) * (2 * n - 1) / ((n - m) * (n + m)))
        if n > m + 1:
            row[_FROM_SECOND_LAST] = sqrt((2 * n + 1) * (n + m - 1) * (n - m - 1) / ((2 * n - 3) * (n + m) * (n - m)))

    def add(n: int, m: int, order: int, factor: float, per_v: Vec3, per_w: Vec3) -> None:
        """What the coefficients of degree n and order m take from the V and W of degree n + 1 and this order."""
        (top, bottom), (other_top, other_bottom) = _norm_squared(n, m), _norm_squared(n + 1, order)
        factor *= sqrt(top * other_bottom / (bottom * other_top))
        for place, amount in enumerate((*per_v, *per_w), _PER_V):
            table[n + 1, order][place] += factor * amount

    for n, m, c, s in [(0, 0, 1.0, 0.0), *_coefficients(degree)]:
        add(n, m, m, -(n - m + 1), Vec3(0, 0, c), Vec3(0, 0, s))
        add(n, m, m + 1, -0.5 if m else -1.0, Vec3(c, -s, 0), Vec3(s, c, 0))
        if m:
            add(n, m, m - 1, 0.5 * (n - m + 2) * (n - m + 1), Vec3(c, s, 0), Vec3(s, -c, 0))
    return np.array(list(table.values()))


def _norm_squared(n: int, m: int) -> tuple[int, int]:
    """As a fraction: the square of an unnormalised coefficient over the normalised one."""
    return (2 if m else 1) * (2 * n + 1) * factorial(n - m), factorial(n + m)


def _coefficients(degree: int) -> list[tuple[int, int, float, float]]:
    rows = np.loadtxt(Path(__file__).parent / "assets" / "egm2008.csv", delimiter=",").tolist()
    return [(int(n), int(m), c, s) for n, m, c, s in rows if n <= degree]


def prepare(setup: Setup) -> None:
    if degree := setup.plant.gravity_degree:
        table = _table(degree)
        setup.model.gravity_degree, setup.model.harmonics[: len(table)] = degree, table


_MOST_ROWS = (HIGHEST_DEGREE + 2) * (HIGHEST_DEGREE + 3) // 2
FORCE = Force(acceleration, prepare, model_fields=[("gravity_degree", "i8"), ("harmonics", "f8", (_MOST_ROWS, _WIDTH))])
