"""The shape of what a node's incoming links may carry. A check raises one of `MALFORMED` for any other."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ...bus.codec import unpack
from ..setup import Software


def payload_checks(software: Software) -> list[Callable[[bytes], None]]:
    """One for each incoming link."""
    return [
        partial(_check_crosslink, len(software.peers[name].fields)) if name else partial(_check_bus, software)
        for name in software.hears
    ]


def _check_crosslink(fields: int, payload: bytes) -> None:
    """A time stamp, and then nothing or every field of the sender's Message."""
    message = unpack(payload)
    if type(message) is not tuple or len(message) not in (1, 1 + fields) or type(message[0]) is tuple:
        raise TypeError
    _check_record(message)


def _check_record(fields: Any) -> None:
    total = 0.0
    for field in fields:
        total += sum(field) if type(field) is tuple else field


def _check_bus(software: Software, payload: bytes) -> None:
    port, value, sensed_tick = unpack(payload)
    if type(value) is not (dict if port == "neighbours" else tuple) or not isinstance(sensed_tick, int | None):
        raise TypeError
    if port == "neighbours":
        for heard_tick, message in dict(value).values():
            _check_record((heard_tick, *message))
    elif port == "state":
        time_s, position, velocity, weight, attitude, rate, nearby = value
        turning = [vector for vector in (attitude, rate) if vector is not None]
        _check_vectors([position, velocity, (time_s, weight, 0), *turning, *(offset for _, offset in nearby)])
    elif port in ("force", "disturbance"):
        _check_vectors([value])
    elif port == "reference":
        position, velocity, acceleration = value
        _check_vectors([position, velocity, acceleration])
    elif port == "message" or port in software.own_tasks:
        _check_record(value)
    elif port in software.sensor_ports:
        time_s, values = value
        if type(values) is not dict:
            raise TypeError
        _check_vectors([(time_s, 0, 0), *(each if type(each) is tuple else (each, 0, 0) for each in values.values())])
    else:
        raise KeyError(port)


def _check_vectors(vectors: list[Any]) -> None:
    if not all(type(vector) is tuple and len(vector) == 3 for vector in vectors):
        raise TypeError
    _check_record(vectors)
