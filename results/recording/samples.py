"""A recording's messages as named arrays."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from mcap.records import Attachment

from ...core.errors import BadInput
from ...core.truth import FiredBurn
from ...maths.vectors import Vec3
from ...scenarios.reading.documents import RUN_SCENARIO
from ...topologies.edges import LEADER
from .reader import Recording
from .schemas import Name, names_in
from .signals import (
    BURNS,
    COMMANDS,
    ESTIMATES,
    EVENTS,
    LEADER_SIGNALS,
    LEADER_TOPIC,
    LINK_SIGNALS,
    LINKS,
    NAMED,
    SIGNALS,
    TRUTH,
    Array,
    LeaderTrack,
    LinkTrack,
    Track,
)


class Event(NamedTuple):
    """A change in a link or a computer.

    Attributes:
        time_s: When it took effect.
        kind: `link_down`, `link_up`, `delay`, `crash`, `restart`, `hang`, `resume` or `watchdog`.
        subject: The link or the computer.
        cause: Why a link is down, or its new delay.
    """

    time_s: float
    kind: str
    subject: str
    cause: str


_SAMPLED = (TRUTH, COMMANDS, ESTIMATES, LINKS, LEADER_TOPIC)
_Columns = dict[Any, "array[float]"]


class Samples(Recording):
    """Reads a recording whole. A missing one has no samples, and is not complete."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.scenario_yaml: bytes | None = None  # as it was flown
        gathered = _Gatherer()
        try:
            for message in self if path.exists() else ():
                gathered.add(*message)
            for topic, schema in self.schemas.items():
                gathered.expect(topic, names_in(schema))
            self.time_s, self.followers, self.links = gathered.arrays()
            self.leader = gathered.leader(len(self.time_s))
        except (AttributeError, IndexError, KeyError, OverflowError, TypeError, ValueError):
            raise BadInput(f"{path} has a message that is not a formflight one") from None
        self.events, self.burns = gathered.events, sorted(gathered.burns)

    def records(self) -> Iterator[Any]:
        for record in super().records():
            if isinstance(record, Attachment) and record.name == RUN_SCENARIO:
                self.scenario_yaml = record.data
            yield record


class _Gatherer:
    """Gathers messages into packed columns, so that a long run takes eight bytes a number."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.burns: list[FiredBurn] = []
        self._time_s = array("d")
        self._rows = dict.fromkeys(_SAMPLED, 0)
        self._columns = {topic: defaultdict[str, _Columns](dict) for topic in _SAMPLED}

    def add(self, time_s: float, topic: str, message: Mapping[str, Any]) -> None:
        if topic == EVENTS:
            self.events.append(Event(time_s, str(message["kind"]), str(message["subject"]), str(message["cause"])))
        elif topic == BURNS:
            self.burns.append(_burn(message))
        elif topic in _SAMPLED:
            if topic == TRUTH:
                self._time_s.append(time_s)
            row, subjects = len(self._time_s) - 1, self._columns[topic]
            self._rows[topic] = row + 1
            for subject, values in message.items():
                _append(subjects[subject], row, values.items())

    def expect(self, topic: str, names: Iterable[Name]) -> None:
        """A signal or an envelope that was never finite is named by the schema alone."""
        for follower, group, name in names if topic in _SAMPLED else ():
            if follower in self._columns[TRUTH]:
                self._columns[topic][follower].setdefault((group, name), array("d"))

    def arrays(self) -> tuple[Array, dict[str, Track], dict[str, LinkTrack]]:
        # A kill can fall between the messages of one sample. Some recordings do not have the leader.
        rows = min(count for topic, count in self._rows.items() if topic != LEADER_TOPIC)
        followers = {name: self._track(name, rows) for name in self._columns[TRUTH]}
        links = {
            name: LinkTrack(*(_array(columns.get(signal.key), rows, signal.width) for signal in LINK_SIGNALS))
            for name, columns in self._columns[LINKS].items()
        }
        return _array(self._time_s, rows, 1), followers, links

    def leader(self, rows: int) -> LeaderTrack:
        columns = self._columns[LEADER_TOPIC][LEADER]
        return LeaderTrack(*(_array(columns.get(signal.key), rows, signal.width) for signal in LEADER_SIGNALS))

    def _track(self, name: str, rows: int) -> Track:
        columns = {topic: subjects.get(name, {}) for topic, subjects in self._columns.items()}
        arrays: dict[str, Any] = {
            each.name: _array(columns[each.topic].get(each.key), rows, each.width) for each in SIGNALS
        }
        for group, topic in NAMED.items():
            named = ((key, column) for key, column in columns[topic].items() if isinstance(key, tuple))
            arrays[group] = {key[1]: _array(column, rows, 1) for key, column in named if key[0] == group}
        return Track(**arrays)


def _burn(message: Mapping[str, Any]) -> FiredBurn:
    """A burn that made its craft diverge may lack numbers."""
    values: dict[str, Any] = {
        key: Vec3(*map(float, message.get(key, [nan] * 3))) if kind is Vec3 else kind(message.get(key, nan))
        for key, kind in FiredBurn.__annotations__.items()
    }
    return FiredBurn(**values)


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
        except TypeError:  # release 0.1 wrote null for a number that was not finite
            column.fromlist([nan if number is None else number for number in numbers])


def _array(column: "array[float] | None", rows: int, width: int) -> Array:
    if column is None:
        return np.broadcast_to(nan, rows if width == 1 else (rows, width))  # which takes no memory
    column.fromlist([nan] * (rows * width - len(column)))
    values = np.frombuffer(column, np.float64)[: rows * width]
    return values if width == 1 else values.reshape(rows, width)
