"""Which edges join followers that are within a distance of each other, or have the Earth between them."""

from collections.abc import Iterable, Sequence
from math import dist

from ..maths.gravity import EARTH_RADIUS_M
from ..maths.vectors import Vec3
from .edges import LEADER, Edge

Positions = Sequence[Sequence[float]]

_SKIN = 0.04  # of the distance


class Within:
    """Exact, without measuring every pair at every tick.

    As in a Verlet list, only the pairs within a skin of the limit are watched. No other can cross it until some
    follower has moved half that skin, and then all are measured again.
    """

    def __init__(self, names: Sequence[str], edges: Iterable[Edge], distance_m: float) -> None:
        self._edges = _by_pair(names, edges)
        self._distance_m, self._skin_m = distance_m, _SKIN * distance_m
        self._measured_at: Positions = ()
        self._watched: list[tuple[int, int]] = []
        self._pairs = list(self._edges)
        self._inside = dict.fromkeys(self._pairs, False)
        self.edges: set[Edge] = set()

    def update(self, positions: Positions) -> bool:
        """Brings `edges` up to date, and says whether it changed."""
        limit_m, skin_m, inside = self._distance_m, self._skin_m, self._inside
        pairs = self._watched
        if not (self._measured_at and max(map(dist, positions, self._measured_at)) < 0.49 * skin_m):
            self._measured_at = at = [tuple(position) for position in positions]
            gaps_m = [dist(at[i], at[j]) - limit_m for i, j in self._pairs]
            self._watched = [pair for pair, gap_m in zip(self._pairs, gaps_m, strict=True) if abs(gap_m) <= skin_m]
            crossed = [pair for (pair, was), gap_m in zip(inside.items(), gaps_m, strict=True) if (gap_m <= 0) != was]
        else:
            crossed = [p for p in pairs if (dist(positions[p[0]], positions[p[1]]) <= limit_m) != inside[p]]
        for pair in crossed:
            inside[pair] = not inside[pair]
            self.edges.symmetric_difference_update(self._edges[pair])
        return bool(crossed)


class BehindTheEarth:
    """Which edges have a straight line between their ends that passes below a height over a spherical Earth."""

    def __init__(self, names: Sequence[str], edges: Iterable[Edge], height_m: float = 0.0) -> None:
        self._pairs, self._radius_m = _by_pair(names, edges), EARTH_RADIUS_M + height_m
        self.edges: set[Edge] = set()

    def update(self, positions: Positions, leader_radius_m: float) -> bool:
        """As `Within.update`. The positions are in LVLH, where the Earth's centre is at (-leader_radius_m, 0, 0)."""
        hidden, before = set[Edge](), self.edges
        # While all are above the plane that touches the sphere under the leader, so is every line between them.
        if min(position[0] for position in positions) + leader_radius_m < self._radius_m:
            at = [Vec3(x + leader_radius_m, y, z) for x, y, z in positions]
            for (i, j), edges in self._pairs.items():
                if _least_radius_m(at[i], at[j]) < self._radius_m:
                    hidden.update(edges)
        self.edges = hidden
        return hidden != before


def _least_radius_m(a: Vec3, b: Vec3) -> float:
    """How near the segment from a to b comes to the origin."""
    along = b - a
    share = min(1.0, max(0.0, -a.dot(along) / along.dot(along))) if a != b else 0.0
    return (a + along * share).norm()


def _by_pair(names: Sequence[str], edges: Iterable[Edge]) -> dict[tuple[int, int], list[Edge]]:
    """The edges between followers, by the indices of their two ends."""
    index, pairs = {name: i for i, name in enumerate(names)}, dict[tuple[int, int], list[Edge]]()
    for edge in edges:
        if edge[0] != LEADER:
            i, j = sorted((index[edge[0]], index[edge[1]]))
            pairs.setdefault((i, j), []).append(edge)
    return pairs
