"""The timing of one computer's tasks."""

from dataclasses import dataclass
from math import erfc, exp, log, pi, sqrt
from random import Random
from typing import Annotated, Literal

from ...core.settings import Bounds, SettingError, Ticks

Scheduling = Literal["in-order", "fixed-priority"]
_Time = Annotated[float, Bounds(ge=0, le=1e9), Ticks("none")]
_Span = Annotated[float, Bounds(ge=1e-12, le=1e9), Ticks("none")]
_KEYS = {"uniform": (), "normal": ("mean_s", "sigma_s"), "log-normal": ("median_s", "log_sigma")}


@dataclass(frozen=True, kw_only=True)
class ExecutionTime:
    """Drawn for each release. A draw below `min_s` or above `max_s` is taken as that limit."""

    distribution: Literal["uniform", "normal", "log-normal"]
    min_s: _Time = 0.0
    max_s: _Time
    mean_s: _Time | None = None
    sigma_s: _Span | None = None
    median_s: _Span | None = None
    log_sigma: Annotated[float, Bounds(ge=1e-9, le=10)] | None = None

    def __post_init__(self) -> None:
        for distribution, keys in _KEYS.items():
            for key in keys:
                given, wanted = getattr(self, key) is not None, distribution == self.distribution
                if wanted and not given:
                    raise SettingError(f"a {distribution} execution time needs {key}")
                if given and not wanted:
                    raise SettingError(f"belongs to a {distribution} time, and this is {self.distribution}", key)
        if self.max_s < self.min_s:
            raise SettingError(f"is below min_s, which is {self.min_s:g} s", "max_s")
        for key, value in (("mean_s", self.mean_s), ("median_s", self.median_s)):
            if value is not None and not self.min_s <= value <= self.max_s:
                raise SettingError(f"must lie between min_s and max_s, {self.min_s:g} s and {self.max_s:g} s", key)

    def draw_s(self, random: Random) -> float:
        if self.median_s and self.log_sigma:
            drawn = self.median_s * random.lognormvariate(0.0, self.log_sigma)
        elif self.sigma_s:
            drawn = random.gauss(self.mean_s or 0.0, self.sigma_s)
        else:
            drawn = random.uniform(self.min_s, self.max_s)
        return min(max(drawn, self.min_s), self.max_s)

    def expected_s(self) -> float:
        """The mean of the draws, with the limits applied."""
        if self.median_s and self.log_sigma:
            sigma = self.log_sigma
            low, high = (log(max(limit, 1e-300) / self.median_s) / sigma for limit in (self.min_s, self.max_s))
            between = self.median_s * exp(sigma**2 / 2) * (_below(high - sigma) - _below(low - sigma))
        elif self.sigma_s:
            mean = self.mean_s or 0.0
            low, high = ((limit - mean) / self.sigma_s for limit in (self.min_s, self.max_s))
            densities = (exp(-(low**2) / 2) - exp(-(high**2) / 2)) / sqrt(2 * pi)
            between = mean * (_below(high) - _below(low)) + self.sigma_s * densities
        else:
            return (self.min_s + self.max_s) / 2
        return self.min_s * _below(low) + between + self.max_s * _below(-high)


def _below(z: float) -> float:
    """The standard normal distribution function."""
    return erfc(-z / sqrt(2)) / 2


@dataclass(frozen=True, kw_only=True)
class TaskTiming:
    name: str
    period: int  # ticks
    phase: int
    execution_s: float  # the longest, at the processor's speed
    deadline_s: float
    priority: int = 0
    drawn: ExecutionTime | None = None  # at a speed of 1


@dataclass(frozen=True, kw_only=True)
class ProcessorShare:
    """What a computer has of its processor: all of it, or its windows in each major frame."""

    scheduling: Scheduling = "in-order"
    speed: float = 1.0
    major_frame: int = 1  # ticks
    windows_s: tuple[tuple[float, float], ...] = ()  # in order
