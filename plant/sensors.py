"""What each craft measures: its position and velocity, its attitude and rate, and who is near."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from functools import cached_property
from math import cos, dist, floor, log, sin, sqrt, tau
from operator import add

from ..core.truth import Reading, Triple
from ..maths.attitude import turned_by
from ..maths.streams import stream
from ..maths.ticks import SLACK, ticks_from_seconds
from .bodies import MRP, RATE, State
from .settings import Craft, RelativeSensor, Sampling
from .signals import ZEROS, Signal, Signals, Values

_new = tuple.__new__


class Schedule:
    """A sensor samples at the first tick at or after each multiple of its period, and loses samples in outages."""

    def __init__(self, settings: Sampling, tick_s: float) -> None:
        self._period = max(1.0, (settings.period_s or 0.0) / tick_s)
        self._outages = [[ticks_from_seconds(edge, tick_s) for edge in window] for window in settings.outages_s]
        self.always = self._period == 1.0 and not self._outages

    def due(self, tick: int) -> bool:
        slack = SLACK * (1 + tick * 1e-6)  # the rounding of the period adds up over a long run
        return floor((tick + slack) / self._period) > floor((tick - 1 + slack) / self._period)

    def out(self, tick: int) -> bool:
        return any(start <= tick < end for start, end in self._outages)


def white_noise(sigma: float, seed: int, *names: str) -> Callable[[Values], Values]:
    """A function that adds independent Gaussian noise to three numbers, from the stream with these names."""
    uniform, spare = stream(seed, *names).random, None

    def noisy(values: Values) -> Values:
        # Box and Muller's transform gives two draws at a time. Written out, it takes half the time of Random.gauss.
        nonlocal spare
        x, y, z = values
        size, angle = sigma * sqrt(-2.0 * log(1.0 - uniform())), tau * uniform()
        x, y = x + size * cos(angle), y + size * sin(angle)
        if spare is None:
            size, angle = sigma * sqrt(-2.0 * log(1.0 - uniform())), tau * uniform()
            z, spare = z + size * cos(angle), size * sin(angle)
        else:
            z, spare = z + spare, None
        return x, y, z

    return noisy if sigma else tuple


class Gauge:
    """Measures three numbers on a schedule, with noise and bias, and holds the last sample."""

    def __init__(self, schedule: Schedule, noisy: Callable[[Values], Values], bias: Signal | None) -> None:
        self._schedule, self._noisy, self._bias = schedule, noisy, bias
        self.tick: int | None = None
        self.sample: Values | None = None

    def measure(self, tick: int, t: float, truth: Values) -> bool:
        """Whether there is a new sample."""
        schedule = self._schedule
        if not (schedule.always or schedule.due(tick)):
            return False
        sample = self._noisy(truth)  # drawn in an outage too, so that the samples after it do not depend on it
        if not schedule.always and schedule.out(tick):
            return False
        self.tick, self.sample = tick, (*map(add, sample, self._bias.at(t)),) if self._bias else sample
        return True


class Crowd:
    """Where all craft are at one tick."""

    def __init__(self, names: Sequence[str], states: Sequence[State]) -> None:
        self.names, self._states = names, states

    @cached_property
    def positions(self) -> list[Values]:
        return [state[:3] for state in self._states]

    @cached_property
    def _line(self) -> tuple[int, list[int], list[float]]:
        """The axis of widest spread, and the craft sorted along it, so that a search need not visit them all."""
        columns = list(zip(*self.positions, strict=True))
        axis = max(range(3), key=lambda axis: max(columns[axis]) - min(columns[axis]))
        return axis, sorted(range(len(self.names)), key=columns[axis].__getitem__), sorted(columns[axis])

    def near(self, index: int, range_m: float) -> list[int]:
        """The other craft within this range of one, in craft order."""
        positions, (axis, order, places) = self.positions, self._line
        here, reach = positions[index], range_m * (1 + 1e-9)
        slab = order[bisect_left(places, here[axis] - reach) : bisect_right(places, here[axis] + reach)]
        return sorted([other for other in slab if dist(positions[other], here) <= range_m and other != index])


class Proximity:
    """The relative-position sensor. Each target has its own noise, so one craft's arrival moves no other's."""

    def __init__(self, settings: RelativeSensor, seed: int, index: int, tick_s: float) -> None:
        self._settings, self._seed, self._index = settings, seed, index
        self._schedule = Schedule(settings, tick_s)
        self._noise: dict[int, Callable[[Values], Values]] = {}
        self._sample: tuple[tuple[str, Triple], ...] | None = None

    def read(self, tick: int, crowd: Crowd) -> tuple[tuple[str, Triple], ...] | None:
        schedule, names, index = self._schedule, crowd.names, self._index
        if schedule.always or schedule.due(tick):
            (x, y, z), seen = crowd.positions[index], []
            for other in crowd.near(index, self._settings.range_m):
                if other not in self._noise:
                    key = "sensor", names[index], "relative", names[other]
                    self._noise[other] = white_noise(self._settings.sigma_m, self._seed, *key)
                u, v, w = crowd.positions[other]
                seen.append((names[other], self._noise[other]((u - x, v - y, w - z))))
            if schedule.always or not schedule.out(tick):
                self._sample = tuple(seen)
        return self._sample


class Instruments:
    """All of one craft's sensors."""

    def __init__(self, craft: Craft, signals: Signals, seed: int, tick_s: float) -> None:
        def gauge(name: str, sampling: Sampling, sigma: float, bias: Signal | None) -> Gauge:
            return Gauge(Schedule(sampling, tick_s), white_noise(sigma, seed, "sensor", signals.name, name), bias)

        fix, attitude, rate = craft.sensors, craft.sensors.attitude, craft.sensors.rate
        self._position = gauge(
            "position", fix, fix.position_sigma_m, signals("sensors.position_bias_m", fix.position_bias_m)
        )
        self._velocity = gauge(
            "velocity", fix, fix.velocity_sigma_m_s, signals("sensors.velocity_bias_m_s", fix.velocity_bias_m_s)
        )
        self._rigid = craft.inertia_kg_m2 is not None
        if self._rigid:
            self._attitude_error = gauge(
                "attitude", attitude, attitude.sigma_rad, signals("sensors.attitude.bias_rad", attitude.bias_rad)
            )
            self._rate = gauge("rate", rate, rate.sigma_rad_s, signals("sensors.rate.bias_rad_s", rate.bias_rad_s))
        self._mrp: Values | None = None
        self.proximity = fix.relative and Proximity(fix.relative, seed, signals.i - 1, tick_s)

    def read(self, tick: int, t: float, state: State, crowd: Crowd | None) -> Reading:
        position, velocity, rate = self._position, self._velocity, None
        position.measure(tick, t, state[:3])
        velocity.measure(tick, t, state[3:6])
        if self._rigid:
            if self._attitude_error.measure(tick, t, ZEROS):
                self._mrp = (*turned_by(state[MRP], self._attitude_error.sample or ZEROS),)
            self._rate.measure(tick, t, state[RATE])
            rate = self._rate.sample
        nearby = crowd and self.proximity and self.proximity.read(tick, crowd)
        return _new(Reading, (position.tick, position.sample, velocity.sample, self._mrp, rate, nearby))
