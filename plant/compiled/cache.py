"""Compiles the plant once, and keeps the machine code on disk.

numba's own cache notices an edit to one file alone, and would fly an edited force as it was before. This one goes by
the content of every file that is compiled, and lets one of several processes compile while the others wait.
"""

import fcntl
import hashlib
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target

from ...core.files import write_whole
from .toolkit import OPTIONS

_HOME = Path(__file__).parents[2]
_SOURCES = ("plant/**/*.py", "maths/*.py", "core/truth.py")
# Those of numba's settings that change the code. The processor's are in its `magic_tuple`.
_SETTINGS = ("BOUNDSCHECK", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "USING_SVML", "DEBUGINFO_DEFAULT")
_PATIENCE_S = 100.0  # for another process that is compiling; after that, this one compiles too
_KEPT = 8  # files in a folder: other releases and other processors may share it
_loaded: dict[Callable[..., Any], Any] = {}


def machine_code(function: Callable[..., Any], examples: tuple[Any, ...], say: Callable[[str], None]) -> Any:
    """The function, compiled for arguments of the examples' types. It does not check the types that it is given."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return function
    if function not in _loaded:
        _loaded[function] = _load() or _compile(function, examples, say)
    return _loaded[function].entry_point


def folders() -> Iterator[Path]:
    """Where the code may be kept, in order: beside the source, in the user's cache, or in a temporary folder."""
    if chosen := os.environ.get("FORMFLIGHT_CACHE"):
        yield Path(chosen)
        return
    yield _HOME / "plant" / "compiled" / "__pycache__"
    with suppress(RuntimeError):  # a user with no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "formflight"
    with suppress(OSError):  # a machine with no temporary folder
        yield Path(tempfile.gettempdir()) / f"formflight-cache-{os.getuid()}"


@cache
def _file_name() -> str:
    build = (sys.version, numba.__version__, cpu_target.target_context.codegen().magic_tuple())  # type: ignore[attr-defined]
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]  # type: ignore[attr-defined]
    digest = hashlib.sha256(repr((build, settings)).encode())
    for file in sorted(file for pattern in _SOURCES for file in _HOME.glob(pattern)):
        digest.update(file.read_bytes())
    return f"plant-{digest.hexdigest()[:24]}.code"


def _trusted(path: Path) -> bool:
    """Loading a file runs what is in it, so it must be ours, root's, or that of whoever installed formflight."""
    return path.stat().st_uid in (os.getuid(), 0, Path(__file__).stat().st_uid)


def _load() -> CompileResult | None:
    for folder in folders():
        with suppress(OSError):
            if _trusted(folder) and _trusted(folder / _file_name()):
                content = (folder / _file_name()).read_bytes()
                if hashlib.sha256(content[32:]).digest() == content[:32]:  # else it is damaged, and is made again
                    return CompileResult._rebuild(cpu_target.target_context, *pickle.loads(content[32:]))
    return None


def _compile(function: Callable[..., Any], examples: tuple[Any, ...], say: Callable[[str], None]) -> CompileResult:
    with _turn_to_write(say) as folder:
        if result := _load():
            return result
        kept = f"once; it is kept in {folder}" if folder else "for this run alone: set FORMFLIGHT_CACHE to a folder"
        say(f"compiling the plant, which takes about 20 s, {kept}")
        dispatcher = numba.njit(tuple(map(numba.typeof, examples)), **OPTIONS)(function)
        (result,) = dispatcher.overloads.values()  # type: ignore[attr-defined]
        if folder:
            content = serialize.dumps(result._reduce())
            try:
                write_whole(folder / _file_name(), hashlib.sha256(content).digest() + content)
                for old in sorted(folder.glob("plant-*.code"), key=lambda file: -file.stat().st_mtime)[_KEPT:]:
                    old.unlink()
            except OSError as error:
                say(f"cannot keep the compiled plant in {folder} ({error.strerror}), so the next run compiles again")
        return result


@contextmanager
def _turn_to_write(say: Callable[[str], None]) -> Iterator[Path | None]:
    """The first folder that can be written, once no other process is compiling into it."""
    for folder in folders():
        try:
            folder.mkdir(mode=0o755, parents=True, exist_ok=True)
            if not (_trusted(folder) and os.access(folder, os.W_OK)):
                continue
            lock = os.open(folder / "plant.lock", os.O_WRONLY | os.O_CREAT, 0o644)
        except OSError:
            continue
        try:
            if not _locked(lock):
                say("waiting for another process, which is compiling the plant")
                give_up = time.monotonic() + _PATIENCE_S
                while not _locked(lock) and time.monotonic() < give_up:
                    time.sleep(0.05)
            yield folder
        finally:
            os.close(lock)
        return
    yield None


def _locked(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:  # a file system without locks: each process compiles, and each writes a whole file
        pass
    return True
