"""The scenario's `metrics`: the user's functions of the truth, each reduced to one figure.

Blocks are cut by the wall clock, so the functions are given stretches of a fixed number of ticks instead. Then neither
their values nor the order of a sum differs between two flights.
"""

from collections.abc import Iterator
from functools import partial
from math import inf, isfinite, sqrt

import numpy as np

from ...core.arrays.blocks import Array, Block
from ...core.errors import Broken
from ...core.notices import Notice
from ...core.system.timed_calls import call_within
from ...maths.ticks import ticks_from_seconds
from ...scenarios.building.metrics import own_copy
from ...scenarios.building.parts import Choice
from ...scenarios.scenario import Scenario
from .truth_view import Pieces, truth_of
from .user_calls import call_users, during, one_for_each_time

_MOST_TICKS, _LEAST_TICKS, _MOST_ROWS = 256, 16, 16_384  # of a stretch; a row is one follower at one tick


class UserMetrics:
    def __init__(self, scenario: Scenario, deadline_s: float) -> None:
        chosen = scenario.settings.chosen_metrics
        self._metrics = [_Metric(name, choice, scenario, deadline_s) for name, choice in chosen.items()]

    def update(self, block: Block) -> None:
        """Raises Broken. A function that has failed is not called again."""
        failures = []
        for metric in self._metrics:
            try:
                metric.update(block)
            except Broken as failure:
                failures.append(failure)
        if failures:
            raise failures[0]

    def figures(self) -> dict[str, float | None]:
        return {metric.name: metric.figure() for metric in self._metrics}

    def notices(self) -> Iterator[Notice]:
        for metric in self._metrics:
            if metric.not_finite_s is not None and metric.figure() is None:
                text = f"it has no value, since its function gave no finite number at t = {metric.not_finite_s:g} s"
                yield Notice("warning", f"metrics.{metric.name}", text)


class _Metric:
    def __init__(self, name: str, choice: Choice, scenario: Scenario, deadline_s: float) -> None:
        self.name, self._choice, self._scenario, self._deadline_s = name, choice, scenario, deadline_s
        self._function = own_copy(choice)
        self._from_tick = min(ticks_from_seconds(choice.settings.from_s, scenario.settings.tick_s), scenario.ticks)
        self._length = min(_MOST_TICKS, max(_LEAST_TICKS, _MOST_ROWS // len(scenario.followers)))
        self._pieces: list[tuple[Block, slice]] = []
        self._waiting = self._count = 0  # ticks in the pieces, and ticks reduced
        self._so_far = {"max": -inf, "min": inf}.get(choice.settings.reduce, 0.0)
        self._failed = False
        self.not_finite_s: float | None = None  # the first such time

    def update(self, block: Block) -> None:
        start, is_last = max(0, self._from_tick - block.first_tick), len(block.stretch.path_time_s) == 1
        while start < len(block) and not self._failed:
            end = min(len(block), start + self._length - self._waiting)
            self._pieces.append((block, slice(start, end)))
            self._waiting, start = self._waiting + end - start, end
            if self._waiting == self._length or is_last:
                pieces, self._pieces, self._waiting = self._pieces, [], 0
                self._failed = True  # however the call is cut short
                self._reduce(*self._values(pieces))
                self._failed = False

    def figure(self) -> float | None:
        if self._failed or not self._count:
            return None
        mean = self._so_far / self._count
        value = (
            sqrt(mean) if (how := self._choice.settings.reduce) == "rms" else mean if how == "mean" else self._so_far
        )
        return value if isfinite(value) else None

    def _values(self, pieces: Pieces) -> tuple[Array, Array]:
        truth, who = truth_of(self._scenario, pieces), f"the metric {self.name} ({self._choice.name})"
        time_s = truth.time_s.copy()
        call = partial(call_users, who, time_s, self._function, truth)
        given = call_within(self._deadline_s, call, f"{who} to give its values {during(time_s)}")
        return time_s, one_for_each_time(given, len(time_s), f"{who} must return")

    def _reduce(self, time_s: Array, values: Array) -> None:
        self._count += len(values)
        if self.not_finite_s is None and not (finite := np.isfinite(values)).all():
            self.not_finite_s = float(time_s[finite.argmin()])
        with np.errstate(all="ignore"):
            match self._choice.settings.reduce:
                case "max":
                    self._so_far = float(values.max(initial=self._so_far))
                case "min":
                    self._so_far = float(values.min(initial=self._so_far))
                case "mean":
                    self._so_far += float(values.sum())
                case "rms":
                    self._so_far += float((values * values).sum())
                case _:
                    self._so_far = float(values[-1])
