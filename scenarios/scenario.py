"""A validated scenario, with every follower's and link's settings worked out."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from ..maths.formulas import Formula
from ..maths.settings import Formula3, SettingError
from ..maths.ticks import ticks_from_seconds
from ..maths.vectors import Vec3
from ..nodes.interfaces import Law
from ..plant.settings import check_craft
from ..topologies.edges import LEADER, Edge, edge_name, parse_edges
from ..topologies.formations import generate
from ..topologies.graph import Switching, edge_weights
from ..topologies.settings import Topology
from .documents import Document, document_from, merged, open_document
from .errors import Key, Problem, Refused, suggestion
from .partitions import Placement, check_name, place
from .settings import FORMAT, Follower, Link, Settings
from .validation import validate
from .wiring import wire

MAX_FOLLOWERS = 1000
MAX_LINKS = 20_000
T = TypeVar("T")
Layers = Sequence[tuple[Key, Any]]  # mappings that are merged in turn, each with where it was written


def load_scenario(source: "str | Path | Mapping[str, Any]", changes: Mapping[str, Any] | None = None) -> "Scenario":
    """From a file, a shipped name, an earlier run's folder or a mapping. Raises ScenarioError."""
    document = document_from(source) if isinstance(source, Mapping) else open_document(source)
    return Scenario(document.changed(changes) if changes else document)


class Scenario:
    """It does not change: `changed` makes another. It pickles whole, with the files that it names."""

    def __init__(self, document: Document) -> None:
        self.document = document
        try:
            _check_format(document.data.get("format", FORMAT))
            self.settings = settings = validate(Settings, document.data, document)
            self._follower_layers = self._layers_of_followers()
            self.followers = self._validated(Follower, self._follower_layers)
            self._check_followers()
            everyone_sees_the_leader = Topology(edges=tuple(f"{LEADER}->{name}" for name in self.followers))
            self.topology = settings.network.topology if settings.network else everyone_sees_the_leader
            with _under(("network", "topology")):
                self.weights = edge_weights(self.topology, self.starts)
                if len(self.weights) > MAX_LINKS + MAX_FOLLOWERS:
                    raise SettingError(f"a formation may have {MAX_LINKS} links, and this has {len(self.weights)}")
            self.links = self._validated(Link, self._layers_of_links())
            self.placements = self._placements()
            self.wiring = wire(self.followers, self.placements, self.weights, self.links)
            self._check_events_and_requirements()
        except Refused as refused:
            raise document.error(refused.problems) from None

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
        x, y, z = self.starts[name]
        return self.followers[name].slot_m or (Formula(x), Formula(y), Formula(z))

    def switching(self) -> Switching:
        duties = {edge: link.duty for edge, link in self.links.items() if link.duty}
        return Switching(self.topology, self.starts, duties, self.settings.seed, self.settings.tick_s)

    def _layers_of_followers(self) -> dict[str, Layers]:
        settings, generated = self.settings, {}
        if settings.formation:
            generated = generate(settings.formation, settings.orbit.mean_motion_rad_s, settings.seed)
        names = list(dict.fromkeys([*generated, *settings.followers]))
        with _under(("followers",)):
            if not 0 < len(names) <= MAX_FOLLOWERS:
                raise SettingError(f"a scenario needs 1 to {MAX_FOLLOWERS} followers, and this has {len(names)}")
            taken = {LEADER: "the leader", "plant": "the plant"}
            for name in names:
                check_name(name, name)
                if taken.setdefault(name.lower(), repr(name)) != repr(name):
                    raise SettingError(f"this name is taken by {taken[name.lower()]}", name)
        common = (("every_follower",), settings.every_follower)
        return {
            name: [(("formation",), generated.get(name)), common, (("followers", name), settings.followers.get(name))]
            for name in names
        }

    def _layers_of_links(self) -> dict[Edge, Layers]:
        network = self.document.data.get("network") or {}
        common: list[tuple[Key, Any]] = [(("network", "every_link"), network.get("every_link"))]
        layers = {edge: [] if edge[0] == LEADER else list(common) for edge in self.weights}
        given = network.get("links") or {}
        for text in sorted(given, key=lambda text: "<->" not in text):  # one direction overrides both
            with _under(("network", "links", text)):
                for edge in self._edges(text):
                    for key in given[text] if edge[0] == LEADER and isinstance(given[text], dict) else ():
                        if key not in ("outages_s", "duty"):
                            raise SettingError("the leader sends no messages: its edges take outages_s and duty", key)
                    layers[edge].append((("network", "links", text), given[text]))
        return dict(layers)

    def _edges(self, text: str) -> list[Edge]:
        try:
            edges = parse_edges(text, self.followers)
        except ValueError as error:
            raise SettingError(str(error)) from None
        for edge in edges:
            if edge not in self.weights:
                back = (edge[1], edge[0])
                names = [edge_name(back)] if back in self.weights else map(edge_name, self.weights)
                raise SettingError(f"{edge_name(edge)} is not in the topology; {suggestion(edge_name(edge), names)}")
        return edges

    def _validated(self, kind: type[T], layered: Mapping[Any, Layers]) -> dict[Any, T]:
        results: dict[Any, T] = {}
        shared: dict[tuple[Key, ...], T] = {}  # most links have the same layers
        problems: list[Problem] = []
        for name, layers in layered.items():
            data, written = {}, tuple(key for key, _ in layers)
            for key, layer in layers:
                if not isinstance(layer, dict | None):
                    raise Refused([(key, "expected a mapping, as in {key: value}")])
                data = merged(data, layer or {})
            try:
                results[name] = shared[written] = shared.get(written) or validate(kind, data, self.document)
            except Refused as refused:
                problems += [(_written_at(layers, key), cause) for key, cause in refused.problems]
                if len(problems) > 100:
                    break
        if problems:
            raise Refused(problems)
        return results

    @contextmanager
    def _in_follower(self, name: str) -> Iterator[None]:
        try:
            yield
        except SettingError as error:
            raise Refused([(_written_at(self._follower_layers[name], error.key), str(error))]) from None

    def _check_followers(self) -> None:
        occupied: dict[Vec3, str] = {}
        for name, follower in self.followers.items():
            with self._in_follower(name):
                check_craft(self.settings.plant, follower, self.settings.orbit)
                if (other := occupied.setdefault(follower.position_m, name)) != name:
                    raise SettingError(f"{other} and {name} start at the same point", "position_m")
                if follower.onboard_bus and not any(follower.partitions.values()):
                    raise SettingError("joins partitions, and this follower has none", "onboard_bus")

    def _placements(self) -> dict[str, list[Placement]]:
        linked = {name for edge in self.weights if edge[0] != LEADER for name in edge}
        placements = {}
        for name, follower in self.followers.items():
            with self._in_follower(name):
                placements[name] = place(follower, name in linked, self.settings.tick_s)
        return placements

    def _check_events_and_requirements(self) -> None:
        for index, event in enumerate(self.settings.events):
            with _under(("events", index)):
                event.targets(self.wiring)
        require, followers = self.settings.require, self.followers.values()
        with _under(("require",)):
            if require.attitude_error and all(follower.inertia_kg_m2 is None for follower in followers):
                raise SettingError("no follower has an inertia_kg_m2, so none has an attitude", "attitude_error")


def has_envelope(follower: Follower) -> bool:
    return follower.law.code.envelope.__func__ is not Law.envelope.__func__  # type: ignore[attr-defined]


def _check_format(given: Any) -> None:
    if str(given) not in (str(FORMAT), str(float(FORMAT))):
        raise Refused([(("format",), f"this formflight reads format {FORMAT}, not {given!r:.40}: a newer one may")])


@contextmanager
def _under(key: Key) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise Refused([((*key, *error.key), str(error))]) from None


def _written_at(layers: Layers, key: Key) -> Key:
    """The full key of the layer that gave the most of this one; the later of equals."""

    def depth(layer: Any) -> int:
        for count, step in enumerate(key):
            inner = dict(enumerate(layer)) if isinstance(layer, list) else layer
            if not (isinstance(inner, dict) and step in inner):
                return count
            layer = inner[step]
        return len(key)

    prefix, _ = max(reversed(layers), key=lambda layer: depth(layer[1]))
    return (*prefix, *key)
