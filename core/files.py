"""Writing a file whole or not at all, so that no reader ever sees half of one."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO


@contextmanager
def whole_file(path: Path) -> Iterator[BinaryIO]:
    """A file that replaces `path` when the block ends. If the block raises, `path` is left as it was."""

    target = path.absolute()  # the block may change the working directory
    draft = target.parent / f".{os.urandom(8).hex()}.part"
    try:
        with draft.open("xb") as file:
            yield file
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    with whole_file(path) as file:
        file.write(content)


def write_json(path: Path, data: Mapping[str, Any]) -> None:
    write_whole(path, json_bytes(data) + b"\n")


def json_bytes(data: Any) -> bytes:
    """A number that is not finite becomes null, and a character that is not valid Unicode a question mark."""
    from pydantic_core import to_json

    return to_json(_valid_text(data), indent=2, inf_nan_mode="null")


def _valid_text(value: Any) -> Any:
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, Mapping):
        return {_valid_text(key): _valid_text(item) for key, item in value.items()}
    return [_valid_text(item) for item in value] if isinstance(value, list | tuple) else value
