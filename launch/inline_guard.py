"""Holds users' code to the deadlines when it flies in the plant's own process, and cleans up after it.

A thread watches the flight, and raises an exception in code that overruns. That cannot interrupt one long call into
compiled code, nor stop such code from ending the process. So the command also flies it under a supervisor.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from math import inf
from types import FrameType
from typing import Any

from ..core.errors import Broken, RunEnded
from ..core.notices import Notice
from ..core.system.children import end_own_children, own_children
from ..core.system.overrides import directory_kept, exit_refused
from ..core.system.stopwatch import Stopwatch
from ..core.system.timed_calls import in_debugger, raise_in_thread, users_lines
from .flight import Flight

_POLL_S = 0.1
_STOPPING_S = 1.0  # for a tick to end by itself, once the run is to stop
_INTERRUPT = signal.SIGURG  # nothing else uses it, and one that comes late is ignored


class _Overdue(SystemExit):
    """Not an Exception, so that a law's `except Exception` lets it through."""


@contextmanager
def guarded(flight: Flight) -> Iterator[None]:
    with ExitStack() as resources:
        resources.enter_context(exit_refused)
        resources.enter_context(directory_kept())
        earlier = own_children()
        if threading.active_count() == 1:
            resources.callback(end_own_children, earlier)
        elif not flight.supervised:
            flight.before_summary = lambda: _name_new_children(flight, earlier)
        if not flight.options.debug:
            _Timer(flight).start(resources)
        yield


def _name_new_children(flight: Flight, earlier: set[int]) -> None:
    if not (pids := sorted(own_children() - earlier - flight.node_group.children())):
        return
    text = f"{', '.join(map(str, pids))} began during the flight, and may be another thread's, so were left running"
    flight.notices.append(Notice("warning", "processes", text))


class _Timer:
    def __init__(self, flight: Flight) -> None:
        self._flight, self._nodes, self._thread = flight, flight.node_group, threading.get_ident()
        self._on_main_thread = threading.current_thread() is threading.main_thread()
        self._done = threading.Event()
        self._overdue: Any = None  # the position at which the flight overran

    def start(self, resources: ExitStack) -> None:
        if self._on_main_thread:
            resources.callback(signal.signal, _INTERRUPT, signal.signal(_INTERRUPT, self._on_signal) or signal.SIG_DFL)
        elif self._flight.options.deadline_s < inf:
            text = "inline and off the main thread, it cannot interrupt a law that sleeps or blocks: use processes"
            self._flight.notices.append(Notice("warning", "deadline", text))
        thread = threading.Thread(target=self._watch, daemon=True)
        thread.start()
        resources.callback(thread.join)
        resources.callback(self._done.set)

    def _position(self) -> Any:
        """It changes whenever the flight gets any further."""
        return self._nodes.running, self._flight.plant.world.tick, self._flight.pulses, self._flight.flying

    def _watch(self) -> None:
        position, clock = None, Stopwatch()
        while not self._done.wait(_POLL_S):
            before, position = position, self._position()
            if position != before or in_debugger(self._frame()):
                clock = Stopwatch()
            if position != self._overdue and (cause := self._cause(clock.read())):
                self._overdue = position
                self._flight.fail(cause)
            if position == self._overdue:
                self._interrupt()  # again and again, since the code may catch it
            else:
                self._flight.listener.alive()

    def _cause(self, waited_s: float) -> RunEnded | None:
        """Why the code that has run for this long must be interrupted, if it must."""
        if self._flight.stop_cause and self._flight.flying and waited_s > _STOPPING_S:
            return self._flight.stop_cause
        reason = self._overrun(waited_s)
        return Broken(reason, "".join(users_lines(self._frame()))) if reason else None

    def _overrun(self, waited_s: float) -> str | None:
        flight, node = self._flight, self._nodes.running
        options, tick = flight.options, flight.plant.world.tick
        if node is None:
            limit_s = options.plant_patience_s(flying=tick > 0)
            return f"the plant has been stuck for {limit_s:g} s" if flight.flying and waited_s > limit_s else None
        if not flight.started:
            limit_s, purpose = options.start_deadline_s, "to start"
        else:
            limit_s, purpose = options.deadline_s, f"to answer tick {tick}" if flight.flying else "to report"
        name, follower = flight.scenario.wiring.nodes[node].name, flight.scenario.wiring.nodes[node].follower
        if follower in flight.scenario.programs:
            waited_s -= _STOPPING_S  # the node times its program, and can say more of it
        return f"gave up after {limit_s:g} s of waiting for {name} {purpose}" if waited_s > limit_s else None

    def _frame(self) -> FrameType | None:
        return sys._current_frames().get(self._thread)

    def _interrupt(self) -> None:
        if self._on_main_thread:
            signal.pthread_kill(self._thread, _INTERRUPT)
        elif self._position() == self._overdue:
            raise_in_thread(self._thread, _Overdue)

    def _on_signal(self, _number: int, _frame: Any) -> None:
        if self._position() == self._overdue:
            raise _Overdue
