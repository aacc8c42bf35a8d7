"""The truth of a stretch of ticks, as arrays: one row per tick, one column per follower."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .truth import COLUMNS

Array = NDArray[np.floating[Any]]


def norm(vectors: Array) -> Array:
    """Over the last axis. Spelt out, so that the result does not depend on how numpy groups a sum."""
    x, y, z = vectors[..., 0], vectors[..., 1], vectors[..., 2]
    return np.sqrt(x * x + y * y + z * z)


@dataclass(frozen=True)
class Block:
    first_tick: int
    tick_s: float
    rows: Array  # tick, follower, column of core.truth.COLUMNS
    slots: Array  # tick, follower, position and velocity
    # Each error over the bound that its law promises, at each tick: by the follower's index, then by name.
    envelopes: dict[int, dict[str, Array]] = field(default_factory=dict)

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
