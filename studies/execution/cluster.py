"""The pool on a Dask cluster. A job carries its scenario and files, so no file system is shared."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Any

from ...core.errors import BadInput, Broken
from ...core.system.stopwatch import Stopwatch
from ...core.version import VERSION
from ...results.journal import DIED
from .cluster_faults import failure_to_connect, version_mismatch
from .pool import Collect, Job, Pool, Workers
from .worker import Lost

_CONNECT_S = 15.0
_NO_WORKERS_S = 60.0
_COUNT_EVERY_S = 2.0
_SAME_BUILD = f"the scheduler and every worker need formflight {VERSION} with its `cluster` extra"
_LOG = logging.getLogger("distributed.client")

_workers = Workers()  # used in a Dask worker's process only; they end when it does


def _fly(job: Job, version: str) -> Any:
    if version != VERSION:
        raise Broken(f"a worker has formflight {VERSION}")
    return _workers.fly(job)


class ClusterPool(Pool):
    def __init__(self, address: str, jobs: int | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise BadInput("--cluster needs Dask: pip install 'formflight[cluster]'") from None
        _LOG.addFilter(self._is_news)
        # In two steps, so that a client that fails to connect can be closed. Left to the collector, it hangs.
        self._client: Any = Client.__new__(Client)
        try:
            self._client.__init__(address, timeout=_CONNECT_S, set_as_default=False)
        except Exception as error:
            self.close()
            raise failure_to_connect(address, error) from None
        self._address, self._jobs = address, jobs
        # Releases that differ may work together, or fail at any later call in a way that does not say why.
        self._mismatch = version_mismatch(address)
        self._futures: set[Any] = set()  # Dask forgets a task whose future is dropped
        self._threads, self._next_count, self._without_workers = 0, 0.0, Stopwatch()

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
        waited_s = self._without_workers.read()
        if monotonic() < self._next_count:
            return
        try:
            threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=_NO_WORKERS_S)
        except Exception as error:
            raise self._lost(error) from None
        self._threads, self._next_count = sum(threads.values()), monotonic() + _COUNT_EVERY_S
        if self._threads:
            self._without_workers = Stopwatch()
        elif waited_s > _NO_WORKERS_S:
            advice = f"start one with `dask worker {self._address}`"
            raise Broken(f"the cluster has had no workers for {_NO_WORKERS_S:g} s: {advice}")

    def close(self) -> None:
        with suppress(Exception):  # whatever state it is in, the cause of the study's end is another
            self._client.close(timeout=_CONNECT_S)
        _LOG.removeFilter(self._is_news)

    def _is_news(self, record: logging.LogRecord) -> bool:
        """Dask logs a traceback for each failure that the study reports in a sentence."""
        return not record.exc_info

    def _collect(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            return future.result(timeout=2 * _NO_WORKERS_S)
        except KilledWorker:
            return Lost(DIED, "every Dask worker that was given it died")
        except Exception as error:
            if future.status != "error" or self._mismatch:
                raise self._lost(error) from None
            raise Broken(f"the cluster cannot fly a case ({type(error).__name__}: {error}); {_SAME_BUILD}") from None
        finally:
            self._futures.discard(future)
            future.release()  # or Dask flies it again when the worker that holds its result is lost

    def _lost(self, error: Exception) -> Broken:
        if self._mismatch:
            return Broken(f"the Dask scheduler at {self._address} failed ({type(error).__name__}): {self._mismatch}")
        return Broken(f"lost the Dask scheduler at {self._address} ({type(error).__name__})")
