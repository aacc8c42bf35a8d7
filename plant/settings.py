"""What a scenario says about the truth: the environment, and each craft with its sensors and actuators."""

from dataclasses import dataclass
from importlib.util import find_spec
from math import inf
from typing import Annotated, Literal

from ..core.inertia import Inertia, inertia_matrix
from ..core.orbits import EARTH_RADIUS_M, Ephemeris, Orbit
from ..core.settings import Bounds, Formula3, NonNegative, Positive, SettingError, Ticks
from ..maths.formulas import Formula
from ..maths.ticks import ticks_from_seconds
from ..maths.vectors import ZERO, Vec3
from .sensors import Sensors
from .sensors.sampling import NOTHING

FARTHEST_M = 1e9  # past the Earth's sphere of influence
FASTEST_M_S = 1e7  # far above the tens of km/s at which a law without a thrust limit can chatter and recover
FASTEST_SPIN_RAD_S = 100.0
HIGHEST_DEGREE = 70  # of the gravity field that is shipped

SPACE_WEATHER = ("f107", "f107_mean", "ap")
WHOLE = Formula(1.0)
Share = Annotated[Formula, Bounds(ge=0, le=1)]


def _together(settings: object, *keys: str) -> None:
    missing = [key for key in keys if getattr(settings, key) is None]
    given = [key for key in keys if key not in missing]
    if given and missing:
        raise SettingError(f"{given[0]} needs {' and '.join(missing)} beside it", given[0])


@dataclass(frozen=True, kw_only=True)
class Atmosphere:
    """The standard piecewise exponential atmosphere, one layer given by its three numbers, or NRLMSISE-00."""

    model: Literal["exponential", "msis"] = "exponential"
    f107: Annotated[float, Bounds(ge=50, le=500)] | None = (
        None  # yesterday's solar flux at 10.7 cm, in solar flux units
    )
    f107_mean: Annotated[float, Bounds(ge=50, le=500)] | None = None  # its mean over 81 days
    ap: Annotated[float, Bounds(ge=0, le=400)] | None = None  # the daily geomagnetic index
    density_kg_m3: Positive | None = None
    altitude_km: NonNegative | None = None
    scale_height_km: Positive | None = None
    density_factor: Annotated[Formula, Bounds(ge=0)] = WHOLE
    rotating: bool = True
    leader_ballistic_coefficient_kg_m2: Positive | None = None  # gives the virtual leader drag

    def __post_init__(self) -> None:
        _together(self, "density_kg_m3", "altitude_km", "scale_height_km")
        if self.model == "exponential":
            return
        if missing := [key for key in SPACE_WEATHER if getattr(self, key) is None]:
            usual = "f107: 150, f107_mean: 150 and ap: 10 are moderate"
            raise SettingError(f"msis needs the space weather, and lacks {', '.join(missing)}; {usual}", "model")
        if self.density_kg_m3:
            raise SettingError("this is a layer of the exponential model, and msis has none", "density_kg_m3")
        if not find_spec("pymsis"):
            raise SettingError("msis needs the package pymsis: install formflight with its extra `msis`", "model")


@dataclass(frozen=True, kw_only=True)
class PlantSettings:
    model: Literal["auto", "relative", "inertial"] = "auto"  # the axes of the integration
    j2: bool = False
    gravity_degree: Annotated[int, Bounds(ge=2, le=HIGHEST_DEGREE)] | None = None
    sun_and_moon: bool = False
    solar_pressure: bool = False
    drag: Atmosphere | bool | None = None
    gravity_gradient: bool = True
    max_step_s: Annotated[float, Bounds(ge=1e-4, le=10), Ticks("none")] = 1.0

    def __post_init__(self) -> None:
        if self.model == "relative" and (key := self.needs_inertial):
            raise SettingError(f"{key} needs the inertial model: set plant.model to inertial, or leave it out", key)

    @property
    def needs_inertial(self) -> str | None:
        """The first key that turns on a force other than a point mass's and J2's."""
        return "drag" if self.drag else self.needs_sky

    @property
    def needs_sky(self) -> str | None:
        """The first key that makes the date matter."""
        msis = isinstance(self.drag, Atmosphere) and self.drag.model == "msis"
        keys = [key for key in ("gravity_degree", "sun_and_moon", "solar_pressure") if getattr(self, key)]
        return keys[0] if keys else "drag" if msis else None

    @property
    def oblate(self) -> bool:
        """Whether the Earth has its bulge, which is all of its shape that the onboard model knows."""
        return self.j2 or self.gravity_degree is not None

    @property
    def atmosphere(self) -> Atmosphere | None:
        return Atmosphere() if self.drag is True else self.drag or None


@dataclass(frozen=True, kw_only=True)
class Pwpf:
    """A pulse-width pulse-frequency modulator. Its thresholds are fractions of `max_force_n`."""

    gain: Positive = 4.5
    time_constant_s: Annotated[Positive, Ticks("none")] = 0.15
    on_threshold: Positive = 0.45
    off_threshold: NonNegative = 0.15

    def __post_init__(self) -> None:
        if self.off_threshold >= self.on_threshold:
            raise SettingError(f"must be below on_threshold, which is {self.on_threshold:g}", "off_threshold")
        if self.gain <= self.on_threshold:
            raise SettingError(f"must be above on_threshold ({self.on_threshold:g}), or nothing ever fires", "gain")


@dataclass(frozen=True, kw_only=True)
class Actuators:
    max_force_n: Positive | None = None  # on each axis
    max_torque_n_m: Positive | None = None
    pwpf: Pwpf | bool | None = None
    min_impulse_n_s: NonNegative = 0.0
    burn_size_sigma: Annotated[float, Bounds(ge=0, le=1)] = 0.0  # as a share of the burn
    burn_direction_sigma_deg: Annotated[float, Bounds(ge=0, le=90)] = 0.0  # about each of the two axes across it
    effectiveness: Share | tuple[Share, Share, Share] = WHOLE
    bias_n: Formula3 = NOTHING
    torque_effectiveness: Share | tuple[Share, Share, Share] = WHOLE
    torque_bias_n_m: Formula3 = NOTHING
    isp_s: Annotated[Positive, Ticks("none")] | None = None
    dry_mass_kg: Positive | None = None
    isp_gravity: Literal["standard", "local"] = "standard"

    def __post_init__(self) -> None:
        if self.pwpf and self.max_force_n is None:
            raise SettingError("a modulator switches between nothing and full thrust: give max_force_n", "pwpf")
        _together(self, "isp_s", "dry_mass_kg")
        if self.isp_gravity != "standard" and self.isp_s is None:
            raise SettingError("has no effect without isp_s and dry_mass_kg", "isp_gravity")

    @property
    def modulator(self) -> Pwpf | None:
        return Pwpf() if self.pwpf is True else self.pwpf or None

    def shortest_pulse_ticks(self, tick_s: float) -> int:
        """The ticks that full thrust takes to give the minimum impulse."""
        return max(1, ticks_from_seconds(min(self.min_impulse_n_s / (self.max_force_n or inf), 1e18), tick_s))

    def least_force_n(self, tick_s: float) -> float:
        """Without a modulator, a smaller command is not fired: it would give less over the shortest pulse."""
        return self.min_impulse_n_s / (self.shortest_pulse_ticks(tick_s) * tick_s)


@dataclass(frozen=True, kw_only=True)
class Craft:
    """One follower as it really is."""

    mass_kg: Positive
    position_m: Vec3
    velocity_m_s: Vec3 = ZERO
    disturbance_m_s2: Formula3 = NOTHING
    disturbance_n: Formula3 = NOTHING
    ballistic_coefficient_kg_m2: Positive | None = None  # mass / (drag coefficient x area), at the starting mass
    solar_area_m2: NonNegative | None = None  # the area times the reflectivity coefficient
    inertia_kg_m2: Inertia | None = None
    attitude_mrp: Vec3 = ZERO
    relative_rate_rad_s: Vec3 = ZERO
    disturbance_body_n: Formula3 = NOTHING
    disturbance_torque_n_m: Formula3 = NOTHING
    sensors: Sensors = Sensors()
    actuators: Actuators = Actuators()

    def __post_init__(self) -> None:
        if (self.actuators.dry_mass_kg or 0) > self.mass_kg:
            raise SettingError(f"cannot be above mass_kg, which is {self.mass_kg:g}", "actuators", "dry_mass_kg")
        limits = {"position_m": FARTHEST_M, "velocity_m_s": FASTEST_M_S, "relative_rate_rad_s": FASTEST_SPIN_RAD_S}
        for key, limit in limits.items():
            if not Vec3(*getattr(self, key)).norm() < limit:
                raise SettingError(f"its size must be below {limit:g}, where a run counts as diverged", key)
        if self.inertia_kg_m2 is not None:
            inertia_matrix(self.inertia_kg_m2)
            return
        for *path, key in _NEED_AN_INERTIA:
            owner = getattr(self, path[0]) if path else self
            if getattr(owner, key) != getattr(type(owner), key):
                raise SettingError("only a craft with an attitude has this: give it inertia_kg_m2", *path, key)


_NEED_AN_INERTIA = (
    *[(key,) for key in ("attitude_mrp", "relative_rate_rad_s", "disturbance_body_n", "disturbance_torque_n_m")],
    *[("sensors", key) for key in ("attitude", "rate")],
    *[("actuators", key) for key in ("max_torque_n_m", "torque_effectiveness", "torque_bias_n_m")],
)


def check_craft(plant_settings: PlantSettings, craft: Craft, orbit: Orbit | None = None) -> None:
    """Raise a SettingError, whose key leads from the craft, if it cannot fly in this plant or start on this orbit."""
    if craft.inertia_kg_m2 is not None and plant_settings.model == "relative":
        message = "attitude needs the inertial model: set plant.model to inertial, or leave it out"
        raise SettingError(message, "inertia_kg_m2")
    if plant_settings.solar_pressure and craft.solar_area_m2 is None:
        message = "plant.solar_pressure needs every craft's solar_area_m2: the area times the reflectivity coefficient"
        raise SettingError(message, "solar_area_m2")
    if plant_settings.drag and craft.ballistic_coefficient_kg_m2 is None:
        message = "plant.drag needs every craft's ballistic_coefficient_kg_m2: mass / (drag coefficient x area)"
        raise SettingError(message, "ballistic_coefficient_kg_m2")
    if not plant_settings.drag and craft.ballistic_coefficient_kg_m2 is not None:
        message = (
            "has no effect without drag: write plant: {drag: true}, or leave this out. "
            "To keep it and fly with no drag, set plant.drag.density_factor to 0"
        )
        raise SettingError(message, "ballistic_coefficient_kg_m2")
    if orbit is not None:
        depth = EARTH_RADIUS_M - (Vec3(Ephemeris(orbit).radius_m(0.0), 0.0, 0.0) + craft.position_m).norm()
        if depth >= 0:
            message = f"starts {depth / 1000:.0f} km inside the Earth; a position is relative to the leader, in metres"
            raise SettingError(message, "position_m")
