"""What a flight keeps for a curve. It is thinned as the flight goes, so a long one takes little memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ....core.arrays.blocks import Array, Block
from ....results.report.charts import thinned
from ....scenarios.scenario import Scenario
from .._measures import Recorded, Signal

MOST_POINTS = 1200  # for each signal of a series
_BATCH, _KEPT_OF_A_BATCH = 32_768, 1 / 16


class Samples(NamedTuple):
    time_s: Array
    values: Array  # by signal and time; NaN where the flight's value was not finite
    taken: int  # how many there were before thinning


@dataclass(frozen=True)
class Series:
    """Signals that are sampled together: all of them at every tick, or all of them at the recorded ticks."""

    signals: tuple[Signal, ...]
    from_s: float = 0.0
    to_s: float = inf
    summed: bool = False

    def sampler(self) -> "Sampler":
        return Sampler(self)


class Sampler:
    def __init__(self, series: Series) -> None:
        self._series, self._taken, self._waiting = series, 0, 0
        self.recorded = isinstance(series.signals[0], Recorded)
        self._rows: list[list[float]] = []  # of recorded signals, which come one tick at a time
        self._sums = np.zeros((len(series.signals), 1))
        self._thinned: list[Array] = []  # each has the times, and then a row for each signal
        self._batch: list[Array] = [np.empty((1 + len(series.signals), 0))]

    def add_block(self, block: Block, scenario: Scenario) -> None:
        if block.time_s[0] <= self._series.to_s + 1e-9:
            values = [signal(block, scenario) for signal in self._series.signals if not isinstance(signal, Recorded)]
            self.add(np.array([block.time_s, *values], dtype=float))

    def add_messages(self, time_s: float, messages: Mapping[str, Any]) -> None:
        values = [signal.value(messages) for signal in self._series.signals if isinstance(signal, Recorded)]
        self._rows.append([time_s, *values])

    def add(self, table: Array) -> None:
        """The next times, and under them a row for each signal."""
        time_s = table[0]
        if self._series.summed:
            sums = np.hstack([self._sums, table[1:]]).cumsum(axis=1)
            table[1:], self._sums = sums[:, :-1], sums[:, -1:]
        table = table[:, (time_s >= self._series.from_s - 1e-9) & (time_s <= self._series.to_s + 1e-9)]
        if not table.size:
            return
        if self._waiting >= _BATCH:
            self._thin_batch()
        self._batch.append(np.where(np.isfinite(table), table, np.nan))
        self._taken += table.shape[1]
        self._waiting += table.shape[1]

    def samples(self) -> Samples:
        if self._rows:
            self.add(np.array(self._rows, dtype=float).T)
            self._rows = []
        if self._thinned and self._batch:
            self._thin_batch()  # the last is thinned like the others, so that the points stay evenly spread
        table = _thin(np.hstack(self._thinned or self._batch), MOST_POINTS)
        return Samples(table[0], table[1:], self._taken)

    def _thin_batch(self) -> None:
        self._thinned.append(_thin(np.hstack(self._batch), max(8, round(self._waiting * _KEPT_OF_A_BATCH))))
        self._batch, self._waiting = [], 0


def _thin(table: Array, most: int) -> Array:
    """Keeps every signal's highs and lows."""
    return table[:, np.unique(np.concatenate([thinned(values, most) for values in table[1:]]))]
