"""Copies a recording into a finished MCAP file with all its indexes."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, BinaryIO

from mcap import records
from mcap.writer import MCAP0_MAGIC, Writer
from pydantic_core import from_json

from ...core.errors import BadInput
from ...core.files import whole_file
from ...core.version import VERSION
from .reader import Recording
from .schemas import Schema, add_names, encoded


def mend(path: Path) -> float:
    """Finish a recording whose writer was killed, so that any MCAP reader opens it. Returns its last time."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - len(MCAP0_MAGIC)))
        finished = file.tell() > 0 and file.read() == MCAP0_MAGIC
    if finished:
        times_ns = (each.log_time for each in Recording(path).records() if isinstance(each, records.Message))
        return max(times_ns, default=0) / 1e9
    with whole_file(path) as file:
        return copy_for_viewers(path, file)


def copy_for_viewers(path: Path, file: BinaryIO) -> float:
    """Of any recording, of any release, whole or cut short: with schemas that fit it. Returns its last time."""
    recording = Recording(path)
    try:
        for _, topic, message in recording:
            if topic in recording.schemas:
                add_names(recording.schemas[topic], topic, message)
        return copy_records(recording.records(), file, recording.schemas)
    except (AttributeError, KeyError, TypeError):
        raise BadInput(f"{path} has a message that is not a formflight one") from None


def copy_records(source: Iterable[Any], file: BinaryIO, schemas: Mapping[str, Schema]) -> float:
    """With these schemas, by topic, in place of its own. Returns the last message's time."""
    writer, old_schemas, channels, last_ns = Writer(file), dict[int, records.Schema](), dict[int, int](), 0
    writer.start(library=f"formflight {VERSION}")
    for record in source:
        if isinstance(record, records.Metadata):
            writer.add_metadata(record.name, record.metadata)
        elif isinstance(record, records.Attachment):
            writer.add_attachment(record.create_time, record.log_time, record.name, record.media_type, record.data)
        elif isinstance(record, records.Schema):
            old_schemas[record.id] = record
        elif isinstance(record, records.Channel) and record.id not in channels:
            number = 0
            if old := old_schemas.get(record.schema_id):
                data = json.dumps(schemas[record.topic]).encode() if record.topic in schemas else old.data
                number = writer.register_schema(old.name, old.encoding, data)
            channels[record.id] = writer.register_channel(record.topic, record.message_encoding, number)
        elif isinstance(record, records.Message) and record.channel_id in channels:
            last_ns = max(last_ns, record.log_time)
            data = encoded(from_json(record.data)) if b"null" in record.data else record.data
            writer.add_message(channels[record.channel_id], record.log_time, data, record.publish_time)
    writer.finish()
    return last_ns / 1e9
