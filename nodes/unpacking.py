"""Puts the files that travel with a run on this machine's disk, in a temporary folder that is this process's own."""

import atexit
import fcntl
import os
import threading
from contextlib import suppress
from pathlib import Path

from ..core.errors import Broken
from .setup import Carried

PREFIX = "formflight-files-"
_PROGRAMS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe")  # how a script, a Linux program and a macOS one begin

_lock = threading.Lock()
_homes: dict[int, Path] = {}  # by process id, since a fork must not share its parent's
_folders: dict[tuple[int, str], Path] = {}  # by process id and digest


def unpacked(carried: Carried) -> Path:
    """The path of a read-only copy, which lasts as long as this process."""
    import tempfile

    for name in (carried.name, *carried.files):  # they may have come over a socket
        steps = name.split("/")
        if steps[0] != carried.name or "\0" in name or any(step in ("", ".", "..") for step in steps):
            raise Broken(f"the file {name!r:.200} that came with the run would lie outside its own folder")
    key = (os.getpid(), carried.digest)
    with _lock:
        if key not in _folders or not (_folders[key] / carried.name).exists():
            try:
                folder = Path(tempfile.mkdtemp(dir=_home()))
                for name, content in carried.files.items():
                    _write(folder / name, content)
            except OSError as error:
                advice = "TMPDIR chooses the temporary folder"
                raise Broken(f"cannot make a temporary copy of {carried.name}: {error.strerror}; {advice}") from None
            _folders[key] = folder
        return _folders[key] / carried.name


def advice_for(error: BaseException) -> str:
    """A sentence to add to an error that comes of using a copy, or nothing."""
    if isinstance(error, OSError) and PREFIX in f"{error.filename} {error}":
        if isinstance(error, FileNotFoundError):
            return ". A package flies from a copy: keep the file inside it, or name it in a setting of type Path"
        if isinstance(error, PermissionError):
            return ". A package and the file of a Path setting are read-only copies: write somewhere else"
    return ""


def is_program(content: bytes) -> bool:
    """A file's mode does not travel, so this says whether a copy is made executable."""
    return content.startswith(_PROGRAMS)


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
    path.chmod(0o500 if is_program(content) else 0o400)


def _home() -> Path:
    """It stays locked while this process lives, which tells it from the folder of one that was killed."""
    import tempfile

    pid = os.getpid()
    if pid not in _homes or not _homes[pid].is_dir():
        draft = Path(tempfile.mkdtemp(prefix="formflight-")).absolute()
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(os.open(draft, os.O_RDONLY), fcntl.LOCK_EX)
        _homes[pid] = draft.rename(draft.with_name(PREFIX + draft.name.removeprefix("formflight-")))
        atexit.register(_clean_up, pid)
    return _homes[pid]


def _clean_up(pid: int) -> None:
    """Removes this process's folder, and those of this user's processes that were killed."""
    from shutil import rmtree

    if pid != os.getpid():
        return
    rmtree(_homes[pid], ignore_errors=True)
    for folder in _homes[pid].parent.glob(f"{PREFIX}*"):
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
            try:
                if os.fstat(descriptor).st_uid == os.getuid():
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    rmtree(folder, ignore_errors=True)
            finally:
                os.close(descriptor)
