"""`min_separation_m`: no two followers come closer than this."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...core.formatting import number_text
from .base import Judgement, Requirement


class MinSeparation(Requirement[float]):
    unit = "m"

    def warnings(self) -> Iterable[str]:
        if len(self.names) == 1:
            yield "there is only one follower, and the leader is virtual, so nothing is being required"

    def judge(self, figures: Mapping[str, Any]) -> Judgement:
        value, limit, closest = figures["min_separation_m"], self.setting, figures["closest"]
        if len(self.names) == 1:
            return self.judgement(None, limit, 1.0, "there is only one follower")
        if value is None:
            return self.judgement(None, limit, -1.0, "the separation was never measured, so this cannot be met")
        text = (
            f"{' and '.join(closest['followers'])} came within {number_text(value, limit)} m"
            f" at t = {closest['time_s']:g} s (at least {limit:g} m required)"
        )
        if value < limit:
            text = f"too close, which counts as a collision: {text}"
        return self.judgement(value, limit, value / limit - 1, text)
