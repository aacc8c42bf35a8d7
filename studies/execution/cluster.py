"""The pool on a Dask cluster. A job carries its scenario and files, so no file system is shared."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Any

from ...core.errors import BadInput, Broken
from ...core.version import VERSION
from ..cases import DIED, Findings, aborted
from .pool import Collect, Job, Pool, Workers

_CONNECT_S = 15.0
_NO_WORKERS_S = 60.0
_COUNT_EVERY_S = 2.0
_SAME_BUILD = f"the scheduler and every worker need formflight {VERSION} with its `cluster` extra"

_workers = Workers()  # used in a Dask worker's process only; they end when it does


def _fly(job: Job, version: str) -> Findings:
    if version != VERSION:
        raise Broken(f"a worker has formflight {VERSION}")
    return _workers.fly(job)


class ClusterPool(Pool):
    def __init__(self, address: str, jobs: int | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise BadInput("--cluster needs Dask: pip install 'formflight[cluster]'") from None
        try:
            self._client: Any = Client(address, timeout=_CONNECT_S, set_as_default=False)  # type: ignore[arg-type]
        except (OSError, ValueError, TypeError) as error:
            raise BadInput(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self._address, self._jobs = address, jobs
        self._futures: set[Any] = set()  # Dask forgets a task whose future is dropped
        self._threads, self._next_count, self._last_staffed = 0, 0.0, monotonic()

    def width(self) -> int:
        self.check()
        return self._jobs or max(self._threads, 1)

    def submit(self, job: Job, on_done: Callable[[Collect], None]) -> None:
        try:
            # In a partial, Dask does not take the job's tuples and lists for tasks.
            future = self._client.submit(partial(_fly, job, VERSION), pure=False)
        except Exception as error:
            raise self._lost(error) from None
        self._futures.add(future)
        future.add_done_callback(lambda future: on_done(partial(self._collect, future)))

    def check(self) -> None:
        if monotonic() < self._next_count:
            return
        try:
            threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=_NO_WORKERS_S)
        except Exception as error:
            raise self._lost(error) from None
        self._threads, self._next_count = sum(threads.values()), monotonic() + _COUNT_EVERY_S
        if self._threads:
            self._last_staffed = monotonic()
        elif monotonic() - self._last_staffed > _NO_WORKERS_S:
            advice = f"start one with `dask worker {self._address}`"
            raise Broken(f"the cluster has had no workers for {_NO_WORKERS_S:g} s: {advice}")

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=_CONNECT_S)

    def _collect(self, future: Any) -> Findings:
        from distributed import KilledWorker

        try:
            return future.result(timeout=2 * _NO_WORKERS_S)
        except KilledWorker:
            return aborted(DIED, "every Dask worker that was given it died")
        except Exception as error:
            if future.status != "error":
                raise self._lost(error) from None
            raise Broken(f"the cluster cannot fly a case ({type(error).__name__}: {error}); {_SAME_BUILD}") from None
        finally:
            self._futures.discard(future)
            future.release()  # or Dask flies it again when the worker that holds its result is lost

    def _lost(self, error: Exception) -> Broken:
        return Broken(f"lost the Dask scheduler at {self._address} ({type(error).__name__})")
