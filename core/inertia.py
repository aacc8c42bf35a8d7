"""An inertia as a scenario gives it."""

from collections.abc import Sequence
from math import acos, cos, sqrt, tau

from ..maths.matrices import IDENTITY, Matrix3, diagonal
from ..maths.vectors import Vec3, vec
from .settings import SettingError

Inertia = tuple[float | Vec3, ...]
"""A setting of three principal moments, or three rows, in kg m^2."""


def inertia_matrix(value: Inertia, key: str = "inertia_kg_m2") -> Matrix3:
    """The matrix for a setting. Raises a SettingError at `key` unless it is symmetric and positive definite."""
    moments = [float(item) for item in value if isinstance(item, int | float)]
    rows = [vec(map(float, item)) for item in value if isinstance(item, Sequence) and len(item) == 3]
    if len(value) != 3 or 3 not in (len(moments), len(rows)):
        raise SettingError("an inertia is three principal moments, or three rows of three numbers", key)
    matrix = diagonal(*moments) if moments else Matrix3(*rows)
    for row, column in ((0, 1), (0, 2), (1, 2)):
        upper, lower = matrix[row][column], matrix[column][row]
        if abs(upper - lower) > 1e-9 * abs(matrix[row][row]):
            where = f"row {row + 1}, column {column + 1} is {upper:g} and its mirror image is {lower:g}"
            raise SettingError(f"an inertia is symmetric, but {where}", key)
    x, y, _ = matrix
    if not min(x.x, x.x * y.y - x.y * y.x, matrix.determinant()) > 0:
        raise SettingError("an inertia is positive definite: every principal moment must be above zero", key)
    return matrix


def principal_moments(matrix: Matrix3) -> list[float]:
    """The eigenvalues of an inertia, from the least. In closed form, so that `check` need not load numpy."""
    mean = sum(matrix[axis][axis] for axis in range(3)) / 3
    deviation = Matrix3(*(row - unit * mean for row, unit in zip(matrix, IDENTITY, strict=True)))
    size = sqrt(sum(row.dot(row) for row in deviation) / 6)
    if size == 0:
        return [mean] * 3
    angle = acos(max(-1.0, min(1.0, Matrix3(*(row / size for row in deviation)).determinant() / 2)))
    return sorted(mean + 2 * size * cos((angle + turn * tau) / 3) for turn in range(3))
