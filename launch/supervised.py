"""The plant's side of supervisor.py: a flight that reports to a launcher in another process, and stops when asked."""

import os
import threading
from collections.abc import Callable
from dataclasses import astuple
from typing import Any

from ..core.errors import BadInput, RunEnded, failure_to_wire, unexpected
from ..core.system.subprocesses import death
from ..scenarios.errors import ScenarioError
from ..scenarios.summary import Summary
from .flight import Flight
from .options import Listener, Progress
from .plant import attend


class Launcher(Listener):
    """The launcher, as the plant reaches it."""

    def tell(self, kind: str, content: Any = None, droppable: bool = False) -> None:
        """It must not block. What is `droppable` need not be kept for a launcher that is not reading."""
        raise NotImplementedError

    def obey(self, flight: Flight) -> None:
        """Wait until the launcher wants the flight stopped, and stop it. This runs in a thread of its own."""
        raise NotImplementedError

    def progress(self, progress: Progress) -> None:
        self.tell("progress", astuple(progress), droppable=True)

    def notice(self, text: str) -> None:
        self.tell("notice", text)

    def compiling(self, busy: bool) -> None:
        self.tell("compiling", busy)

    def alive(self) -> None:
        self.tell("alive", droppable=True)

    def failing(self, cause: RunEnded) -> None:
        self.tell("failed", failure_to_wire(cause))


def fly_for(launcher: Launcher, prepare: Callable[[], Flight]) -> Summary | RunEnded:
    """The launcher is told the summary, or why there is none."""
    try:
        flight = prepare()
        flight.on_start = lambda: launcher.tell("flying")
        threading.Thread(target=launcher.obey, args=[flight], daemon=True).start()
        summary = attend(flight, lambda number: flight.stop(death("the plant", os.getpid(), -number)))
    except ScenarioError as error:
        failure = BadInput(f"the scenario does not load in the plant: {error}")
    except BaseException as error:
        failure = unexpected(error, "the plant")
    else:
        launcher.tell("summary", summary)
        return summary
    launcher.failing(failure)
    return failure
