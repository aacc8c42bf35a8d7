"""The scenario's epoch, the leader's orbit, and where each follower starts."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from math import dist
from pathlib import Path
from typing import Any

from ...core.notices import Kind, Notice
from ...core.orbits import Ephemeris, Orbit
from ...core.settings import SettingError
from ...core.time_scales import DEFAULT_EPOCH, Epoch, parse_epoch
from ...maths.frames import lvlh_from_eci
from ..building.layers import Layers, flattened, written_at
from ..building.validation import validate
from ..errors import Key, Refused, dotted, suggestion, under
from ..reading.documents import Document, document_from
from ..settings import Settings
from .elements import ELEMENT_KEYS, last_written, state_at_start
from .settings import ANOMALIES, FORMS, OrbitSettings
from .sources import InertialState, Source

_WORKED_OUT = ("formation",)  # the place of a layer that the user did not write
_RELATIVE = ("position_m", "velocity_m_s")
_NO_ORBIT = dict.fromkeys(field.name for field in fields(OrbitSettings))
_SAME_M, _SAME_M_S = 1e-6, 1e-9
_FAR_M = 2e6  # further than this from the leader, a follower's own orbit is probably of another time or craft


class Starts:
    """Raises Refused.

    Attributes:
        epoch: As given, or else from the first TLE or OEM file, or else the default.
        orbit: The leader's osculating elements at the epoch.
        inertial: The exact state of each follower that starts by `orbit` or elements, once `placed` has seen it.
    """

    def __init__(self, settings: Settings, document: Document) -> None:
        self._settings, self._document = settings, document
        self.inertial: dict[str, InertialState] = {}
        with under(("orbit",)):
            leader = Source(settings.orbit, "orbit", document)
            self.epoch = self._epoch(leader)
            self.orbit, self._leader_state = leader.at(self.epoch)
        self._ephemeris = Ephemeris(self.orbit, settings.plant.oblate)
        self._frame = self._ephemeris.frame(0.0)
        self._note_gravity(leader)

    def placed(self, followers: Mapping[str, Layers]) -> dict[str, Layers]:
        """Each follower's layers, under one more that gives its start in LVLH if it was not written so."""
        chief = self._settings.chief
        if chief is not None and chief not in followers:
            raise Refused([(("chief",), f"there is no follower {chief[:40]!r}; {suggestion(chief, followers)}")])
        placed = {}
        for i, (name, layers) in enumerate(followers.items(), 1):
            if name == chief:
                start = self._of_chief(layers)
            else:
                start = (self._of_follower(name, layers) or {}) | self._by_elements(name, i, layers)
            placed[name] = [*layers, (_WORKED_OUT, start)] if start else layers
        return placed

    def _epoch(self, leader: Source) -> Epoch:
        if self._settings.epoch is not None:
            return parse_epoch(self._settings.epoch)
        if found := leader.own_epoch() or next(self._epochs_of_followers(), None):
            self._note("inferred", "epoch", f"none is given, so the run starts at {found[0]}, {found[1]}")
            return found[0]
        if leader.form == "state":
            self._note("inferred", "epoch", f"none is given, so the state in `orbit` is taken to be of {DEFAULT_EPOCH}")
        return DEFAULT_EPOCH

    def _epochs_of_followers(self) -> Iterator[tuple[Epoch, str]]:
        common = (("every_follower",), self._settings.every_follower)
        own = [[common, (("followers", name), layer)] for name, layer in self._settings.followers.items()]
        for layers in [*own, [common]] if self._settings.formation else own:
            with _within(layers):
                source = self._source(layers)
                found = source and source.own_epoch()
            if found:
                yield found

    def _source(self, layers: Layers) -> Source | None:
        """The follower's own orbit, if that is the form in which its start was last given."""
        for place, layer in layers:  # each by itself, so that a fault is refused where it stands
            if isinstance(layer, dict) and layer.get("orbit") is not None:
                _validated(layer["orbit"], (*place, "orbit"), self._document)
        place, keys = _own_orbit(layers)
        key = (*place, "orbit")
        return None if keys is None else Source(_validated(keys, key, self._document), dotted(key), self._document)

    def _of_follower(self, name: str, layers: Layers) -> dict[str, Any] | None:
        with _within(layers):
            source = self._source(layers)
            if source is None:
                is_overridden = any(isinstance(layer, dict) and layer.get("orbit") for _, layer in layers)
                return {"orbit": None} if is_overridden else None
            _, self.inertial[name] = source.at(self.epoch)
        self._note_gravity(source)
        position, velocity = lvlh_from_eci(self._frame, *self.inertial[name])
        if position.norm() > _FAR_M:
            text = (
                f"{name} starts {position.norm() / 1000:,.0f} km from the leader; both orbits must be of {self.epoch}"
            )
            self._note("warning", source.key, text)
        return {
            "position_m": list(position),
            "velocity_m_s": list(velocity),
            "orbit": _NO_ORBIT | _own_orbit(layers)[1],
        }

    def _by_elements(self, name: str, i: int, layers: Layers) -> dict[str, Any]:
        """What relative elements make of the start and the slot. Where only one is given, it stands for both."""
        given = {key for _, layer in layers if isinstance(layer, dict) for key in layer if layer[key] is not None}
        if given.isdisjoint(ELEMENT_KEYS):
            return {}
        start = last_written(layers, "elements_m", (*_RELATIVE, "orbit"))
        slot = last_written(layers, "slot_elements_m", ("slot_m",))
        written = flattened(layers)
        worked_out = {"elements_m": start and start[1]}
        if start and not slot and written.get("slot_m") is None:
            slot = start
        worked_out["slot_elements_m"] = slot and slot[1]
        if slot:
            state_at_start(slot, i, self._ephemeris, self._document)  # for what it refuses
            worked_out["slot_m"] = None
            if not start and all(written.get(key) is None for key in (*_RELATIVE, "orbit")):
                start = slot
        if start:
            self.inertial[name] = state_at_start(start, i, self._ephemeris, self._document)
            position, velocity = lvlh_from_eci(self._frame, *self.inertial[name])
            worked_out |= {"position_m": list(position), "velocity_m_s": list(velocity), "orbit": None}
        return worked_out

    def _of_chief(self, layers: Layers) -> dict[str, Any]:
        """What all followers share gives way to the chief's zeros. What it was given itself must agree with them."""
        place, own = layers[-1]
        own = own if isinstance(own, dict) else {}
        for key in (*_RELATIVE, "slot_m", *ELEMENT_KEYS):
            if own.get(key) is not None and not self._is_zero(own[key], 6 if key in ELEMENT_KEYS else 3):
                cause = "the chief is the origin of the LVLH frame, so this can only be zero: leave it out"
                raise Refused([((*place, key), cause)])
        with _within(layers[-1:]):
            if source := self._source(layers[-1:]):
                _, (position, velocity) = source.at(self.epoch)
                leader = self._leader_state
                if dist(position, leader.position_m) > _SAME_M or dist(velocity, leader.velocity_m_s) > _SAME_M_S:
                    raise SettingError("the chief starts on the scenario's `orbit`, and this is another: keep one")
        orbit = _NO_ORBIT | own["orbit"] if source else None
        return {key: [0, 0, 0] for key in (*_RELATIVE, "slot_m")} | dict.fromkeys(ELEMENT_KEYS) | {"orbit": orbit}

    def _is_zero(self, written: Any, count: int) -> bool:
        try:
            return validate(tuple[float, ...], written, self._document) == (0,) * count
        except Refused:
            return False

    def _note_gravity(self, source: Source) -> None:
        plant = self._settings.plant
        if source.form != "elements" and plant.gravity_degree is None:
            field = "J2 about the inertial z axis" if plant.j2 else "a point mass"
            text = f"a real orbit is flown with {field} for the Earth's gravity, so it will drift from the real craft"
            self._note("not modelled", "plant.gravity_degree", f"{text}; set plant.gravity_degree, to 40 for example")

    def _note(self, kind: Kind, subject: str, text: str) -> None:
        self._document.notices[Notice(kind, subject, text)] = None


def stored_orbit(scenario: Mapping[str, Any], folder: Path) -> Orbit:
    """The leader's orbit in a run's stored scenario, none of whose code is loaded. Raises ValueError or KeyError."""
    document = document_from({}, folder=folder)
    try:
        settings = _validated(scenario["orbit"], ("orbit",), document)
    except Refused as refused:
        raise ValueError("; ".join(f"{dotted(key)}: {cause}" for key, cause in refused.problems)) from None
    return Source(settings, "orbit", document).at(parse_epoch(str(scenario["epoch"])))[0]


def _validated(written: Any, key: Key, document: Document) -> OrbitSettings:
    try:
        return validate(OrbitSettings, written, document)
    except Refused as refused:
        raise Refused(((*key, *inner), cause) for inner, cause in refused.problems) from None


@contextmanager
def _within(layers: Layers) -> Iterator[None]:
    """Traces a SettingError of a follower's orbit to the layer that holds its key."""
    try:
        yield
    except SettingError as error:
        raise Refused([(written_at(layers, ("orbit", *error.key)), str(error))]) from None


def _own_orbit(layers: Layers) -> tuple[Key, Any]:
    """Where a follower's orbit was last written, and its keys; None if its start is given otherwise."""
    place, orbit = (), None
    for at, layer in layers:
        if not isinstance(layer, dict):
            continue
        relative = [key for key in _RELATIVE if layer.get(key) is not None]
        if "orbit" in layer:
            place, orbit = at, _over(orbit, layer["orbit"])
        if layer.get("elements_m") is not None:
            orbit = None
        if orbit is not None and relative:
            if layer.get("orbit") is not None or "position_m" not in relative:
                cause = f"{dotted((*place, 'orbit'))} gives the start too: keep that, or position_m and velocity_m_s"
                raise Refused([((*at, relative[0]), cause)])
            orbit = None
    return place, orbit


def _over(below: Any, above: Any) -> Any:
    """Keys merge within one form of orbit. Another form replaces it, and either anomaly replaces the other."""
    if not (isinstance(below, dict) and isinstance(above, dict)):
        return above
    given = {key for key, value in above.items() if value is not None}
    for keys in FORMS.values():
        if given & set(keys) and all(below.get(key) is None for key in keys):
            return above
    return below | (dict.fromkeys(ANOMALIES) if given & set(ANOMALIES) else {}) | above
