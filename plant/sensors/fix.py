"""The fix: position and velocity in LVLH."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...core.settings import Formula3, NonNegative
from .interface import Sensor
from .sampling import NOTHING, Sampling

if TYPE_CHECKING:
    from .rig import Rig, Truth


@dataclass(frozen=True, kw_only=True)
class FixSensor(Sampling):
    position_sigma_m: NonNegative = 0.0
    velocity_sigma_m_s: NonNegative = 0.0
    position_bias_m: Formula3 = NOTHING
    velocity_bias_m_s: Formula3 = NOTHING


class Fix(Sensor):
    def __init__(self, rig: "Rig") -> None:
        self._position = rig.gauge("position", sigma="position_sigma_m", bias="position_bias_m")
        self._velocity = rig.gauge("velocity", sigma="velocity_sigma_m_s", bias="velocity_bias_m_s")

    def read(self, tick: int, truth: "Truth") -> list[Any]:
        """The sample's tick, position and velocity; all three are None before the first."""
        position, velocity = self._position, self._velocity
        position.measure(tick, truth("position_m"))
        velocity.measure(tick, truth("velocity_m_s"))
        return list(zip(position.ticks, position.samples, velocity.samples, strict=True))
