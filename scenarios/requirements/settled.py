"""`settled`: by some time, every follower is near its slot, or its place in the shape, and stays there."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import inf, isnan, log10
from typing import TYPE_CHECKING, Annotated, Any

from ...core.formatting import number_text
from ...core.settings import NonNegative, Positive, Ticks
from ...maths.ticks import seconds_from_ticks
from ..summary import Judgement
from .base import Mission, Of, Requirement, errors_at_ticks

if TYPE_CHECKING:
    from ...core.arrays.blocks import Array, Block


@dataclass(frozen=True, kw_only=True)
class Settled:
    within_m: Positive
    by_s: Annotated[NonNegative, Ticks("down")] | None = None
    of: Of | None = None  # the slots, unless it is given


class Settling(Requirement[Settled]):
    unit = "s"

    def __init__(self, key: str, setting: Settled, scenario: Mission) -> None:
        super().__init__(key, setting, scenario)
        self._last_tick = -1
        self._last_outside = [-1] * len(self.names)  # a tick for each follower
        self._final_errors_m: Any = None
        self._last_late_errors_m: Any = None
        self._first_late_s: dict[str, float] = {}

    def check(self) -> None:
        if self.setting.of == "shape":
            self.check_for_a_shape()

    def warnings(self) -> Iterable[str]:
        if (self.setting.by_s or 0) > self.duration_s:
            yield f"the run ends before require.settled.by_s, so it must settle by its end, at {self.duration_s:g} s"

    def update(self, block: "Block") -> None:
        import numpy as np

        from ...core.arrays.shape import shape_errors

        if self.setting.of == "shape":
            highs = shape_errors(block, self.setting.within_m)[0]
        else:
            highs = block.farthest(block.error_path, self.setting.within_m)
        self._final_errors_m = block.error_m[-1]
        outside = np.where(highs.values <= self.setting.within_m, -1, block.ticks[:, np.newaxis])
        self._last_outside = np.maximum(self._last_outside, outside.max(axis=0)).tolist()
        self._last_tick = int(block.ticks[-1])
        late = (outside >= 0) & (block.time_s[:, np.newaxis] + self.tick_s > self.judged_from_s + 1e-6 * self.tick_s)
        for index in np.flatnonzero(late.any(axis=0)):
            if self.names[index] not in self._first_late_s:
                row = int(late[:, index].argmax())
                self._first_late_s[self.names[index]] = float(highs.time_s[row, index])
        for row in np.flatnonzero(late.any(axis=1))[-1:]:
            self._last_late_errors_m = block.error_m[row].copy()

    def culprits(self, figures: Mapping[str, Any]) -> dict[str, float]:
        from ...core.arrays.shape import strays

        found = self._first_late_s
        if self.setting.of != "shape" or not found:
            return found
        names = [self.names[index] for index in strays(self._last_late_errors_m, self.setting.within_m)]
        return {name: found[name] for name in names if name in found} or found

    @property
    def judged_from_s(self) -> float:
        return self.duration_s if self.setting.by_s is None else min(self.setting.by_s, self.duration_s)

    def shares(self, block: "Block") -> "Array":
        return errors_at_ticks(block, self.setting.of == "shape") / self.setting.within_m

    def settle_s(self, index: int | None = None) -> float | None:
        """For the follower at this index, or for all. None if it is outside at the end."""
        tick = 1 + (max(self._last_outside) if index is None else self._last_outside[index])
        return seconds_from_ticks(tick, self.tick_s) if tick <= self._last_tick else None

    def judge(self, figures: Mapping[str, Any]) -> Judgement:
        within_m, settle_s = self.setting.within_m, self.settle_s()
        by_s = self.judged_from_s
        scale_s = max(by_s, self.tick_s)
        subject = "the shape " if self.setting.of == "shape" else ""
        if settle_s is not None:
            text = f"{subject}settled within {within_m:g} m at t = {settle_s:g} s (required by {by_s:g} s)"
            return self.judgement(settle_s, by_s, (by_s - settle_s) / scale_s, text)
        (final_m, where), end_s = self._worst_at_the_end(figures), self._last_tick * self.tick_s
        # There is no settling time, so the margin goes on falling by one for each tenfold final error.
        margin = min(0.0, (by_s - end_s) / scale_s) - max(log10(final_m / within_m), 1e-12)
        text = f"{subject}never settled within {within_m:g} m: {where} at t = {end_s:g} s"
        return self.judgement(None, by_s, margin, text)

    def _worst_at_the_end(self, figures: Mapping[str, Any]) -> tuple[float, str]:
        from ...core.arrays.shape import widest_pair

        within_m = self.setting.within_m
        if self.setting.of == "shape":
            error_m, first, second = widest_pair(self._final_errors_m)
            pair = f"{self.names[first]} and {self.names[second]}"
            return error_m, f"the errors of {pair} differed by {number_text(error_m, within_m)} m"
        errors_m = {name: follower["final_error_m"] for name, follower in figures["followers"].items()}
        who = max(errors_m, key=lambda name: inf if isnan(errors_m[name]) else errors_m[name])
        return errors_m[who], f"{who} was {number_text(errors_m[who], within_m)} m from its slot"
