"""The typed ports that join a follower's tasks, and how their values are rebuilt after crossing the onboard bus."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn

from ...maths.vectors import Vec3, vec
from ..interfaces import Measurement, Reference, State


class MessagePorts(NamedTuple):
    """The ports between the radio and a part that has messages."""

    message: str
    neighbours: str
    inbox: str  # written only for a part that reads it


MESSAGE_PORTS = {
    "law": MessagePorts("message", "neighbours", "inbox"),
    "safety": MessagePorts("safety_message", "safety_neighbours", "safety_inbox"),
}
# The ports that each standard task writes. A user's other task writes the port that has its name, in the
# wire form of its Output.
WRITES = {
    "navigation": ("state",),
    "observer": ("disturbance",),
    "guidance": ("reference",),
    "law": ("force", "message"),
    "radio": ("neighbours",),
}
WRITES_WITH_SAFETY = WRITES | {
    "law": ("command", "message"),
    "safety": ("force", "safety_message"),
    "radio": ("neighbours", "safety_neighbours"),
}


class Request(NamedTuple):
    """The port `command`: what the law asks of the safety filter."""

    time_s: float
    force_n: Vec3
    torque_n_m: Vec3
    burns: Sequence[tuple[Vec3, float]]
    sensed_tick: int | None


class ReadPorts(dict[str, Any]):
    """The ports that a part lists in `reads`, as it is given them."""

    def __missing__(self, port: str) -> NoReturn:
        raise KeyError(f"{port}: a part gets only the ports that its class lists, as in reads = ({port!r},)")


def measurement(time_s: float, values: Mapping[str, Any]) -> Measurement:
    named = {name: value if isinstance(value, int | float) else vec(value) for name, value in values.items()}
    return Measurement(time_s, named)


def _state(fields: Sequence[Any]) -> State:
    time_s, position, velocity, weight, attitude, rate, nearby = fields
    offsets = tuple((name, vec(offset)) for name, offset in nearby)
    return State(time_s, vec(position), vec(velocity), weight, attitude and vec(attitude), rate and vec(rate), offsets)


FROM_WIRE: dict[str, Callable[[Any], Any]] = {
    "state": _state,
    "disturbance": vec,
    "reference": lambda fields: Reference(*map(vec, fields)),
    "force": vec,
    "message": lambda message: message,
    "neighbours": dict,
    "safety_message": lambda message: message,
    "safety_neighbours": dict,
}
