"""Where every follower should be."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from math import nan
from typing import Any

import numpy as np

from ...core.arrays.blocks import Array
from ...core.arrays.element_arrays import slot_from_elements
from ...maths.formulas import Formula, FormulaError, bind, varies
from ...maths.ticks import is_whole
from ...scenarios.scenario import Scenario

_BESIDE = 1e-7  # of a tick: where a formula with no value at an instant is read instead


class Slots:
    def __init__(self, scenario: Scenario) -> None:
        self._count, self._oblate = len(scenario.followers), scenario.settings.plant.oblate
        self._fixed, tick_s = np.zeros((self._count, 6)), scenario.settings.tick_s
        self._moving: dict[int, Callable[[Array], Array]] = {}
        self._elements: dict[int, Callable[[Array], Array]] = {}
        for index, (name, follower) in enumerate(scenario.followers.items()):
            if elements := follower.slot_elements_m:
                self._elements[index] = _with_rates(elements, index + 1, f"{name}'s slot_elements_m", tick_s)
                continue
            slot = _with_rates(scenario.slot(name), index + 1, f"{name}'s slot_m", tick_s)
            self._fixed[index] = slot(np.zeros(1))[0]
            if varies(scenario.slot(name), index + 1):
                self._moving[index] = slot

    def at(self, time_s: Array, leader: Any) -> Array:
        """By time, follower, position or velocity, and axis. `leader` is the true one at these times."""
        slots = np.repeat(self._fixed[np.newaxis], len(time_s), axis=0)
        for index, slot in self._moving.items():
            slots[:, index] = slot(time_s)
        for index, elements in self._elements.items():
            values = elements(time_s)
            slots[:, index] = slot_from_elements(leader, values[:, :6], values[:, 6:], self._oblate).reshape(-1, 6)
        return slots.reshape(len(time_s), -1, 2, 3)

    def elements_at(self, time_s: Array) -> Array:
        """By time, follower and element. NaN for a follower whose slot is not given by elements."""
        slots = np.full((len(time_s), self._count, 6), np.nan)
        for index, elements in self._elements.items():
            slots[:, index] = elements(time_s)[:, :6]
        return slots


def _with_rates(formulas: Sequence[Formula], i: int, label: str, tick_s: float) -> Callable[[Array], Array]:
    """From times to a row for each: the formulas' values, and then their rates.

    Flight code never meets a cusp or a 0/0 that lies between two ticks. A step may end on one or beside it, where the
    rate is missing or says nothing of the step. The mean rate over a quarter of the step then stands for it.
    """
    at, count = bind(formulas, i, label, derivatives=1), len(formulas)
    start = at(0.0)
    if not varies(formulas, i):
        return lambda time_s: np.tile(start, (len(time_s), 1))
    values_at = bind(formulas, i, label)

    def row(t: float) -> tuple[float, ...]:
        try:
            return at(t)
        except FormulaError:
            with suppress(FormulaError):
                return *values_at(t), *[nan] * count
            with suppress(FormulaError):
                if not is_whole(t, tick_s):
                    return *values_at(t + _BESIDE * tick_s), *[nan] * count
            raise

    def rows(time_s: Array) -> Array:
        found = np.array(list(map(row, time_s.tolist())))
        moved, spans_s = abs(np.diff(found[:, :count], axis=0)), np.diff(time_s)
        step_s, rates = np.maximum(spans_s[:-1], spans_s[1:]), found[1:-1, count:]
        doubtful = ~(abs(rates) * step_s[:, np.newaxis] <= 2 * (moved[:-1] + moved[1:]))
        for knot in np.flatnonzero(doubtful.any(axis=1)):
            t, half_s = float(time_s[knot + 1]), float(step_s[knot]) / 8
            if not is_whole(t, tick_s):
                mean = np.subtract(row(t + half_s), row(t - half_s))[:count] / (2 * half_s)
                rates[knot] = np.where(doubtful[knot], mean, rates[knot])
        return np.nan_to_num(found)

    return rows
