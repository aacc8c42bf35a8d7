"""What sensors are made of: schedules, noise and bias, for all craft at once and many ticks ahead."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import tau
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...maths.formulas import bind, varies
from ...maths.streams import stream
from ...maths.ticks import SLACK, ticks_from_seconds
from .sampling import Sampling

Array = NDArray[np.float64]
# From a field of `core.truth.ROW` to its present value: an array with a row for each craft that has the sensor.
Truth = Callable[[str], Any]
_AHEAD = 512  # ticks


class Noise:
    """Triples of standard normal numbers from one stream. How many are taken at a time changes none of them."""

    def __init__(self, seed: int, *names: str) -> None:
        self._stream = stream(seed, "sensor", *names)
        self._left = np.empty((0, 3))
        self._few: list[list[float]] = []

    def take(self, count: int) -> Array:
        if count > len(self._left):
            # Box and Muller's transform: three pairs make two triples, and the second pair is split between them.
            pairs = 3 * ((count - len(self._left) + 1) // 2)
            draws = self._uniform(2 * pairs).reshape(pairs, 2)
            size, angle = np.sqrt(-2.0 * np.log(1.0 - draws[:, 0])), tau * draws[:, 1]
            normal = np.stack([size * np.cos(angle), size * np.sin(angle)], axis=1).reshape(-1, 6)
            self._left = np.concatenate([self._left, normal[:, [0, 1, 2, 4, 5, 3]].reshape(-1, 3)])
        taken, self._left = self._left[:count], self._left[count:]
        return taken

    def _uniform(self, count: int) -> Array:
        """What so many calls of the stream's `random` would give: each takes 27 and 26 bits of two 32-bit words."""
        words = np.frombuffer(self._stream.randbytes(8 * count), "<u4")
        return ((words[::2] >> 5).astype(np.float64) * 2**26 + (words[1::2] >> 6).astype(np.float64)) / 2**53

    def added_to(self, values: Sequence[float], sigma: float) -> tuple[float, float, float]:
        """For a stream that is drawn from one triple at a time."""
        if not self._few:
            self._few = self.take(32).tolist()[::-1]
        (x, y, z), (u, v, w) = values, self._few.pop()
        return x + sigma * u, y + sigma * v, z + sigma * w


class Schedule:
    """A sensor samples at the first tick at or after each multiple of its period, and loses samples in outages."""

    def __init__(self, settings: Sequence[Sampling], tick_s: float) -> None:
        self._periods = np.array([max(1.0, (each.period_s or 0.0) / tick_s) for each in settings])
        self._outages = [
            (craft, *(ticks_from_seconds(edge, tick_s) for edge in window))
            for craft, each in enumerate(settings)
            for window in each.outages_s
        ]
        self.always = bool((self._periods == 1).all()) and not self._outages
        self._everyone, self._first = range(len(settings)), -_AHEAD

    def due(self, first_tick: int) -> NDArray[np.bool_]:
        """By tick and craft, for the ticks ahead."""
        ticks = first_tick + np.arange(_AHEAD)[:, np.newaxis]
        slack = SLACK * (1 + ticks * 1e-6)  # the rounding of the period adds up over a long run
        return np.floor((ticks + slack) / self._periods) > np.floor((ticks - 1 + slack) / self._periods)

    def at(self, tick: int) -> tuple[Sequence[int], Sequence[int]]:
        """The craft that take a sample at this tick, and those of them that do not lose it."""
        if self.always:
            return self._everyone, self._everyone
        if tick >= self._first + _AHEAD:
            self._first, self._due = tick, self.due(tick)
            self._kept = self._due.copy()
            for craft, start, end in self._outages:
                self._kept[max(0, start - tick) : max(0, end - tick), craft] = False
        return self._due[tick - self._first].nonzero()[0].tolist(), self._kept[tick - self._first].nonzero()[0].tolist()


class Gauge:
    """Measures three numbers on each craft, with white noise and a bias, and holds the last sample.

    Noise is drawn in an outage too, so that the samples after it do not depend on it.

    Attributes:
        samples: By craft, or None before its first.
        ticks: When each was taken.
    """

    def __init__(self, schedule: Schedule, noises: Sequence[tuple[float, Noise]], tick_s: float) -> None:
        self._schedule, self._noises, self._tick_s = schedule, noises, tick_s
        self.fixed_bias = np.zeros((len(noises), 3))
        self.moving_bias: dict[int, Callable[[float], Sequence[float]]] = {}
        self.samples: list[Any] = [None] * len(noises)
        self.ticks: list[int | None] = [None] * len(noises)
        self._first, self._errors = -_AHEAD, np.empty(0)

    def measure(self, tick: int, truth: Array | float) -> Sequence[int]:
        """Call it at every tick. Returns the craft that have a new sample."""
        if tick >= self._first + _AHEAD:
            self._draw(tick)
        _, kept = self._schedule.at(tick)
        if not kept:
            return kept
        values = (truth + self._errors[tick - self._first]).tolist()
        for craft, bias in self.moving_bias.items():
            if craft in kept:
                (x, y, z), (u, v, w) = values[craft], bias(tick * self._tick_s)
                values[craft] = x + u, y + v, z + w
        if len(kept) == len(values):
            self.samples, self.ticks = values, [tick] * len(values)
        else:
            for craft in kept:
                self.samples[craft], self.ticks[craft] = values[craft], tick
        return kept

    def _draw(self, tick: int) -> None:
        self._first, self._errors = tick, np.tile(self.fixed_bias, (_AHEAD, 1, 1))
        for craft, ((sigma, noise), due) in enumerate(zip(self._noises, self._schedule.due(tick).T, strict=True)):
            if sigma:
                self._errors[due, craft] += sigma * noise.take(int(due.sum()))


@dataclass(frozen=True)
class Rig:
    """The craft that carry one kind of sensor. Keys lead from a craft's `sensors`, as in `rate.sigma_rad_s`.

    Attributes:
        names: Those craft.
        settings: The `sensors` of each.
        everyone: The names of all craft.
        of_everyone: The present truth of all craft.
    """

    names: Sequence[str]
    settings: Sequence[Any]
    everyone: Sequence[str]
    of_everyone: Truth
    seed: int
    tick_s: float

    def numbers(self, key: str) -> Array:
        return np.array(list(map(attrgetter(key), self.settings)), dtype=float)

    def schedule(self, key: str) -> Schedule:
        """From the period and outages under this key; with none, those of the fix."""
        return Schedule(list(map(attrgetter(key), self.settings)) if key else self.settings, self.tick_s)

    def noise(self, *names: str) -> Noise:
        return Noise(self.seed, *names)

    def gauge(self, stream_name: str, sigma: str, bias: str | None = None) -> Gauge:
        """It samples by the period and outages that stand beside the key `sigma`."""
        noises = [self.noise(name, stream_name) for name in self.names]
        scaled = list(zip(self.numbers(sigma).tolist(), noises, strict=True))
        gauge = Gauge(self.schedule(sigma.rpartition(".")[0]), scaled, self.tick_s)
        numbers = {name: i for i, name in enumerate(self.everyone, 1)}
        for craft, (name, settings) in enumerate(zip(self.names, self.settings, strict=True)) if bias else ():
            formulas = attrgetter(bias or "")(settings)
            if any(formula.number != 0 for formula in formulas):
                value_at = bind(formulas, numbers[name], f"{name}'s sensors.{bias}")
                if varies(formulas, numbers[name]):
                    gauge.moving_bias[craft] = value_at
                else:
                    gauge.fixed_bias[craft] = value_at(0.0)
        return gauge

    def wander(self, stream_name: str, time_constant: str, shared: bool) -> Iterator[Array]:
        """Tick by tick, a stationary Gauss-Markov process of variance 1 on each craft and axis.

        If it is shared, the same draws drive every craft's.
        """
        noises = [self.noise(name, stream_name) for name in (["every craft"] if shared else self.names)]
        kept = np.exp(-self.tick_s / self.numbers(time_constant))[:, np.newaxis]
        value, fresh = np.zeros((len(self.names), 3)), np.ones_like(kept)
        while True:
            for draw in np.stack([noise.take(_AHEAD) for noise in noises], axis=1):
                value = kept * value + fresh * draw
                fresh = np.sqrt(1 - kept * kept)
                yield value
