"""`attitude_error`: from some time on, every follower's axes stay near LVLH."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...core.settings import Positive, SettingError
from ...topologies.edges import few
from .base import Start, WorstFrom

if TYPE_CHECKING:
    from ...core.arrays.blocks import Block, Highs


@dataclass(frozen=True, kw_only=True)
class AttitudeError:
    within_deg: Positive
    from_s: Start


class AttitudeErrorLimit(WorstFrom[AttitudeError]):
    quantity, unit = "attitude error", "deg"

    @property
    def limit(self) -> float:
        return self.setting.within_deg

    def values(self, block: "Block", above: float) -> "Highs":
        import numpy as np

        return block.at_ticks(np.degrees(4 * np.arctan(block["peak_attitude_mrp"])))

    def check(self) -> None:
        if self._point_masses() == self.names:
            raise SettingError("no follower has an inertia_kg_m2, so none has an attitude")

    def warnings(self) -> Iterable[str]:
        yield from super().warnings()
        if names := self._point_masses():
            yield f"it does not judge {few(names)}: without an inertia_kg_m2 there is no attitude"

    def _point_masses(self) -> list[str]:
        return [name for name, follower in self.scenario.followers.items() if follower.inertia_kg_m2 is None]
