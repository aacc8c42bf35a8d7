"""The process that does a pool's jobs, one after another.

The pool's own child is a guard, which runs no flight code. It forks the worker, and outlives it just long enough to end
every process that flight code started. So none is left, however the worker or the pool goes.
"""

import os
import sys
import threading
import traceback
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, NoReturn

from ...core.errors import Broken
from ...core.guard import guard
from ...core.system.children import adopt_orphans
from ...launch.inline import inline_flight
from ...launch.options import Listener, Progress
from ...plant.integrator.machine import compile_plant
from ...results.journal import ERROR
from ...scenarios.scenario import load_scenario

Work = Callable[[Listener], Any]  # it pickles, and so does what it returns; it tells the listener of its ticks


class Lost(NamedTuple):
    """In place of what a job's work would have returned."""

    cause: str
    reason: str
    details: str = ""


class Done(NamedTuple):
    outcome: Any
    clean: bool  # no thread or process of flight code is left, so the worker can be given another job


def warm_up() -> None:
    """Do here whatever only a process's first flight would, such as compiling. No case is charged with this time."""
    followers = {"a": {"position_m": [10, 0, 0]}, "b": {"position_m": [0, 10, 0]}}
    data = {"tick_s": 1, "duration_s": 2, "orbit": {"semi_major_axis_km": 7000}, "followers": followers}
    compile_plant(partial(print, file=sys.stderr))
    inline_flight(load_scenario(data | {"every_follower": {"mass_kg": 10, "law": "coast"}})).fly()


def main(pipe: int, lifeline: int) -> NoReturn:
    """Jobs and their outcomes go over the pipe. The worker is ended when the far end of the lifeline shuts."""
    try:
        os.dup2(2, 1)  # a law's prints stay out of --json
        adopt_orphans()
        if worker := os.fork():
            os.close(pipe)
            guard(worker, lifeline)
        else:
            os.close(lifeline)
            os.set_inheritable(pipe, False)
            _serve(_Channel(pipe))
    except (EOFError, ConnectionError):
        pass  # the pool has gone
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(Broken.exit_status)


class _Channel(Listener):
    def __init__(self, descriptor: int) -> None:
        self.pipe, self._pid = Connection(descriptor), os.getpid()

    def send(self, message: object) -> None:
        if os.getpid() != self._pid:  # flight code forked, and its child has come back into the flight
            os._exit(0)
        self.pipe.send(message)

    def progress(self, progress: Progress) -> None:
        self.send(progress)


def _serve(channel: _Channel) -> None:
    adopt_orphans()
    warm_up()
    channel.send("ready")
    threads = threading.active_count()
    while True:
        work: Work = channel.pipe.recv()
        try:
            outcome = work(channel)
        except (Exception, SystemExit) as error:
            outcome = Lost(ERROR, f"{type(error).__name__}: {error}", traceback.format_exc())
        channel.send(Done(outcome, clean=threading.active_count() <= threads and not _has_children()))


def _has_children() -> bool:
    try:
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass
    except ChildProcessError:
        return False
    return True
