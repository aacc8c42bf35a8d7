"""All the sensors of all craft, and the reading that each follower gets from them."""

from collections.abc import Collection, Mapping
from typing import Any

from ..core.truth import Reading
from .sensors import PORTS, SENSORS
from .sensors.fix import Fix
from .sensors.interface import Sensor
from .sensors.rig import Rig, Truth
from .settings import Craft

_new = tuple.__new__  # makes a NamedTuple in half the time, on the path that runs every tick


class Instruments:
    """`ports` names, for each follower, the ports that its flight code reads: no other is worked out."""

    def __init__(
        self, craft: Mapping[str, Craft], ports: Mapping[str, Collection[str]], truth: Truth, seed: int, tick_s: float
    ) -> None:
        everyone, self._truth = list(craft), truth

        def rig(names: list[str]) -> Rig:
            return Rig(names, [craft[name].sensors for name in names], everyone, truth, seed, tick_s)

        def carries(name: str, kind: str) -> bool:
            if kind in ("attitude", "rate"):
                return craft[name].inertia_kg_m2 is not None
            return getattr(craft[name].sensors, kind) is not None and (kind not in PORTS or kind in ports.get(name, ()))

        self._fix = Fix(rig(everyone))
        self._others: list[tuple[str, Sensor, list[int], Truth]] = []
        for kind, sensor in SENSORS.items():
            if carriers := [index for index, name in enumerate(everyone) if carries(name, kind)]:
                seen = truth if len(carriers) == len(everyone) else lambda field, at=carriers: truth(field)[at]
                self._others.append((kind, sensor(rig([everyone[index] for index in carriers])), carriers, seen))

    def read(self, tick: int) -> list[Reading]:
        fixes = self._fix.read(tick, self._truth)
        if not self._others:
            return [_new(Reading, fix + (None, None, None, None)) for fix in fixes]  # noqa: RUF005
        samples: list[dict[str, Any]] = [{} for _ in fixes]
        for kind, sensor, carriers, truth in self._others:
            for index, sample in zip(carriers, sensor.read(tick, truth), strict=True):
                if sample is not None:
                    samples[index][kind] = sample
        return [
            Reading(
                tick,
                position,
                velocity,
                own.pop("attitude", None),
                own.pop("rate", None),
                own.pop("relative", None),
                own or None,
            )
            for (tick, position, velocity), own in zip(fixes, samples, strict=True)
        ]
