"""What the theorems ask of a graph, measured on the graph that was flown.

The searches are written out because they run in the tick loop, which cannot wait for networkx to be imported.
"""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from math import inf, isclose
from typing import Any

from ..maths.ticks import seconds_from_ticks
from .edges import LEADER, Edge, few

_Hearers = Mapping[str, Collection[str]]


def has_cycle(edges: Iterable[Edge]) -> bool:
    """Whether following the arrows can lead back to the start; `a<->b` does."""
    try:
        TopologicalSorter(_hearers(edges)).prepare()
    except CycleError:
        return True
    return False


def unreachable(names: Iterable[str], edges: Iterable[Edge]) -> list[str]:
    """The followers to which no path leads from the leader."""
    reached = _search(LEADER, _hearers(edges), {})
    return [name for name in names if name not in reached]


def _hearers(edges: Iterable[Edge]) -> dict[str, list[str]]:
    hearers: dict[str, list[str]] = {}
    for sender, receiver in edges:
        hearers.setdefault(sender, []).append(receiver)
    return hearers


def _search(root: str, hearers: _Hearers, parents: dict[str, str]) -> dict[str, str]:
    """Adds all that the root reaches to `parents`, each with the one it was reached from."""
    parents[root] = root
    queue = [root]
    for sender in queue:
        for receiver in hearers.get(sender, ()):
            if receiver not in parents:
                parents[receiver] = sender
                queue.append(receiver)
    return parents


def _spanning_tree(names: Sequence[str], hearers: _Hearers, rooted: bool) -> list[Edge] | None:
    """A directed tree over all followers: from the leader if `rooted`, and otherwise from any of them."""
    root = LEADER
    if not rooted:
        seen: dict[str, str] = {}
        for name in names:  # if anybody reaches all, so does the last one that the earlier searches missed
            if name not in seen:
                root = name
                _search(root, hearers, seen)
    parents = _search(root, hearers, {})
    if len(parents) < len(names) + rooted:
        return None
    return [(parent, child) for child, parent in parents.items() if child != root]


class GraphHistory:
    """Follows the live edges through a run, keeping one number for each edge and follower."""

    def __init__(self, names: Iterable[str], weights: Mapping[Edge, float], tick_s: float) -> None:
        self._names, self._weights, self._tick_s = list(names), weights, tick_s
        self._rooted = any(sender == LEADER for sender, _ in weights)
        self._tick = 0  # all before this is accounted for
        self._live = self._noted = frozenset[Edge]()
        self._hearers: dict[str, set[str]] = {name: set() for name in (LEADER, *self._names)}
        self._heard = dict.fromkeys(self._names, 0)
        self._isolated = set(self._names)
        self._isolated_ticks = dict.fromkeys(self._names, 0)
        self._ended: dict[Edge, float] = {}  # when each edge of the union last went off; inf while it is live
        self._tree = _spanning_tree(self._names, {}, self._rooted)  # of live edges, if there is one
        self._joint_tree: list[Edge] | None = None  # of edges that were live lately
        self._union_tried = -1
        self._switches = self._connected_ticks = self._longest_gap = 0

    def note(self, tick: int, live: frozenset[Edge]) -> None:
        """These edges are usable from this tick on. Ticks must not decrease."""
        if tick > self._tick:
            self._hold(tick)
        self._noted = live

    def _hold(self, until: int) -> None:
        if self._noted is not self._live:
            self._switch(self._noted)
        ticks, self._tick = until - self._tick, until
        for name in self._isolated:
            self._isolated_ticks[name] += ticks
        if self._tree is None:
            self._measure_gap()
        else:
            self._connected_ticks += ticks

    def _switch(self, live: frozenset[Edge]) -> None:
        changed, self._live = live ^ self._live, live
        self._switches += bool(changed and self._tick)
        for edge in changed:
            sender, receiver = edge
            on = edge in live
            self._ended[edge] = inf if on else self._tick
            (self._hearers[sender].add if on else self._hearers[sender].remove)(receiver)
            self._heard[receiver] += 1 if on else -1
            (self._isolated.discard if self._heard[receiver] else self._isolated.add)(receiver)
        if len(self._isolated) > (0 if self._rooted else 1):
            self._tree = None
        elif not changed.isdisjoint(live if self._tree is None else self._tree):
            self._tree = _spanning_tree(self._names, self._hearers, self._rooted)

    def _measure_gap(self) -> None:
        """Looks back from now for the longest window whose edges together are not connected."""
        ended = self._ended
        if self._joint_tree and self._tick - min(map(ended.__getitem__, self._joint_tree)) <= self._longest_gap:
            return

        def tree_since(tick: float) -> list[Edge] | None:
            return _spanning_tree(self._names, _hearers(e for e, end in ended.items() if end >= tick), self._rooted)

        if self._joint_tree is None and (self._union_tried == len(ended) or tree_since(0) is None):
            self._union_tried, self._longest_gap = len(ended), self._tick
            return
        ends = sorted(set(ended.values()))
        latest = ends[bisect_left(ends, True, lo=1, key=lambda end: tree_since(end) is None) - 1]
        self._joint_tree = tree_since(latest)
        self._longest_gap = max(self._longest_gap, self._tick - int(latest))

    def summary(self, end_tick: int) -> dict[str, Any]:
        """The properties over the ticks before `end_tick`; docs/topology.md defines each."""
        if end_tick > self._tick or not self._tick:
            self._hold(end_tick)
        union = {edge: weight for edge, weight in self._weights.items() if edge in self._ended}
        among = {edge: weight for edge, weight in union.items() if edge[0] != LEADER}
        jointly = _spanning_tree(self._names, _hearers(union), self._rooted) is not None
        connected = self._connected_ticks / self._tick if self._tick else float(self._tree is not None)
        return {
            "edges": len(among),
            "leader_edges": len(union) - len(among),
            "rooted_at_leader": self._rooted,
            "unreachable": unreachable(self._names, union),
            "reachable_fraction": connected if self._rooted else 0.0,
            "connected_fraction": connected,
            "balanced": _balanced(self._names, among),
            "algebraic_connectivity": _algebraic_connectivity(self._names, among),
            "joint_window_s": self._seconds(self._longest_gap) if jointly else None,
            "switches": self._switches,
            "isolated_s": {name: self._seconds(ticks) for name, ticks in self._isolated_ticks.items()},
        }

    def _seconds(self, ticks: int) -> float:
        return seconds_from_ticks(ticks, self._tick_s)


def _balanced(names: Sequence[str], weights: Mapping[Edge, float]) -> bool:
    sent, heard = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0.0)
    for (sender, receiver), weight in weights.items():
        sent[sender] += weight
        heard[receiver] += weight
    return all(isclose(sent[name], heard[name]) for name in names)


def _algebraic_connectivity(names: Sequence[str], weights: Mapping[Edge, float]) -> float | None:
    """The second smallest eigenvalue of the Laplacian of the mirror graph, whose adjacency is (A + A')/2."""
    if len(names) < 2:
        return None
    if len(_search(names[0], _hearers([*weights, *((b, a) for a, b in weights)]), {})) < len(names):
        return 0.0
    import numpy as np

    index = {name: i for i, name in enumerate(names)}
    adjacency = np.zeros((len(names), len(names)))
    for (sender, receiver), weight in weights.items():
        adjacency[index[receiver], index[sender]] = weight
    mirror = (adjacency + adjacency.T) / 2
    return max(0.0, float(f"{np.linalg.eigvalsh(np.diag(mirror.sum(axis=1)) - mirror)[1]:.10g}"))


def describe(summary: Mapping[str, Any]) -> list[str]:
    """A summary as a few plain lines."""
    switches, window_s = summary["switches"], summary["joint_window_s"]
    kind = f"{switches} switch{'' if switches == 1 else 'es'}" if switches else "fixed"
    lines = [f"edges: {summary['edges']} between followers, {summary['leader_edges']} from the leader; {kind}"]

    fraction = summary["connected_fraction"]
    percent = min(max(100 * fraction, 0.1), 99.9)
    when = {0: "at no single instant", 1: "at all times"}.get(fraction, f"{percent:.1f}% of the time")
    if not summary["rooted_at_leader"]:
        tree = "have no spanning tree" if window_s is None else f"have a spanning tree {when}"
        lines.append(f"nobody sees the leader; the followers {tree}")
    elif summary["unreachable"]:
        lines.append(f"no path leads from the leader to {few(summary['unreachable'])}")
    else:
        lines.append(f"the leader reaches every follower {when}")
    if window_s:
        lines.append(f"jointly connected over every window longer than {window_s:g} s")
    elif window_s is None and switches:
        lines.append("not jointly connected, even over the whole run")

    if summary["algebraic_connectivity"] is not None:
        graph = "the union of the followers' graphs" if switches else "the followers' graph"
        balance = "balanced" if summary["balanced"] else "not balanced"
        lines.append(
            f"{graph} is {balance}; algebraic connectivity {summary['algebraic_connectivity']:.4g} (mirror graph)"
        )
    isolated = sorted(summary["isolated_s"].items(), key=lambda item: -item[1])
    if intervals := [f"{name} for {seconds:g} s" for name, seconds in isolated if seconds]:
        lines.append(f"isolated: {few(intervals)}")
    return lines
