"""`steady_error` and `shape_error`: from some time on, all stay near their slots, or their places in the shape."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...core.settings import Positive
from .base import Of, Start, WorstFrom

if TYPE_CHECKING:
    from ...core.blocks import Block, Highs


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
        from ...core.shape import shape_errors

        if not self._of_shape:
            return block.farthest(block.error_path, above)
        highs, self._others = shape_errors(block, above)
        return highs

    def note_worst(self, row: int, who: int) -> None:
        if self._of_shape and (other := int(self._others[row, who])) != who:  # or no two differ at all
            self._pair = who, other

    def subject(self) -> str:
        if not self._of_shape:
            return super().subject()
        first, second = self._pair
        return f"the shape error between {self.names[first]} and {self.names[second]}"
