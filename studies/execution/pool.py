"""Worker processes, and the pool of them on this machine.

A case always flies in a fresh interpreter's worker, here or under Dask, so that it can be killed. Workers are started
with `subprocess`: `multiprocessing` would import the caller's script again, and Dask's workers may not use it.
"""

import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, Protocol

from ...core.errors import Broken
from ...core.system.stopwatch import COMPILE_DEADLINE_S, Stopwatch
from ...core.system.subprocesses import describe_exit
from ...launch.options import ONE_THREAD, Progress
from ...results.journal import DIED, TIME_OUT
from . import worker as worker_module
from .worker import Done, Lost, Work

STALL_S = 30.0  # without a tick, where no time-out is given
_END_S = 10.0
_PULSE_S = 0.25
_JOBS_A_WORKER = 500  # then it is replaced, since each loading of a user's file leaves a little behind


class Job(NamedTuple):
    work: Work
    timeout_s: float | None = None
    on_progress: Callable[[Progress], None] | None = None  # called from another thread, and only by a local pool


Collect = Callable[[], Any]  # gives what a finished job's work returned, or a Lost; or raises Broken


class Pool(Protocol):
    def width(self) -> int:
        """How many jobs can fly at once."""
        ...

    def submit(self, job: Job, on_done: Callable[[Collect], None]) -> None:
        """`on_done` is called from another thread."""
        ...

    def starting(self) -> bool:
        """Whether no job has begun, since the workers are still starting or compiling the plant."""
        return False

    def check(self) -> None:
        """Called while waiting. Raises Broken if the jobs are never going to end."""

    def close(self) -> None: ...


def outcomes(pool: Pool, jobs: Iterable[Job], pulse: Callable[[], None]) -> Iterator[tuple[int, Any]]:
    """Each job's index with what its work returned, or a Lost, as they end.

    `pulse` is called before each wait once a job has begun, so that an estimate of the time left leaves out the start.
    """
    waiting, ended, flying = enumerate(jobs), SimpleQueue[tuple[int, Collect]](), 0
    while True:
        while flying < pool.width() and (following := next(waiting, None)):
            pool.submit(following[1], lambda collect, index=following[0]: ended.put((index, collect)))
            flying += 1
        if not flying:
            return
        if not pool.starting():
            pulse()
        try:
            index, collect = ended.get(timeout=_PULSE_S)
        except Empty:
            pool.check()
        else:
            flying -= 1
            yield index, collect()


class _Worker:
    """Its time limits leave out its start, and any time for which this process was suspended."""

    def __init__(self) -> None:
        self._flown, self.reusable = 0, False
        (pipe, far_pipe), (self._lifeline, far_lifeline) = socket.socketpair(), socket.socketpair()
        self._pipe, self._ending = Connection(pipe.detach()), threading.Lock()
        with far_pipe, far_lifeline:
            descriptors = [far_pipe.fileno(), far_lifeline.fileno()]
            start = f"from {worker_module.__name__} import main; main({descriptors[0]}, {descriptors[1]})"
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-c", start],
                pass_fds=descriptors,
                stdin=subprocess.DEVNULL,
                env=ONE_THREAD | dict(os.environ),
                process_group=0,  # Ctrl-C is for the parent
            )
        self._started, self._status = False, 0

    def fly(self, job: Job) -> Any:
        self._flown, self.reusable = self._flown + 1, False
        stopwatch, reached = Stopwatch(), "before its first tick"
        try:
            self._pipe.send(job.work)
            while (message := self._receive(stopwatch, job.timeout_s or STALL_S)) is not None:
                if isinstance(message, Done):
                    self.reusable = message.clean and self._flown < _JOBS_A_WORKER
                    return message.outcome
                reached = f"at about t = {message.time_s:g} s"
                if job.on_progress:
                    job.on_progress(message)
                if not job.timeout_s:
                    stopwatch = Stopwatch()
        except (EOFError, OSError):
            return Lost(DIED, f"its worker {describe_exit(self.end())} {reached}")
        if job.timeout_s:
            return Lost(TIME_OUT, f"timed out after {job.timeout_s:g} s, {reached}")
        return Lost(TIME_OUT, f"hung {reached}: no tick was flown for {STALL_S:g} s")

    def end(self) -> int:
        """With every process that flight code started. Gives its exit status, or minus the number of a signal."""
        with self._ending:
            if self._process.returncode is None:
                told = b""
                if self._started:  # until then there is nobody to ask, and no flight code has run
                    with suppress(OSError):
                        self._lifeline.shutdown(socket.SHUT_WR)
                    with suppress(OSError):
                        self._lifeline.settimeout(_END_S)
                        told = self._lifeline.recv(16)
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(self._process.pid, signal.SIGKILL)
                status = self._process.wait()
                self._status = int(told) if told else status
        return self._status

    def close(self) -> None:
        self.end()
        self._pipe.close()
        self._lifeline.close()

    def _receive(self, stopwatch: Stopwatch, limit_s: float) -> Any:
        """The next message, or None when the stopwatch reaches the limit. Raises EOFError if the worker has gone."""
        while (left_s := limit_s - stopwatch.read()) > 0:
            if ready := wait([self._pipe, self._lifeline], min(left_s, _PULSE_S)):
                if self._pipe not in ready:
                    raise EOFError
                return self._pipe.recv()
        return None

    def await_start(self) -> None:
        if self._started:
            return
        try:
            if self._receive(Stopwatch(), COMPILE_DEADLINE_S) is None:
                raise Broken(f"a worker did not start within {COMPILE_DEADLINE_S:g} s")
        except (EOFError, OSError):
            self._started = True
            raise Broken(f"a worker {describe_exit(self.end())} as it started") from None
        self._started = True


class Workers:
    """As many as there are threads that call `fly`. They are kept between jobs."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False
        self.begun = False  # whether any has been given a job

    def fly(self, job: Job) -> Any:
        outcome = self._attempt(job)
        # One death may be the machine's doing. A job that kills two workers is the cause.
        return self._attempt(job, fresh=True) if isinstance(outcome, Lost) and outcome.cause == DIED else outcome

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.end()  # its thread closes it
            while self._idle:
                self._idle.pop().close()

    def _attempt(self, job: Job, fresh: bool = False) -> Any:
        with self._lock:
            if self._closed:
                raise Broken("the study was ended")
            try:
                worker = self._idle.pop() if self._idle and not fresh else _Worker()
            except OSError as error:
                raise Broken(f"cannot start a worker: {error.strerror}; try fewer with --jobs") from None
            self._busy.add(worker)
        try:
            worker.await_start()
            self.begun = True
            return worker.fly(job)
        finally:
            with self._lock:
                self._busy.remove(worker)
                if worker.reusable and not self._closed:
                    self._idle.append(worker)
                else:
                    worker.close()


class LocalPool(Pool):
    def __init__(self, jobs: int | None) -> None:
        cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
        self._width = jobs or cores or 1
        self._workers, self._threads = Workers(), ThreadPoolExecutor(self._width, "formflight-study")

    def width(self) -> int:
        return self._width

    def starting(self) -> bool:
        return not self._workers.begun

    def submit(self, job: Job, on_done: Callable[[Collect], None]) -> None:
        self._threads.submit(self._workers.fly, job).add_done_callback(lambda future: on_done(future.result))

    def close(self) -> None:
        self._workers.close()
        self._threads.shutdown(cancel_futures=True)
