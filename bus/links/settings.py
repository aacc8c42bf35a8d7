"""What can be wrong with one direction of one link."""

from dataclasses import dataclass
from itertools import pairwise
from math import isfinite
from typing import Annotated, Literal

from ...core.settings import Bounds, Count, Fraction, NonNegative, Positive, SettingError, Table, Ticks
from ...maths.formulas import Formula

_JITTER_KEYS = {"uniform": ("max_s",), "normal": ("sigma_s",), "log-normal": ("median_s", "log_sigma")}


@dataclass(frozen=True, kw_only=True)
class Jitter:
    """A random part of the delay, drawn for each message."""

    distribution: Literal["uniform", "normal", "log-normal"]
    max_s: Annotated[NonNegative, Ticks("none")] | None = None
    sigma_s: Annotated[NonNegative, Ticks("none")] | None = None
    median_s: Annotated[NonNegative, Ticks("none")] | None = None
    log_sigma: Annotated[float, Bounds(ge=0, le=10)] | None = None
    reorder: bool = True

    def __post_init__(self) -> None:
        for distribution, keys in _JITTER_KEYS.items():
            for key in keys:
                given, wanted = getattr(self, key) is not None, distribution == self.distribution
                if wanted and not given:
                    raise SettingError(f"{distribution} jitter needs {key}")
                if given and not wanted:
                    raise SettingError(f"belongs to {distribution} jitter, and this is {self.distribution}", key)


@dataclass(frozen=True, kw_only=True)
class Bursts:
    """Gilbert-Elliott loss: bursts and the gaps between them, each of exponentially distributed length."""

    mean_length_s: Annotated[float, Bounds(ge=1e-4), Ticks("none")]
    mean_gap_s: Annotated[float, Bounds(ge=1e-4), Ticks("none")]
    loss: Fraction = 1.0


@dataclass(frozen=True, kw_only=True)
class Impairments:
    delay_s: Annotated[Formula, Bounds(ge=0), Ticks("up", least=1)] = Formula(0.0)
    delay_given_as: Literal["transit", "age"] = "transit"
    delay_trace: Table | None = None
    delay_trace_repeat_s: Annotated[Positive, Ticks("none")] | None = None
    jitter: Jitter | None = None
    loss: Annotated[Formula, Bounds(ge=0, le=1)] = Formula(0.0)
    bursts: Bursts | None = None
    rate_bit_s: Positive | None = None
    queue_messages: Count = 16
    send_period_s: Annotated[Positive, Ticks("up", least=1)] | None = None

    def __post_init__(self) -> None:
        if self.delay_trace is not None:
            _check_trace(self.delay_trace)


def _check_trace(trace: Table) -> None:
    where = f"{trace.file}: " if trace.file else ""
    if not trace.rows or any(len(row) != 2 for row in trace.rows):
        raise SettingError(f"{where}a trace has two columns, time_s and delay_s", "delay_trace")
    for number, (time_s, delay_s) in enumerate(trace.rows, 1):
        if not isfinite(time_s):
            raise SettingError(f"{where}data row {number} has no time", "delay_trace")
        if delay_s < 0:
            raise SettingError(f"{where}data row {number} has the negative delay {delay_s:g} s", "delay_trace")
    for number, (earlier, later) in enumerate(pairwise(trace.rows), 2):
        if later[0] <= earlier[0]:
            raise SettingError(f"{where}the time in data row {number} is not after the one before", "delay_trace")
