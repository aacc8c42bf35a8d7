"""Writes run.mcap as the run goes."""

import json
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from mcap.writer import Writer

from ...core.errors import BadInput
from ...core.files import whole_file
from ...core.version import FORMAT, VERSION
from .copies import copy_records
from .reader import Recording
from .schemas import Schema, add_names, encoded
from .topics import Message


class Recorder:
    """JSON messages with schemas, stamped with simulated time. All up to the last `flush` outlives a kill."""

    def __init__(self, path: Path, scenario_yaml: bytes, tick_s: float) -> None:
        self._path, self._tick_ns = path.absolute(), tick_s * 1e9
        self._schemas: dict[str, Schema] = {}
        self._channels: dict[str, int] = {}
        self._late_names = False
        self._file = path.open("xb")
        self._writer = Writer(self._file)  # with all its indexes: Foxglove's reader finds no message without them
        self._writer.start(library=f"formflight {VERSION}")
        self._writer.add_metadata("formflight", {"format": str(FORMAT), "version": VERSION, "python": sys.version})
        self.attach(0, scenario_yaml)

    def attach(self, tick: int, scenario_yaml: bytes) -> None:
        """The last one attached is the scenario as it was flown."""
        self._writer.add_attachment(0, round(tick * self._tick_ns), "scenario.yaml", "application/yaml", scenario_yaml)
        self.flush()

    @property
    def declared(self) -> bool:
        return bool(self._channels)

    def declare(self, schemas: Mapping[str, Schema], first: Mapping[str, Message] | None = None) -> None:
        """A channel for each topic, whose schema has the signals and envelopes of its `first` message."""
        self._schemas = json.loads(json.dumps(schemas))
        for topic, schema in self._schemas.items():
            if first and topic in first:
                add_names(schema, topic, first[topic])
            name = f"formflight.{topic[1:].title()}"
            number = self._writer.register_schema(name, "jsonschema", json.dumps(schema).encode())
            self._channels[topic] = self._writer.register_channel(topic, "json", number)

    def write(self, tick: int, topic: str, message: Message) -> None:
        time_ns = round(tick * self._tick_ns)
        self._late_names |= add_names(self._schemas[topic], topic, message)
        self._writer.add_message(self._channels[topic], time_ns, encoded(message), time_ns)

    def flush(self) -> None:
        self._writer.flush()

    def finish(self) -> None:
        try:
            self._writer.finish()
            self._file.flush()
        finally:
            with suppress(OSError):  # it would only repeat the error above
                self._file.close()
        if self._late_names:
            # A channel's schema cannot change, and viewers offer only the fields that it names. If there is no room
            # for the copy, the recording stays as it is, which is still valid.
            with suppress(OSError, BadInput), whole_file(self._path) as file:
                recording = Recording(self._path)
                copy_records(recording.records(), file, self._schemas)
                if not recording.complete:
                    raise BadInput(f"{self._path} could not be read back")
