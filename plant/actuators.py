"""From a command to what the thrusters deliver: limit, modulator, minimum impulse, faults, propellant."""

from math import copysign, exp, hypot
from operator import add, mul

from ..core.orbits import MU, Ephemeris
from ..core.truth import Triple
from ..maths.ticks import SLACK, ticks_from_seconds
from ..maths.vectors import vec
from .settings import Actuators, Pwpf
from .signals import NO_STAGES, Signal, Signals, Stages, Times, Values

STANDARD_GRAVITY_M_S2 = 9.80665


class Modulator:
    """One axis of a PWPF modulator: a lag filter and a Schmitt trigger in a loop, stepped once a tick."""

    def __init__(self, settings: Pwpf, tick_s: float, shortest_pulse_ticks: int) -> None:
        self._settings, self._shortest = settings, shortest_pulse_ticks
        self._decay = exp(-tick_s / settings.time_constant_s)
        self._filtered = self._output = 0.0
        self._ticks_on = 0

    def step(self, demand: float) -> float:
        """-1, 0 or 1, for a demand between -1 and 1."""
        settings, output = self._settings, self._output
        self._filtered = g = self._decay * self._filtered + (1 - self._decay) * settings.gain * (demand - output)
        if not output or self._ticks_on >= self._shortest:
            if abs(g) >= settings.on_threshold:
                output = copysign(1.0, g)
            elif output * g <= settings.off_threshold:
                output = 0.0
        self._ticks_on = self._ticks_on + 1 if output == self._output else 1
        self._output = output
        return output


class Faults:
    """Delivered = effectiveness x held + bias, on each axis."""

    def __init__(self, effectiveness: Signal | None, bias: Signal | None) -> None:
        self._effectiveness, self._bias = effectiveness, bias
        self.present = bool(effectiveness or bias)

    def over(self, held: Values, times: Times) -> Stages:
        start = middle = end = held
        if self._effectiveness:
            a, b, c = self._effectiveness.over(times)
            start, middle, end = (*map(mul, a, held),), (*map(mul, b, held),), (*map(mul, c, held),)
        if self._bias:
            a, b, c = self._bias.over(times)
            start, middle, end = (*map(add, a, start),), (*map(add, b, middle),), (*map(add, c, end),)
        return start, middle, end


class Thrusters:
    """A pair of opposed thrusters on each axis, and their tank."""

    def __init__(self, settings: Actuators, signals: Signals, ephemeris: Ephemeris, tick_s: float) -> None:
        self._settings, self._ephemeris = settings, ephemeris
        self._limit = settings.max_force_n
        self._least = settings.min_impulse_n_s / tick_s * (1 - SLACK)
        self._modulators: list[Modulator] = []
        if (pwpf := settings.modulator) and self._limit:
            shortest = ticks_from_seconds(settings.min_impulse_n_s / self._limit, tick_s)
            self._modulators = [Modulator(pwpf, tick_s, shortest) for _ in range(3)]
        self._faults = Faults(
            signals("actuators.effectiveness", settings.effectiveness, idle=1.0),
            signals("actuators.bias_n", settings.bias_n),
        )
        self.steady = not self._faults.present and settings.isp_s is None  # what is held is delivered, at one mass

    def hold(self, command: Values) -> Values:
        """The force that the valves are set to for this tick. Call it once a tick."""
        if limit := self._limit:
            command = vec(command).clip(limit)
            if self._modulators:
                (x, y, z), (along_x, along_y, along_z) = command, self._modulators
                return limit * along_x.step(x / limit), limit * along_y.step(y / limit), limit * along_z.step(z / limit)
        if self._least:
            return tuple([0.0 if abs(force) < self._least else force for force in command])
        return command

    def deliver(self, held: Values, mass: float, position: Triple, times: Times) -> tuple[Stages, Values]:
        """The force and the craft's mass at the start, middle and end of a step."""
        forces = self._faults.over(held, times)
        isp, dry = self._settings.isp_s, self._settings.dry_mass_kg
        if isp is None or dry is None:
            return forces, (mass, mass, mass)
        if mass <= dry:
            return NO_STAGES, (mass, mass, mass)
        g = STANDARD_GRAVITY_M_S2
        if self._settings.isp_gravity == "local":
            g = MU / hypot(self._ephemeris.radius_m(times[1]) + position[0], position[1], position[2]) ** 2
        start, middle, end = [abs(x) + abs(y) + abs(z) for x, y, z in forces]
        kg_per_newton = (times[2] - times[0]) / (isp * g)
        # The integrals of the parabola through the three flows, over the whole step and over its first half.
        burnt = kg_per_newton * (start + 4 * middle + end) / 6
        by_middle = max(0.0, kg_per_newton * (5 * start + 8 * middle - end) / 24)
        if burnt < mass - dry:
            return forces, (mass, mass - by_middle, mass - burnt)
        share = (mass - dry) / burnt  # the last of the propellant is spread over the step, which keeps its impulse
        first, second, third = [vec(force) * share for force in forces]
        return (first, second, third), (mass, max(dry, mass - share * by_middle), dry)


class Torquers:
    """A source of pure torque on each body axis, which uses no propellant."""

    def __init__(self, settings: Actuators, signals: Signals) -> None:
        self._limit = settings.max_torque_n_m
        self.deliver = Faults(
            signals("actuators.torque_effectiveness", settings.torque_effectiveness, idle=1.0),
            signals("actuators.torque_bias_n_m", settings.torque_bias_n_m),
        ).over

    def hold(self, command: Values) -> Values:
        return vec(command).clip(self._limit) if self._limit else command
