"""What flight code is given, what it gives back, and the base class of each kind of part."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from ..core.orbits import Ephemeris
from ..maths.attitude import body_from_lvlh, lvlh_from_body
from ..maths.matrices import Matrix3
from ..maths.vectors import ZERO, Vec3


class State(NamedTuple):
    """What the follower knows of its own motion, in the leader's LVLH frame."""

    time_s: float  # when this was true, on the follower's own clock
    position_m: Vec3
    velocity_m_s: Vec3
    leader_weight: float  # of the edge from the leader; 0 while the leader is not visible
    attitude_mrp: Vec3 | None = None  # of the body relative to LVLH, for a craft with an inertia
    rate_rad_s: Vec3 | None = None  # of the body relative to inertial space, in body axes
    nearby: tuple[tuple[str, Vec3], ...] = ()  # from the relative sensor: a name, and its position minus ours


class Reference(NamedTuple):
    """Where the follower should be."""

    position_m: Vec3
    velocity_m_s: Vec3
    acceleration_m_s2: Vec3


class Neighbour(NamedTuple):
    """The newest message from one in-neighbour."""

    name: str
    weight: float
    message: Any  # an instance of the receiving law's Message
    age_s: float  # our clock now, less the sender's when it wrote the message
    silence_s: float  # since the message arrived


class Inputs(NamedTuple):
    """All that a law has for one step."""

    time_s: float  # on the follower's own clock
    dt_s: float  # the law's period
    state: State
    reference: Reference
    disturbance_m_s2: Vec3  # the observer's estimate, or zero
    neighbours: Sequence[Neighbour]  # those heard at least once, however long ago
    ports: Mapping[str, Any]  # the outputs of the tasks named in the law's `reads`


class Command(NamedTuple):
    """What a law asks for. The thrusters apply their own limits."""

    force_n: Sequence[float] = ZERO  # LVLH
    message: tuple[Any, ...] | None = ()  # the law's Message; () sends a time stamp alone, and None nothing
    torque_n_m: Sequence[float] = ZERO  # body axes


@dataclass(frozen=True)
class Onboard:
    """What a follower was told before launch. Its mass and inertia are the believed ones."""

    name: str
    mass_kg: float
    inertia_kg_m2: Matrix3 | None
    max_force_n: float | None  # on each thruster axis
    max_torque_n_m: float | None
    ephemeris: Ephemeris  # of the virtual leader, with the model of unforced relative motion
    slot: Callable[[float], Reference]
    weights: Mapping[str, float]  # of the edge from each in-neighbour
    roster: tuple[str, ...] = ()

    def limit(self, force_n: Vec3, state: State) -> Vec3:
        """The part of an LVLH force that the thrusters can give."""
        if self.max_force_n is None:
            return force_n
        if state.attitude_mrp is None:
            return force_n.clip(self.max_force_n)
        return lvlh_from_body(state.attitude_mrp, body_from_lvlh(state.attitude_mrp, force_n).clip(self.max_force_n))


@dataclass(frozen=True)
class _NoSettings:
    pass


class Part:
    """A piece of flight code. Give it a frozen dataclass `Settings`, whose fields become its scenario keys."""

    Settings: ClassVar[Any] = _NoSettings

    def __init__(self, settings: Any, onboard: Onboard) -> None:
        self.settings, self.onboard = settings, onboard
        self.start()

    def start(self) -> None:
        """Set up the part's state. This runs at every boot."""

    def signals(self) -> Mapping[str, float]:
        """Internal values worth recording, by name."""
        return {}


class Law(Part):
    """A control law. `Message` is a NamedTuple of floats and Vec3s: what it sends, and needs from neighbours."""

    Message: ClassVar[Any] = None
    reads: ClassVar[tuple[str, ...]] = ()
    needs_attitude: ClassVar[bool] = False

    def step(self, now: Inputs) -> Command:
        raise NotImplementedError(f"{type(self).__name__} needs a step method")

    @classmethod
    def envelope(cls, settings: Any, time_s: Any, own: Any, neighbours: Sequence[Any]) -> Mapping[str, Any]:
        """For a law that promises to stay inside bounds: each error over its bound, by name, so 1 is the edge.

        This judges the truth, on the ground. `time_s` is a numpy array; `own` and each of `neighbours` is a pair of
        arrays with a row for each time: the position error and the velocity error.
        """
        return {}


class Observer(Part):
    """A disturbance observer. Its two methods are called in turn, `estimate` first."""

    def estimate(self, state: State) -> Vec3:
        """The disturbing acceleration in LVLH, in m/s^2, given this measurement."""
        raise NotImplementedError(f"{type(self).__name__} needs an estimate method")

    def advance(self, state: State, force_n: Vec3, dt_s: float) -> None:
        """Move on by dt_s from the state last given to `estimate`, under this LVLH force (within the limits)."""


class Navigation(Part):
    """A navigation filter."""

    def step(self, time_s: float, measured: State, force_n: Vec3) -> State:
        """The state at time_s. `measured` is the newest fix, perhaps seen before; force_n acted since the last step."""
        raise NotImplementedError(f"{type(self).__name__} needs a step method")


class Guidance(Part):
    """A source of references other than the slot."""

    def step(self, time_s: float, state: State) -> Reference:
        raise NotImplementedError(f"{type(self).__name__} needs a step method")


class Task(Part):
    """Any other onboard job. It writes the port that has its name; `Output` is a NamedTuple of floats and Vec3s."""

    Output: ClassVar[Any] = None
    reads: ClassVar[tuple[str, ...]] = ()

    def step(self, time_s: float, ports: Mapping[str, Any]) -> tuple[Any, ...]:
        raise NotImplementedError(f"{type(self).__name__} needs a step method")
