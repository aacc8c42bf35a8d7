"""A validated scenario, with every follower's and link's settings worked out."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any

from ..core.element_slots import ElementSlot
from ..core.orbits import Ephemeris
from ..core.settings import Formula3, SettingError
from ..maths.formulas import Formula, bind
from ..maths.ticks import ticks_from_seconds
from ..maths.vectors import ZERO, Vec3
from ..plant.sensors.outages import with_outage
from ..plant.settings import check_craft
from ..topologies.edges import LEADER, Edge
from ..topologies.formations import generate
from ..topologies.graph import Switching, edge_weights
from ..topologies.settings import Topology
from .building.keys import with_right_level
from .building.layers import Layers, unused, validated, written_at
from .building.links import check_link_count, layers_of_links, least_links, unused_in_links
from .building.partitions import Placement, check_name, place
from .building.programs import External, ExternalProgram
from .building.validation import validate
from .building.wiring import node_name, wire
from .errors import Refused, suggestion, under
from .neighbour_keys import check_neighbour_keys
from .orbits.elements import ELEMENT_KEYS
from .orbits.starts import Starts
from .reading.documents import MAX_FOLLOWERS, Document, document_from, open_document
from .requirements import check_requirements
from .settings import FORMAT, Follower, Link, Settings

_STARTS = {"position_m", "orbit", *ELEMENT_KEYS}
MAX_EVENTS = 10_000
MAX_TICKS = 10**9
MAX_STEPS_A_TICK = 100_000


def load_scenario(source: "str | Path | Mapping[str, Any]", changes: Mapping[str, Any] | None = None) -> "Scenario":
    """From a file, a shipped name, an earlier run's folder or a mapping. Raises ScenarioError."""
    document = document_from(source) if isinstance(source, Mapping) else open_document(source)
    return Scenario(document.changed(changes) if changes else document)


class Scenario:
    """It does not change: `changed` makes another. It pickles whole, with the files that it names.

    Attributes:
        name: That of its file, or of the shipped scenario.
        ticks: The length of the run.
        settings: The top-level keys, with their defaults.
        epoch: The instant of t = 0.
        orbit: The leader's osculating elements at t = 0, in whatever form its orbit was given.
        followers: Each follower's keys, by name. `position_m` and `velocity_m_s` are its start in LVLH.
        inertial_starts: The exact GCRF position and velocity of each follower that starts by `orbit` or elements.
    """

    def __init__(self, document: Document) -> None:
        self.document = document
        try:
            _check_outline(document.data)
            self.settings = settings = validate(Settings, document.data, document)
            self._check_length()
            starts = Starts(settings, document)
            self.epoch, self.orbit = starts.epoch, starts.orbit
            filled = {"epoch": settings.epoch or str(self.epoch), "orbit": settings.orbit.with_defaults()}
            self.settings = settings = replace(settings, **filled)
            self._written_layers = self._layers_of_followers()
            self._follower_layers, self.inertial_starts = starts.placed(self._written_layers), starts.inertial
            everyone_sees_the_leader = Topology(edges=tuple(f"{LEADER}->{name}" for name in self._follower_layers))
            self.topology = settings.network.topology if settings.network else everyone_sees_the_leader
            check_link_count(least_links(self.topology, len(self._follower_layers)))
            self.followers: dict[str, Follower] = validated(Follower, self._follower_layers, document)
            self._check_followers()
            with under(("network", "topology")):
                self.weights = edge_weights(self.topology, self.starts)
            check_link_count(sum(edge[0] != LEADER for edge in self.weights))
            for name, follower in self.followers.items():
                with self._in_follower(name):
                    check_neighbour_keys(name, follower.law.settings, self.weights)
            link_layers = layers_of_links(document, self.followers, self.weights)
            self.links: dict[Edge, Link] = validated(Link, link_layers, document)
            overridden = unused(Follower, self._follower_layers, document)
            idle = [(key, "has no effect: every follower overrides it") for key in overridden]
            idle += unused_in_links(link_layers, document)
            if settings.network and settings.network.every_link != Link() and not any(link_layers.values()):
                idle.append((("network", "every_link"), "has no effect: there is no link between followers"))
            split = any(any(follower.partitions.values()) for follower in self.followers.values())
            if not split and any(follower.onboard_bus for follower in self.followers.values()):
                idle.append((("every_follower", "onboard_bus"), "has no effect: no follower has partitions"))
            self.unused = [document.explain(*problem) for problem in idle]  # a line for each key that has no effect
            self.placements = self._placements()
            self.programs = self._programs()
            self.wiring = wire(self.followers, self.placements, self.weights, self.links)
            self._check_events_and_requirements()
        except Refused as refused:
            raise document.error(map(with_right_level, refused.problems)) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Scenario, (self.document,)

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.followers)} followers, {self.settings.duration_s:g} s>"

    def changed(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with these dotted keys set, validated anew."""
        return Scenario(self.document.changed(changes))

    @property
    def name(self) -> str:
        return self.document.name

    @property
    def ticks(self) -> int:
        return ticks_from_seconds(self.settings.duration_s, self.settings.tick_s)

    @cached_property
    def starts(self) -> dict[str, Vec3]:
        return {name: follower.position_m for name, follower in self.followers.items()}

    def slot(self, name: str) -> Formula3:
        """Its `slot_m`, or else its start. For a slot that is given by elements, see `planned_slot`."""
        x, y, z = self.starts[name]
        return self.followers[name].slot_m or (Formula(x), Formula(y), Formula(z))

    def planned_slot(self, name: str, i: int, derivatives: int = 0) -> Callable[[float], tuple[float, ...]]:
        """A function of time, as `bind` gives. A slot that is given by elements is placed about a two-body orbit."""
        if not (elements := self.followers[name].slot_elements_m):
            return bind(self.slot(name), i, f"{name}'s slot_m", derivatives)
        slot = ElementSlot(elements, i, name, Ephemeris(self.orbit))
        return lambda t: tuple(chain(*slot.motion(t)[: derivatives + 1]))

    def law_node(self, name: str) -> int:
        """The place among the wiring's nodes of the computer that runs this follower's law."""
        (placement,) = (each for each in self.placements[name] if each.runs("law"))
        return [node.name for node in self.wiring.nodes].index(node_name(name, placement.name))

    def switching(self) -> Switching:
        duties = {edge: link.duty for edge, link in self.links.items() if link.duty}
        start_radius_m = Ephemeris(self.orbit).radius_m(0.0)
        return Switching(self.topology, self.starts, duties, self.settings.seed, self.settings.tick_s, start_radius_m)

    def _check_length(self) -> None:
        tick_s, step_s = self.settings.tick_s, self.settings.plant.max_step_s
        if self.ticks > MAX_TICKS:
            cause = f"a run may have {MAX_TICKS:,} ticks, and this is {self.ticks:,} of {tick_s:g} s"
            raise Refused([(("duration_s",), cause)])
        if tick_s > MAX_STEPS_A_TICK * step_s:
            cause = f"a tick may span {MAX_STEPS_A_TICK:,} steps of plant.max_step_s, which is {step_s:g} s"
            raise Refused([(("tick_s",), cause)])

    def _layers_of_followers(self) -> dict[str, Layers]:
        settings, generated = self.settings, {}
        if settings.formation:
            generated = generate(settings.formation, self.orbit.mean_motion_rad_s, settings.seed)
        names = list(dict.fromkeys([*generated, *settings.followers]))
        with under(("followers",)):
            if not 0 < len(names) <= MAX_FOLLOWERS:
                raise SettingError(f"a scenario needs 1 to {MAX_FOLLOWERS} followers, and this has {len(names)}")
            taken = {LEADER: "the leader", "plant": "the plant"}
            for name in names:
                check_name(name, name)
                if taken.setdefault(name.lower(), repr(name)) != repr(name):
                    raise SettingError(f"this name is taken by {taken[name.lower()]}", name)
                own = settings.followers.get(name)
                has_start = not isinstance(own, dict) or _STARTS & {*own, *settings.every_follower}
                has_start = has_start or name == settings.chief
                if name not in generated and not has_start and ("followers", name) in self.document.changes:
                    hint = suggestion(name, (other for other in names if other != name))
                    raise SettingError(f"there is no such follower, and a new one needs position_m; {hint}", name)
        common = (("every_follower",), settings.every_follower)
        return {
            name: [(("formation",), generated.get(name)), common, (("followers", name), settings.followers.get(name))]
            for name in names
        }

    @contextmanager
    def _in_follower(self, name: str) -> Iterator[None]:
        try:
            yield
        except SettingError as error:
            key = error.key
            if name in self.inertial_starts and key == ("position_m",):
                key = (next(form for form in ("orbit", *ELEMENT_KEYS) if getattr(self.followers[name], form)),)
            raise Refused([(written_at(self._written_layers[name], key), str(error))]) from None

    def _check_followers(self) -> None:
        occupied = {ZERO: self.settings.chief} if self.settings.chief else dict[Vec3, str]()
        for name, follower in self.followers.items():
            with self._in_follower(name):
                check_craft(self.settings.plant, follower, self.orbit)
                if (other := occupied.setdefault(follower.position_m, name)) != name:
                    raise SettingError(f"{other} and {name} start at the same point", "position_m")
                if follower.law.code.needs_slot_elements:
                    if not self.settings.chief:
                        raise SettingError(f"{follower.law.name} follows a real craft: name it with `chief`", "law")
                    if name != self.settings.chief and not follower.slot_elements_m:
                        raise SettingError(f"{follower.law.name} needs {name} to have slot_elements_m", "law")
                if (bus := follower.onboard_bus) and bus.delay_trace and bus.delay_s.number != 0:
                    raise SettingError(
                        "delay_s and delay_trace both give the delay: keep one", "onboard_bus", "delay_s"
                    )

    def _placements(self) -> dict[str, list[Placement]]:
        linked = {name for edge in self.weights if edge[0] != LEADER for name in edge}
        placements = {}
        for name, follower in self.followers.items():
            with self._in_follower(name):
                placements[name] = place(follower, name in linked, self.settings.tick_s)
        return placements

    def _programs(self) -> dict[str, ExternalProgram]:
        programs = {}
        for name, follower in self.followers.items():
            if keys := follower.external:
                with self._in_follower(name):
                    programs[name] = ExternalProgram(External() if keys is True else keys, self.document)
        return programs

    def _check_events_and_requirements(self) -> None:
        self.followers_as_written = self.followers  # without the sensor outages that events add
        after_the_end_s = self.settings.duration_s + 2 * self.settings.tick_s
        for index, event in enumerate(self.settings.events):
            with under(("events", index)):
                event.targets(self.wiring)
                if event.sensor_outage is not None:
                    end_s = event.at_s + (after_the_end_s if event.for_s is None else event.for_s)
                    window = min(event.at_s, after_the_end_s), min(end_s, after_the_end_s)
                    self.followers = with_outage(self.followers, event.sensor_outage, *window)
        check_requirements(self)


def _check_outline(data: Mapping[str, Any]) -> None:
    """What is refused before time is spent on the rest."""
    given, events = data.get("format", FORMAT), data.get("events")
    if str(given) not in (str(FORMAT), str(float(FORMAT))):
        raise Refused([(("format",), f"this formflight reads format {FORMAT}, not {given!r:.40}: a newer one may")])
    if isinstance(events, list) and len(events) > MAX_EVENTS:
        raise Refused([(("events",), f"a scenario may have {MAX_EVENTS:,} events, and this has {len(events):,}")])
