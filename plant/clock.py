"""Keeps simulated time in step with the wall clock."""

import time
from collections import Counter
from collections.abc import Callable
from math import ceil, log
from typing import Any

_LONGEST_WAIT_S = 0.05
_BIN = 1.02  # lateness is counted in bins 2 % wide, so memory does not grow with the run


class Pacer:
    """Each tick has an absolute deadline, so a late tick delays no later one. A factor of None means at once."""

    def __init__(
        self,
        tick_s: float,
        factor: float | None,
        now: Callable[[], float] = time.monotonic,
        sleep: Callable[[float], None] = time.sleep,
    ) -> None:
        self.factor = factor
        self.on_wait: Callable[[], None] | None = None  # called after each `meanwhile`; it may call `restart`
        self._tick_s, self._now, self._sleep = tick_s, now, sleep
        self._origin: tuple[int, float] | None = None
        self._lateness: Counter[int] = Counter()
        self._worst_s = self._last_s = 0.0
        self._overruns = 0

    def restart(self, factor: float | None) -> None:
        """Count deadlines anew from the next tick that is asked about: after a pause, or for another pace."""
        self.factor, self._origin = factor, None

    def deadline(self, tick: int) -> float:
        """When this tick is to be published, on the monotonic clock."""
        self._origin = self._origin or (tick, self._now())
        return self._origin[1] + (tick - self._origin[0]) * self._tick_s / (self.factor or float("inf"))

    def wait(self, tick: int, meanwhile: Callable[[], None]) -> None:
        """Return at this tick's deadline. `meanwhile` is called now and then, never close to the deadline."""
        first, deadline = self._origin is None, self.deadline(tick)
        self._overruns += not first and self._now() > deadline
        while deadline - self._now() > 2 * _LONGEST_WAIT_S:
            meanwhile()
            if self.on_wait:
                self.on_wait()
            if self._origin is None:
                deadline = self.deadline(tick)
            elif deadline - self._now() > _LONGEST_WAIT_S:
                self._sleep(_LONGEST_WAIT_S)
        while (left_s := deadline - self._now()) > 0:
            self._sleep(left_s)
        self._last_s = late_s = abs(left_s)
        self._worst_s = max(self._worst_s, late_s)
        self._lateness[ceil(log(max(late_s, 1e-7), _BIN))] += 1

    def summary(self) -> dict[str, Any]:
        if not self._lateness:
            return {"pace": "max"}
        jitter = {f"p{percent}": self._percentile(percent) for percent in (50, 90, 99)} | {"max": self._worst_s}
        return {
            "pace": self.factor or "max",
            "jitter_s": jitter,
            "overruns": self._overruns,
            "final_lag_s": self._last_s,
        }

    def _percentile(self, percent: int) -> float:
        rank = self._lateness.total() * percent / 100
        for power in sorted(self._lateness):
            rank -= self._lateness[power]
            if rank <= 0:
                return min(_BIN**power, self._worst_s)
        return self._worst_s
