"""The shape of every message that a node sends to the plant. Nothing of another shape is acted on."""

from collections.abc import Callable
from math import isfinite
from typing import Any

from ...core.errors import BadInput
from ..codec import unpack
from ..messages import REFUSALS, Report, report_from_wire
from ..usage import usage_from_wire
from .sockets import host_of

MALFORMED = (ValueError, TypeError, LookupError)  # what these checks raise
_FIELDS = {
    "hello": (int, str),
    "ready": (str, int),
    "linked": (),
    "waiting": (tuple,),
    "notice": (str,),
    "booted": (int,),
    "saved": (str, bytes),
    "failed": (int, str, str),
    "final": (tuple, dict),
}
_SAFETY: dict[str, Any] = {"steps": int, "acted_steps": int, "infeasible_steps": int, "max_change_n": float}
_SAFETY |= dict.fromkeys(("first_acted_s", "first_infeasible_s"), float | int | None)
_USAGE = {"frames": int, "slips": int, "stale_steps": int, "cpu_s": float, "memory_mb": float, "pid": int}


def decode(frame: bytes, unpack: Callable[[bytes], Any] = unpack) -> tuple[Any, ...]:
    """An array that starts with a word for its kind."""
    message = unpack(frame)
    if type(message) is not tuple or type(message[0]) is not str:
        raise TypeError
    return message


def check_done(tick: Any, actuation: Any, sent: Any, outlets: int) -> None:
    """This runs for every node at every tick, so it lets a sum find what is not a number."""
    if not (type(tick) is type(sum(sent)) is int and type(sent) is tuple and len(sent) == outlets):
        raise TypeError
    if actuation is not None:
        force, torque, sensed_tick, *burns = actuation
        (x, y, z), (u, v, w) = force, torque
        if not (type(force) is type(torque) is tuple and type(0.0 + x + y + z + u + v + w) is float):
            raise TypeError
        if sensed_tick is not None and type(sensed_tick) is not int:
            raise TypeError
        for delta_v, time_s in burns:
            _require(type(delta_v) is tuple and len(delta_v) == 3 and isfinite(sum(delta_v, 0.0) + time_s))


def check_other(kind: str, fields: tuple[Any, ...], inlets: int) -> None:
    """Any kind but "done". The report in a "final" is left to `read_report`."""
    _require(tuple(map(type, fields)) == _FIELDS[kind])
    if kind == "ready" and (inlets or fields[0]):
        try:
            host_of(fields[0])
        except BadInput:
            raise ValueError from None
    elif kind == "waiting":
        _require(all(type(link) is str for link in fields[0]))
    elif kind == "final":
        _require(fields[1].keys() <= REFUSALS and all(type(n) is int and n >= 0 for n in fields[1].values()))


def read_report(fields: Any, outlets: int, inlets: int, final: bool) -> Report:
    _require(type(fields) is type(fields[1]) is type(fields[2]) is tuple)
    telemetry, sending, receiving, computer = report = report_from_wire(fields)
    _require(type(telemetry) is dict and len(sending) == outlets and len(receiving) == inlets)
    for key, value in telemetry.items():
        if key == "signals":
            _sum_by_name(value)
        elif not (type(key) is str and type(value) is tuple and len(value) == 3 and type(sum(value, 0.0)) is float):
            raise TypeError
    total = sum(map(sum, receiving))
    for sent, size, dropped in sending:
        total += sent + size + _sum_by_name(dropped)
    _require(type(total) is int and (type(computer) is dict if final else computer is None))
    if computer is not None:
        _require(type(computer["lives"]) is tuple)
        _require(all(type(life[key]) is kind for life in computer["lives"] for key, kind in _USAGE.items()))
        _require(isinstance(computer.get("shared_bus_bits"), int | None))
        if computer.get("usage") is not None:
            computer["usage"] = usage_from_wire(computer["usage"])
        for life in computer["lives"]:
            "".join(life.get("warnings", ()))  # raises TypeError for one that is not text
            if (counts := life.get("safety")) is not None:
                _require(all(isinstance(counts[key], kind) for key, kind in _SAFETY.items()))
    return report


def _sum_by_name(numbers: Any) -> float:
    if type(numbers) is not dict:
        raise TypeError
    "".join(numbers)  # raises TypeError for a name that is not text
    return sum(numbers.values())


def _require(condition: bool) -> None:
    if not condition:
        raise TypeError
