"""What flight code is given, and what it gives back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..core.orbits import Ephemeris
from ..core.time_scales import DEFAULT_EPOCH, Epoch, utc_text
from ..maths.attitude import body_from_lvlh, lvlh_from_body
from ..maths.kepler import Elements, argument_of_latitude, elements_from_state
from ..maths.matrices import Matrix3
from ..maths.relative_elements import RelativeElements
from ..maths.vectors import ZERO, Vec3
from .memory import Memory


class State(NamedTuple):
    """What the follower knows of its own motion, in the leader's LVLH frame.

    Attributes:
        time_s: When this was true, on the follower's own clock.
        position_m: Radial, along-track and normal, from the leader.
        velocity_m_s: As seen in the rotating frame.
        leader_weight: The weight of the edge from the leader. It is 0 while the leader is not visible.
        attitude_mrp: The body relative to LVLH, as modified Rodrigues parameters. None for a craft with no inertia.
        rate_rad_s: The body's rate relative to inertial space, in body axes. None for a craft with no inertia.
        nearby: For each craft that the relative sensor sees, its name, and its position minus ours.
    """

    time_s: float
    position_m: Vec3
    velocity_m_s: Vec3
    leader_weight: float
    attitude_mrp: Vec3 | None = None
    rate_rad_s: Vec3 | None = None
    nearby: tuple[tuple[str, Vec3], ...] = ()


class Measurement(NamedTuple):
    """The newest sample of a sensor that has a port of its own, for a law or task that names it in `reads`.

    The port `gnss` has the values `position_m` and `velocity_m_s`, in inertial axes (GCRF).

    Attributes:
        time_s: When it was taken, on the follower's own clock.
        values: Numbers and `Vec3`s, by name.
    """

    time_s: float
    values: Mapping[str, Any]


class Reference(NamedTuple):
    """Where the follower should be, in the leader's LVLH frame.

    Attributes:
        position_m: Radial, along-track and normal, from the leader.
        velocity_m_s: The position's first derivative.
        acceleration_m_s2: The position's second derivative.
    """

    position_m: Vec3
    velocity_m_s: Vec3
    acceleration_m_s2: Vec3


class Neighbour(NamedTuple):
    """A message from one in-neighbour.

    Attributes:
        name: The sender's.
        weight: The weight of the edge from it.
        message: An instance of the receiving part's `Message`.
        age_s: Our clock now, less the sender's clock when it wrote the message.
        silence_s: The time since the message arrived.
    """

    name: str
    weight: float
    message: Any
    age_s: float
    silence_s: float


class Inbox(NamedTuple):
    """The port `inbox`, for a law that names it in `reads`: all that has arrived since the law's last step.

    Attributes:
        messages: In the order of their arrival, which may not be the order in which they were sent.
        discarded: How many more arrived, for which the inbox had no room or which the onboard bus lost.
    """

    messages: Sequence[Neighbour] = ()
    discarded: int = 0


class Inputs(NamedTuple):
    """All that a law has for one step.

    Attributes:
        time_s: Seconds since the scenario's epoch, on the follower's own clock. `Onboard.utc` gives it as a date.
        dt_s: The law's period.
        state: The newest fix, or the navigation filter's estimate.
        reference: The slot, or the output of the guidance.
        disturbance_m_s2: The observer's estimate, or zero.
        neighbours: The newest message of each that was heard at least once, however long ago.
        ports: The outputs of the tasks and sensors named in the law's `reads`, and the `inbox` if that is named.
    """

    time_s: float
    dt_s: float
    state: State
    reference: Reference
    disturbance_m_s2: Vec3
    neighbours: Sequence[Neighbour]
    ports: Mapping[str, Any]


class Burn(NamedTuple):
    """A change of velocity, which the thrusters give at full thrust from a stated time.

    Attributes:
        delta_v_m_s: In LVLH axes.
        time_s: When to begin, on the follower's own clock. If that is past, it begins at once.
    """

    delta_v_m_s: Sequence[float]
    time_s: float


class _CommandFields(NamedTuple):
    force_n: Sequence[float] = ZERO
    message: tuple[Any, ...] | None = ()
    torque_n_m: Sequence[float] = ZERO


class Command(_CommandFields):
    """What a law or filter asks for. The thrusters apply their own limits. As a tuple, it is its first three fields.

    Attributes:
        force_n: In LVLH axes.
        message: An instance of the part's `Message`. `()` sends a time stamp alone, and None sends nothing.
        torque_n_m: In body axes.
        burns: Burns to add to those that wait. Give each once, by keyword: `Command(burns=[Burn(delta_v, time_s)])`.
        to: A message for each neighbour that it names. The others get `message`, or nothing if that is left out.
    """

    burns: Sequence[Burn] = ()
    to: Mapping[str, tuple[Any, ...] | None] | None = None

    def __new__(
        cls,
        force_n: Sequence[float] = ZERO,
        message: tuple[Any, ...] | None = (),
        torque_n_m: Sequence[float] = ZERO,
        burns: Sequence[Burn] = (),
        to: Mapping[str, tuple[Any, ...] | None] | None = None,
    ) -> "Command":
        command = tuple.__new__(cls, (force_n, message, torque_n_m))
        if burns:
            command.burns = burns
        if to is not None:
            command.to = to
        return command

    def _replace(self, **changes: Any) -> "Command":  # pyright: ignore[reportIncompatibleMethodOverride]
        burns, to = changes.pop("burns", self.burns), changes.pop("to", self.to)
        command = super()._replace(**changes)
        command.burns, command.to = burns, to
        return command

    def __repr__(self) -> str:
        burns = f", burns={self.burns!r}" if self.burns else ""
        to = "" if self.to is None else f", to={self.to!r}"
        return f"{super().__repr__()[:-1]}{burns}{to})"


class SafetyInputs(NamedTuple):
    """All that a safety filter has for one step.

    Attributes:
        time_s: Seconds since the scenario's epoch, on the follower's own clock.
        dt_s: The filter's period.
        state: The newest fix, or the navigation filter's estimate.
        command: The law's newest force and torque, or zeros before its first, and its burns since the last step.
        neighbours: The newest message of each neighbour's filter that was heard at least once, however long ago.
        ports: The outputs of the tasks and sensors named in the filter's `reads`, and its `inbox` if that is named.
    """

    time_s: float
    dt_s: float
    state: State
    command: Command
    neighbours: Sequence[Neighbour]
    ports: Mapping[str, Any]


@dataclass(frozen=True)
class Onboard:
    """What a follower was told before launch.

    Its mass and inertia are the believed ones, which are the true ones at t = 0 unless the scenario gives `believed`.

    Its orbit is the onboard model, not the truth: the leader's orbit at t = 0, carried on by Kepler's laws or under
    J2 (`believed.j2`). The model knows no other force and no manoeuvre, and no measurement corrects it.

    Attributes:
        name: This follower's.
        mass_kg: The believed mass.
        inertia_kg_m2: The believed inertia in body axes, or None for a craft with no attitude.
        max_force_n: The limit on each thruster axis, if there is one.
        max_torque_n_m: The limit on each body axis, if there is one.
        ephemeris: The onboard model of the leader's orbit, and of unforced motion relative to it.
        slot: The follower's slot, as a function of time.
        weights: The weight of the edge from each in-neighbour, by name.
        roster: Every follower's name, this one's too, in the scenario's order.
        epoch: The instant of t = 0. `str` gives it in UTC.
        leap_days: The table of leap seconds that `utc` uses.
        chief: The name of the follower that is the leader, if one is.
        slot_elements: The slot's relative elements as a function of time, or None if it is not given by elements.
        min_impulse_n_s: A smaller burn is not fired.
        out_neighbours: The followers to which this one has a link, and which it may address.
        memory: What lies under a part's `save` and `restore`.
    """

    name: str
    mass_kg: float
    inertia_kg_m2: Matrix3 | None
    max_force_n: float | None
    max_torque_n_m: float | None
    ephemeris: Ephemeris
    slot: Callable[[float], Reference]
    weights: Mapping[str, float]
    roster: tuple[str, ...] = ()
    epoch: Epoch = DEFAULT_EPOCH
    leap_days: tuple[int, ...] = ()
    chief: str | None = None
    slot_elements: Callable[[float], RelativeElements] | None = None
    min_impulse_n_s: float = 0.0
    out_neighbours: tuple[str, ...] = ()
    memory: Memory = field(default_factory=Memory, compare=False, repr=False)

    def utc(self, time_s: float) -> str:
        """A reading of the follower's clock as UTC, such as `2030-06-21T12:00:00.250000Z`.

        It has the clock's offset and drift. Within a leap second, its seconds are 60.
        """
        return utc_text(self.epoch, time_s, leaps=self.leap_days) + "Z"

    def leader_state(self, time_s: float) -> tuple[Vec3, Vec3]:
        """The leader's inertial (GCRF) position in m and velocity in m/s, by the onboard model."""
        return self.ephemeris.state(time_s)

    def leader_elements(self, time_s: float) -> Elements:
        """The leader's osculating elements, by the onboard model. An equatorial orbit has its node on the x axis."""
        return elements_from_state(*self.ephemeris.state(time_s))

    def argument_of_latitude_rad(self, time_s: float) -> float:
        """The leader's angle from its ascending node, from 0 to 2 pi, by the onboard model.

        This is the argument of perigee plus the true anomaly. On an equatorial orbit it is counted from the x axis.
        """
        return argument_of_latitude(*self.ephemeris.state(time_s))

    def limit(self, force_n: Vec3, state: State) -> Vec3:
        """The part of an LVLH force that the thrusters can give."""
        if self.max_force_n is None:
            return force_n
        if state.attitude_mrp is None:
            return force_n.clip(self.max_force_n)
        return lvlh_from_body(state.attitude_mrp, body_from_lvlh(state.attitude_mrp, force_n).clip(self.max_force_n))
