"""Mean relative orbital elements (D'Amico and Montenbruck, Journal of Guidance, Control, and Dynamics, 2006)."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from .mean_elements import (
    MeanElements,
    State,
    mean_from_osculating,
    osculating,
    osculating_from_mean,
    state_from_osculating,
    wrapped,
)
from .vectors import Vec3

EQUATORIAL_DEG = 0.05  # nearer than this to the equator's plane, an orbit has no usable node
_LEAST_SINE = math.sin(math.radians(EQUATORIAL_DEG))
_RADIAL_NORMAL_SAMPLES = 360

StateLike = Sequence[Sequence[float]]


class RelativeElements(NamedTuple):
    """A deputy's mean elements less the chief's, each times the chief's semi-major axis a.

    Attributes:
        da_m: The difference in a. The deputy drifts backwards by 3 pi times this in each orbit.
        dlambda_m: The mean distance ahead of the chief.
        dex_m: The eccentricity vector's difference, towards the node.
        dey_m: The same, a quarter of an orbit further on.
        dix_m: The difference in inclination.
        diy_m: The difference in the node, times the sine of the inclination.
    """

    da_m: float
    dlambda_m: float
    dex_m: float
    dey_m: float
    dix_m: float
    diy_m: float

    def position_m(self, latitude_rad: float) -> Vec3:
        """In LVLH, to first order about a circular orbit, when the chief has this argument of latitude."""
        return first_order_position(self, latitude_rad)

    def least_radial_normal_m(self) -> float:
        """The least distance from the chief's along-track axis over an orbit, to first order."""
        angles = (math.tau * k / _RADIAL_NORMAL_SAMPLES for k in range(_RADIAL_NORMAL_SAMPLES))
        return min(math.hypot(point.x, point.z) for point in map(self.position_m, angles))


def mean_elements_from_state(state: StateLike, j2: bool = True) -> MeanElements:
    """From an inertial position and velocity. With `j2` false nothing is removed, as suits a spherical Earth.

    Raises ValueError if the motion is not on an ellipse.
    """
    try:
        return mean_of(_vectors(state), j2)
    except (ValueError, ZeroDivisionError):
        raise ValueError("the motion is not on an ellipse about the Earth") from None


def relative_elements_from_states(chief: StateLike, deputy: StateLike, j2: bool = True) -> RelativeElements:
    """From each craft's inertial position and velocity at one instant.

    Raises ValueError if the chief's orbit is equatorial, or either motion is not on an ellipse.
    """
    return difference(_inclined_mean(chief, j2), mean_elements_from_state(deputy, j2))


def relative_elements_from_means(chief: MeanElements, deputy: MeanElements) -> RelativeElements:
    """From each craft's mean elements at one instant."""
    return difference(chief, deputy)


def state_from_relative_elements(chief: StateLike, elements_m: Sequence[float], j2: bool = True) -> tuple[Vec3, Vec3]:
    """The deputy's inertial position and velocity: the exact inverse of `relative_elements_from_states`.

    Raises ValueError if the chief's orbit is equatorial, or the elements give no ellipse.
    """
    _inclined_mean(chief, j2)
    try:
        return deputy_state(_vectors(chief), RelativeElements(*map(float, elements_m)), j2)
    except (ValueError, ArithmeticError):
        raise ValueError("these relative elements give no ellipse about the Earth") from None


def mean_of(state: State, j2: bool, xp: Any = math) -> MeanElements:
    elements = osculating(state, xp)
    return mean_from_osculating(elements, xp) if j2 else elements


def is_inclined(inclination_rad: Any, xp: Any = math) -> Any:
    return xp.sin(inclination_rad) >= _LEAST_SINE


def difference(chief: MeanElements, deputy: MeanElements, xp: Any = math) -> RelativeElements:
    a, inclination = chief.semi_major_axis_m, chief.inclination_rad
    d_raan = wrapped(deputy.raan_rad - chief.raan_rad)
    return RelativeElements(
        deputy.semi_major_axis_m - a,
        a * wrapped(deputy.latitude_rad - chief.latitude_rad + d_raan * xp.cos(inclination)),
        a * (deputy.ex - chief.ex),
        a * (deputy.ey - chief.ey),
        a * (deputy.inclination_rad - inclination),
        a * d_raan * xp.sin(inclination),
    )


def deputy_state(chief: State, elements: RelativeElements, j2: bool, xp: Any = math) -> State:
    own = osculating(chief, xp)
    mean = mean_from_osculating(own, xp) if j2 else own
    a, inclination = mean.semi_major_axis_m, mean.inclination_rad
    d_raan = elements.diy_m / (a * xp.sin(inclination))
    d_latitude = elements.dlambda_m / a - d_raan * xp.cos(inclination)
    steps = elements.da_m, d_latitude, elements.dex_m / a, elements.dey_m / a, elements.dix_m / a, d_raan

    def stepped(start: MeanElements) -> MeanElements:
        return MeanElements(*(value + step for value, step in zip(start, steps, strict=True)))

    return state_from_osculating(osculating_from_mean(stepped(mean), stepped(own), xp) if j2 else stepped(own), xp)


def first_order_position(elements: RelativeElements, latitude_rad: Any, xp: Any = math) -> Vec3:
    da, dlambda, dex, dey, dix, diy = elements
    c, s = xp.cos(latitude_rad), xp.sin(latitude_rad)
    return Vec3(da - dex * c - dey * s, dlambda + 2 * (dex * s - dey * c), dix * s - diy * c)


def _inclined_mean(chief: StateLike, j2: bool) -> MeanElements:
    mean = mean_elements_from_state(chief, j2)
    if not is_inclined(mean.inclination_rad):
        raise ValueError("relative elements have no meaning on an equatorial orbit, which has no node")
    return mean


def _vectors(state: StateLike) -> State:
    position, velocity = state
    return Vec3(*map(float, position)), Vec3(*map(float, velocity))
