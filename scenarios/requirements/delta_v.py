"""`max_delta_v_m_s`: no follower spends more than this."""

from collections.abc import Mapping
from math import inf, isnan
from typing import TYPE_CHECKING, Any

from ...core.formatting import number_text
from ..summary import Judgement
from .base import Mission, Requirement

if TYPE_CHECKING:
    from ...core.arrays.blocks import Array, Block


class MaxDeltaV(Requirement[float]):
    unit, adds_up = "m/s", True

    def __init__(self, key: str, setting: float, scenario: Mission) -> None:
        super().__init__(key, setting, scenario)
        self._first_over_s: dict[str, float] = {}

    def update(self, block: "Block") -> None:
        over = ~(block["delta_v_m_s"] <= self.setting)
        for index in over[-1].nonzero()[0]:
            self._first_over_s.setdefault(self.names[index], float(block.time_s[over[:, index].argmax()]))

    def shares(self, block: "Block") -> "Array":
        return block["delta_v_m_s"] / self.setting

    def culprits(self, figures: Mapping[str, Any]) -> dict[str, float]:
        return self._first_over_s

    def judge(self, figures: Mapping[str, Any]) -> Judgement:
        spent = {name: follower["delta_v_m_s"] for name, follower in figures["followers"].items()}
        who = max(spent, key=lambda name: inf if isnan(spent[name]) else spent[name])
        value, limit = spent[who], self.setting
        what = f"{who} spent {number_text(value, limit)} m/s of" if value else "no follower spent any"
        text = f"{what} delta-v (at most {limit:g} m/s allowed)"
        return self.judgement(value, limit, 1 - value / limit, text)
