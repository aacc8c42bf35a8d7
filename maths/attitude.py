"""Attitude as modified Rodrigues parameters (MRP).

An MRP is tan(angle / 4) along the axis of the turn that carries LVLH's axes on to the body's.
"""

from collections.abc import Sequence
from math import tan

from .vectors import Vec3, vec


def body_from_lvlh(mrp: Sequence[float], vector: Sequence[float]) -> Vec3:
    """An LVLH vector in body axes. `mrp` is tan(angle / 4) along the axis of the turn from LVLH to the body."""
    return turned(mrp, vector, -4.0)


def lvlh_from_body(mrp: Sequence[float], vector: Sequence[float]) -> Vec3:
    """A vector in body axes as one in LVLH: the inverse of `body_from_lvlh`."""
    return turned(mrp, vector, 4.0)


def turned(mrp: Sequence[float], vector: Sequence[float], sense: float) -> Vec3:
    """v + (8 s x (s x v) + sense (1 - s.s) s x v) / (1 + s.s)^2"""
    (a, b, c), (x, y, z) = mrp, vector
    square = a * a + b * b + c * c
    scale = 1.0 / ((1.0 + square) * (1.0 + square))
    once, twice = sense * (1.0 - square) * scale, 8.0 * scale
    u, v, w = b * z - c * y, c * x - a * z, a * y - b * x
    x += once * u + twice * (b * w - c * v)
    y += once * v + twice * (c * u - a * w)
    z += once * w + twice * (a * v - b * u)
    return vec((x, y, z))


def mrp_rate(mrp: Sequence[float], relative_rate: Sequence[float]) -> Vec3:
    """The derivative of the MRP, for the body's rate relative to LVLH in body axes."""
    (a, b, c), (x, y, z) = mrp, relative_rate
    own, along = 0.25 * (1.0 - a * a - b * b - c * c), a * x + b * y + c * z
    u = own * x + 0.5 * (b * z - c * y + along * a)
    v = own * y + 0.5 * (c * x - a * z + along * b)
    w = own * z + 0.5 * (a * y - b * x + along * c)
    return vec((u, v, w))


def shortest(mrp: Sequence[float]) -> Vec3:
    """The same attitude with a norm of at most 1: the MRP itself, or its shadow."""
    mrp = vec(mrp)
    square = mrp.dot(mrp)
    return mrp / -square if square > 1.0 else mrp


def turned_by(mrp: Sequence[float], turn_rad: Sequence[float]) -> Vec3:
    """The attitude after a further turn, given as a rotation vector in body axes."""
    first, turn = shortest(mrp), vec(turn_rad)
    angle = turn.norm()
    if angle == 0:
        return first
    second = shortest(turn * (tan(angle / 4) / angle))
    # The product of the two quaternions (1 - s.s, 2 s) / (1 + s.s), taken with the sign that avoids the singularity.
    a, b = first.dot(first), second.dot(second)
    scalar = (1 - a) * (1 - b) - 4 * first.dot(second)
    vector = first * (2 * (1 - b)) + second * (2 * (1 - a)) + first.cross(second) * 4
    norm = (1 + a) * (1 + b)
    return vector / (scalar + norm if scalar >= 0 else scalar - norm)
