"""The leader's LVLH frame (radial, along-track, normal), and relative states in and out of it."""

from collections.abc import Sequence
from typing import NamedTuple

from .gravity import OBLATENESS
from .matrices import Matrix3
from .vectors import Vec3, vec


class Frame(NamedTuple):
    """The leader and its LVLH frame at one instant."""

    position_eci: Vec3
    velocity_eci: Vec3
    radius_m: float
    axes: Matrix3  # the rows are LVLH's axes in ECI, so `axes @ vector_eci` is in LVLH axes
    rate_rad_s: Vec3  # of LVLH relative to inertial space, in LVLH axes
    rate_dot_rad_s2: Vec3

    @property
    def pole(self) -> Vec3:
        """The Earth's north pole in LVLH axes."""
        x, y, z = self.axes
        return vec((x.z, y.z, z.z))


def frame_of(position_eci: Vec3, velocity_eci: Vec3, j2: bool) -> Frame:
    """The frame of a leader that gravity alone moves."""
    momentum = position_eci.cross(velocity_eci)
    r, h = position_eci.norm(), momentum.norm()
    radial, normal = position_eci / r, momentum / h
    along = normal.cross(radial)
    growth = radial.dot(velocity_eci) / r  # r' / r
    turn = h / (r * r)
    roll, roll_dot, turn_dot = 0.0, 0.0, -2.0 * turn * growth
    if j2:
        # With the pole k in LVLH axes, J2 pushes along-track by c kx ky and along the normal by c kx kz; k' = -w x k.
        kx, ky, kz, c = radial.z, along.z, normal.z, -2.0 * OBLATENESS / r**4
        push_along = c * kx * ky
        roll = c * kx * kz * r / h
        roll_dot = c * ky * (turn * kz - roll * kx) * r / h - roll * (3.0 * growth + r * push_along / h)
        turn_dot += push_along / r
    axes = Matrix3(radial, along, normal)
    return Frame(position_eci, velocity_eci, r, axes, vec((roll, 0.0, turn)), vec((roll_dot, 0.0, turn_dot)))


def lvlh_from_offset(frame: Frame, offset: Sequence[float], offset_rate: Sequence[float]) -> tuple[Vec3, Vec3]:
    """The LVLH state of a craft, from its ECI position and velocity less the leader's."""
    position = frame.axes @ offset
    return position, frame.axes @ offset_rate - frame.rate_rad_s.cross(position)


def offset_from_lvlh(frame: Frame, position: Sequence[float], velocity: Sequence[float]) -> tuple[Vec3, Vec3]:
    """A craft's ECI position and velocity less the leader's, from its LVLH state."""
    to_eci = frame.axes.transposed_times
    return to_eci(position), to_eci(frame.rate_rad_s.cross(position) + velocity)


def lvlh_from_eci(frame: Frame, position_eci: Sequence[float], velocity_eci: Sequence[float]) -> tuple[Vec3, Vec3]:
    """A craft's position relative to the leader, and its velocity as seen in the rotating frame."""
    return lvlh_from_offset(frame, vec(position_eci) - frame.position_eci, vec(velocity_eci) - frame.velocity_eci)


def eci_from_lvlh(frame: Frame, position_lvlh: Sequence[float], velocity_lvlh: Sequence[float]) -> tuple[Vec3, Vec3]:
    """A craft's inertial position and velocity."""
    offset, offset_rate = offset_from_lvlh(frame, position_lvlh, velocity_lvlh)
    return frame.position_eci + offset, frame.velocity_eci + offset_rate
