"""The plain schedules that a search begins with, and the suspects that each of them tests.

A suspect is a condition that a formation may not survive, such as `f2 hears nobody`. A wide fault tests many at once.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations, islice
from math import ceil
from typing import NamedTuple

import numpy as np

from ...core.arrays.blocks import Array
from ...topologies.edges import LEADER, Edge
from .nominal import Nominal, cut_off
from .schedules import Schedule, Space
from .targets import Target, hops_from

# How much belief each sort of suspect starts with, to be shared among those of the sort.
BELIEF = {
    "outage of a link": 1.0,
    "outage both ways": 0.6,
    "cut off from the leader": 0.8,
    "hears nobody": 0.3,
    "heard by nobody": 0.15,
    "outage": 0.5,  # of just these links
    "delay of a link": 0.7,
    "delay both ways": 0.3,
    "delay": 0.2,
    "shorter delay": 0.3,  # since a law may discard what comes very late
    "crash": 1.0,
    "sensor_outage": 1.0,
    "repeated": 0.4,
    "two at once": 0.4,
}
MOST_PIECES = 6  # of a fault that is repeated
_MOST_CUTS = 3  # that are made together, to cut a follower off
_MOST_SETS = 12  # of such cuts, for one follower
_MOST_WORK = 2_000_000  # links that are visited in looking for them

Suspect = tuple[str, Hashable]  # its sort, and what it is about


class Pattern(NamedTuple):
    """Faults at the same time, or one fault in pieces with gaps half as long. They spend the whole budget."""

    targets: tuple[Target, ...]
    pieces: int = 1
    of_the_delay: float = 1.0  # a share of the longest

    @property
    def form(self) -> str:
        if len(self.targets) > 1:
            return "together"
        return "repeated" if self.pieces > 1 else "milder" if self.of_the_delay < 1 else "single"

    def length(self, space: Space) -> int:
        """From its start to its end."""
        if self.pieces > 1:
            return min(space.last - space.first, space.total + (self.pieces - 1) * self._gap(space))
        return max(1, min(space.longest, space.total // len(self.targets)))

    def at(self, space: Space, start: int) -> Schedule:
        if self.pieces > 1:
            return space.repeated(space.on(self.targets[0], start, space.total), self.pieces, self._gap(space))
        faults = space.together(self.targets, start)
        return tuple(each._replace(delay=ceil(each.delay * self.of_the_delay)) for each in faults)

    def _gap(self, space: Space) -> int:
        return max(1, space.longest // (2 * self.pieces))


class Suspects:
    """`weights` has, for each suspect that has been named, how likely it is at each time of the nominal's grid."""

    def __init__(self, space: Space, nominal: Nominal) -> None:
        self._space, self._nominal = space, nominal
        self.weights: dict[Suspect, Array] = {}
        links = frozenset[Edge]().union(*(target.links for target in space.every_target))
        self._links = {edge: nominal.link(edge) for edge in links}
        self._graphs = [_Graph(nominal.root, edges, when) for edges, when in nominal.graphs()]

    def patterns(self) -> list[Pattern]:
        space = self._space
        found = [Pattern((target,)) for target in space.every_target]
        for kind, targets in space.targets.items():
            if (pieces := min(space.counts[kind], space.longest // 2, MOST_PIECES)) > 1:
                found += [Pattern((target,), pieces) for target in targets]
        found += [Pattern((target,), 1, share) for target in space.targets.get("delay", ()) for share in (0.5, 0.25)]
        sets = [*self._isolating_cuts(), *self._two_on_one_follower()]
        return found + [
            Pattern(each) for each in dict.fromkeys(sets) if space.allows(each) and len(each) <= space.total
        ]

    def tested_by(self, pattern: Pattern) -> list[Suspect]:
        found = dict(self._weighted(pattern))
        self.weights.update(found)
        return list(found)

    def _weighted(self, pattern: Pattern) -> Iterator[tuple[Suspect, Array]]:
        targets, first = pattern.targets, pattern.targets[0]
        if pattern.pieces > 1:
            yield from ((("repeated", (first.family, edge)), self._links[edge]) for edge in sorted(first.links))
            if not first.links:
                yield ("repeated", first), self._own(first)
        elif (share := pattern.of_the_delay) < 1:
            yield from ((("shorter delay", (edge, share)), share * self._links[edge]) for edge in sorted(first.links))
        elif len(targets) == 1:
            yield (first.family, first.links or first.name), self._own(first) / max(1, len(first.links))
            yield from self._of_links(first.family, first.links)
        elif all(target.kind == "cut" for target in targets):
            yield from self._of_links("outage", frozenset[Edge]().union(*(target.links for target in targets)))
        else:
            yield ("two at once", targets), self._own(first) + self._own(targets[1])

    def _own(self, target: Target) -> Array:
        if target.links:
            return np.mean([self._links[edge] for edge in sorted(target.links)], axis=0)
        return self._nominal.follower(target.name.partition(".")[0])

    def _of_links(self, family: str, links: frozenset[Edge]) -> Iterator[tuple[Suspect, Array]]:
        for a, b in sorted(links):
            yield (f"{family} of a link", (a, b)), self._links[a, b]
            if a < b and (b, a) in links:
                yield (f"{family} both ways", (a, b)), self._links[a, b] + self._links[b, a]
        for at, graph in enumerate(self._graphs if family == "outage" else ()):
            for sort, name in graph.harm(links):
                yield (sort, (name, at)), self._nominal.follower(name) * graph.when

    def _isolating_cuts(self) -> Iterator[tuple[Target, ...]]:
        """Sets of cuts that leave a follower with no path from the leader, or with no link in or out."""
        cuts = {min(each.links): each for each in self._space.targets.get("cut", ()) if len(each.links) == 1}
        most = min(self._space.counts["cut"], _MOST_CUTS)
        for graph in self._graphs:
            sets = [*graph.inward.values(), *graph.outward.values()]
            for name in graph.hops:
                sets += islice(graph.separating(name, frozenset(), cuts, most), _MOST_SETS)
            for links in sets:
                if 1 < len(links) <= most and all(edge in cuts for edge in links):
                    yield tuple(cuts[edge] for edge in sorted(links))

    def _two_on_one_follower(self) -> Iterator[tuple[Target, ...]]:
        """One source of its knowledge may stand in for another, so that only the loss of both shows."""
        widest = defaultdict[str, dict[str, Target]](dict)
        for target in sorted(self._space.every_target, key=lambda each: len(each.links)):
            if not target.links:
                widest[min(target.followers)][f"{target.kind} {target.name}"] = target
            elif target.kind == "silence":
                widest[target.name]["silence"] = target
            elif len(target.followers) == 1:
                widest[min(target.followers)][target.family] = target
        for targets in widest.values():
            for a, b in combinations(targets.values(), 2):
                if "crash" not in (a.kind, b.kind) and not (a.links and b.links):
                    yield a, b


class _Graph:
    """The links that are up at the times `when`."""

    def __init__(self, root: str, edges: list[Edge], when: Array) -> None:
        self._root, self._edges, self.when, self._work = root, edges, when, 0
        self.hops = hops_from(root, edges)
        self.inward, self.outward = defaultdict[str, set[Edge]](set), defaultdict[str, set[Edge]](set)
        for edge in edges:
            if edge[0] != LEADER:
                self.outward[edge[0]].add(edge)
                self.inward[edge[1]].add(edge)
        self._tree = set(_tree(self.hops, edges).values())

    def harm(self, lost: frozenset[Edge]) -> Iterator[tuple[str, str]]:
        """What the loss of these links does, as a sort of suspect and a follower."""
        for sort, links, end in (("hears nobody", self.inward, 1), ("heard by nobody", self.outward, 0)):
            names = sorted({edge[end] for edge in lost})
            yield from ((sort, name) for name in names if name in links and links[name] <= lost)
        if not self._tree.isdisjoint(lost):
            yield from (("cut off from the leader", name) for name in cut_off(self._root, self._edges, lost, self.hops))

    def separating(self, name: str, lost: frozenset[Edge], cuts: dict[Edge, Target], most: int) -> Iterator[set[Edge]]:
        """Every set that cuts the follower off has a link of each path to it, so try those of one path in turn."""
        self._work += len(self._edges)
        if self._work > _MOST_WORK:
            return
        edges = [edge for edge in self._edges if edge not in lost]
        hops = hops_from(self._root, edges)
        if name not in hops:
            yield set(lost)
        elif len(lost) < most:
            tree, on_the_path = _tree(hops, edges), name
            while edge := tree.get(on_the_path):
                if edge in cuts:
                    yield from self.separating(name, lost | {edge}, cuts, most)
                on_the_path = edge[0]


def _tree(hops: dict[str, int], edges: Sequence[Edge]) -> dict[str, Edge]:
    """For each follower that is reached, the last link of a shortest path to it."""
    return {edge[1]: edge for edge in edges if edge[0] in hops and hops[edge[1]] == hops[edge[0]] + 1}
