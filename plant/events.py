"""A fault injected at a stated time."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from ..core.settings import NonNegative, SettingError, Ticks
from ..topologies.edges import Edge, edge_name, parse_edges, unknown_follower
from .wiring import Wiring

# Each kind of event, and the keys that may go with it.
KINDS = {
    "crash": ("restart_after_s",),
    "hang": ("for_s",),
    "silence": ("for_s",),
    "cut": ("for_s",),
    "restore": (),
    "delay": ("delay_s", "for_s"),
    "split": ("one_way", "for_s"),
    "sensor_outage": ("for_s",),
}


@dataclass(frozen=True, kw_only=True)
class Event:
    at_s: Annotated[NonNegative, Ticks("up")]
    crash: str | None = None
    hang: str | None = None
    silence: str | None = None
    cut: str | None = None
    restore: str | None = None
    delay: str | None = None
    split: tuple[tuple[str, ...], ...] | None = None
    sensor_outage: str | None = None
    restart_after_s: Annotated[NonNegative, Ticks("up")] | None = None
    for_s: Annotated[NonNegative, Ticks("up")] | None = None
    delay_s: Annotated[NonNegative, Ticks("up", least=1)] | None = None
    one_way: bool | None = None

    def __post_init__(self) -> None:
        kinds = [kind for kind in KINDS if getattr(self, kind) is not None]
        if len(kinds) != 1:
            raise SettingError(f"an event needs exactly one of {', '.join(KINDS)}", *kinds[1:2])
        for key in ("restart_after_s", "for_s", "delay_s", "one_way"):
            if getattr(self, key) is not None and key not in KINDS[self.kind]:
                takes = " and ".join(KINDS[self.kind]) or "nothing but at_s"
                raise SettingError(f"does not go with {self.kind}, which takes {takes}", key)

    @property
    def kind(self) -> str:
        return next(kind for kind in KINDS if getattr(self, kind) is not None)

    def targets(self, wiring: Wiring) -> tuple[list[int], Collection[Edge]]:
        """The nodes and the edges that this acts on. It refuses a name that the formation does not have."""
        kind, node_names = self.kind, [node.name for node in wiring.nodes]
        if self.split is not None:
            return [], self._severed(self.split, wiring)
        if self.sensor_outage is not None:
            return [], []  # the sensors apply it: see `sensors.outages`
        name = getattr(self, kind)
        known = list(wiring.followers if kind == "silence" else dict.fromkeys([*wiring.followers, *node_names]))
        if kind in ("crash", "hang", "silence"):
            if name not in known:
                raise SettingError(unknown_follower(name, known), kind)
            if kind == "silence":
                return [], _LinksWhere(wiring, lambda edge: name in edge)
            return wiring.nodes_of(name), []
        try:
            edges = parse_edges(name, known)
        except ValueError as error:
            raise SettingError(str(error), kind) from None
        for edge in edges:
            if edge not in wiring.links and (kind == "delay" or edge not in wiring.weights):
                raise SettingError(f"{edge_name(edge)} is not a link of this formation", kind)
        return [], edges

    def _severed(self, groups: tuple[tuple[str, ...], ...], wiring: Wiring) -> Collection[Edge]:
        group_of: dict[str, int] = {}
        followers = set(wiring.followers)
        for index, group in enumerate(groups):
            for place, name in enumerate(group):
                if name not in followers:
                    raise SettingError(unknown_follower(name, wiring.followers), "split", index, place)
                if group_of.setdefault(name, index) != index:
                    raise SettingError(f"{name} is in two groups", "split", index, place)
        if not group_of:
            raise SettingError("a split needs groups of followers, as in [[f1, f2], [f3]]", "split")

        def is_severed(edge: Edge) -> bool:
            sender, receiver = group_of.get(edge[0], len(groups)), group_of.get(edge[1], len(groups))
            return (sender < receiver if self.one_way else sender != receiver) and not wiring.links[edge].onboard

        return _LinksWhere(wiring, is_severed)


class _LinksWhere(Collection[Edge]):
    """The links that pass a test. They are found when asked for, so that to check an event searches no links."""

    def __init__(self, wiring: Wiring, test: Callable[[Edge], bool]) -> None:
        self._links, self._test = wiring.links, test

    def __iter__(self) -> Iterator[Edge]:
        return filter(self._test, self._links)

    def __contains__(self, edge: Any) -> bool:
        return edge in self._links and self._test(edge)

    def __len__(self) -> int:
        return sum(map(self._test, self._links))
