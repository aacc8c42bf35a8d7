"""Mean elements that stay defined on a circular orbit, and inertial states to and from them.

Each function takes `xp`, which is `math` for floats or `numpy` for arrays, so that both share one set of equations.
"""

import math
from math import pi, tau
from typing import Any, NamedTuple

from .gravity import EARTH_RADIUS_M, J2, MU
from .vectors import Vec3

State = tuple[Vec3, Vec3]  # inertial position and velocity
_INVERSE_PASSES = 3  # each leaves about a thousandth of the error
_MOST_KEPLER_PASSES = 50


class MeanElements(NamedTuple):
    """An orbit with the short-period effects of J2 removed.

    Attributes:
        semi_major_axis_m: a.
        latitude_rad: The mean argument of latitude u: the argument of perigee plus the mean anomaly.
        ex: The eccentricity times the cosine of the argument of perigee.
        ey: The eccentricity times its sine.
        inclination_rad: i.
        raan_rad: The right ascension of the ascending node.
    """

    semi_major_axis_m: float
    latitude_rad: float
    ex: float
    ey: float
    inclination_rad: float
    raan_rad: float


def wrapped(angle_rad: Any) -> Any:
    """From -pi to pi."""
    return (angle_rad + pi) % tau - pi


def osculating(state: State, xp: Any = math) -> MeanElements:
    """The same six elements with nothing removed. Off an ellipse, `math` raises and `numpy` gives NaN."""
    position, velocity = state
    normal = position.cross(velocity)
    r, h = xp.sqrt(position.dot(position)), xp.sqrt(normal.dot(normal))
    raan = xp.atan2(normal.x, -normal.y)
    node = Vec3(xp.cos(raan), xp.sin(raan), 0.0)
    true_latitude = xp.atan2(position.dot(normal.cross(node)) / h, position.dot(node))
    e_cos, e_sin = h * h / (MU * r) - 1, h * position.dot(velocity) / (MU * r)
    e, true = xp.hypot(e_cos, e_sin), xp.atan2(e_sin, e_cos)
    eccentric = xp.atan2(xp.sqrt(1 - e * e) * xp.sin(true), e + xp.cos(true))
    perigee = true_latitude - true
    return MeanElements(
        1 / (2 / r - velocity.dot(velocity) / MU),
        perigee + eccentric - e * xp.sin(eccentric),
        e * xp.cos(perigee),
        e * xp.sin(perigee),
        xp.atan2(xp.hypot(normal.x, normal.y), normal.z),
        raan,
    )


def state_from_osculating(elements: MeanElements, xp: Any = math) -> State:
    a, _, _, _, inclination, raan = elements
    e, perigee, _, true = _anomalies(elements, xp)
    p, latitude = a * (1 - e * e), perigee + true
    node = Vec3(xp.cos(raan), xp.sin(raan), 0.0)
    highest = Vec3(-node.y * xp.cos(inclination), node.x * xp.cos(inclination), xp.sin(inclination))
    radial = node * xp.cos(latitude) + highest * xp.sin(latitude)
    along = highest * xp.cos(latitude) - node * xp.sin(latitude)
    speed, p_over_r = xp.sqrt(MU / p), 1 + e * xp.cos(true)
    return radial * (p / p_over_r), radial * (speed * e * xp.sin(true)) + along * (speed * p_over_r)


def mean_from_osculating(elements: MeanElements, xp: Any = math) -> MeanElements:
    """Brouwer's first-order terms in Lyddane's form, as Schaub and Junkins arrange them.

    The long-period terms are left out: they are of the order of J2 e, and infinite at the critical inclination.
    """
    a, latitude, _, _, inclination, raan = elements
    e, perigee, mean, f = _anomalies(elements, xp)
    eta = xp.sqrt(1 - e * e)
    gamma = -J2 / 2 * (EARTH_RADIUS_M / a) ** 2
    gamma_p = gamma / eta**4
    c, s, cos_f, sin_f = xp.cos(inclination), xp.sin(inclination), xp.cos(f), xp.sin(f)
    cos1, cos2, cos3 = xp.cos(2 * perigee + f), xp.cos(2 * perigee + 2 * f), xp.cos(2 * perigee + 3 * f)
    sin1, sin2, sin3 = xp.sin(2 * perigee + f), xp.sin(2 * perigee + 2 * f), xp.sin(2 * perigee + 3 * f)
    a_r, zonal = (1 + e * cos_f) / eta**2, 3 * c * c - 1
    cubic, square = cos_f * (3 + e * cos_f * (3 + e * cos_f)), (a_r * eta) ** 2 + a_r
    centre, sines = wrapped(f - mean) + e * sin_f, 3 * sin2 + 3 * e * sin1 + e * sin3

    d_a = a * gamma * (zonal * (a_r**3 - eta**-3) + 3 * s * s * a_r**3 * cos2)
    d_e = zonal * (e * eta + e / (1 + eta) + cubic) + s * s * (3 * (e + cubic) * cos2 - eta**2 * (3 * cos1 + cos3))
    d_e = gamma_p / 2 * d_e
    e_d_mean = 2 * zonal * (square + 1) * sin_f + 3 * s * s * ((1 - square) * sin1 + (square + 1 / 3) * sin3)
    e_d_mean = -gamma_p / 4 * eta**3 * e_d_mean
    d_latitude = gamma_p / 4 * (-6 * (1 - 5 * c * c) * centre + (3 - 5 * c * c) * sines)
    d_inclination = gamma_p / 2 * c * s * (3 * cos2 + 3 * e * cos1 + e * cos3)
    d_raan = -gamma_p / 2 * c * (6 * centre - sines)

    cos_w, sin_w = xp.cos(perigee + d_latitude), xp.sin(perigee + d_latitude)
    ex, ey = (e + d_e) * cos_w + e_d_mean * sin_w, (e + d_e) * sin_w - e_d_mean * cos_w
    return MeanElements(a + d_a, latitude + d_latitude, ex, ey, inclination + d_inclination, raan + d_raan)


def osculating_from_mean(mean: MeanElements, guess: MeanElements, xp: Any = math) -> MeanElements:
    """The inverse of `mean_from_osculating`, by iteration."""
    for _ in range(_INVERSE_PASSES):
        found = mean_from_osculating(guess, xp)
        guess = MeanElements(*(old + (wanted - got) for old, wanted, got in zip(guess, mean, found, strict=True)))
    return guess


def _anomalies(elements: MeanElements, xp: Any) -> tuple[Any, Any, Any, Any]:
    """The eccentricity, the argument of perigee, the mean anomaly and the true anomaly."""
    e, perigee = xp.hypot(elements.ex, elements.ey), xp.atan2(elements.ey, elements.ex)
    mean = wrapped(elements.latitude_rad - perigee)
    anomaly, moving = mean + xp.copysign(0.85 * e, mean), True
    for _ in range(_MOST_KEPLER_PASSES):
        # An element of an array stops when it has converged, so that its bits do not depend on the others.
        change = moving * (anomaly - e * xp.sin(anomaly) - mean) / (1 - e * xp.cos(anomaly))
        anomaly, moving = anomaly - change, abs(change) > 1e-8
        if not (moving if xp is math else moving.any()):
            break
    return e, perigee, mean, xp.atan2(xp.sqrt(1 - e * e) * xp.sin(anomaly), xp.cos(anomaly) - e)
