"""The truth: every craft, its sensors and its actuators, advanced one tick at a time."""

from collections.abc import Mapping, Sequence
from functools import partial
from math import hypot, isfinite

from ..core.orbits import EARTH_RADIUS_M, Ephemeris, Orbit
from ..core.truth import Reading, Row, Triple
from .bodies import Body, Runaway, State, Steps
from .inertial import InertialBody, RigidBody, leader_at
from .relative import RelativeBody
from .sensors import Crowd, Instruments
from .settings import FARTHEST_M, FASTEST_M_S, Craft, PlantSettings, check_craft
from .signals import Signals


class Diverged(Exception):
    """A craft's motion cannot be followed any further."""


class World:
    """Each craft is integrated by itself, so adding one changes no bit of another's motion or noise."""

    def __init__(
        self, orbit: Orbit, settings: PlantSettings, craft: Mapping[str, Craft], seed: int, tick_s: float
    ) -> None:
        for one in craft.values():
            check_craft(settings, one, orbit)
        self.tick = 0
        self._tick_s, self._names = tick_s, list(craft)
        self._ephemeris = Ephemeris(orbit, settings.j2)
        fleet = [(one, Signals(name, i)) for i, (name, one) in enumerate(craft.items(), 1)]
        self._bodies = _bodies(fleet, self._ephemeris, settings, tick_s)
        self._states = [body.start for body in self._bodies]
        self._instruments = [Instruments(one, signals, seed, tick_s) for one, signals in fleet]
        self._sense_each_other = any(instruments.proximity for instruments in self._instruments)
        self._sensed_tick, self._readings = -1, []
        # A craft this near the leader is clear of the ground, with a margin for what J2 does to the perigee.
        self._clear_m = orbit.perigee_m - EARTH_RADIUS_M - 100e3

    def sense(self) -> list[Reading]:
        """What each craft's sensors hold at this tick. Call it at every tick; a second call gives the same."""
        tick, t = self.tick, self.tick * self._tick_s
        if tick != self._sensed_tick:
            crowd = Crowd(self._names, self._states) if self._sense_each_other else None
            pairs = zip(self._instruments, self._states, strict=True)
            self._readings = [instruments.read(tick, t, state, crowd) for instruments, state in pairs]
            self._sensed_tick = tick
        return self._readings

    def positions(self) -> list[Triple]:
        """Each craft's true position in LVLH."""
        return [state[:3] for state in self._states]

    def leader_radius_m(self) -> float:
        """The leader's distance from the Earth's centre."""
        return self._ephemeris.radius_m(self.tick * self._tick_s)

    def step(self, forces: Sequence[Triple], torques: Sequence[Triple]) -> list[Row]:
        """Fly to the next tick under these commands, and return the rows of the tick just flown.

        After `Diverged`, the tick and every craft's state are as they were.
        """
        tick, rows, states = self.tick, [], []
        try:
            for body, before, (x, y, z), (u, v, w) in zip(self._bodies, self._states, forces, torques, strict=True):
                if not isfinite(x + y + z + u + v + w):
                    raise Runaway("commanded a force or torque that is not a finite number")
                row, state = body.fly(tick, before, (x, y, z), (u, v, w))
                x, y, z, u, v, w = state[:6]
                if not (hypot(x, y, z) < self._clear_m and hypot(u, v, w) < FASTEST_M_S):
                    self._check(state)
                rows.append(row)
                states.append(state)
        except (Runaway, ArithmeticError) as error:
            cause = error if isinstance(error, Runaway) else "overflowed the range of numbers"
            raise Diverged(f"{self._names[len(rows)]} {cause} at t = {tick * self._tick_s:.10g} s") from None
        self.tick, self._states = tick + 1, states
        return rows

    def rows(self) -> list[Row]:
        """The present state, with no command and no thrust."""
        return [body.row(self.tick, state) for body, state in zip(self._bodies, self._states, strict=True)]

    def _check(self, state: State) -> None:
        x, y, z = state[:3]
        if not isfinite(sum(state)):
            raise OverflowError
        if hypot(*state[3:6]) >= FASTEST_M_S:
            raise Runaway(f"moved faster than {FASTEST_M_S / 1000:,.0f} km/s")
        if hypot(x, y, z) >= FARTHEST_M:
            raise Runaway(f"went more than {FARTHEST_M / 1000:,.0f} km from the leader")
        if hypot(self._ephemeris.radius_m((self.tick + 1) * self._tick_s) + x, y, z) <= EARTH_RADIUS_M:
            raise Runaway("hit the Earth")


def _bodies(
    fleet: Sequence[tuple[Craft, Signals]], ephemeris: Ephemeris, settings: PlantSettings, tick_s: float
) -> list[Body]:
    if settings.model == "relative":
        fields = Steps(ephemeris.field, tick_s, settings.max_step_s)
        return [RelativeBody(craft, signals, ephemeris, fields) for craft, signals in fleet]
    steps = Steps(partial(leader_at, ephemeris), tick_s, settings.max_step_s)
    return [
        InertialBody(craft, signals, ephemeris, steps, settings)
        if craft.inertia_kg_m2 is None
        else RigidBody(craft, signals, ephemeris, steps, settings, craft.inertia_kg_m2)
        for craft, signals in fleet
    ]
