"""Starts our own modules as processes, and says how one ended."""

import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NoReturn

from ..errors import Broken, Interrupted, RunEnded, unexpected

ENDING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def spawn(module: str, arguments: Sequence[object], shared_fd: int, **options: Any) -> subprocess.Popen[Any]:
    """The ending signals wait until the module unblocks them, so that none strikes in the middle of an import."""
    command = [sys.executable, "-P", "-u", "-m", f"formflight.{module}", *map(str, arguments)]
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ENDING)
    try:
        return subprocess.Popen(command, pass_fds=[shared_fd], **options)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def run_main(main: Callable[[], int]) -> NoReturn:
    """Exit with what a process's `main` returns. Python's own status for an exception would read as a verdict."""
    try:
        status = main()
    except BaseException as error:
        failure = unexpected(error, "formflight")
        status = failure.exit_status
        with suppress(OSError, ValueError):
            print(f"{failure.details}error: {failure.reason}", file=sys.stderr)
    sys.exit(status)


def death(who: str, pid: int, status: int) -> RunEnded:
    return ending_of(who, f"process ({pid})", status)


def ending_of(who: str, what: str, status: int) -> RunEnded:
    """`status` is an exit status, or minus the number of a signal."""
    if status == -signal.SIGINT:
        return Interrupted(f"{who} was interrupted by SIGINT")
    return Broken(f"{who} died: its {what} {describe_exit(status)}")


def describe_exit(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by {next((known.name for known in signal.Signals if known == -status), f'signal {-status}')}"
