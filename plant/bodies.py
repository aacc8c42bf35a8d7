"""What both models of motion share: a craft's state, the steps of a tick, and the loads that need no attitude."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

from ..core.orbits import Ephemeris
from ..core.truth import Row
from ..maths.ticks import ticks_from_seconds
from .actuators import Thrusters
from .settings import Craft
from .signals import NO_STAGES, Signals, Stages, Times, Values

# A state is a flat tuple, for speed. It begins as a row of truth does: LVLH position, velocity, and mass.
# A craft with an inertia goes on with the two below. A model keeps what else it needs at the end.
State = tuple[float, ...]
MRP = slice(7, 10)
RATE = slice(10, 13)  # of the body relative to inertial space, in body axes

Leader = TypeVar("Leader")


class Runaway(Exception):
    """A craft cannot be flown on. The message says what it did, to follow its name."""


class Steps(Generic[Leader]):
    """Cuts ticks into integration steps, and works out the leader once for all craft at each stage time."""

    def __init__(self, leader_at: Callable[[float], Leader], tick_s: float, max_step_s: float) -> None:
        self.leader_at, self.tick_s = leader_at, tick_s
        self.least = max(1, ticks_from_seconds(tick_s, max_step_s))
        self._tick, self._start, self._end = -2, leader_at(0.0), leader_at(0.0)
        self._cut: dict[int, list[tuple[float, Times, tuple[Leader, Leader, Leader]]]] = {}

    def of(self, tick: int, count: int) -> list[tuple[float, Times, tuple[Leader, Leader, Leader]]]:
        """Each of `count` equal steps: its length, its stage times, and the leader at those times."""
        if tick != self._tick:
            self._start = self._end if tick == self._tick + 1 else self.leader_at(tick * self.tick_s)
            self._tick, self._cut = tick, {}
        elif count in self._cut:
            return self._cut[count]
        steps = self._cut[count] = []
        tick_s, leader_at = self.tick_s, self.leader_at
        start, first = tick * tick_s, self._start
        for index in range(count):
            middle, end = (tick + (index + 0.5) / count) * tick_s, (tick + (index + 1) / count) * tick_s
            leaders = first, leader_at(middle), leader_at(end)
            steps.append((tick_s / count, (start, middle, end), leaders))
            start, first = end, leaders[2]
        self._end = first
        return steps


class Body(ABC):
    """One craft's motion. Its state is passed in and out, so a tick that fails changes nobody's."""

    start: State

    def __init__(self, craft: Craft, signals: Signals, ephemeris: Ephemeris, tick_s: float) -> None:
        self.start = tuple(map(float, (*craft.position_m, *craft.velocity_m_s, craft.mass_kg)))
        self._thrusters = Thrusters(craft.actuators, signals, ephemeris, tick_s)
        self._acceleration = signals("disturbance_m_s2", craft.disturbance_m_s2)
        self._force = signals("disturbance_n", craft.disturbance_n)

    @abstractmethod
    def fly(self, tick: int, state: State, force: Values, torque: Values) -> tuple[Row, State]:
        """This tick's row of truth under these commands, and the state at the next tick."""

    @abstractmethod
    def row(self, tick: int, state: State) -> Row:
        """This tick's row of truth with no thrust."""

    def _disturbances(self, times: Times, masses: Values) -> Stages:
        """The acceleration that the LVLH formulas cause at each stage of a step."""
        accelerations = self._acceleration.over(times) if self._acceleration else NO_STAGES
        if not self._force:
            return accelerations
        start, middle, end = map(_pushed, accelerations, self._force.over(times), masses)
        return start, middle, end


def _pushed(acceleration: Values, force: Values, mass: float) -> Values:
    (ax, ay, az), (x, y, z) = acceleration, force
    return ax + x / mass, ay + y / mass, az + z / mass
