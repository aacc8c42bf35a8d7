"""The attitude of the body relative to LVLH. Its error is a turn about the body's axes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...core.settings import Formula3, NonNegative
from ...maths.attitude import turned_by
from .interface import Sensor
from .sampling import NOTHING, Sampling

if TYPE_CHECKING:
    from .rig import Rig, Truth


@dataclass(frozen=True, kw_only=True)
class AttitudeSensor(Sampling):
    sigma_rad: NonNegative = 0.0
    bias_rad: Formula3 = NOTHING


class Attitude(Sensor):
    def __init__(self, rig: "Rig") -> None:
        self._error = rig.gauge("attitude", sigma="attitude.sigma_rad", bias="attitude.bias_rad")
        self._samples: list[Any] = [None] * len(rig.names)

    def read(self, tick: int, truth: "Truth") -> list[Any]:
        mrps = truth("attitude_mrp").tolist()
        for craft in self._error.measure(tick, 0.0):
            self._samples[craft] = turned_by(mrps[craft], self._error.samples[craft])
        return self._samples
