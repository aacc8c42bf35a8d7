"""Calls the user's code with a deadline, on any thread and in any process, and tells where it was stuck."""

import ctypes
import sys
import threading
import traceback
from collections.abc import Callable
from math import inf
from types import FrameType
from typing import Any, TypeVar

from ..errors import Overran
from .stopwatch import Stopwatch

T = TypeVar("T")
_POLL_S = 0.1
_DEBUGGERS = ("bdb", "pydevd", "_pydevd")


def call_within(deadline_s: float, function: Callable[[], T], who: str) -> T:
    """Raises what the function does, or Overran. It has a thread of its own, so that one that blocks can be left."""
    if deadline_s == inf:
        return function()
    results, errors = list[T](), list[BaseException]()

    def call() -> None:
        try:
            results.append(function())
        except BaseException as error:
            errors.append(error)

    thread, clock = threading.Thread(target=call, daemon=True), Stopwatch()
    thread.start()
    try:
        thread.join(_POLL_S)
        while thread.is_alive():
            frame: Any = sys._current_frames().get(thread.ident or 0)
            if in_debugger(frame):
                clock = Stopwatch()
            elif clock.read() > deadline_s:
                raise Overran(f"gave up after {deadline_s:g} s of waiting for {who}", "".join(users_lines(frame)))
            thread.join(_POLL_S)
    finally:
        if not (results or errors):
            raise_in_thread(thread.ident or 0, SystemExit)
    if errors:
        raise errors[0]
    return results[0]


def raise_in_thread(ident: int, kind: type[BaseException]) -> None:
    """It takes effect when that thread next runs Python code."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(ident), ctypes.py_object(kind))


def in_debugger(frame: FrameType | None) -> bool:
    return any(module.startswith(_DEBUGGERS) for module in _modules_in(frame))


def users_lines(frame: FrameType | None) -> list[str]:
    """The stack, from where it last left formflight."""
    depth = next((at for at, module in enumerate(_modules_in(frame)) if module.startswith("formflight.")), 0)
    return traceback.format_stack(frame, depth or 1) if frame else []


def _modules_in(frame: FrameType | None) -> list[str]:
    return [each.f_globals.get("__name__", "") for each, _ in traceback.walk_stack(frame)] if frame else []
