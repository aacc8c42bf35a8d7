"""Two-body motion: classical elements, and inertial states to and from them."""

from math import atan2, copysign, cos, hypot, remainder, sin, sqrt, tau
from typing import NamedTuple

from .gravity import MU
from .vectors import Vec3


class Elements(NamedTuple):
    """The classical elements of an ellipse about the Earth, in inertial axes.

    Attributes:
        semi_major_axis_m: Half the ellipse's long axis.
        eccentricity: From 0, and below 1.
        inclination_rad: From 0 to pi.
        raan_rad: The right ascension of the ascending node.
        arg_perigee_rad: From the node to the perigee.
        mean_anomaly_rad: From the perigee. On a circular orbit, only its sum with `arg_perigee_rad` has a meaning.
    """

    semi_major_axis_m: float
    eccentricity: float
    inclination_rad: float
    raan_rad: float
    arg_perigee_rad: float
    mean_anomaly_rad: float


class Ellipse:
    """Two-body motion, from Kepler's equation."""

    def __init__(self, elements: Elements) -> None:
        self._a, self._e, tilt, node, perigee, self._mean_at_start = elements
        self._n = sqrt(MU / self._a**3)
        self._b = self._a * sqrt(1 - self._e**2)
        ascending = Vec3(cos(node), sin(node), 0.0)
        highest = Vec3(-sin(node) * cos(tilt), cos(node) * cos(tilt), sin(tilt))
        self._major = ascending * cos(perigee) + highest * sin(perigee)
        self._minor = highest * cos(perigee) - ascending * sin(perigee)

    def state(self, t: float) -> tuple[Vec3, Vec3]:
        anomaly = self._eccentric_anomaly(t)
        a, b, c, s = self._a, self._b, cos(anomaly), sin(anomaly)
        rate = self._n / (1 - self._e * c)
        position = self._major * (a * (c - self._e)) + self._minor * (b * s)
        return position, self._major * (-a * s * rate) + self._minor * (b * c * rate)

    def polar(self, t: float) -> tuple[float, float, float]:
        """The radius, and the first two derivatives of the true anomaly."""
        anomaly = self._eccentric_anomaly(t)
        a, e, n = self._a, self._e, self._n
        radius = a * (1 - e * cos(anomaly))
        rate = n * a * self._b / (radius * radius)
        return radius, rate, -2 * rate * n * a * a * e * sin(anomaly) / (radius * radius)

    def _eccentric_anomaly(self, t: float) -> float:
        e, mean = self._e, remainder(self._mean_at_start + self._n * t, tau)
        # From these starts Newton's method converges for every ellipse, and its error squares at each step.
        anomaly = mean + (e * sin(mean) if e < 0.5 else copysign(0.85 * e, mean))
        for _ in range(50):
            change = (anomaly - e * sin(anomaly) - mean) / (1 - e * cos(anomaly))
            anomaly -= change
            if -1e-9 < change < 1e-9:
                break
        return anomaly


def mean_from_true_anomaly(true_rad: float, eccentricity: float) -> float:
    eccentric = atan2(sqrt(1 - eccentricity**2) * sin(true_rad), eccentricity + cos(true_rad))
    return eccentric - eccentricity * sin(eccentric)


def argument_of_latitude(position: Vec3, velocity: Vec3) -> float:
    """The angle from the ascending node, from 0 to 2 pi. An equatorial orbit has its node on the x axis."""
    normal = position.cross(velocity)
    node = _node(normal)
    ascending = Vec3(cos(node), sin(node), 0.0)
    return _wrapped(atan2(position.dot(normal.cross(ascending)) / normal.norm(), position.dot(ascending)))


def elements_from_state(position: Vec3, velocity: Vec3) -> Elements:
    """The osculating elements. Raises ValueError if the motion is not on an ellipse.

    The perigee is placed from the craft, so the elements give the state back however nearly circular the orbit is.
    """
    normal = position.cross(velocity)
    r, h = position.norm(), normal.norm()
    if h == 0:
        raise ValueError("the motion is along a line through the Earth's centre")
    e_cos, e_sin = h * h / (MU * r) - 1, h * position.dot(velocity) / (MU * r)
    eccentricity, true = hypot(e_cos, e_sin), atan2(e_sin, e_cos)
    inverse_axis = 2 / r - velocity.dot(velocity) / MU
    if not (eccentricity < 1 and inverse_axis > 0):
        raise ValueError("the motion is not on an ellipse")
    return Elements(
        semi_major_axis_m=1 / inverse_axis,
        eccentricity=eccentricity,
        inclination_rad=atan2(hypot(normal.x, normal.y), normal.z),
        raan_rad=_wrapped(_node(normal)),
        arg_perigee_rad=_wrapped(argument_of_latitude(position, velocity) - true),
        mean_anomaly_rad=_wrapped(mean_from_true_anomaly(true, eccentricity)),
    )


def _node(normal: Vec3) -> float:
    is_equatorial = hypot(normal.x, normal.y) < 1e-15 * abs(normal.z)
    return 0.0 if is_equatorial else atan2(normal.x, -normal.y)


def _wrapped(angle: float) -> float:
    return angle % tau % tau  # the first gives 2 pi itself for a tiny negative angle
