"""A three-vector of plain floats.

At this size it is about twice as fast as a numpy array, and a follower that uses it need not import numpy.
"""
# The operators do arithmetic where a tuple's would concatenate and repeat.
# pyright: reportIncompatibleMethodOverride=false

from collections.abc import Callable, Iterable, Sequence
from math import copysign, hypot
from types import MethodType
from typing import NamedTuple

_new = tuple.__new__


class Vec3(NamedTuple):
    """An immutable vector with `+`, `-`, and `*` and `/` by a number. `numpy.array(v)` converts it."""

    x: float
    y: float
    z: float

    def __add__(self, other: Sequence[float]) -> "Vec3":
        x, y, z = other
        return _new(Vec3, (self.x + x, self.y + y, self.z + z))

    def __radd__(self, other: "Sequence[float] | int") -> "Vec3":
        return self if isinstance(other, int) and other == 0 else self + other  # type: ignore[operator]  # sum() starts at 0

    def __sub__(self, other: Sequence[float]) -> "Vec3":
        x, y, z = other
        return _new(Vec3, (self.x - x, self.y - y, self.z - z))

    def __rsub__(self, other: Sequence[float]) -> "Vec3":
        return -self + other

    def __neg__(self) -> "Vec3":
        return _new(Vec3, (-self.x, -self.y, -self.z))

    def __mul__(self, factor: float) -> "Vec3":
        return _new(Vec3, (self.x * factor, self.y * factor, self.z * factor))

    __rmul__ = __mul__  # pyright: ignore[reportAssignmentType]

    def __truediv__(self, divisor: float) -> "Vec3":
        return _new(Vec3, (self.x / divisor, self.y / divisor, self.z / divisor))

    def plus(self, factor: float, other: Sequence[float]) -> "Vec3":
        """self + factor * other, at the cost of one operation."""
        x, y, z = other
        return _new(Vec3, (self.x + factor * x, self.y + factor * y, self.z + factor * z))

    def dot(self, other: Sequence[float]) -> float:
        """The scalar product."""
        x, y, z = other
        return self.x * x + self.y * y + self.z * z

    def cross(self, other: Sequence[float]) -> "Vec3":
        """The vector product."""
        x, y, z = other
        return _new(Vec3, (self.y * z - self.z * y, self.z * x - self.x * z, self.x * y - self.y * x))

    def times(self, other: Sequence[float]) -> "Vec3":
        """The product axis by axis."""
        x, y, z = other
        return _new(Vec3, (self.x * x, self.y * y, self.z * z))

    def norm(self) -> float:
        """The length."""
        return hypot(self.x, self.y, self.z)

    def norm1(self) -> float:
        """The sum of the components' magnitudes."""
        return abs(self.x) + abs(self.y) + abs(self.z)

    def map(self, function: Callable[[float], float]) -> "Vec3":
        """The function of each axis."""
        return _new(Vec3, (function(self.x), function(self.y), function(self.z)))

    def sign(self) -> "Vec3":
        """-1, 0 or 1 on each axis."""
        x, y, z = self.x, self.y, self.z
        return _new(Vec3, (x and copysign(1.0, x), y and copysign(1.0, y), z and copysign(1.0, z)))

    def sig(self, power: float) -> "Vec3":
        """sign(x) |x|^power on each axis."""
        x, y, z = self.x, self.y, self.z
        x = x and copysign(abs(x) ** power, x)
        y = y and copysign(abs(y) ** power, y)
        z = z and copysign(abs(z) ** power, z)
        return _new(Vec3, (x, y, z))

    def clip(self, limit: float) -> "Vec3":
        """Each axis held within -limit and limit."""
        x, y, z, low = self.x, self.y, self.z, -limit
        x = limit if x > limit else low if x < low else x
        y = limit if y > limit else low if y < low else y
        z = limit if z > limit else low if z < low else z
        return _new(Vec3, (x, y, z))


ZERO = Vec3(0.0, 0.0, 0.0)
"""The vector of zeros."""
AXES = (0, 1, 2)


# A Vec3 of three floats that are known to be three: the quick way to make one.
vec: Callable[[Iterable[float]], Vec3] = MethodType(_new, Vec3)
