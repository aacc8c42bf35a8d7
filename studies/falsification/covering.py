"""Tries long, strong faults across the kinds, targets and times, the most telling first.

It keeps a belief that each suspect breaks the formation if it holds over some window of time, for windows of three
lengths. The next schedule is the one that tests the most belief, and what it tests is believed less from then on.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from random import Random
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ...core.arrays.blocks import Array
from ...scenarios.scenario import Scenario
from .measures import Profile
from .nominal import Nominal
from .patterns import BELIEF, Pattern, Suspects
from .schedules import Schedule, Space

_WINDOWS = {0.15: 0.35, 0.45: 0.35, 0.85: 0.3}  # each length, as a share of the longest fault, and its share of belief
_CELLS_A_FAULT, _MOST_CELLS, _MOST_NUMBERS = 12, 400, 2_000_000
_LEFT = 0.2  # of the belief in what has been tested
_LEFT_OF_THE_TIME = 0.9  # and in any other suspect at that time, which may be the wrong one for them all
_NEW_TARGET_DOUBLES_AFTER = 16  # schedules
_JITTER = 0.1


class Covering:
    def __init__(self, scenario: Scenario, space: Space, profile: Profile, chance: Random) -> None:
        self._space, self._chance, span = space, chance, space.last - space.first
        most = max(_CELLS_A_FAULT, min(_MOST_CELLS, _MOST_NUMBERS // len(space.every_target)))
        self._cells = cells = min(span, most, round(_CELLS_A_FAULT * span / space.longest))
        grid_s = (space.first + (np.arange(cells) + 0.5) * span / cells) * space.step_s
        suspects = Suspects(space, Nominal(scenario, profile, grid_s, space.longest * space.step_s / 2))
        self._patterns = suspects.patterns()
        tested = [suspects.tested_by(pattern) for pattern in self._patterns]
        row_of = {suspect: row for row, suspect in enumerate(suspects.weights)}
        self._rows = [np.array([row_of[suspect] for suspect in each]) for each in tested]
        rows_of = defaultdict[str, set[int]](set)
        for pattern, rows in zip(self._patterns, self._rows, strict=True):
            rows_of[pattern.targets[0].family].update(rows.tolist())
        self._rows_of, self._trust = {key: sorted(rows) for key, rows in rows_of.items()}, np.ones(len(row_of))
        ends = np.cumsum([0, *map(len, tested)])
        tests = csr_array((np.ones(ends[-1]), np.concatenate(self._rows), ends), shape=(len(tested), len(row_of)))
        alike = defaultdict[int, list[int]](list)
        for at, pattern in enumerate(self._patterns):
            alike[self._in_cells(pattern.length(space))].append(at)
        self._by_length = {length: (np.array(each), tests[each]) for length, each in alike.items()}
        weights, sums = np.array(list(suspects.weights.values())), Counter[str]()
        for (sort, _), row in zip(row_of, weights, strict=True):
            sums[sort] += row.sum()
        weights *= np.array([[BELIEF[sort] / sums[sort]] for sort, _ in row_of])
        # By a window's length in cells: the belief, by suspect and by the cell at which the window starts.
        self._beliefs: dict[int, Array] = {}
        for length, share in _WINDOWS.items():
            width = self._in_cells(length * space.longest)
            belief = _sums(weights, width) * share / width * cells / (cells - width + 1)
            self._beliefs[width] = self._beliefs.get(width, 0) + belief
        self._kinds = np.array([f"{each.form} {each.targets[0].kind}" for each in self._patterns])
        families = np.array([f"{each.form} {each.targets[0].family}" for each in self._patterns])
        best = self._gains().max(axis=1)
        # A family whose faults are narrow tests little in each run. It is helped, so as not to wait for the rest.
        self._favour = np.array([1 + _JITTER * chance.uniform(-1, 1) for _ in self._patterns])
        for family in set(families):
            self._favour[families == family] /= best[families == family].max() ** 0.5 or 1
        self._is_new = np.array([each.form == "single" for each in self._patterns])
        self._is_new_kind = np.full(len(self._patterns), True)
        self._given: dict[Schedule, int] = {}

    def next(self) -> Schedule:
        # The longer nothing is found, the less the weights are trusted, and the more a new target or kind is worth.
        novelty = 1 + self._is_new * len(self._given) / _NEW_TARGET_DOUBLES_AFTER
        novelty = novelty * (1 + self._is_new_kind * (1 + len(self._given) / _NEW_TARGET_DOUBLES_AFTER))
        gains = self._gains() * (self._favour * novelty)[:, np.newaxis]
        at, cell = map(int, np.unravel_index(gains.argmax(), gains.shape))
        pattern, space = self._patterns[at], self._space
        length = self._in_cells(pattern.length(space))
        for width, belief in self._beliefs.items():
            within = slice(cell, max(cell, cell + length - width + 1))
            belief[self._rows[at], within] *= _LEFT
            belief[self._family_rows(at), within] *= _LEFT_OF_THE_TIME
        self._is_new_kind[self._kinds == self._kinds[at]] = False
        schedule = pattern.at(space, self._start(pattern, cell))
        self._given[schedule], self._is_new[at] = at, False
        return schedule

    def learn(self, effects: Mapping[Schedule, float]) -> None:
        """From the effect of every schedule so far, each from 0 to 1.

        A suspect is believed more, at all times, if a schedule that tested it had an effect, and less if none did. So,
        to a smaller degree, is the rest of its family.
        """
        own, of_family = np.full(len(self._trust), np.nan), np.full(len(self._trust), np.nan)
        for schedule, effect in effects.items():
            if (at := self._given.get(schedule)) is not None:
                for best, rows in ((own, self._rows[at]), (of_family, self._family_rows(at))):
                    best[rows] = np.fmax(best[rows], effect)
        self._trust = np.nan_to_num(0.6 + 1.4 * own, nan=1) * np.nan_to_num(0.7 + 0.6 * of_family, nan=1.3)

    def _family_rows(self, at: int) -> Any:
        return self._rows_of[self._patterns[at].targets[0].family]

    def _start(self, pattern: Pattern, cell: int) -> int:
        """Anywhere about the cell's start; but the first and the last place are kept to exactly."""
        space, length = self._space, pattern.length(self._space)
        places = self._cells - self._in_cells(length)
        place = cell + self._chance.uniform(-0.5, 0.5) if 0 < cell < places else cell
        return space.first + round((space.last - space.first - length) * place / max(1, places))

    def _in_cells(self, steps: float) -> int:
        return max(1, round(steps * self._cells / (self._space.last - self._space.first)))

    def _gains(self) -> Array:
        """The belief that each pattern tests, by the cell at which it starts."""
        gains = np.zeros((len(self._patterns), self._cells))
        for length, (patterns, tests) in self._by_length.items():
            within = [_sums(belief, length - width + 1) for width, belief in self._beliefs.items() if width <= length]
            if within:
                gains[patterns, : self._cells - length + 1] = tests @ (np.sum(within, axis=0) * self._trust[:, None])
        return gains


def _sums(values: Array, width: int) -> Array:
    """Of each run of so many columns."""
    totals = np.pad(values.cumsum(axis=1), ((0, 0), (1, 0)))
    return totals[:, width:] - totals[:, :-width]
