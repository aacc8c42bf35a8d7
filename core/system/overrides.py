"""Changes to the whole process that last only while they are needed, however many threads ask for them."""

import gc
import os
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NoReturn

_YOUNG_OBJECTS = 100_000  # between collections: a tick makes no cycles, and at 700 the search for them shows
_exit = os._exit


class Override:
    """The first thread to enter makes the change, and the last to leave undoes it."""

    def __init__(self, apply: Callable[[], Callable[[], None]]) -> None:
        """`apply` makes the change, and returns what undoes it."""
        self._apply, self._lock = apply, threading.Lock()
        self._undo: Callable[[], None] = lambda: None
        self._users: Counter[tuple[int, int]] = Counter()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users.total():
                self._users.clear()
                self._undo = self._apply()
            self._users[_this_thread()] += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users[_this_thread()] -= 1
            if not self._users.total():
                self._undo()

    def entered_here(self) -> bool:
        """By this thread of this process, and not by the one that it was forked from."""
        return self._users[_this_thread()] > 0


class ExitRefused(SystemExit):
    """What `os._exit` raises under `exit_refused`."""


def _this_thread() -> tuple[int, int]:
    return os.getpid(), threading.get_ident()


def _collect_rarely() -> Callable[[], None]:
    thresholds = gc.get_threshold()
    gc.set_threshold(_YOUNG_OBJECTS)
    return lambda: gc.set_threshold(*thresholds)


def _refuse_exit() -> Callable[[], None]:
    def refusing(status: int) -> NoReturn:
        if exit_refused.entered_here():
            raise ExitRefused(f"it called os._exit({status})")
        _exit(status)

    before, os._exit = os._exit, refusing
    return lambda: setattr(os, "_exit", before)


rare_collections = Override(_collect_rarely)
exit_refused = Override(_refuse_exit)  # around users' code, which could otherwise end us with status 0 and no verdict


@contextmanager
def directory_kept() -> Iterator[None]:
    """Go back to the working directory afterwards, in case users' code has left it."""
    try:
        before = Path.cwd()
    except OSError:
        before = None  # it has been deleted
    try:
        yield
    finally:
        with suppress(OSError):
            if before:
                os.chdir(before)
