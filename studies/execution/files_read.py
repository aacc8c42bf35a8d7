"""Sees which of the user's files a case reads, for those that no search of its source can find beforehand."""

import os
import stat
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from ...core.system.hashes import hash_of_file
from ...nodes.unpacking import PREFIX

MOST_FILES = 1000  # of a whole study
_MOST_BYTES = 64_000_000  # a larger file is known by its size and time
_NOT_THE_USERS = ("site-packages", "dist-packages", ".dist-info", ".egg-info", "__pycache__", ".cache", ".nbi", ".nbc")


class Opened:
    """The files that Python code in this process has opened, by their whole paths."""

    def __init__(self) -> None:
        self._read, self._written = set[str](), set[str]()

    def note(self, path: Any, flags: int) -> None:
        with suppress(TypeError, ValueError, OSError):  # a descriptor, or the like
            written = flags & (os.O_WRONLY | os.O_RDWR)
            (self._written if written else self._read).add(os.path.abspath(os.fsdecode(path)))  # noqa: PTH100

    def inputs(self, but: Iterable[str]) -> list[str]:
        """Those that were only read, and are not Python's, a library's, formflight's, or in these places."""
        places, found = tuple(f"{place}/" for place in (*_system_places(), *but)), set[str]()
        for path in self._read - self._written:
            if path.endswith(".pyc"):
                with suppress(ValueError):
                    path = source_from_cache(path)
            if f"/{PREFIX}" in path:  # a copy of what travels with the study
                continue
            if not f"{path}/".startswith(places) and not any(part.endswith(_NOT_THE_USERS) for part in path.split("/")):
                found.add(path)
        return sorted(found)


@contextmanager
def watching() -> Iterator[Opened]:
    watchers = _watchers()
    watchers.append(opened := Opened())
    try:
        yield opened
    finally:
        watchers.remove(opened)


def state_of(path: str) -> str:
    """Text that changes when the file does. A file that was looked for in vain has a state too."""
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            return "not a file"
        if status.st_size > _MOST_BYTES:
            return f"{status.st_size} bytes at {status.st_mtime_ns}"
        return hash_of_file(path, status)
    except (OSError, ValueError):
        return "absent"


@cache
def _watchers() -> list[Opened]:
    """An audit hook cannot be removed, so there is one for the life of the process."""
    watchers: list[Opened] = []

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            for watcher in watchers:
                watcher.note(arguments[0], arguments[2])

    sys.addaudithook(hook)
    return watchers


@cache
def _system_places() -> list[str]:
    ours = [str(file.parent) for file in Path(__file__).parents[2].glob("*/__init__.py")]
    return ["/proc", "/sys", "/dev", sysconfig.get_path("stdlib"), *ours]
