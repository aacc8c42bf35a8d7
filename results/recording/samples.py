"""A recording's messages as named arrays."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from mcap.records import Attachment
from numpy.typing import NDArray

from ...core.errors import BadInput
from ...scenarios.reading.documents import RUN_SCENARIO
from .reader import Recording

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """One follower's record: a row for each of the run's `time_s`, and NaN where there was no value."""

    position_m: Array
    velocity_m_s: Array
    slot_m: Array
    error_m: Array
    mass_kg: Array
    disturbance_m_s2: Array
    attitude_mrp: Array
    relative_rate_rad_s: Array
    estimated_position_m: Array
    estimated_velocity_m_s: Array
    estimated_disturbance_m_s2: Array
    commanded_force_n: Array
    force_n: Array
    commanded_torque_n_m: Array
    torque_n_m: Array
    delta_v_m_s: Array
    envelope: dict[str, Array]
    signals: dict[str, Array]

    def __repr__(self) -> str:
        return f"<Track of {len(self.error_m)} samples: {', '.join(vars(self))}>"


@dataclass(frozen=True, eq=False)
class LinkTrack:
    """One link's record. The counts run from the start; an edge from the leader has only `up`."""

    up: Array
    sent: Array
    delivered: Array
    dropped: Array
    age_s: Array


class Event(NamedTuple):
    time_s: float
    kind: str
    subject: str
    cause: str


SCALARS = ("error_m", "mass_kg", "delta_v_m_s")
NAMED = ("envelope", "signals")  # their keys are chosen by the flight code
QUANTITIES = tuple(field.name for field in fields(Track) if field.name not in NAMED)
LINK_QUANTITIES = tuple(field.name for field in fields(LinkTrack))

_SAMPLED = {"/truth": "", "/commands": "", "/estimates": "estimated_", "/links": ""}  # with their fields' prefix
_Columns = dict[Any, "array[float]"]


def named_arrays(track: Track) -> Iterator[tuple[str, str, Array]]:
    """Its envelopes and signals: the group, the name and the values of each."""
    return ((group, name, values) for group in NAMED for name, values in getattr(track, group).items())


class Samples(Recording):
    """Reads a recording whole. A missing one has no samples, and is not complete."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.scenario_yaml: bytes | None = None  # as it was flown
        gathered = _Gatherer()
        try:
            for message in self if path.exists() else ():
                gathered.add(*message)
            self.time_s, self.followers, self.links = gathered.arrays()
        except (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError):
            raise BadInput(f"{path} has a message that is not a formflight one") from None
        self.events = gathered.events

    def records(self) -> Iterator[Any]:
        for record in super().records():
            if isinstance(record, Attachment) and record.name == RUN_SCENARIO:
                self.scenario_yaml = record.data
            yield record


class _Gatherer:
    """Gathers messages into packed columns, so that a long run takes eight bytes a number."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self._time_s = array("d")
        self._rows = dict.fromkeys(_SAMPLED, 0)
        self._columns = {topic: defaultdict[str, _Columns](dict) for topic in _SAMPLED}

    def add(self, time_s: float, topic: str, message: Mapping[str, Any]) -> None:
        if topic == "/events":
            self.events.append(Event(time_s, str(message["kind"]), str(message["subject"]), str(message["cause"])))
        elif topic in _SAMPLED:
            if topic == "/truth":
                self._time_s.append(time_s)
            row, subjects = len(self._time_s) - 1, self._columns[topic]
            self._rows[topic] = row + 1
            for subject, values in message.items():
                _append(subjects[subject], row, values.items())

    def arrays(self) -> tuple[Array, dict[str, Track], dict[str, LinkTrack]]:
        rows = min(self._rows.values())  # a kill can fall between the messages of one sample
        followers = {name: self._track(name, rows) for name in self._columns["/truth"]}
        links = {
            name: LinkTrack(*(_array(columns.get(key), rows, 1) for key in LINK_QUANTITIES))
            for name, columns in self._columns["/links"].items()
        }
        return _array(self._time_s, rows, 1), followers, links

    def _track(self, name: str, rows: int) -> Track:
        plain: _Columns = {}
        named: dict[str, Any] = {group: {} for group in NAMED}
        for topic in ("/truth", "/commands", "/estimates"):
            for key, column in self._columns[topic].get(name, {}).items():
                if isinstance(key, str):
                    plain[_SAMPLED[topic] + key] = column
                elif key[0] in NAMED:
                    named[key[0]][key[1]] = _array(column, rows, 1)
        return Track(**{key: _array(plain.get(key), rows, 1 if key in SCALARS else 3) for key in QUANTITIES}, **named)


def _append(columns: _Columns, row: int, items: Any) -> None:
    for key, value in items:
        if type(value) is dict:
            _append(columns, row, [((key, name), item) for name, item in value.items()])
            continue
        numbers = value if type(value) is list else [value]
        if (column := columns.get(key)) is None:
            column = columns[key] = array("d")
        if missing := row * len(numbers) - len(column):
            column.fromlist([nan] * missing)
        try:
            column.fromlist(numbers)
        except TypeError:  # null stands for a number that was not finite
            column.fromlist([nan if number is None else number for number in numbers])


def _array(column: "array[float] | None", rows: int, width: int) -> Array:
    if column is None:
        return np.broadcast_to(nan, rows if width == 1 else (rows, width))  # which takes no memory
    column.fromlist([nan] * (rows * width - len(column)))
    values = np.frombuffer(column, np.float64)[: rows * width]
    return values if width == 1 else values.reshape(rows, width)
