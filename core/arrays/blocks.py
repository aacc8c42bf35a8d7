"""The truth of a stretch of ticks, as arrays: one row per tick, one column per follower."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..truth import Stretch
from .element_arrays import relative_elements_from_states
from .paths import Array, norm, peaks

__all__ = ["Array", "Block", "Highs", "norm"]


class Highs(NamedTuple):
    """By tick and follower: the largest value from that tick until just before the next, and its time."""

    values: Array
    time_s: Array


@dataclass(frozen=True)
class Block:
    stretch: Stretch
    tick_s: float
    # For these times and the leader at them: by time, follower, position or velocity, and axis.
    slots_at: Callable[[Array, Any], Array]
    slot_elements_at: Callable[[Array], Array]  # by time, follower and element
    oblate: bool  # whether the plant's Earth is
    # Each error over the bound that its law promises, at each tick: by the follower's index, then by name.
    envelopes: dict[int, dict[str, Array]] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.stretch.rows)

    def __getitem__(self, column: str) -> Array:
        """A field of `core.truth.ROW`."""
        return self.stretch.rows[column]

    @property
    def first_tick(self) -> int:
        return self.stretch.first_tick

    @cached_property
    def ticks(self) -> NDArray[np.int64]:
        return self.first_tick + np.arange(len(self))

    @cached_property
    def time_s(self) -> Array:
        return self.ticks * self.tick_s

    @cached_property
    def slots(self) -> Array:
        return self.slots_at(self.time_s, self.stretch.leader)

    @cached_property
    def elements_m(self) -> Array:
        """The mean elements relative to the leader, and NaN where they have no meaning."""
        leader = self.stretch.leader[:, np.newaxis]
        own = self["inertial_position_m"], self["inertial_velocity_m_s"]
        return relative_elements_from_states((leader["position_m"], leader["velocity_m_s"]), own, self.oblate)

    @cached_property
    def error_m(self) -> Array:
        return self["position_m"] - self.slots[:, :, 0]

    @cached_property
    def error_m_s(self) -> Array:
        return self["velocity_m_s"] - self.slots[:, :, 1]

    @cached_property
    def distance_m(self) -> Array:
        """From the slot."""
        return norm(self.error_m)

    @cached_property
    def attitude_error_deg(self) -> Array:
        """The angle between the body's axes and LVLH."""
        return np.degrees(4 * np.arctan(norm(self["attitude_mrp"])))

    @cached_property
    def error_path(self) -> Array:
        """The stretch's path, less the slots'."""
        return self.stretch.path - self.slots_at(self.stretch.path_time_s, self.stretch.path_leader)

    def last_elements_m(self, index: int) -> list[float] | None:
        """Of one follower, or None where they have no meaning."""
        elements = self.elements_m[-1, index]
        return elements.tolist() if np.isfinite(elements).all() else None

    def at_ticks(self, values: Array) -> Highs:
        """For a value that is known at the ticks alone."""
        return Highs(values, np.broadcast_to(self.time_s[:, np.newaxis], values.shape))

    def farthest(self, paths: Array, above: float) -> Highs:
        """How far paths with the stretch's knots go from the origin. Between knots, only what is over `above`."""
        time_s, count = self.stretch.path_time_s, paths.shape[1]
        if len(time_s) == 1:
            return self.at_ticks(norm(paths[:, :, 0]))
        values, times_s = norm(paths[:-1, :, 0]), np.repeat(time_s[:-1, np.newaxis], count, axis=1)
        found = peaks(paths, time_s, above)
        order = found.distance.argsort()  # where a step has two, the larger is written last
        at = found.step[order], found.path[order]
        values[at], times_s[at] = found.distance[order], found.time_s[order]
        # Ticks with burns have more steps than others, so each tick's last step is repeated to fill the longest.
        first = np.searchsorted(time_s, self.time_s)
        last = np.append(first[1:], len(values)) - 1
        steps = np.minimum(first[:, np.newaxis] + np.arange((last - first).max() + 1), last[:, np.newaxis])
        values, times_s = values[steps], times_s[steps]
        highest = values.argmax(axis=1)[:, np.newaxis]
        return Highs(np.take_along_axis(values, highest, 1)[:, 0], np.take_along_axis(times_s, highest, 1)[:, 0])
