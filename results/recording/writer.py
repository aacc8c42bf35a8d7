"""Writes run.mcap as the run goes."""

import json
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from mcap.writer import IndexType, Writer
from pydantic_core import to_json

from ...core.version import FORMAT, VERSION
from .topics import Message


class Recorder:
    """JSON messages with schemas, stamped with simulated time. All up to the last `flush` outlives a kill."""

    def __init__(self, path: Path, scenario_yaml: bytes, tick_s: float) -> None:
        self._tick_ns = tick_s * 1e9
        self._channels: dict[str, int] = {}
        self._file = path.open("xb")
        self._writer = Writer(self._file, index_types=IndexType.CHUNK | IndexType.ATTACHMENT | IndexType.METADATA)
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

    def declare(self, schemas: Mapping[str, Any]) -> None:
        for topic, schema in schemas.items():
            name = f"formflight.{topic[1:].title()}"
            number = self._writer.register_schema(name, "jsonschema", json.dumps(schema).encode())
            self._channels[topic] = self._writer.register_channel(topic, "json", number)

    def write(self, tick: int, topic: str, message: Message) -> None:
        time_ns = round(tick * self._tick_ns)
        self._writer.add_message(self._channels[topic], time_ns, to_json(message, inf_nan_mode="null"), time_ns)

    def flush(self) -> None:
        self._writer.flush()

    def finish(self) -> None:
        try:
            self._writer.finish()
            self._file.flush()
        finally:
            with suppress(OSError):  # it would only repeat the error above
                self._file.close()
