"""Named graphs on any number of followers."""

from collections.abc import Mapping, Sequence
from heapq import nsmallest
from itertools import combinations
from math import ceil, dist, sqrt

from ..maths.vectors import Vec3
from .edges import Edge
from .settings import Topology


def shape_edges(topology: Topology, starts: Mapping[str, Vec3]) -> list[Edge]:
    names = list(starts)
    pairs = {(a, b) for a, b in _one_way(topology, list(starts.values())) if a != b}
    if not topology.directed:
        pairs |= {(b, a) for a, b in pairs}
    return [(names[a], names[b]) for a, b in sorted(pairs)]


def _one_way(topology: Topology, starts: Sequence[Vec3]) -> list[tuple[int, int]]:
    count = len(starts)
    rest = range(1, count)
    match topology.shape:
        case "ring":
            return [(i, (i + 1) % count) for i in range(count)]
        case "line":
            return [(i - 1, i) for i in rest]
        case "star":
            return [(0, i) for i in rest]
        case "tree":
            return [((i - 1) // (topology.branching or 2), i) for i in rest]
        case "grid":
            columns = topology.columns or ceil(sqrt(count))
            return [(i - 1, i) for i in rest if i % columns] + [(i - columns, i) for i in rest if i >= columns]
        case "nearest":
            return [(j, i) for i in range(count) for j in _nearest(starts, i, topology.k or 2)]
        case _:
            return list(combinations(range(count), 2))


def _nearest(starts: Sequence[Vec3], i: int, k: int) -> list[int]:
    # Compared in whole micrometres, so that the followers' order settles a tie, and rounding does not.
    others = ((round(dist(starts[i], start) * 1e6, 0), j) for j, start in enumerate(starts) if j != i)
    return [j for _, j in nsmallest(k, others)]
