"""The settings that all sensors have."""

from dataclasses import dataclass
from typing import Annotated

from ...core.settings import Formula3, Positive, Ticks, Windows, check_windows
from ...maths.formulas import Formula

NOTHING: Formula3 = (Formula(0.0), Formula(0.0), Formula(0.0))


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """When a sensor takes samples."""

    period_s: Annotated[Positive, Ticks("each", least=1)] | None = None  # None is every tick
    outages_s: Windows = ()

    def __post_init__(self) -> None:
        check_windows(self.outages_s, "outages_s")
