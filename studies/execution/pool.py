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
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from math import inf
from multiprocessing.connection import Connection
from time import monotonic
from typing import Any, NamedTuple, Protocol

from ...core.errors import Broken
from ...launch.options import ONE_THREAD
from ...scenarios.reading.documents import Document
from ..cases import DIED, TIME_OUT, Findings, aborted

STALL_S = 30.0  # without a tick, where no time-out is given
_START_S = 120.0
_CASES_A_WORKER = 500  # then it is replaced, since each loading of a user's file leaves a little behind


class Job(NamedTuple):
    document: Document  # with the contents of its files
    changes: dict[str, Any]
    timeout_s: float | None


Collect = Callable[[], Findings]  # gives a finished job's findings, or raises Broken


class Pool(Protocol):
    def width(self) -> int:
        """How many jobs can fly at once."""
        ...

    def submit(self, job: Job, on_done: Callable[[Collect], None]) -> None:
        """`on_done` is called from another thread."""
        ...

    def check(self) -> None:
        """Called while waiting. Raises Broken if the jobs are never going to end."""

    def close(self) -> None: ...


class _Worker:
    def __init__(self) -> None:
        self.flown = 0
        ours, theirs = socket.socketpair()
        watched, held = os.pipe()
        self._pipe, self._lifeline = Connection(ours.detach()), os.fdopen(held, "wb")
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-m", f"{__package__}.worker", str(theirs.fileno()), str(watched)],
                pass_fds=[theirs.fileno(), watched],
                stdin=subprocess.DEVNULL,
                env=ONE_THREAD | dict(os.environ),
                process_group=0,  # Ctrl-C is for the parent
            )
        finally:
            theirs.close()
            os.close(watched)

    def fly(self, job: Job) -> Findings:
        if not self.flown:
            self._await_start()
        self.flown += 1
        give_up, reached = monotonic() + (job.timeout_s or inf), "before its first tick"
        try:
            self._pipe.send((job.document, job.changes))
            while (left_s := give_up - monotonic()) > 0:
                if self._pipe.poll(min(left_s, STALL_S)):
                    if isinstance(message := self._pipe.recv(), dict):
                        return message
                    reached = f"at about t = {message:g} s"
                elif not job.timeout_s:
                    return aborted(TIME_OUT, f"hung {reached}: no tick was flown for {STALL_S:g} s")
        except (EOFError, OSError):
            return aborted(DIED, f"its worker {self._end()} {reached}")
        return aborted(TIME_OUT, f"timed out after {job.timeout_s:g} s, {reached}")

    def kill(self) -> None:
        """With any process that a law started."""
        if self.process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    def close(self) -> None:
        self.kill()
        self._pipe.close()
        self._lifeline.close()

    def _await_start(self) -> None:
        try:
            if not self._pipe.poll(_START_S):
                raise Broken(f"a worker did not start within {_START_S:g} s")
            self._pipe.recv()
        except (EOFError, OSError):
            raise Broken(f"a worker {self._end()} as it started") from None

    def _end(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        self.kill()
        status = self.process.returncode
        return (
            f"exited with status {status}" if status >= 0 else f"died of signal {-status} ({signal.strsignal(-status)})"
        )


class Workers:
    """As many as there are threads that call `fly`. They are kept between jobs."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._idle: list[_Worker] = []
        self._busy: set[_Worker] = set()
        self._closed = False

    def fly(self, job: Job) -> Findings:
        findings = self._attempt(job)
        # One death may be the machine's doing. A case that kills two workers is the cause.
        return self._attempt(job, fresh=True) if findings["cause"] == DIED else findings

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()  # its thread closes it
            while self._idle:
                self._idle.pop().close()

    def _attempt(self, job: Job, fresh: bool = False) -> Findings:
        with self._lock:
            if self._closed:
                raise Broken("the study was ended")
            try:
                worker = self._idle.pop() if self._idle and not fresh else _Worker()
            except OSError as error:
                raise Broken(f"cannot start a worker: {error.strerror}; try fewer with --jobs") from None
            self._busy.add(worker)
        sound = False
        try:
            findings = worker.fly(job)
            sound = findings["cause"] not in (TIME_OUT, DIED)
            return findings
        finally:
            with self._lock:
                self._busy.remove(worker)
                if sound and worker.flown < _CASES_A_WORKER and not self._closed:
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

    def submit(self, job: Job, on_done: Callable[[Collect], None]) -> None:
        self._threads.submit(self._workers.fly, job).add_done_callback(lambda future: on_done(future.result))

    def close(self) -> None:
        self._workers.close()
        self._threads.shutdown(cancel_futures=True)
