"""What the plant and a node say to each other in one tick, on any engine.

A node is one onboard computer with the link layer under it: a whole follower, or one partition of one.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, cast

from ..core.truth import Reading, Triple

Mode = Literal["running", "hung", "off"]
MOST_BURNS = 64  # in one command, and waiting on one craft
# Why a frame is refused.
REFUSALS = frozenset(("malformed", "oversized", "another_run", "not_a_neighbour", "repeated", "unknown_key"))
# Why a link loses a message: a fault in force, the link's own doing, the receiver's, or a free run's.
DROP_CAUSES = (
    "outage",
    "cut",
    "split",
    "radio_silent",
    "switched_off",
    "loss",
    "queue_full",
    "receiver_down",
    "transport",
)


class Control(NamedTuple):
    """The faults in force. They are for the link layer; flight code never sees them."""

    mode: Mode
    boots: int  # rises by one whenever the flight software must lose its state
    blocked: Sequence[str | None]  # for each outgoing link, why it is down
    forced_delays_s: Sequence[float | None]


class Frame(NamedTuple):
    """From the plant to a node."""

    tick: int
    reading: Reading | None  # only for the node that runs the navigation
    leader_weight: float  # 0 while the leader is not visible
    wants_report: bool
    control: Control | None  # None while nothing changes


class Actuation(NamedTuple):
    """From a node to the thrusters, in their axes. It is held until the next.

    Any burns follow the three fields as further items: see `with_burns`.
    """

    force_n: Triple
    torque_n_m: Triple
    sensed_tick: int | None  # the tick of the sensor frame that it answers


def with_burns(actuation: Actuation, burns: Sequence[Any]) -> Actuation:
    """Each burn is a delta-v in LVLH and a true time. They go before those that it has already."""
    return cast(Actuation, (*actuation[:3], *burns, *actuation[3:]))


class Sent(NamedTuple):
    """The running counts of a link's sending end."""

    sent: int
    bytes: int
    dropped: dict[str, int]  # by cause


class Received(NamedTuple):
    """The running counts of a link's receiving end. Delays and ages are in ticks."""

    delivered: int
    missed: int  # fell due while the receiver was down
    in_flight: int
    delay_sum: int
    delay_max: int
    age: int  # of the newest message; -1 before the first
    age_sum: int
    age_max: int
    aged: int  # the ticks that age_sum covers
    overflowed: int = 0  # found the queue of a shared bus full, which the receiving end works out


class Report(NamedTuple):
    """From a node, on the ticks that are recorded and at the end."""

    telemetry: dict[str, Any]  # what the flight software believes: estimates, and its parts' signals
    outlets: Sequence[Sent]
    inlets: Sequence[Received]
    computer: dict[str, Any] | None  # at the end only: pids, frames, slips, CPU time, memory


def report_from_wire(fields: Sequence[Any]) -> Report:
    telemetry, outlets, inlets, computer = fields
    return Report(telemetry, [Sent(*end) for end in outlets], [Received(*end) for end in inlets], computer)
