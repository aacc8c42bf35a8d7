"""The virtual leader: its orbit, and where it is at any time."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import copysign, cos, floor, nan, radians, remainder, sin, sqrt, tau
from typing import Annotated

from ..maths.frames import Frame, eci_from_lvlh, frame_of, lvlh_from_eci
from ..maths.gravity import EARTH_RADIUS_M, J2, MU, NORTH, Field, gravity, kepler_field, oblate_field
from ..maths.vectors import Vec3, vec
from .settings import Bounds, Positive, SettingError

__all__ = ["EARTH_RADIUS_M", "J2", "MU", "Ephemeris", "Frame", "Orbit", "eci_from_lvlh", "lvlh_from_eci"]

SPHERE_OF_INFLUENCE_KM = 925_000

_new = tuple.__new__


@dataclass(frozen=True, kw_only=True)
class Orbit:
    """The leader's osculating elements at t = 0."""

    semi_major_axis_km: Positive
    eccentricity: Annotated[float, Bounds(ge=0, lt=1)] = 0.0
    inclination_deg: Annotated[float, Bounds(ge=0, le=180)] = 0.0
    raan_deg: float = 0.0
    arg_perigee_deg: float = 0.0
    mean_anomaly_deg: float = 0.0

    def __post_init__(self) -> None:
        axis, earth = self.semi_major_axis_km, EARTH_RADIUS_M / 1000
        if axis > SPHERE_OF_INFLUENCE_KM:
            message = f"{axis:.10g} km is beyond the Earth's hold; if that is metres, write {axis / 1000:.10g}"
            raise SettingError(message, "semi_major_axis_km")
        if axis <= earth:
            message = f"{axis:.10g} km is inside the Earth; if that is an altitude, write {axis + earth:.10g}"
            raise SettingError(message, "semi_major_axis_km")
        if self.perigee_m <= EARTH_RADIUS_M:
            depth, most = earth - self.perigee_m / 1000, floor(1e4 * (1 - earth / axis)) / 1e4
            message = f"the perigee is {depth:.0f} km inside the Earth: raise semi_major_axis_km, or stay below {most}"
            raise SettingError(message, "eccentricity")

    @property
    def perigee_m(self) -> float:
        """From the Earth's centre."""
        return 1000 * self.semi_major_axis_km * (1 - self.eccentricity)

    @property
    def mean_motion_rad_s(self) -> float:
        return sqrt(MU / (1000 * self.semi_major_axis_km) ** 3)

    @property
    def period_s(self) -> float:
        return tau / self.mean_motion_rad_s


class Ephemeris:
    """The leader's motion. Every answer depends on t alone, whatever was asked before."""

    def __init__(self, orbit: Orbit, j2: bool = False) -> None:
        self.orbit, self.j2 = orbit, j2
        self._ellipse = _Ellipse(orbit)
        self._path = _OblatePath(self._ellipse.state(0.0)) if j2 else self._ellipse
        self._steady = orbit.eccentricity == 0 and not j2
        self._frame_t, self._frame = 0.0, frame_of(*self.state(0.0), j2)
        self._field_t, self._field = nan, kepler_field(*self._ellipse.polar(0.0))

    def state(self, t: float) -> tuple[Vec3, Vec3]:
        """Position and velocity in ECI."""
        return self._path.state(t)

    def frame(self, t: float) -> Frame:
        if t != self._frame_t:
            self._frame, self._frame_t = frame_of(*self._path.state(t), self.j2), t
        return self._frame

    def radius_m(self, t: float) -> float:
        """The leader's distance from the Earth's centre."""
        return self.frame(t).radius_m if self.j2 else self._ellipse.polar(t)[0]

    def field(self, t: float) -> Field:
        """`natural_acceleration` at this time, as a function of six floats."""
        if t != self._field_t and not self._steady:
            if self.j2:
                frame = self.frame(t)
                self._field = oblate_field(frame.radius_m, frame.rate_rad_s, frame.rate_dot_rad_s2, frame.pole)
            else:
                self._field = kepler_field(*self._ellipse.polar(t))
            self._field_t = t
        return self._field

    def natural_acceleration(self, t: float, position_lvlh: Sequence[float], velocity_lvlh: Sequence[float]) -> Vec3:
        """f(p, v): the acceleration of a coasting craft as seen in LVLH, with no linearisation."""
        x, y, z = position_lvlh
        vx, vy, vz = velocity_lvlh
        field = self._field if self._steady or t == self._field_t else self.field(t)
        return _new(Vec3, field(x, y, z, vx, vy, vz))


class _Ellipse:
    """Two-body motion, from Kepler's equation."""

    def __init__(self, orbit: Orbit) -> None:
        self._a, self._e, self._n = 1000.0 * orbit.semi_major_axis_km, orbit.eccentricity, orbit.mean_motion_rad_s
        self._b = self._a * sqrt(1 - self._e**2)
        self._mean_at_start = radians(orbit.mean_anomaly_deg)
        node, tilt, perigee = map(radians, (orbit.raan_deg, orbit.inclination_deg, orbit.arg_perigee_deg))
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


class _OblatePath:
    """Motion under J2: fixed steps outwards from t = 0 along a grid, then a part of a step to the time asked for.

    Only recent grid points are kept. One that was forgotten is worked out again, to the same bits.
    """

    STEP_S = 2.0
    KEPT = 512

    def __init__(self, start: tuple[Vec3, Vec3]) -> None:
        self._start = start
        self._points = {0: start}

    def state(self, t: float) -> tuple[Vec3, Vec3]:
        index = int(t / self.STEP_S)
        point = self._points.get(index) or self._walk_to(index)
        return _coast(*point, t - index * self.STEP_S)

    def _walk_to(self, target: int) -> tuple[Vec3, Vec3]:
        points, way = self._points, 1 if target > 0 else -1
        index = target - way
        if target == 0 or index not in points:
            index = max((known for known in points if 0 < known * way < target * way), key=abs, default=0)
        point = points[index] if index else self._start
        while index != target:
            index, point = index + way, _coast(*point, way * self.STEP_S)
            if abs(target - index) < self.KEPT // 4:  # a long walk must not push out the points around the present
                points[index] = point
        while len(points) > self.KEPT:
            del points[next(iter(points))]
        return point


def _coast(position: Vec3, velocity: Vec3, h: float) -> tuple[Vec3, Vec3]:
    """One fourth-order Runge-Kutta-Nystrom step under J2."""
    (x, y, z), (vx, vy, vz) = position, velocity
    half, sixth = h / 2, h / 6
    ax, ay, az = gravity(position, NORTH)
    bx, by, bz = gravity(
        (x + half * (vx + h / 4 * ax), y + half * (vy + h / 4 * ay), z + half * (vz + h / 4 * az)), NORTH
    )
    cx, cy, cz = gravity((x + h * (vx + half * bx), y + h * (vy + half * by), z + h * (vz + half * bz)), NORTH)
    x += h * (vx + sixth * (ax + 2 * bx))
    y += h * (vy + sixth * (ay + 2 * by))
    z += h * (vz + sixth * (az + 2 * bz))
    vx += sixth * (ax + 4 * bx + cx)
    vy += sixth * (ay + 4 * by + cy)
    vz += sixth * (az + 4 * bz + cz)
    return vec((x, y, z)), vec((vx, vy, vz))
