"""The typed ports that join a follower's tasks, and how their values are rebuilt after crossing the onboard bus."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NoReturn

from ...maths.vectors import vec
from ..interfaces import Measurement, Reference, State

# The ports that each standard task writes. A user's other task writes the port that has its name.
WRITES = {
    "navigation": ("state",),
    "observer": ("disturbance",),
    "guidance": ("reference",),
    "law": ("force", "message"),
    "radio": ("neighbours",),
}


def typed(kind: Any, fields: Sequence[Any]) -> Any:
    """A NamedTuple of floats and Vec3s, from its fields as they came off the wire."""
    return picked(kind, fields, range(len(fields)))


def picked(kind: Any, fields: Sequence[Any], places: Iterable[int]) -> Any:
    """The same, from the fields at these places."""
    values = []
    for place in places:
        field = fields[place]
        values.append(vec(field) if type(field) is tuple and len(field) == 3 else field)
    return tuple.__new__(kind, values)


class ReadPorts(dict[str, Any]):
    """The ports that a part lists in `reads`, as it is given them."""

    def __missing__(self, port: str) -> NoReturn:
        raise KeyError(f"{port}: a part gets only the ports that its class lists, as in reads = ({port!r},)")


def measurement(time_s: float, values: Mapping[str, Any]) -> Measurement:
    named = {name: value if isinstance(value, int | float) else vec(value) for name, value in values.items()}
    return Measurement(time_s, named)


def _state(fields: Sequence[Any]) -> State:
    return typed(State, [*fields[:-1], ()])._replace(nearby=tuple((name, vec(offset)) for name, offset in fields[-1]))


FROM_WIRE: dict[str, Callable[[Any], Any]] = {
    "state": _state,
    "disturbance": vec,
    "reference": lambda fields: typed(Reference, fields),
    "force": vec,
    "message": tuple,
    "neighbours": dict,
}
