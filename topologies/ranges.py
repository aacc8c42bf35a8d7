"""Which edges join followers that are within a distance of each other."""

from collections.abc import Iterable, Sequence
from math import dist

from .edges import LEADER, Edge

Positions = Sequence[Sequence[float]]

_SKIN = 0.04  # of the distance


class Within:
    """Exact, without measuring every pair at every tick.

    As in a Verlet list, only the pairs within a skin of the limit are watched. No other can cross it until some
    follower has moved half that skin, and then all are measured again.
    """

    def __init__(self, names: Sequence[str], edges: Iterable[Edge], distance_m: float) -> None:
        index = {name: i for i, name in enumerate(names)}
        self._edges: dict[tuple[int, int], list[Edge]] = {}
        for edge in edges:
            if edge[0] != LEADER:
                i, j = sorted((index[edge[0]], index[edge[1]]))
                self._edges.setdefault((i, j), []).append(edge)
        self._distance_m, self._skin_m = distance_m, _SKIN * distance_m
        self._surveyed_at: Positions = ()
        self._watched: list[tuple[int, int]] = []
        self._pairs = list(self._edges)
        self._inside = dict.fromkeys(self._pairs, False)
        self.edges: set[Edge] = set()

    def update(self, positions: Positions) -> bool:
        """Brings `edges` up to date, and says whether it changed."""
        limit_m, skin_m, inside = self._distance_m, self._skin_m, self._inside
        pairs = self._watched
        if not (self._surveyed_at and max(map(dist, positions, self._surveyed_at)) < 0.49 * skin_m):
            self._surveyed_at = at = [tuple(position) for position in positions]
            gaps_m = [dist(at[i], at[j]) - limit_m for i, j in self._pairs]
            self._watched = [pair for pair, gap_m in zip(self._pairs, gaps_m, strict=True) if abs(gap_m) <= skin_m]
            crossed = [pair for (pair, was), gap_m in zip(inside.items(), gaps_m, strict=True) if (gap_m <= 0) != was]
        else:
            crossed = [p for p in pairs if (dist(positions[p[0]], positions[p[1]]) <= limit_m) != inside[p]]
        for pair in crossed:
            inside[pair] = not inside[pair]
            self.edges.symmetric_difference_update(self._edges[pair])
        return bool(crossed)
