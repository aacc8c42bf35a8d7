"""Lists and hashes the files of a folder of code, within limits."""

import os
import time
from collections import deque
from collections.abc import Mapping
from functools import lru_cache
from hashlib import file_digest, sha256
from typing import NamedTuple

_DIGITS = 16
_SETTLED_S = 2.0  # some disks keep times no finer, so a younger file may change again and keep its time
_MOST_TOO_LARGE = 4  # folders that are passed over before the listing is given up
_LEFT_BY_TOOLS = ("~", "#", ".pyc", ".orig", ".rej", "__pycache__")
_HIDDEN_BY_TOOLS = (".git", ".hg", ".svn", ".DS_Store", ".keep", ".idea", ".vscode", ".ipynb_checkpoints", ".#")
# A folder that holds all of one of these is no part of the code around it: an environment, a study or a run.
_NOT_CODE = ({"pyvenv.cfg"}, {"study.json", "cases.jsonl"}, {"scenario.yaml", "logs"})


class Listing(NamedTuple):
    files: dict[str, str]  # the path of each, by its name within the folder
    whole: bool
    left_out: list[str]  # the names of what is not listed, other than what tools leave


def list_files(folder: str, most_entries: int) -> Listing:
    """The shallowest first, until so many files and folders have been seen. Links are followed, each folder once."""
    files, seen, waiting, whole = dict[str, str](), set[tuple[int, int]](), deque([("", folder)]), True
    too_large, left_out = 0, list[str]()
    while waiting and too_large < _MOST_TOO_LARGE:
        prefix, path = waiting.popleft()
        try:
            status = os.stat(path)  # noqa: PTH116, as paths are text here: this runs before every flight
            if (status.st_dev, status.st_ino) in seen:
                left_out.append(prefix)
                continue
            seen.add((status.st_dev, status.st_ino))
            with os.scandir(path) as scan:
                entries = {entry.name: entry for _, entry in zip(range(most_entries + 1), scan, strict=False)}
            if prefix and (not entries or any(names <= entries.keys() for names in _NOT_CODE)):
                left_out.append(prefix)
                continue
            if len(entries) > most_entries:  # which of them were seen is up to the disk, so none is taken
                whole, too_large = False, too_large + 1
                continue
            most_entries -= len(entries)
            for name, entry in sorted(entries.items()):
                hidden = name.startswith(".")
                if name.endswith(_LEFT_BY_TOOLS) or name.startswith(_HIDDEN_BY_TOOLS):
                    continue
                if not hidden and entry.is_dir():
                    waiting.append((f"{prefix}{name}/", entry.path))
                elif not hidden and entry.is_file():
                    files[prefix + name] = entry.path
                elif not name.endswith(("_cache", ".swp")):
                    left_out.append(prefix + name)
        except OSError:
            whole = False
    return Listing(files, whole, left_out)


def hash_of(content: bytes) -> str:
    return sha256(content).hexdigest()[:_DIGITS]


def hash_of_all(hashes: Mapping[str, str]) -> str:
    return hash_of(ascii(sorted(hashes.items())).encode())


def hash_of_file(path: str, status: os.stat_result) -> str:
    """A file is read again only if its status has changed. Raises OSError."""
    if time.time() - status.st_ctime < _SETTLED_S:
        return _hash_of_file.__wrapped__(path)
    return _hash_of_file(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


@lru_cache(maxsize=8192)
def _hash_of_file(path: str, *_status: int) -> str:
    with open(path, "rb") as file:  # noqa: PTH123
        return file_digest(file, "sha256").hexdigest()[:_DIGITS]
