"""The delay, loss and queueing models, each a function of simulated time and of its own random stream."""

from collections import deque
from collections.abc import Callable
from functools import partial
from math import inf
from random import Random

from ...maths.formulas import Formula, FormulaError, bind
from .settings import Bursts, Impairments, Jitter
from .traces import Trace

OfTime = Callable[[float], float]
_SLACK_S = 1e-12


def bounded(formula: Formula, i: int, label: str, most: float = inf) -> OfTime:
    """The formula as a function of time that refuses a value below 0 or above `most`."""
    number = formula.number
    if number is not None:
        return lambda _: number
    at = bind([formula], i, label)

    def value_at(t: float) -> float:
        (value,) = at(t)
        if -_SLACK_S <= value <= most + _SLACK_S:
            return value
        limit = "be negative" if value < 0 else f"exceed {most:g}"
        raise FormulaError(f"{label} is {value:.6g} at t = {t:g} s, and cannot {limit} ({formula.source})")

    return value_at


def delay_model(settings: Impairments, i: int, link: str) -> OfTime:
    """The delay of a message sent at time t, before jitter and queueing. It is not finite where a trace loses it."""
    if isinstance(settings.delay_trace, Trace):
        return partial(settings.delay_trace.delay_s, repeat_s=settings.delay_trace_repeat_s)
    delay = bounded(settings.delay_s, i, f"delay_s of {link}")
    return _transit_from_age(delay) if settings.delay_given_as == "age" else delay


def _transit_from_age(age: OfTime) -> OfTime:
    def delay(t: float) -> float:
        # Solve D = T(t + D). The iteration contracts while |T'| < 1; past that, any iterate is an age that T takes.
        transit = age(t)
        for _ in range(40):
            previous, transit = transit, age(t + transit)
            if abs(transit - previous) < 1e-7:
                break
        return transit

    return delay


def jitter_model(jitter: Jitter, random: Random) -> Callable[[], float]:
    if jitter.distribution == "uniform":
        return lambda: (jitter.max_s or 0.0) * random.random()
    if jitter.distribution == "normal":
        return lambda: random.gauss(0.0, jitter.sigma_s or 0.0)
    return lambda: (jitter.median_s or 0.0) * random.lognormvariate(0.0, jitter.log_sigma or 0.0)


class BurstChain:
    """A two-state Markov chain in continuous time, so its bursts do not depend on the tick or on what is sent."""

    def __init__(self, settings: Bursts, random: Random) -> None:
        self._means_s, self._random = (settings.mean_gap_s, settings.mean_length_s), random
        self._in_burst = random.random() < settings.mean_length_s / sum(self._means_s)
        self._until_s = self._dwell_s()

    def in_burst(self, t: float) -> bool:
        while t >= self._until_s:
            self._in_burst = not self._in_burst
            self._until_s += self._dwell_s()
        return self._in_burst

    def _dwell_s(self) -> float:
        return self._random.expovariate(1 / self._means_s[self._in_burst])


class Transmitter:
    """Sends one message at a time at a fixed bit rate, and holds a bounded number, the one on the air included."""

    def __init__(self, rate_bit_s: float, capacity: int) -> None:
        self._rate_bit_s, self._capacity = rate_bit_s, capacity
        self._ends_s: deque[float] = deque()

    def enqueue(self, t: float, size_bytes: int) -> float | None:
        """The time from t until the message's last bit is out, or None if the queue is full."""
        ends = self._ends_s
        while ends and ends[0] <= t + _SLACK_S:
            ends.popleft()
        if len(ends) >= self._capacity:
            return None
        ends.append((ends[-1] if ends else t) + 8 * size_bytes / self._rate_bit_s)
        return ends[-1] - t
