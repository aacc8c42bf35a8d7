"""The scan and the bisection of `margin`. Every line and boundary is bisected at once, to keep the workers busy."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from math import ceil, log2

from .cases import Case, Trial
from .execution.campaigns import Campaign
from .grids import Grid

_Point = tuple[int, float]  # a line's place among the grids, and a value of the key


class Bisection:
    """`cases` and `worst` have what the search asked for, which does not depend on the number of workers."""

    def __init__(self, flights: Campaign, grids: Sequence[Grid], seeds: Sequence[int], tolerance: float) -> None:
        self._flights, self._grids, self._seeds, self._tolerance = flights, grids, seeds, tolerance
        self.cases: list[Case] = []
        self.worst: list[dict[float, Case]] = [{} for _ in grids]  # the worst seed's case, by line and then by value

    def run(self, scan: int) -> None:
        lines, first = range(len(self._grids)), self._grids[0]
        finest = max(self._tolerance, first.step.size if first.step else 0)
        rounds = ceil(log2(max(1, (first.high - first.low) / (scan - 1) / finest)))
        scanned = [(line, value) for line in lines for value in self._grids[line].scan(scan)]
        self._flights.expect("scanning", (len(scanned) + rounds * len(lines)) * len(self._seeds))
        self._judge(scanned, [])
        while middles := self._next(1):
            self._flights.expect("bisecting", max(rounds, 1) * len(middles) * len(self._seeds))
            rounds -= 1
            ahead = []
            if not all(self._flights.knows(trial) for point in middles for trial in self._trials(*point)):
                # With workers to spare, fly the next halvings too. The result is the same, and comes sooner.
                ahead = self._next(int(log2(1 + self._flights.width() / (len(middles) * len(self._seeds)))))
            self._judge(middles, ahead)

    def _next(self, depth: int) -> list[_Point]:
        """All that this many more halvings might ask for."""
        brackets = [(line, a, b) for line, worst in enumerate(self.worst) for a, b in changes(worst)]
        return [(line, value) for line, a, b in brackets for value in self._halvings(self._grids[line], a, b, depth)]

    def _halvings(self, grid: Grid, a: float, b: float, depth: int) -> list[float]:
        if depth < 1 or (value := grid.middle(self._tolerance, a, b)) is None:
            return []
        return [value, *self._halvings(grid, a, value, depth - 1), *self._halvings(grid, value, b, depth - 1)]

    def _judge(self, points: list[_Point], ahead: list[_Point]) -> None:
        self._flights.fly([trial for point in points + ahead for trial in self._trials(*point)])
        for line, value in points:
            cases = self._flights.fly(self._trials(line, value))
            self.cases += cases
            self.worst[line][value] = min(cases, key=lambda case: case.rank)

    def _trials(self, line: int, value: float) -> list[Trial]:
        values = {self._grids[line].key: value, **self._grids[line].other}
        return [Trial(values, int(values.get("seed", seed))) for seed in self._seeds]


def changes(worst: Mapping[float, Case]) -> list[tuple[float, float]]:
    """The neighbouring values of which one passes and the other does not."""
    return [(a, b) for a, b in pairwise(sorted(worst)) if worst[a].passed != worst[b].passed]
