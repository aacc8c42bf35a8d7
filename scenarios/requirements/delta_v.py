"""`max_delta_v_m_s`: no follower spends more than this."""

from collections.abc import Mapping
from math import inf, isnan
from typing import Any

from ...core.formatting import number_text
from ..summary import Judgement
from .base import Requirement


class MaxDeltaV(Requirement[float]):
    unit = "m/s"

    def judge(self, figures: Mapping[str, Any]) -> Judgement:
        spent = {name: follower["delta_v_m_s"] for name, follower in figures["followers"].items()}
        who = max(spent, key=lambda name: inf if isnan(spent[name]) else spent[name])
        value, limit = spent[who], self.setting
        text = f"{who} spent {number_text(value, limit)} m/s of delta-v (at most {limit:g} m/s allowed)"
        return self.judgement(value, limit, 1 - value / limit, text)
