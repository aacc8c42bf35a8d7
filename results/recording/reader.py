"""Reads run.mcap, finished or cut short."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import zstandard
from mcap.records import Channel, Chunk, Footer, Message, Metadata, Schema
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import MCAP0_MAGIC
from pydantic_core import from_json

from ...core.errors import BadInput
from ...core.version import FORMAT

MAX_CHUNK_BYTES = 32_000_000  # unpacked; the recorder's chunks have about 1 MB


class Recording:
    """Iterating gives the time in seconds, the topic and the message, in order of time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.complete = False  # known once it has been read to the end
        self.schemas: dict[str, dict[str, Any]] = {}  # by topic, of the channels that iterating has come to

    def __iter__(self) -> Iterator[tuple[float, str, dict[str, Any]]]:
        topics, schemas = dict[int, str](), dict[int, bytes]()
        for record in self.records():
            if isinstance(record, Schema):
                schemas[record.id] = record.data
            elif isinstance(record, Channel) and record.id not in topics:
                topics[record.id] = record.topic
                with suppress(KeyError, ValueError):  # the messages can be read without it
                    self.schemas[record.topic] = from_json(schemas[record.schema_id])
            elif isinstance(record, Message):
                try:
                    topic, message = topics[record.channel_id], from_json(record.data)
                except (KeyError, ValueError):
                    topic = message = None
                if topic is None or not isinstance(message, dict):
                    raise BadInput(f"{self.path} has a message that is not a formflight one")
                yield record.log_time / 1e9, topic, message

    def records(self) -> Iterator[Any]:
        """Every record up to the end, or up to the first that is damaged or missing."""
        try:
            file = self.path.open("rb")
        except OSError as error:
            raise BadInput(f"cannot read {self.path}: {error.strerror}") from None
        with file:
            if not MCAP0_MAGIC.startswith(file.read(len(MCAP0_MAGIC))):
                raise BadInput(f"{self.path} is not an MCAP recording")
            file.seek(0)
            for record in _sound_records(file, self.path.stat().st_size):
                ours = isinstance(record, Metadata) and record.name == "formflight"
                if ours and (given := record.metadata.get("format")) != str(FORMAT):
                    raise BadInput(f"{self.path} is of format {given!s:.20}: a newer formflight reads it")
                self.complete |= isinstance(record, Footer)
                yield record


def _sound_records(file: BinaryIO, size: int) -> Iterator[Any]:
    try:
        for record in StreamReader(file, emit_chunks=True, validate_crcs=True, record_size_limit=size).records:
            if not isinstance(record, Chunk):
                yield record
                continue
            stated = zstandard.frame_content_size(record.data) if record.compression == "zstd" else 0
            if max(stated, record.uncompressed_size) > MAX_CHUNK_BYTES:
                return
            yield from breakup_chunk(record, validate_crc=True)
    except Exception:  # the library has no one error for a file that is cut short
        return
