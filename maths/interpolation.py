"""A state of motion between the rows of an ephemeris."""

from collections.abc import Sequence
from math import dist
from typing import NamedTuple

from .vectors import ZERO, Vec3, vec

_LAGRANGE_ROWS, _HERMITE_ROWS = 10, 6


class Interpolated(NamedTuple):
    position: Vec3
    velocity: Vec3
    position_error: float  # an estimate: how much the farthest row that was used changes the answer
    velocity_error: float


def interpolate_state(times: Sequence[float], states: Sequence[Sequence[float]], rate: float) -> Interpolated:
    """The state at time 0, from two or more rows of position and velocity at distinct times.

    Hermite's polynomial is much the better where rows are few or far apart, and Lagrange's where they are close and
    rounded, so the one with the smaller error is taken. `rate`, in rad/s, weighs the two errors.
    """
    nearest = sorted(range(len(times)), key=lambda row: abs(times[row]))
    found = []
    for method, most in ((_hermite, _HERMITE_ROWS), (_lagrange, _LAGRANGE_ROWS)):
        rows = [(times[row], vec(states[row][:3]), vec(states[row][3:])) for row in nearest[:most]]
        (position, velocity), (rougher_position, rougher_velocity) = method(rows), method(rows[:-1])
        errors = dist(position, rougher_position), dist(velocity, rougher_velocity)
        found.append(Interpolated(position, velocity, *errors))
    return min(found, key=lambda one: rate * one.position_error + one.velocity_error)


_Rows = Sequence[tuple[float, Vec3, Vec3]]


def _lagrange(rows: _Rows) -> tuple[Vec3, Vec3]:
    position = velocity = ZERO
    for time, row_position, row_velocity in rows:
        weight, _ = _basis(time, rows)
        position, velocity = position + row_position * weight, velocity + row_velocity * weight
    return position, velocity


def _hermite(rows: _Rows) -> tuple[Vec3, Vec3]:
    """The sum over rows of L^2 (p + (t - t_row) (v - 2 L'(t_row) p)), and its derivative."""
    origin, position, velocity = rows[0][1], ZERO, ZERO  # offsets from one row keep the rounding small
    for time, row_position, row_velocity in rows:
        weight, weight_rate = _basis(time, rows)
        offset = row_position - origin
        slope = row_velocity - offset * (2 * sum(1 / (time - other) for other, _, _ in rows if other != time))
        line = offset - slope * time
        position += line * (weight * weight)
        velocity += line * (2 * weight * weight_rate) + slope * (weight * weight)
    return origin + position, velocity


def _basis(time: float, rows: _Rows) -> tuple[float, float]:
    """L and L' at 0, for the polynomial L that is 1 at this row's time and 0 at the others'."""
    value, rate = 1.0, 0.0
    for other in (other for other, _, _ in rows if other != time):
        value, rate = value * other / (other - time), (rate * other - value) / (other - time)
    return value, rate
