"""The Earth's gravity, and the motion that it causes relative to a leader."""

from collections.abc import Callable, Sequence
from math import sqrt

from .vectors import Vec3, vec

MU = 3.986004418e14
"""The Earth's gravitational parameter, in m^3/s^2."""
EARTH_RADIUS_M = 6378137.0
"""At the equator."""
J2 = 1.08262668e-3
"""The coefficient of the Earth's oblateness."""
OBLATENESS = 1.5 * J2 * MU * EARTH_RADIUS_M**2
NORTH = Vec3(0.0, 0.0, 1.0)

# The unforced acceleration as seen in LVLH at one instant, from x, y, z and their rates. It takes and gives
# bare floats because the plant calls it four times for each craft and step.
Field = Callable[[float, float, float, float, float, float], tuple[float, float, float]]


def gravity(position: Sequence[float], pole: Sequence[float] | None = None) -> Vec3:
    """The acceleration at a position from the Earth's centre; with J2 if the north pole is given, in the same axes."""
    x, y, z = position
    square = x * x + y * y + z * z
    cube = square * sqrt(square)
    central = -MU / cube
    if pole is None:
        return vec((central * x, central * y, central * z))
    a, b, c = pole
    height, bulge = a * x + b * y + c * z, -OBLATENESS / (square * cube)
    central += bulge * (1.0 - 5.0 * height * height / square)
    polar = 2.0 * bulge * height
    return vec((central * x + polar * a, central * y + polar * b, central * z + polar * c))


def kepler_field(radius: float, rate: float, rate_dot: float) -> Field:
    """The field about a leader on a Kepler orbit, whose frame turns about its z axis alone."""
    coriolis, centrifugal = 2.0 * rate, rate * rate
    leader = MU / (radius * radius * radius) * radius  # rounded as below, so that the origin is exactly at rest

    def field(x: float, y: float, z: float, vx: float, vy: float, vz: float) -> tuple[float, float, float]:
        out = radius + x
        square = out * out + y * y + z * z
        pull = MU / (square * sqrt(square))
        return (
            leader - pull * out + coriolis * vy + centrifugal * x + rate_dot * y,
            (centrifugal - pull) * y - coriolis * vx - rate_dot * x,
            -pull * z,
        )

    return field


def oblate_field(radius: float, rate: Vec3, rate_dot: Vec3, pole: Vec3) -> Field:
    """The field about a leader under J2, whose frame also rolls about its x axis. All vectors are in LVLH axes."""
    (roll, _, turn), (roll_dot, _, turn_dot) = rate, rate_dot
    leader_x, leader_y, leader_z = gravity((radius, 0.0, 0.0), pole)

    def field(x: float, y: float, z: float, vx: float, vy: float, vz: float) -> tuple[float, float, float]:
        gx, gy, gz = gravity((radius + x, y, z), pole)
        # g(follower) - g(leader) - w x (2 v + w x p) - w' x p
        ux, uy, uz = 2.0 * vx - turn * y, 2.0 * vy + turn * x - roll * z, 2.0 * vz + roll * y
        return (
            gx - leader_x + turn * uy + turn_dot * y,
            gy - leader_y - turn * ux + roll * uz - turn_dot * x + roll_dot * z,
            gz - leader_z - roll * uy - roll_dot * y,
        )

    return field
