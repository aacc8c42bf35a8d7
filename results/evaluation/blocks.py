"""The truth of a stretch of ticks, as arrays: one row per tick, one column per follower."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, starmap
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.truth import COLUMNS, ROW_LENGTH, Row
from ...maths.formulas import bind, varies
from ...scenarios.scenario import Scenario

Array = NDArray[np.floating[Any]]
_pack_row = Struct(f"<{ROW_LENGTH}d").pack


def norm(vectors: Array) -> Array:
    """Over the last axis. Spelt out, so that the result does not depend on how numpy groups a sum."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.sqrt(x * x + y * y + z * z)


@dataclass(frozen=True)
class Block:
    first_tick: int
    tick_s: float
    rows: Array  # tick, follower, column of bus.truth.COLUMNS
    slots: Array  # tick, follower, position and velocity

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> Array:
        return self.rows[:, :, COLUMNS[column]]

    @cached_property
    def ticks(self) -> NDArray[np.int64]:
        return self.first_tick + np.arange(len(self))

    @cached_property
    def time_s(self) -> Array:
        return self.ticks * self.tick_s

    @cached_property
    def error_m(self) -> Array:
        return self["position_m"] - self.slots[:, :, :3]

    @cached_property
    def error_m_s(self) -> Array:
        return self["velocity_m_s"] - self.slots[:, :, 3:]

    @cached_property
    def distance_m(self) -> Array:
        """From the slot."""
        return norm(self.error_m)

    @cached_property
    def attitude_error_deg(self) -> Array:
        """The angle between the body's axes and LVLH."""
        return np.degrees(4 * np.arctan(norm(self["attitude_mrp"])))


class BlockMaker:
    def __init__(self, scenario: Scenario) -> None:
        self._tick_s = scenario.settings.tick_s
        self._fixed = np.zeros((len(scenario.followers), 6))
        self._moving: dict[int, Callable[[float], tuple[float, ...]]] = {}
        for index, name in enumerate(scenario.followers):
            slot = bind(scenario.slot(name), index + 1, f"{name}'s slot_m", derivatives=1)
            self._fixed[index] = slot(0.0)
            if varies(scenario.slot(name), index + 1):
                self._moving[index] = slot

    def block(self, first_tick: int, ticks: Sequence[Sequence[Row]]) -> Block:
        packed = b"".join(starmap(_pack_row, chain.from_iterable(ticks)))
        rows = np.frombuffer(packed, "<f8").reshape(len(ticks), len(self._fixed), ROW_LENGTH)
        slots = np.repeat(self._fixed[np.newaxis], len(ticks), axis=0)
        times_s = [tick * self._tick_s for tick in range(first_tick, first_tick + len(ticks))] if self._moving else []
        for index, slot in self._moving.items():
            slots[:, index] = list(map(slot, times_s))
        return Block(first_tick, self._tick_s, rows, slots)
