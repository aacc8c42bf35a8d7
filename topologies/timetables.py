"""Which of several states holds at a tick, and until when."""

from collections.abc import Sequence
from fractions import Fraction
from math import inf, lcm

from ..maths.streams import stream
from ..maths.ticks import ticks_from_seconds
from .settings import Duty, Markov


def as_typed(seconds: float) -> Fraction:
    """The decimal that the user wrote. Sums of these stay equal to the times that they would write."""
    return Fraction(str(seconds))


class Timetable:
    """States that start at fixed times, once or in every period."""

    def __init__(self, starts_s: Sequence[Fraction], period_s: Fraction | None, tick_s: float) -> None:
        self._per_second = lcm(*(time.denominator for time in (*starts_s, period_s or Fraction(0))))
        self._starts = [int(time * self._per_second) for time in starts_s]
        self._period = int(period_s * self._per_second) if period_s else None
        self._tick_s = tick_s
        self._passed = 0

    def _tick_of(self, change: int) -> float:
        cycle, state = divmod(change, len(self._starts))
        if cycle and self._period is None:
            return inf
        return ticks_from_seconds((cycle * (self._period or 0) + self._starts[state]) / self._per_second, self._tick_s)

    def at(self, tick: int) -> tuple[int, float]:
        """The state at this tick, and the tick of the next change. Ticks must not decrease."""
        stride = 1
        while True:  # strides double, so that a jump over many changes takes few steps
            due = self._tick_of(self._passed + stride)
            if due <= tick:
                self._passed += stride
                stride *= 2
            elif stride > 1:
                stride = 1
            else:
                return self._passed % len(self._starts), due


def duty_timetable(duty: Duty, tick_s: float) -> Timetable:
    """State 0 is on and state 1 is off."""
    period = as_typed(duty.period_s)
    on = as_typed(duty.offset_s) % period - period
    return Timetable([on, on + as_typed(duty.on_s)], period, tick_s)


class MarkovChain:
    """States that last the least dwell time plus an exponential one.

    The times are drawn in seconds, so that runs which differ only in their tick follow the same path.
    """

    def __init__(self, markov: Markov, seed: int, tick_s: float) -> None:
        self._markov, self._tick_s = markov, tick_s
        self._random = stream(seed, "topology", "markov")
        self._least_ticks = max(1, ticks_from_seconds(markov.min_dwell_s, tick_s))
        self._state, self._until_s, self._until = 0, 0.0, 0
        self._dwell()

    def _dwell(self) -> None:
        least_s, mean_s = self._markov.min_dwell_s, self._markov.mean_dwell_s
        self._until_s += least_s + (mean_s - least_s) * self._random.expovariate(1.0)
        self._until = max(ticks_from_seconds(self._until_s, self._tick_s), self._until + self._least_ticks)

    def at(self, tick: int) -> tuple[int, float]:
        """As `Timetable.at`."""
        states, transitions = range(len(self._markov.graphs)), self._markov.transitions
        while self._until <= tick:
            weights = transitions.rows[self._state] if transitions else [state != self._state for state in states]
            self._state = self._random.choices(states, weights)[0]
            self._dwell()
        return self._state, self._until
