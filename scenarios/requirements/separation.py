"""The three separations: no two followers come closer than this, in space, across the track, or while both work."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ...core.formatting import number_text
from ..summary import Judgement
from .base import Requirement

if TYPE_CHECKING:
    from ...core.arrays.blocks import Array, Block


class MinSeparation(Requirement[float]):
    """Its key is also that of the summary's figure."""

    unit = "m"
    closest = "closest"  # the summary's key for the pair and the time
    qualifier = ""  # after the distance, in a sentence
    fault = "too close, which counts as a collision"
    axes = (1.0, 1.0, 1.0)  # how much of each counts

    def warnings(self) -> Iterable[str]:
        if len(self.names) == 1:
            yield "there is only one follower, and the leader is virtual, so nothing is being required"

    def shares(self, block: "Block") -> "Array":
        import numpy as np

        from ...core.arrays.blocks import norm

        places_m = block["position_m"] * self.axes
        nearest_m = np.full(places_m.shape[:2], np.inf)
        for at in range(1, len(self.names)):
            apart_m = norm(places_m[:, :at] - places_m[:, [at]])
            nearest_m[:, :at], nearest_m[:, at] = np.minimum(nearest_m[:, :at], apart_m), apart_m.min(axis=1)
        return self.setting / nearest_m

    def culprits(self, figures: Mapping[str, Any]) -> dict[str, float]:
        closest = figures.get(self.closest)
        return dict.fromkeys(closest["followers"], float(closest["time_s"])) if closest else {}

    def judge(self, figures: Mapping[str, Any]) -> Judgement:
        value, limit, closest = figures.get(self.key), self.setting, figures.get(self.closest)
        if len(self.names) == 1:
            return self.judgement(None, limit, 1.0, "there is only one follower")
        if value is None or closest is None:
            return self.judgement(None, limit, -1.0, "the separation was never measured, so this cannot be met")
        text = (
            f"{' and '.join(closest['followers'])} came within {number_text(value, limit)} m{self.qualifier}"
            f" at t = {closest['time_s']:g} s (at least {limit:g} m required)"
        )
        if value < limit:
            text = f"{self.fault}: {text}"
        return self.judgement(value, limit, value / limit - 1, text)


class MinRadialNormalSeparation(MinSeparation):
    closest, qualifier = "closest_radial_normal", " in the radial-normal plane"
    fault = "too close to be safe from an along-track drift"
    axes = (1.0, 0.0, 1.0)


class MinWorkingSeparation(MinSeparation):
    closest, qualifier = "closest_working", " while both were working"

    def judge(self, figures: Mapping[str, Any]) -> Judgement:
        if figures.get(self.key) is None and figures["min_separation_m"] is not None:
            return self.judgement(None, self.setting, 1.0, "no two followers were ever working at the same time")
        return super().judge(figures)
