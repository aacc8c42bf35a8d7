"""A GNSS fix: position and velocity in inertial axes, with the white noise, period and outages of the LVLH fix.

Its error also wanders, as a first-order Gauss-Markov process on each axis. Receivers that are close together see the
same satellites through the same ionosphere, so a share of that wander is common, and cancels in their difference.
"""

from dataclasses import dataclass
from math import e
from typing import TYPE_CHECKING, Annotated, Any

from ...core.settings import Fraction, NonNegative, Positive, Ticks
from .interface import Sensor

if TYPE_CHECKING:
    from .rig import Rig, Truth

COMMON_WITHIN_M = 1e6  # at this distance from the leader, the common share has fallen by e


@dataclass(frozen=True, kw_only=True)
class GnssSensor:
    wander_sigma_m: NonNegative = 0.0
    wander_sigma_m_s: NonNegative = 0.0
    correlation_time_s: Annotated[Positive, Ticks("none")] = 600.0
    common_share: Fraction = 0.9  # of the wander's variance


class Gnss(Sensor):
    def __init__(self, rig: "Rig") -> None:
        self._gauges = {
            "position_m": rig.gauge("gnss position", sigma="position_sigma_m"),
            "velocity_m_s": rig.gauge("gnss velocity", sigma="velocity_sigma_m_s"),
        }
        self._common_share = rig.numbers("gnss.common_share")[:, None]
        self._wanders = {}
        for name, key in (("position_m", "gnss.wander_sigma_m"), ("velocity_m_s", "gnss.wander_sigma_m_s")):
            if (sigma := rig.numbers(key)[:, None]).any():
                own, common = (rig.wander(key, "gnss.correlation_time_s", shared) for shared in (False, True))
                self._wanders[name] = sigma, own, common

    def read(self, tick: int, truth: "Truth") -> list[Any]:
        for name, gauge in self._gauges.items():
            value = truth(f"inertial_{name}")
            if name in self._wanders:
                sigma, own, common = self._wanders[name]
                distance_m = (truth("position_m") ** 2).sum(axis=1, keepdims=True) ** 0.5
                share = self._common_share * e ** (-distance_m / COMMON_WITHIN_M)
                value = value + sigma * (share**0.5 * next(common) + (1 - share) ** 0.5 * next(own))
            gauge.measure(tick, value)
        position, velocity = self._gauges.values()
        return [
            None if sampled is None else (sampled, {"position_m": place, "velocity_m_s": speed})
            for sampled, place, speed in zip(position.ticks, position.samples, velocity.samples, strict=True)
        ]
