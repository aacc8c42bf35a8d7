"""The shape of what a node's incoming links may carry. A check raises one of `MALFORMED` for any other."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from ...bus.codec import unpack
from ...bus.links.ends import SECOND_STREAM
from ..executive.ports import MESSAGE_PORTS, MessagePorts
from ..records.field_types import FieldType, is_accepted
from ..setup import Channel, Software


def payload_checks(software: Software) -> list[Callable[[bytes], None]]:
    """One for each incoming link."""
    return [
        partial(_check_crosslink, software.channels, name) if name else partial(_check_bus, software)
        for name in software.hears
    ]


def _check_crosslink(channels: Mapping[str, Channel], name: str, payload: bytes) -> None:
    if payload.startswith(SECOND_STREAM):
        _check_message(channels["safety"].peers[name].types, unpack(payload[1:]))
    else:
        _check_message(channels["law"].peers[name].types, unpack(payload))


def _check_message(types: Sequence[FieldType], message: Any) -> None:
    """A time stamp, and then nothing or every field of the sender's Message."""
    if type(message) is not tuple or type(message[0]) not in (float, int):
        raise TypeError
    if len(message) > 1:
        _check_record(types, message[1:])


def _check_record(types: Sequence[FieldType], fields: Any) -> None:
    if len(fields) != len(types):
        raise TypeError
    for at, declared in enumerate(types):
        value = fields[at]
        if declared.kind == "vector" and type(value) is tuple:
            sum(value, 0.0)  # raises for all but numbers, and is the quickest check of the usual field
        elif not is_accepted(declared, value):
            raise TypeError


def _check_heard(channel: Channel, name: str, heard_tick: Any, message: Any) -> None:
    if type(heard_tick) is not int:
        raise TypeError
    _check_message(channel.peers[name].types, message)


def _check_bus(software: Software, payload: bytes) -> None:
    port, value, sensed_tick = unpack(payload)
    if not isinstance(sensed_tick, int | None):
        raise TypeError
    user = next((user for user in software.channels if port in MESSAGE_PORTS[user]), None)
    if user and port not in software.own_tasks:
        _check_radio_port(software.channels[user], MESSAGE_PORTS[user], port, value)
    elif type(value) is not tuple:
        raise TypeError
    elif port == "state":
        time_s, position, velocity, weight, attitude, rate, nearby = value
        turning = [vector for vector in (attitude, rate) if vector is not None]
        _check_vectors([position, velocity, (time_s, weight, 0), *turning, *(offset for _, offset in nearby)])
    elif port in ("force", "disturbance"):
        _check_vectors([value])
    elif port == "reference":
        position, velocity, acceleration = value
        _check_vectors([position, velocity, acceleration])
    elif port in software.own_tasks:
        _check_record(software.port_types[port], value)
    elif port == "command" and "safety" in software.channels:
        time_s, force, torque, burns, sensed_tick = value
        if type(burns) is not tuple or not isinstance(sensed_tick, int | None):
            raise TypeError
        _check_vectors([force, torque, (time_s, 0, 0), *(each for dv, at_s in burns for each in (dv, (at_s, 0, 0)))])
    elif port in software.sensor_ports:
        time_s, values = value
        if type(values) is not dict:
            raise TypeError
        _check_vectors([(time_s, 0, 0), *(each if type(each) is tuple else (each, 0, 0) for each in values.values())])
    else:
        raise KeyError(port)


def _check_radio_port(channel: Channel, ports: MessagePorts, port: str, value: Any) -> None:
    if port == ports.message:
        for message in value.values() if type(value) is dict else [value]:
            if message != ():
                _check_message(channel.types, message)
    elif type(value) is not (dict if port == ports.neighbours else tuple):
        raise TypeError
    elif port == ports.neighbours:
        for name, (heard_tick, message) in dict(value).items():
            _check_heard(channel, name, heard_tick, message)
    else:
        count, messages = value
        if type(count) is not int or type(messages) is not tuple:
            raise TypeError
        for name, heard_tick, message in messages:
            _check_heard(channel, name, heard_tick, message)


def _check_vectors(vectors: list[Any]) -> None:
    if not all(type(vector) is tuple and len(vector) == 3 for vector in vectors):
        raise TypeError
    for vector in vectors:
        sum(vector, 0.0)
