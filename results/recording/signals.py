"""The recorded signals. Each is one field here: its messages, schema, array, exports and comparison follow from it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...bus.messages import Received, Sent
from ...core.arrays.blocks import Block
from ..evaluation.traffic import dropped

Array = NDArray[np.float64]
TRUTH, COMMANDS, ESTIMATES, LINKS, EVENTS = "/truth", "/commands", "/estimates", "/links", "/events"
LEADER_TOPIC, BURNS = "/leader", "/burns"


class LinkEnds(NamedTuple):
    """A link at one tick, which the signals of /links are taken from."""

    sent: Sent
    received: Received
    tick_s: float


@dataclass(frozen=True)
class Signal:
    name: str  # the attribute of Track or LinkTrack
    topic: str
    width: int = 1  # 1 for a number, or the length of a vector
    source: Callable[[Any], Any] | None = None  # of a Block, by tick and follower; or of a LinkEnds
    needs_inertia: bool = False
    kind: type = float
    is_elements: bool = False  # then it is recorded only in the runs that `topics.has_elements` names

    @property
    def key(self) -> str:
        """In its topic's messages."""
        return self.name.removeprefix("estimated_") if self.topic == ESTIMATES else self.name


def _signal(topic: str, width: int, source: Callable[[Block], Any] | None = None, needs_inertia: bool = False) -> Any:
    """With no source, it is the truth's column of this name, or in /estimates the telemetry's key."""
    return field(metadata={"topic": topic, "width": width, "source": source, "needs_inertia": needs_inertia})


def _elements(source: Callable[[Block], Any]) -> Any:
    return field(metadata={"topic": TRUTH, "width": 6, "source": source, "is_elements": True})


def _named(topic: str) -> Any:
    """A group of numbers whose names the flight code chooses."""
    return field(metadata={"named_in": topic})


def _link_signal(kind: type, source: Callable[[LinkEnds], float | None] | None = None) -> Any:
    return field(metadata={"topic": LINKS, "kind": kind, "source": source})


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """One follower's record: a row for each of the run's `time_s`, and NaN where there was no value.

    Vectors have three columns. In LVLH they are radial, along-track and normal.

    Attributes:
        position_m: In LVLH.
        velocity_m_s: As seen in LVLH.
        slot_m: Where it should be.
        error_m: Its distance from the slot.
        mass_kg: With the propellant that is left.
        disturbance_m_s2: In LVLH, with drag and solar pressure, less those on the leader.
        attitude_mrp: Of the body relative to LVLH.
        relative_rate_rad_s: Of the body relative to LVLH, in body axes.
        estimated_position_m: What navigation holds.
        estimated_velocity_m_s: What navigation holds.
        estimated_disturbance_m_s2: What the observer holds.
        commanded_force_n: As asked for: in body axes for a craft with an inertia, otherwise in LVLH.
        force_n: As delivered, in the same axes.
        commanded_torque_n_m: As asked for, in body axes.
        torque_n_m: As delivered.
        delta_v_m_s: Spent so far.
        elements_m: Its mean orbital elements relative to the leader, in the six columns of `RelativeElements`. They are
            recorded if the scenario has a chief, gives a start or slot by elements, or lasts an orbit.
        slot_elements_m: Those of its slot, if that is given by elements.
        envelope: By name, each error over the bound that the law promises.
        signals: By name, what the flight code's `signals` methods return.
    """

    position_m: Array = _signal(TRUTH, 3)
    velocity_m_s: Array = _signal(TRUTH, 3)
    slot_m: Array = _signal(TRUTH, 3, lambda block: block.slots[:, :, 0])
    error_m: Array = _signal(TRUTH, 1, lambda block: block.distance_m)
    mass_kg: Array = _signal(TRUTH, 1)
    disturbance_m_s2: Array = _signal(TRUTH, 3)
    attitude_mrp: Array = _signal(TRUTH, 3, needs_inertia=True)
    relative_rate_rad_s: Array = _signal(TRUTH, 3, needs_inertia=True)
    estimated_position_m: Array = _signal(ESTIMATES, 3)
    estimated_velocity_m_s: Array = _signal(ESTIMATES, 3)
    estimated_disturbance_m_s2: Array = _signal(ESTIMATES, 3)
    commanded_force_n: Array = _signal(COMMANDS, 3)
    force_n: Array = _signal(COMMANDS, 3)
    commanded_torque_n_m: Array = _signal(COMMANDS, 3, needs_inertia=True)
    torque_n_m: Array = _signal(COMMANDS, 3, needs_inertia=True)
    delta_v_m_s: Array = _signal(COMMANDS, 1)
    elements_m: Array = _elements(lambda block: block.elements_m)
    slot_elements_m: Array = _elements(lambda block: block.slot_elements_at(block.time_s))
    envelope: dict[str, Array] = _named(TRUTH)
    signals: dict[str, Array] = _named(ESTIMATES)

    def __repr__(self) -> str:
        return f"<Track of {len(self.error_m)} samples: {', '.join(vars(self))}>"


@dataclass(frozen=True, eq=False)
class LinkTrack:
    """One link's record: a value for each of the run's `time_s`. An edge from the leader has only `up`.

    Attributes:
        up: 1 or 0.
        sent: Messages so far.
        delivered: Messages so far.
        dropped: Messages so far, with those that reached a receiver that was down.
        age_s: Of the newest message that the receiver holds, and NaN before the first.
    """

    up: Array = _link_signal(int)
    sent: Array = _link_signal(int, lambda link: link.sent.sent)
    delivered: Array = _link_signal(int, lambda link: link.received.delivered)
    dropped: Array = _link_signal(int, lambda link: dropped(link.sent, link.received))
    age_s: Array = _link_signal(float, lambda link: link.received.age * link.tick_s if link.received.age >= 0 else None)


@dataclass(frozen=True, eq=False)
class LeaderTrack:
    """The origin of the LVLH frame: a row for each of the run's `time_s`. It is NaN where a recording does not have it.

    Attributes:
        position_m: Inertial (GCRF).
        velocity_m_s: Inertial.
        rate_rad_s: Of LVLH relative to inertial space, in LVLH axes.
    """

    position_m: Array = _signal(LEADER_TOPIC, 3)
    velocity_m_s: Array = _signal(LEADER_TOPIC, 3)
    rate_rad_s: Array = _signal(LEADER_TOPIC, 3)


LEADER_SIGNALS = tuple(Signal(each.name, **each.metadata) for each in fields(LeaderTrack))
NAMED = {each.name: each.metadata["named_in"] for each in fields(Track) if "named_in" in each.metadata}
SIGNALS = tuple(Signal(each.name, **each.metadata) for each in fields(Track) if each.name not in NAMED)
LINK_SIGNALS = tuple(Signal(each.name, **each.metadata) for each in fields(LinkTrack))


def named_arrays(track: Track) -> Iterator[tuple[str, str, Array]]:
    """Its envelopes and signals: the group, the name and the values of each."""
    return ((group, name, values) for group in NAMED for name, values in getattr(track, group).items())
