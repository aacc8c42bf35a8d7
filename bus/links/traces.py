"""Measured delays, and the keys that say how a file of them is read."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import inf, isfinite, isnan
from operator import itemgetter
from typing import Annotated, Literal

from ...core.settings import Positive, SettingError, Table, Ticks

_SLACK_S = 1e-9  # so that a tick which falls on a row's time takes that row
_time_of = itemgetter(0)


@dataclass(frozen=True, kw_only=True)
class TraceFormat:
    """What a trace's file does not say itself. A column is given by its name, or by its number from 1."""

    time_column: str | None = None
    delay_column: str | None = None
    sequence_column: str | None = None
    time_unit: Literal["ns", "us", "ms", "s", "min", "h", "day"] | None = None
    delay_unit: Literal["ns", "us", "ms", "s", "min"] | None = None
    round_trip: bool | None = None
    interval_s: Annotated[Positive, Ticks("none")] | None = None
    from_first_row: bool | None = None
    lost_value: float | None = None

    def __post_init__(self) -> None:
        if self.interval_s and (self.time_column or self.time_unit):
            other = "time_column" if self.time_column else "time_unit"
            raise SettingError(f"interval_s and {other} both give the times: keep one", "interval_s")


@dataclass(frozen=True)
class Trace(Table):
    """Rows of a time and a delay, in seconds, with nan for a loss. It is checked once, and then shared by its links."""

    def __post_init__(self) -> None:
        if not self.rows or any(len(row) != 2 for row in self.rows):
            raise SettingError("a trace has two columns, time_s and delay_s", "delay_trace")
        before_s = -inf
        for number, (time_s, delay_s) in enumerate(self.rows, 1):
            if not isfinite(time_s):
                raise SettingError(f"data row {number} has no time", "delay_trace")
            if delay_s < 0:
                raise SettingError(f"data row {number} has the negative delay {delay_s:g} s", "delay_trace")
            if time_s <= before_s:
                raise SettingError(f"the time in data row {number} is not after the one before", "delay_trace")
            before_s = time_s

    @cached_property
    def losses(self) -> int:
        """How many rows lose their messages."""
        return sum(isnan(delay_s) for _, delay_s in self.rows)

    @cached_property
    def range_s(self) -> tuple[float, float] | None:
        """The least and the greatest delay; None if every row is a loss."""
        delays_s = [delay_s for _, delay_s in self.rows if not isnan(delay_s)]
        return (min(delays_s), max(delays_s)) if delays_s else None

    @cached_property
    def rises(self) -> bool:
        """Whether some row has a longer delay than the row before."""
        return any(after[1] > before[1] for before, after in pairwise(self.rows))

    def until(self, end_s: float) -> "Trace":
        """The rows that are in force at some time up to this one."""
        count = max(1, bisect_right(self.rows, end_s + _SLACK_S, key=_time_of))
        if count not in self._heads:
            self._heads[count] = Trace(self.rows[:count], self.file)
        return self._heads[count]

    def delay_s(self, t: float, repeat_s: float | None = None) -> float:
        """Each row holds until the next. The first also holds before its time."""
        t += _SLACK_S
        return self.rows[max(0, bisect_right(self.rows, t % repeat_s if repeat_s else t, key=_time_of) - 1)][1]

    @cached_property
    def _heads(self) -> dict[int, "Trace"]:
        return {}
