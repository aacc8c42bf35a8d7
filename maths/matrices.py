"""A three-by-three matrix of plain floats, to go with `Vec3`."""

from collections.abc import Sequence
from typing import NamedTuple, overload

from .vectors import Vec3, vec

_new = tuple.__new__


class Matrix3(NamedTuple):
    """An immutable matrix of three rows, with `@` by a vector or a matrix. `numpy.array(m)` converts it."""

    x: Vec3
    y: Vec3
    z: Vec3

    @overload
    def __matmul__(self, other: "Matrix3") -> "Matrix3": ...

    @overload
    def __matmul__(self, other: Sequence[float]) -> Vec3: ...

    def __matmul__(self, other: "Matrix3 | Sequence[float]") -> "Matrix3 | Vec3":
        if isinstance(other, Matrix3):
            return Matrix3(*map(other.transposed_times, self))
        (a, b, c), (d, e, f), (g, h, i) = self
        x, y, z = other
        return _new(Vec3, (a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z))

    def transposed_times(self, vector: Sequence[float]) -> Vec3:
        """`self.transpose() @ vector`, without making the transpose."""
        (a, b, c), (d, e, f), (g, h, i) = self
        x, y, z = vector
        return _new(Vec3, (a * x + d * y + g * z, b * x + e * y + h * z, c * x + f * y + i * z))

    def transpose(self) -> "Matrix3":
        """Its columns as rows."""
        return Matrix3(*map(vec, zip(*self, strict=True)))

    def determinant(self) -> float:
        """The triple product of its rows."""
        return self.x.dot(self.y.cross(self.z))

    def inverse(self) -> "Matrix3":
        """Raises ZeroDivisionError if it is singular."""
        x, y, z = self
        determinant = self.determinant()
        return Matrix3(y.cross(z) / determinant, z.cross(x) / determinant, x.cross(y) / determinant).transpose()


def diagonal(x: float, y: float, z: float) -> Matrix3:
    return Matrix3(Vec3(x, 0.0, 0.0), Vec3(0.0, y, 0.0), Vec3(0.0, 0.0, z))


IDENTITY = diagonal(1.0, 1.0, 1.0)
