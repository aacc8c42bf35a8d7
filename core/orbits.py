"""The leader's orbit, and the model of its motion under central gravity and J2."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import degrees, floor, nan, radians, sqrt, tau
from typing import Annotated

from ..maths.frames import Frame, eci_from_lvlh, frame_of, lvlh_from_eci
from ..maths.gravity import EARTH_RADIUS_M, J2, MU, Field, kepler_field, oblate_field
from ..maths.kepler import Elements, Ellipse, elements_from_state
from ..maths.oblate_path import OblatePath
from ..maths.vectors import Vec3, vec
from .settings import Bounds, Positive, SettingError

__all__ = ["EARTH_RADIUS_M", "J2", "MU", "Ephemeris", "Frame", "Orbit", "eci_from_lvlh", "lvlh_from_eci"]

SPHERE_OF_INFLUENCE_KM = 925_000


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

    @classmethod
    def from_state(cls, position_m: Vec3, velocity_m_s: Vec3) -> "Orbit":
        """The orbit through an inertial state. Raises ValueError if that is no ellipse clear of the Earth."""
        elements = elements_from_state(position_m, velocity_m_s)
        return cls(
            semi_major_axis_km=elements.semi_major_axis_m / 1000,
            eccentricity=elements.eccentricity,
            inclination_deg=degrees(elements.inclination_rad),
            raan_deg=degrees(elements.raan_rad),
            arg_perigee_deg=degrees(elements.arg_perigee_rad),
            mean_anomaly_deg=degrees(elements.mean_anomaly_rad),
        )

    @property
    def elements(self) -> Elements:
        """The same in metres and radians."""
        angles = (self.inclination_deg, self.raan_deg, self.arg_perigee_deg, self.mean_anomaly_deg)
        return Elements(1000.0 * self.semi_major_axis_km, self.eccentricity, *map(radians, angles))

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
    """A model of the leader's motion: Kepler's, or with J2. Every answer depends on t alone, whatever was asked before.

    Attributes:
        orbit: The osculating elements at t = 0, with `mean_motion_rad_s` and `period_s`.
        j2: Whether the model has the Earth's oblateness.
    """

    def __init__(self, orbit: Orbit, j2: bool = False) -> None:
        self.orbit, self.j2 = orbit, j2
        self._ellipse = Ellipse(orbit.elements)
        self._path = OblatePath(self._ellipse.state(0.0)) if j2 else self._ellipse
        self._steady = orbit.eccentricity == 0 and not j2
        self._frame_t, self._frame = 0.0, frame_of(*self.state(0.0), j2)
        self._field_t, self._field = nan, kepler_field(*self._ellipse.polar(0.0))

    def state(self, t: float) -> tuple[Vec3, Vec3]:
        """Position and velocity in ECI."""
        return self._path.state(t)

    def frame(self, t: float) -> Frame:
        """The LVLH frame: its origin, its axes in ECI, and how it turns."""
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
        return vec(field(x, y, z, vx, vy, vz))
