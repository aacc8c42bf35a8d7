"""Turns Ctrl-C and SIGTERM into an orderly end."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..core.errors import Interrupted
from ..core.system.subprocesses import ENDING

_GRACE_S = 1.0


def interruption(number: int) -> Interrupted:
    return Interrupted(f"interrupted by {'Ctrl-C' if number == signal.SIGINT else signal.Signals(number).name}")


@contextmanager
def on_signals(stop: Callable[[int], None], stuck: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Call `stop` with the signal's number. If `stuck` holds a second later, raise KeyboardInterrupt where it is."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous: dict[int, Any] = {}

    def force(_number: int, _frame: Any) -> None:
        if stuck():
            raise KeyboardInterrupt

    def handle(number: int, _frame: Any) -> None:
        stop(number)
        if signal.SIGALRM not in previous:
            previous[signal.SIGALRM] = signal.signal(signal.SIGALRM, force)
            signal.setitimer(signal.ITIMER_REAL, _GRACE_S)

    for number in ENDING:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as nohup leaves it
            previous[number] = signal.signal(number, handle)
    blocked = signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING)  # as they are in a process that we started
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
        for number in (*ENDING, signal.SIGALRM):  # the alarm last, since until then a signal may still set it
            if number in previous:
                if number == signal.SIGALRM:
                    signal.setitimer(signal.ITIMER_REAL, 0)
                signal.signal(number, previous[number])


def heed_sigterm_only_in_flight() -> None:
    """Under `--exit-code-from`, Compose stops the plant as soon as a follower has left, while it writes the report."""
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])  # so one that comes earlier waits for `on_signals`
    signal.signal(signal.SIGTERM, lambda *_: None)
