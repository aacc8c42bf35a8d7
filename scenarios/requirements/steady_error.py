"""`steady_error`: from some time on, every follower stays near its slot."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...core.settings import Positive
from .base import Start, WorstFrom

if TYPE_CHECKING:
    from ...core.blocks import Block, Highs


@dataclass(frozen=True, kw_only=True)
class SteadyError:
    within_m: Positive
    from_s: Start


class SteadyErrorLimit(WorstFrom[SteadyError]):
    quantity, unit = "position error", "m"

    @property
    def limit(self) -> float:
        return self.setting.within_m

    def values(self, block: "Block", above: float) -> "Highs":
        return block.farthest(block.error_path, above)
