"""Where every follower should be."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...core.blocks import Array
from ...core.element_arrays import slot_from_elements
from ...maths.formulas import Formula, FormulaError, bind, varies
from ...scenarios.scenario import Scenario


class Slots:
    def __init__(self, scenario: Scenario) -> None:
        self._count, self._oblate = len(scenario.followers), scenario.settings.plant.oblate
        self._fixed = np.zeros((self._count, 6))
        self._moving: dict[int, Callable[[Array], Array]] = {}
        self._elements: dict[int, Callable[[Array], Array]] = {}
        for index, (name, follower) in enumerate(scenario.followers.items()):
            if follower.slot_elements_m:
                self._elements[index] = _with_rates(follower.slot_elements_m, index + 1, f"{name}'s slot_elements_m")
                continue
            slot = _with_rates(scenario.slot(name), index + 1, f"{name}'s slot_m")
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


def _with_rates(formulas: Sequence[Formula], i: int, label: str) -> Callable[[Array], Array]:
    """From times to a row for each: the formulas' values, and then their rates."""
    at = bind(formulas, i, label, derivatives=1)
    start = at(0.0)
    if not varies(formulas, i):
        return lambda time_s: np.tile(start, (len(time_s), 1))
    values_at = bind(formulas, i, label)

    def row(t: float) -> tuple[float, ...]:
        try:
            return at(t)
        except FormulaError:  # a cusp may fall between two ticks, where flight code never meets it
            return *values_at(t), *[0.0] * len(formulas)

    return lambda time_s: np.array(list(map(row, time_s.tolist())))
