"""Keeps a run's scenario.yaml up to date with what is done from the live page."""

import re
from math import nextafter
from pathlib import Path

from ...core.files import write_whole
from ...core.settings import plain
from ...maths.ticks import seconds_from_ticks, ticks_from_seconds
from ...plant.events import Event
from ...scenarios.reading.yaml_files import read_yaml, write_yaml

_EVENTS = re.compile(r"^events:.*\n(?:[- ].*\n)*", re.MULTILINE)


def time_of(tick: int, tick_s: float) -> float:
    """A time at which an event falls on exactly this tick: a round one, wherever that will do."""
    time_s = seconds_from_ticks(tick, tick_s)
    if ticks_from_seconds(time_s, tick_s) != tick:
        time_s = tick * tick_s
    while ticks_from_seconds(time_s, tick_s) > tick:
        time_s = nextafter(time_s, 0.0)
    return time_s


class ScenarioFile:
    """It edits the text of the resolved scenario, so all else in it, and the files that it names, stay as they are.

    New events go after the scenario's own, which is the order in which they were injected.
    """

    def __init__(self, path: Path) -> None:
        self._path, text = path, path.read_text(encoding="utf-8")
        found = _EVENTS.search(text)
        start, end = found.span() if found else (len(text), len(text))
        self._head, self._events, self._tail = text[:start], text[start:end], text[end:]
        self._appendable = False

    def add_event(self, tick: int, event: Event) -> bytes:
        """The whole new file. After an OSError, nothing has changed."""
        events = self._events
        if not self._appendable:
            own = read_yaml(events, self._path.name)[0]["events"] if events else []
            events = write_yaml({"events": own}) if own else "events:\n"
        entry = write_yaml({"events": [plain(event)]}).partition("\n")[2].rstrip()
        events += f"{entry}  # from the live page, at tick {tick}\n"
        content = self._write(events, self._tail)
        self._events, self._appendable = events, True
        return content

    def add_remark(self, tick: int, text: str) -> None:
        """For what changes no result, and so has no key."""
        tail = f"{self._tail}# from the live page, at tick {tick}: {text}\n"
        self._write(self._events, tail)
        self._tail = tail

    def _write(self, events: str, tail: str) -> bytes:
        content = (self._head + events + tail).encode()
        write_whole(self._path, content)
        return content
