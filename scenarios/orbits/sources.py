"""An orbit in any of its forms, made into elements and an inertial state at the scenario's epoch."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, TypeVar

from ...core.notices import Kind, Notice
from ...core.orbits import SPHERE_OF_INFLUENCE_KM, Orbit
from ...core.settings import SettingError
from ...core.time_scales import Epoch, seconds_between
from ...maths.gravity import EARTH_RADIUS_M, MU
from ...maths.interpolation import interpolate_state
from ...maths.kepler import Ellipse
from ...maths.vectors import Vec3, vec
from ..errors import suggestion
from ..reading.documents import Document
from .frames import EARTH_FIXED, OF_DATE, gcrf_from
from .oem import Segment, read_oem
from .settings import OrbitSettings
from .tle import Tle, is_written_out, read_tle_file, read_tles

_Record = TypeVar("_Record", Tle, Segment)
_STALE_TLE_S = 14 * 86_400
_ROUGH_M, _ROUGH_M_S = 1.0, 1e-3  # an interpolation that may be further off than this gets a warning


class InertialState(NamedTuple):
    """In the GCRF, at the scenario's epoch."""

    position_m: Vec3
    velocity_m_s: Vec3


class Source:
    """One `orbit` of a scenario. It raises SettingError, and adds to the document's notices under its key."""

    def __init__(self, settings: OrbitSettings, key: str, document: Document) -> None:
        self.settings, self.key, self.form, self._document = settings, key, settings.form, document

    def own_epoch(self) -> tuple[Epoch, str] | None:
        """The epoch that a TLE or a file suggests, and what that is in words."""
        with self._reading():
            if self.form == "tle":
                return max(tle.epoch for tle in self._tles()), f"the epoch of {self.key}.tle"
            if self.form == "oem":
                return min(segment.start for segment in self._segments()), f"the start of {self.key}.oem"
        return None

    def at(self, epoch: Epoch) -> tuple[Orbit, InertialState]:
        settings = self.settings
        if self.form == "elements":
            orbit = settings.as_elements()
            return orbit, InertialState(*Ellipse(orbit.elements).state(0.0))
        if settings.position_m and settings.velocity_m_s:
            state = InertialState(settings.position_m, settings.velocity_m_s)
            return _orbit_through(state, "if it is in {unit}, multiply it by 1000", 1000), state
        with self._reading():
            state = self._from_tle(epoch) if self.form == "tle" else self._from_oem(epoch)
            return _orbit_through(state, "an OEM is in {unit}, and this one seems to be in metres", 1e-3), state

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            is_choice = isinstance(error, SettingError) and error.key == ("object",)
            raise SettingError(str(error), "object" if is_choice else self.form) from None

    def _note(self, kind: Kind, text: str) -> None:
        self._document.notices[Notice(kind, f"{self.key}.{self.form}", text)] = None

    def _tles(self) -> list[Tle]:
        given = self.settings.tle or ""
        text = given if isinstance(given, str) else "\n".join(given)
        is_file = isinstance(given, str) and text.strip() and not is_written_out(text)
        tles = self._document.parsed(text, read_tle_file) if is_file else read_tles(text)
        return self._of_one_craft(tles, lambda tle: (tle.number, tle.name))

    def _segments(self) -> list[Segment]:
        segments = self._document.parsed(self.settings.oem or "", read_oem)
        return self._of_one_craft(segments, lambda segment: (segment.identifier, segment.name))

    def _of_one_craft(
        self, records: Sequence[_Record], names_of: Callable[[_Record], tuple[str, str]]
    ) -> list[_Record]:
        """`names_of` gives a record's number and its name."""
        wanted = self.settings.object
        chosen = [record for record in records if wanted is None or _bare(wanted) in map(_bare, names_of(record))]
        if not chosen:
            hint = suggestion(wanted or "", dict.fromkeys(name for one in records for name in names_of(one) if name))
            raise SettingError(f"the {self.form} has no craft {(wanted or '')[:40]!r}; {hint}", "object")
        # A TLE's name may change or be left out. An OEM's OBJECT_ID is often UNKNOWN for every craft.
        craft = {names if self.form == "oem" else names[0]: names for names in map(names_of, chosen)}
        if len(craft) > 1:
            listed = ", ".join(f"{name[:40]} ({number[:40]})".lstrip() for number, name in list(craft.values())[:6])
            cause = f"it holds {len(craft)} craft, such as {listed}: choose one with `object`, by its name or number"
            raise SettingError(cause)
        return chosen

    def _from_tle(self, epoch: Epoch) -> InertialState:
        tles = self._tles()
        tle = min(reversed(tles), key=lambda tle: abs(seconds_between(tle.epoch, epoch)))
        state, age_s = InertialState(*tle.state(epoch)), seconds_between(tle.epoch, epoch)
        if len(tles) > 1:
            self._note("inferred", f"of its {len(tles)} element sets, the one nearest to the epoch is used")
        way = f"{_span(abs(age_s))} {'after' if age_s > 0 else 'before'}" if age_s else "at"
        text = f"the start is SGP4's state {way} the TLE's epoch, {tle.epoch}"
        if abs(age_s) > _STALE_TLE_S:
            self._note("warning", f"{text}, so it may be far from where the craft was; use a TLE nearer to `epoch`")
        else:
            self._note("inferred", f"{text}; a TLE is good to about a kilometre at its epoch, and worse each day")
        return state

    def _from_oem(self, epoch: Epoch) -> InertialState:
        segments = self._segments()
        covering = [segment for segment in segments if segment.start <= epoch <= segment.stop]
        if not covering:
            spans = ", ".join(f"{segment.start} to {segment.stop}" for segment in segments[:6])
            more = f" and {len(segments) - 6} more spans" if len(segments) > 6 else ""
            raise ValueError(f"{self.settings.oem} has no state at the epoch, {epoch}: in UTC it covers {spans}{more}")
        segment = max(reversed(covering), key=lambda segment: segment.start)  # at a burn, the state after it
        if segment.frame == EARTH_FIXED:
            text = "the Earth-fixed states are turned to inertial axes without UT1 - UTC and polar motion"
            self._note(
                "not modelled", f"{text}, which turns the whole orbit by up to 14 arcseconds (470 m in low orbit)"
            )
        axes_epoch = segment.frame_epoch if segment.frame in OF_DATE else None
        return InertialState(*gcrf_from(segment.frame, axes_epoch or epoch, *self._within(segment, epoch)))

    def _within(self, segment: Segment, epoch: Epoch) -> tuple[Vec3, Vec3]:
        if epoch in segment.epochs:
            state = segment.states[segment.epochs.index(epoch)]
            return vec(state[:3]), vec(state[3:])
        times_s = [seconds_between(epoch, other) for other in segment.epochs]
        rate_rad_s = (MU / max(EARTH_RADIUS_M, vec(segment.states[0][:3]).norm()) ** 3) ** 0.5
        position, velocity, error_m, error_m_s = interpolate_state(times_s, segment.states, rate_rad_s)
        text = f"the start is interpolated between its states, to about {error_m:.1g} m and {error_m_s:.1g} m/s"
        if error_m > _ROUGH_M or error_m_s > _ROUGH_M_S:
            nearest = segment.epochs[times_s.index(min(times_s, key=abs))]
            self._note("warning", f"{text}; for an exact start, set `epoch` to the time of one, such as {nearest}")
        else:
            self._note("inferred", text)
        return position, velocity


def _orbit_through(state: InertialState, wrong_unit: str, factor: float) -> Orbit:
    """If the state makes sense once it is multiplied by `factor`, the refusal ends with `wrong_unit`."""
    position, velocity = state
    radius, speed = position.norm(), velocity.norm()
    if not _is_in_reach(radius):
        where = "inside the Earth" if radius <= EARTH_RADIUS_M else "beyond the Earth's sphere of influence"
        hint = wrong_unit.format(unit="km") if _is_in_reach(radius * factor) else "it is measured from there"
        cause = f"the position is {radius / 1000:.7g} km from the Earth's centre, {where}; {hint}"
        raise SettingError(cause, "position_m")
    if orbit := _orbit_or_none(position, velocity):
        return orbit
    circular = (MU / radius) ** 0.5
    fate = "leaves the Earth" if speed > 1.3 * circular else "meets the ground"
    if _orbit_or_none(position, velocity * factor):
        hint = wrong_unit.format(unit="km/s")
    else:
        hint = f"a circular orbit there has {circular:.0f} m/s, in inertial axes and not Earth-fixed ones"
    raise SettingError(f"with a velocity of {speed:.7g} m/s the orbit {fate}; {hint}", "velocity_m_s")


def _is_in_reach(radius_m: float) -> bool:
    return EARTH_RADIUS_M < radius_m < 1000 * SPHERE_OF_INFLUENCE_KM


def _orbit_or_none(position: Vec3, velocity: Vec3) -> Orbit | None:
    try:
        return Orbit.from_state(position, velocity)
    except ValueError:
        return None


def _bare(name: str) -> str:
    return name.strip().lstrip("0").casefold()


def _span(seconds: float) -> str:
    if seconds < 3600:
        return f"{seconds:.4g} s"
    return f"{seconds / 3600:.1f} hours" if seconds < 172_800 else f"{seconds / 86_400:.1f} days"
