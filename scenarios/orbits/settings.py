"""The keys under `orbit`, for the leader and for a follower."""

from dataclasses import asdict, dataclass, replace
from math import degrees, radians
from typing import Annotated, Any

from ...core.orbits import Orbit
from ...core.settings import Bounds, Positive, SettingError
from ...maths.kepler import mean_from_true_anomaly
from ...maths.vectors import Vec3

ANOMALIES = ("mean_anomaly_deg", "true_anomaly_deg")
FORMS = {
    "elements": ("semi_major_axis_km", "eccentricity", "inclination_deg", "raan_deg", "arg_perigee_deg", *ANOMALIES),
    "state": ("position_m", "velocity_m_s"),
    "tle": ("tle",),
    "oem": ("oem",),
}
_CHOICES = "semi_major_axis_km and the other elements, or position_m and velocity_m_s, or tle, or oem"


@dataclass(frozen=True, kw_only=True)
class OrbitSettings:
    """An orbit at the epoch: osculating elements, an inertial state (GCRF), a TLE, or a CCSDS OEM file."""

    semi_major_axis_km: Positive | None = None
    eccentricity: Annotated[float, Bounds(ge=0, lt=1)] | None = None
    inclination_deg: Annotated[float, Bounds(ge=0, le=180)] | None = None
    raan_deg: float | None = None
    arg_perigee_deg: float | None = None
    mean_anomaly_deg: float | None = None
    true_anomaly_deg: float | None = None
    position_m: Vec3 | None = None
    velocity_m_s: Vec3 | None = None
    tle: str | tuple[str, ...] | None = None  # its lines, or a file's name
    oem: str | None = None
    object: str | None = None  # the name or number of one craft, where a file holds several

    @property
    def form(self) -> str:
        """A key of FORMS. Raises SettingError unless the keys are those of just one."""
        given = {form: [key for key in keys if getattr(self, key) is not None] for form, keys in FORMS.items()}
        forms = [form for form in FORMS if given[form]]
        if not forms:
            raise SettingError(f"an orbit needs {_CHOICES}")
        form, key = forms[-1], given[forms[-1]][0]
        if len(forms) > 1:
            advice = "keep one, and with --set give the whole orbit, as in orbit={tle: FILE}"
            raise SettingError(f"{given[forms[0]][0]} and {key} are two ways to give an orbit: {advice}", key)
        if self.mean_anomaly_deg is not None and self.true_anomaly_deg is not None:
            message = "mean_anomaly_deg gives the place on the orbit too: leave one out, or set it to null"
            raise SettingError(message, "true_anomaly_deg")
        for needed in {"elements": ("semi_major_axis_km",), "state": FORMS["state"]}.get(form, ()):
            if needed not in given[form]:
                raise SettingError("is required, and missing", needed)
        if self.object is not None and form not in ("tle", "oem"):
            raise SettingError("chooses among the craft of a tle or an oem, and there is neither", "object")
        return form

    def as_elements(self) -> Orbit:
        """For the form `elements`. Raises SettingError."""
        given = {key: value for key in FORMS["elements"] if (value := getattr(self, key)) is not None}
        if (true_deg := given.pop("true_anomaly_deg", None)) is not None:
            given["mean_anomaly_deg"] = degrees(mean_from_true_anomaly(radians(true_deg), self.eccentricity or 0.0))
        return Orbit(**given)

    def with_defaults(self) -> "OrbitSettings":
        if self.form != "elements":
            return self
        filled = asdict(self.as_elements())
        return replace(self, **filled | ({} if self.true_anomaly_deg is None else {"mean_anomaly_deg": None}))

    def __getattr__(self, name: str) -> Any:
        """Elements also answer as an Orbit does, with `period_s` and the like. `Scenario.orbit` does for any form."""
        if isinstance(getattr(Orbit, name, None), property) and self.semi_major_axis_km is not None:
            return getattr(self.as_elements(), name)
        raise AttributeError(f"an orbit's settings have no {name}; the orbit that flies is `scenario.orbit`")
