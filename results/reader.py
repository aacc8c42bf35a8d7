"""Reads run.mcap, finished or cut short."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mcap.records import Attachment, Channel, Footer, Message, Metadata, Schema
from mcap.stream_reader import StreamReader
from mcap.writer import MCAP0_MAGIC, Writer
from pydantic_core import from_json

from ..bus.failures import BadInput
from .recording import FORMAT


class Recording:
    """Iterating gives the time in seconds, the topic and the message, in order of time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.complete = False  # known once it has been read to the end

    def __iter__(self) -> Iterator[tuple[float, str, dict[str, Any]]]:
        topics: dict[int, str] = {}
        for record in self.records():
            if isinstance(record, Channel):
                topics[record.id] = record.topic
            elif isinstance(record, Message):
                try:
                    yield record.log_time / 1e9, topics[record.channel_id], from_json(record.data)
                except (KeyError, ValueError):
                    raise BadInput(f"{self.path} has a message that is not a formflight one") from None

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
            records = StreamReader(file, validate_crcs=True, record_size_limit=self.path.stat().st_size).records
            while True:
                try:
                    record = next(records)
                except Exception:  # the library has no one error for a file that is cut short
                    return
                if isinstance(record, Metadata) and record.metadata.get("format", str(FORMAT)) != str(FORMAT):
                    raise BadInput(f"{self.path} is of format {record.metadata['format']}: a newer formflight reads it")
                self.complete |= isinstance(record, Footer)
                yield record


def mend(path: Path) -> float:
    """Finish a recording whose writer was killed, so that any MCAP reader opens it. Returns its last time."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - len(MCAP0_MAGIC)))
        finished = file.tell() > 0 and file.read() == MCAP0_MAGIC
    if finished:
        return (
            max((record.log_time for record in Recording(path).records() if isinstance(record, Message)), default=0)
            / 1e9
        )
    draft, last_ns = path.with_name(f".{path.name}.part"), 0
    try:
        with draft.open("wb") as file:
            writer, schemas, channels = Writer(file), dict[int, int](), dict[int, int]()
            writer.start()
            for record in Recording(path).records():
                if isinstance(record, Metadata):
                    writer.add_metadata(record.name, record.metadata)
                elif isinstance(record, Attachment):
                    writer.add_attachment(0, 0, record.name, record.media_type, record.data)
                elif isinstance(record, Schema) and record.id not in schemas:
                    schemas[record.id] = writer.register_schema(record.name, record.encoding, record.data)
                elif isinstance(record, Channel) and record.id not in channels:
                    channels[record.id] = writer.register_channel(record.topic, "json", schemas[record.schema_id])
                elif isinstance(record, Message):
                    last_ns = record.log_time
                    writer.add_message(channels[record.channel_id], last_ns, record.data, last_ns)
            writer.finish()
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return last_ns / 1e9
