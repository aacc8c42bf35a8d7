"""Where every follower should be."""

from collections.abc import Callable

import numpy as np

from ...core.blocks import Array
from ...maths.formulas import bind, varies
from ...scenarios.scenario import Scenario


class Slots:
    def __init__(self, scenario: Scenario) -> None:
        self._fixed = np.zeros((len(scenario.followers), 6))
        self._moving: dict[int, Callable[[float], tuple[float, ...]]] = {}
        for index, name in enumerate(scenario.followers):
            slot = bind(scenario.slot(name), index + 1, f"{name}'s slot_m", derivatives=1)
            self._fixed[index] = slot(0.0)
            if varies(scenario.slot(name), index + 1):
                self._moving[index] = slot

    def at(self, time_s: Array) -> Array:
        """By time, follower, position or velocity, and axis."""
        slots = np.repeat(self._fixed[np.newaxis], len(time_s), axis=0)
        for index, slot in self._moving.items():
            slots[:, index] = list(map(slot, time_s.tolist()))
        return slots.reshape(len(time_s), -1, 2, 3)
