"""What can be wrong with one direction of one link."""

from dataclasses import dataclass, fields
from typing import Annotated, Literal

from ...core.from_file import FromFile
from ...core.settings import Bounds, Count, Fraction, NonNegative, Positive, SettingError, Table, Ticks
from ...maths.formulas import Formula
from .traces import Trace, TraceFormat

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
    delay_trace_format: TraceFormat | None = None
    delay_trace: Annotated[Table, FromFile("trace", options="delay_trace_format")] | None = None
    delay_trace_repeat_s: Annotated[Positive, Ticks("none")] | None = None
    jitter: Jitter | None = None
    loss: Annotated[Formula, Bounds(ge=0, le=1)] = Formula(0.0)
    bursts: Bursts | None = None
    rate_bit_s: Positive | None = None
    queue_messages: Count = 16
    send_period_s: Annotated[Positive, Ticks("up", least=1)] | None = None

    def __post_init__(self) -> None:
        if self.delay_trace is not None and not isinstance(self.delay_trace, Trace):
            object.__setattr__(self, "delay_trace", Trace(self.delay_trace.rows))

    def trace_until(self, end_s: float) -> Trace | None:
        """The part of the trace that a run of this length replays."""
        if not isinstance(self.delay_trace, Trace):
            return None
        return self.delay_trace.until(min(end_s, self.delay_trace_repeat_s or end_s))

    def for_run(self, duration_s: float) -> "Impairments":
        """What the link's sending end needs, with no row of a trace that the run does not reach."""
        own = {field.name: getattr(self, field.name) for field in fields(Impairments)}
        return Impairments(**own | {"delay_trace_format": None, "delay_trace": self.trace_until(duration_s)})
