"""`steady_error` and `shape_error`: from some time on, all stay near their slots, or their places in the shape."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...core.settings import Positive
from .base import Of, Start, WorstFrom, errors_at_ticks

if TYPE_CHECKING:
    from ...core.arrays.blocks import Array, Block, Highs


@dataclass(frozen=True, kw_only=True)
class SteadyError:
    within_m: Positive
    from_s: Start
    of: Of | None = None  # the slots, unless it is given


@dataclass(frozen=True, kw_only=True)
class ShapeError:
    within_m: Positive
    from_s: Start


class SteadyErrorLimit(WorstFrom[SteadyError | ShapeError]):
    quantity, unit = "position error", "m"
    _others: Any = None  # by tick and follower of the last block, who differed most from it
    _pair = (0, 1)
    _errors_m: Any = None  # of the last block
    _errors_at_worst_m: Any = None

    @property
    def limit(self) -> float:
        return self.setting.within_m

    @property
    def _of_shape(self) -> bool:
        return isinstance(self.setting, ShapeError) or self.setting.of == "shape"

    def check(self) -> None:
        if self._of_shape:
            self.check_for_a_shape()

    def values(self, block: "Block", above: float) -> "Highs":
        from ...core.arrays.shape import shape_errors

        if not self._of_shape:
            return block.farthest(block.error_path, above)
        highs, self._others = shape_errors(block, above)
        self._errors_m = block.error_m
        return highs

    def shares(self, block: "Block") -> "Array":
        return errors_at_ticks(block, self._of_shape) / self.limit

    def note_worst(self, row: int, who: int) -> None:
        if self._of_shape and (other := int(self._others[row, who])) != who:  # or no two differ at all
            self._pair, self._errors_at_worst_m = (who, other), self._errors_m[row].copy()

    def culprits(self, figures: Mapping[str, Any]) -> dict[str, float]:
        from ...core.arrays.shape import strays

        found = super().culprits(figures)
        if self._errors_at_worst_m is None:
            return found
        names = [self.names[index] for index in strays(self._errors_at_worst_m, self.limit) or self._pair]
        return {name: found.get(name, self._when_s) for name in names}

    def subject(self) -> str:
        if not self._of_shape:
            return super().subject()
        first, second = self._pair
        return f"the shape error between {self.names[first]} and {self.names[second]}"
