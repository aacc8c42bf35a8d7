"""The process that flies a study's cases, one after another, on the inline engine."""

import fcntl
import os
import sys
import threading
import traceback
from multiprocessing.connection import Connection
from typing import Any

from ...core.errors import BadInput
from ...launch.inline import inline_flight
from ...launch.options import Listener, Progress
from ...scenarios.errors import ScenarioError
from ...scenarios.reading.documents import Document
from ...scenarios.scenario import Scenario
from ..cases import ERROR, INVALID, Findings, aborted, findings_in


class _Heartbeat(Listener):
    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe

    def progress(self, progress: Progress) -> None:
        self._pipe.send(progress.time_s)


def _fly(document: Document, changes: dict[str, Any], listener: Listener) -> Findings:
    try:
        return findings_in(inline_flight(Scenario(document.changed(changes, "--vary")), listener=listener).fly())
    except (ScenarioError, BadInput) as error:
        return aborted(INVALID, str(error))
    except Exception as error:
        return aborted(ERROR, f"{type(error).__name__}: {error}") | {"details": traceback.format_exc()}


def _die_with(lifeline: int) -> None:
    """End this process when the far end of the pipe closes, as it does however the parent goes."""
    # On Linux SIGIO is fatal, which ends even code that never lets another thread run. Elsewhere the thread does it.
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    threading.Thread(target=lambda: os.read(lifeline, 1) or os._exit(0), daemon=True).start()


def _serve(pipe: Connection) -> None:
    pipe.send(None)  # ready
    while True:
        document, changes = pipe.recv()
        pipe.send(_fly(document, changes, _Heartbeat(pipe)))


if __name__ == "__main__":
    _pipe, _lifeline = map(int, sys.argv[1:])
    os.set_inheritable(_pipe, False)
    os.dup2(2, 1)  # a law's prints stay out of --json
    _die_with(_lifeline)
    try:
        _serve(Connection(_pipe))
    except (EOFError, ConnectionError):
        sys.exit(0)
