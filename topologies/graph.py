"""A topology's edges: all that can exist, and those that are live at a tick."""

from collections.abc import Collection, Mapping, Sequence
from heapq import heapreplace
from math import inf

from ..core.settings import SettingError, Table
from ..maths.vectors import Vec3
from .edges import LEADER, Edge, edge_name, parse_edges, unknown_follower
from .matrices import GraphFile, matrix_edges
from .ranges import BehindTheEarth, Positions, Within
from .settings import Duty, EdgeList, LineOfSight, Topology
from .shapes import shape_edges
from .timetables import MarkovChain, Timetable, as_typed, duty_timetable

_Key = tuple[str | int, ...]


def edge_weights(topology: Topology, starts: Mapping[str, Vec3]) -> dict[Edge, float]:
    """Every edge that can ever exist, the leader's included, in the order of first mention."""
    return {edge: weight for graph in _graphs(topology, starts) for edge, weight in graph.items()}


def _graphs(topology: Topology, starts: Mapping[str, Vec3]) -> list[dict[Edge, float]]:
    """The graphs that the topology switches among; one if it is fixed."""
    if topology.matrix is not None:
        return [_matrix_graph(topology, topology.matrix, list(starts))]
    if topology.shape is not None:
        among = dict.fromkeys(shape_edges(topology, starts), float(topology.weight or 1))
        return [_leader_edges(topology, list(starts)) | among]
    lists: dict[_Key, EdgeList]
    if topology.schedule is not None:
        lists = {("schedule", index, "edges"): stage.edges for index, stage in enumerate(topology.schedule)}
    elif topology.markov is not None:
        lists = {("markov", "graphs", index): edges for index, edges in enumerate(topology.markov.graphs)}
    else:
        lists = {("edges",): topology.edges or ()}
    weights: dict[Edge, float] = {}
    return [_listed_edges(items, starts, weights, key) for key, items in lists.items()]


def _listed_edges(items: EdgeList, names: Collection[str], weights: dict[Edge, float], key: _Key) -> dict[Edge, float]:
    """One list's edges. `weights` gathers those of all lists, to hold each edge to one weight."""
    graph: dict[Edge, float] = {}
    for index, item in enumerate(items):
        if not isinstance(item, str) and len(item) != 1:
            raise SettingError("give each edge an item of its own, as in [a->b: 0.5, b->c: 2]", *key, index)
        text, weight = (item, 1.0) if isinstance(item, str) else next(iter(item.items()))
        try:
            edges = parse_edges(text, names)
        except ValueError as error:
            raise SettingError(str(error), *key, index) from None
        if weight < 0:
            raise SettingError(f"{text} has the weight {weight:g}: a weight cannot be negative", *key, index)
        for edge in edges if weight else ():
            if weights.setdefault(edge, weight) != weight:
                message = f"{edge_name(edge)} has the weight {weight:g} here and {weights[edge]:g} earlier"
                raise SettingError(f"{message}: an edge has one weight throughout (1 if left out)", *key, index)
            graph[edge] = float(weight)
    return graph


def _matrix_graph(topology: Topology, matrix: Table, names: Sequence[str]) -> dict[Edge, float]:
    if isinstance(matrix, GraphFile):
        edges = dict(matrix.edges)
    else:
        edges = matrix_edges(matrix.rows, names, rows_send=topology.matrix_rows == "senders")
    if topology.directed is False:
        for (a, b), weight in list(edges.items()):
            if a != LEADER and edges.setdefault((b, a), weight) != weight:
                message = f"{a}->{b} has the weight {weight:g} and {b}->{a} has {edges[b, a]:g}, so this is directed"
                raise SettingError(message, "directed")
    if not any(sender == LEADER for sender, _ in edges):
        return _leader_edges(topology, names) | edges
    if topology.leader is not None:
        raise SettingError(f"{matrix.file} already says who sees the leader: keep one of the two", "leader")
    return edges


def _leader_edges(topology: Topology, names: Sequence[str]) -> dict[Edge, float]:
    given = topology.leader
    if given is None:
        return {(LEADER, name): 1.0 for name in names[:1]}
    if given == "all" and given not in names:
        return {(LEADER, name): 1.0 for name in names}
    edges: dict[Edge, float] = {}
    for index, name in enumerate([given] if isinstance(given, str) else given):
        place = () if isinstance(given, str) else (name,) if isinstance(given, dict) else (index,)
        weight = given[name] if isinstance(given, dict) else 1.0
        if name not in names:
            raise SettingError(unknown_follower(name, names), "leader", *place)
        if weight < 0:
            raise SettingError("a weight cannot be negative", "leader", *place)
        if weight:
            edges[LEADER, name] = float(weight)
    return edges


class Switching:
    """The live edges at each tick: by the schedule or chain, then the duty cycles, the distances and the Earth."""

    def __init__(
        self,
        topology: Topology,
        starts: Mapping[str, Vec3],
        duties: Mapping[Edge, Duty],
        seed: int,
        tick_s: float,
        start_radius_m: float = inf,
    ) -> None:
        self._graphs = [frozenset(graph) for graph in _graphs(topology, starts)]
        every = frozenset[Edge]().union(*self._graphs)
        self._starts = list(starts.values())
        self._chooser = _chooser(topology, seed, tick_s)

        sharing: dict[Duty, list[Edge]] = {}
        for edge, duty in duties.items():
            if edge in every:
                sharing.setdefault(duty, []).append(edge)
        self._duties = [(duty_timetable(duty, tick_s), edges) for duty, edges in sharing.items()]
        self._duty_changes: list[tuple[float, int]] = [(0, index) for index in range(len(sharing))]  # a heap
        self._off: set[Edge] = set()

        names = list(starts)
        self._leader_edges = {edge for edge in every if edge[0] == LEADER}
        self._in_range = Within(names, every, topology.range_m) if topology.range_m else None
        switched = every.difference(frozenset.intersection(*self._graphs)).union(*sharing.values()) - self._leader_edges
        self._close = (
            Within(names, switched, topology.always_within_m) if topology.always_within_m and switched else None
        )
        self._distances = [within for within in (self._in_range, self._close) if within]
        sight = LineOfSight() if topology.line_of_sight is True else topology.line_of_sight
        self._hidden = BehindTheEarth(names, every, sight.min_height_m) if sight else None
        self._start_radius_m = start_radius_m
        self.needs_positions = bool(self._distances or self._hidden)

        self._next_change: float = 0
        self._timed = self._live = frozenset[Edge]()

    def live(self, tick: int, positions: Positions | None, leader_radius_m: float = inf) -> frozenset[Edge]:
        """The same object for as long as nothing changes. Ticks must not decrease; no positions means the starts."""
        changed = tick >= self._next_change
        if changed:
            self._follow_timetables(tick)
        elif not self.needs_positions:
            return self._live
        if positions is None:
            positions, leader_radius_m = self._starts, self._start_radius_m
        for within in self._distances:
            changed |= within.update(positions)
        if self._hidden:
            changed |= self._hidden.update(positions, leader_radius_m)
        if changed:
            live = self._timed
            if self._close:
                live = live | self._close.edges
            if self._in_range:
                live = (live & self._in_range.edges) | (live & self._leader_edges)
            if self._hidden:
                live = live - self._hidden.edges
            if live != self._live:
                self._live = live
        return self._live

    def _follow_timetables(self, tick: int) -> None:
        changes = self._duty_changes
        while changes and changes[0][0] <= tick:
            index = changes[0][1]
            timetable, edges = self._duties[index]
            off, until = timetable.at(tick)
            (self._off.update if off else self._off.difference_update)(edges)
            heapreplace(changes, (until, index))
        state, until = self._chooser.at(tick)
        self._timed = self._graphs[state] - self._off
        self._next_change = min(until, changes[0][0] if changes else inf)


def _chooser(topology: Topology, seed: int, tick_s: float) -> Timetable | MarkovChain:
    if topology.markov:
        return MarkovChain(topology.markov, seed, tick_s)
    starts_s = [stage.from_s for stage in topology.schedule or ()] or [0.0]
    period_s = as_typed(topology.repeat_s) if topology.repeat_s else None
    return Timetable([as_typed(start_s) for start_s in starts_s], period_s, tick_s)
