"""Gyros: the body's rate relative to inertial space, in body axes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...core.settings import Formula3, NonNegative
from .interface import Sensor
from .sampling import NOTHING, Sampling

if TYPE_CHECKING:
    from .rig import Rig, Truth


@dataclass(frozen=True, kw_only=True)
class RateSensor(Sampling):
    sigma_rad_s: NonNegative = 0.0
    bias_rad_s: Formula3 = NOTHING


class Rate(Sensor):
    def __init__(self, rig: "Rig") -> None:
        self._rate = rig.gauge("rate", sigma="rate.sigma_rad_s", bias="rate.bias_rad_s")

    def read(self, tick: int, truth: "Truth") -> list[Any]:
        self._rate.measure(tick, truth("rate_rad_s"))
        return self._rate.samples
