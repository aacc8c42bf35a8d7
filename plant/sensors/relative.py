"""The name and LVLH offset of every craft in range. Each target has a stream of noise of its own."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ...core.settings import NonNegative, Positive
from .interface import Sensor
from .sampling import Sampling

if TYPE_CHECKING:
    from .rig import Noise, Rig, Truth


@dataclass(frozen=True, kw_only=True)
class RelativeSensor(Sampling):
    range_m: Positive
    sigma_m: NonNegative = 0.0


class Relative(Sensor):
    def __init__(self, rig: "Rig") -> None:
        self._rig, self._schedule = rig, rig.schedule("relative")
        self._range_m, self._sigma_m = rig.numbers("relative.range_m"), rig.numbers("relative.sigma_m").tolist()
        self._noises: dict[tuple[int, int], Noise] = {}
        self._samples: list[Any] = [None] * len(rig.names)

    def read(self, tick: int, truth: "Truth") -> list[Any]:
        rig, (due, kept) = self._rig, self._schedule.at(tick)
        if not due:
            return self._samples
        offsets = rig.of_everyone("position_m")[None] - truth("position_m")[:, None]
        x, y, z = offsets[..., 0], offsets[..., 1], offsets[..., 2]
        in_range = (x * x + y * y + z * z) ** 0.5 <= self._range_m[:, None]
        seen: dict[int, list[Any]] = {craft: [] for craft in due}
        watchers, targets = in_range.nonzero()
        for craft, target, offset in zip(watchers.tolist(), targets.tolist(), offsets[in_range].tolist(), strict=True):
            if craft in seen and rig.everyone[target] != rig.names[craft]:
                sigma_m = self._sigma_m[craft]
                noisy = self._noise(craft, target).added_to(offset, sigma_m) if sigma_m else offset
                seen[craft].append((rig.everyone[target], noisy))
        for craft in kept:
            self._samples[craft] = seen[craft]
        return self._samples

    def _noise(self, craft: int, target: int) -> "Noise":
        if (craft, target) not in self._noises:
            rig = self._rig
            self._noises[craft, target] = rig.noise(rig.names[craft], "relative", rig.everyone[target])
        return self._noises[craft, target]
