"""Worker processes that fly cases. One ends when it is killed, or when it finds that nobody listens."""

import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import NamedTuple

from ...core.errors import Broken
from ...launch.options import ONE_THREAD, Listener, Progress
from ...scenarios.scenario import Scenario
from ._flying import fly_traced
from ._measures import Measure

_SILENCE_S = 300.0  # a worker tells its progress several times a second


class Job(NamedTuple):
    label: str
    scenario: Scenario
    measures: list[Measure]

    def work(self, ticks: int | None = None) -> int:
        """In follower-ticks."""
        return len(self.scenario.followers) * (self.scenario.ticks if ticks is None else ticks)


def fly_all(jobs: Sequence[Job], workers: int, show: Callable[[float, float, str], None]) -> list[list[float]]:
    """Each job's measures. The longest jobs go first, so that no core idles for long at the end."""
    waiting = sorted(range(len(jobs)), key=lambda index: jobs[index].work())
    done, total = [0] * len(jobs), sum(job.work() for job in jobs)
    results: dict[int, list[float]] = {}
    busy: dict[Connection, int] = {}
    with ExitStack() as stack:
        idle = [_start(stack) for _ in range(min(workers, len(jobs)))]
        while waiting or busy:
            while waiting and idle:
                busy[worker := idle.pop()] = index = waiting.pop()
                with suppress(OSError):  # the worker's death shows when it is read from
                    worker.send(tuple(jobs[index]))
            speaking = wait(list(busy), _SILENCE_S)
            if not speaking:
                raise Broken(f"no news for {_SILENCE_S:g} s of {', '.join(jobs[i].label for i in busy.values())}")
            for worker in [worker for worker in busy if worker in speaking]:
                index = busy[worker]
                news = _news(worker, jobs[index])
                done[index] = jobs[index].work(news if isinstance(news, int) else None)
                if isinstance(news, list):
                    results[busy.pop(worker)] = news
                    idle.append(worker)
            show(sum(done), total, f"{len(results)} of {len(jobs)} cases")
    return [results[index] for index in range(len(jobs))]


def _start(stack: ExitStack) -> Connection:
    ours, theirs = Pipe()
    with theirs:
        # In a session of its own, so that Ctrl-C reaches the parent alone.
        command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
        process = subprocess.Popen(
            command,
            env=ONE_THREAD | dict(os.environ),
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            start_new_session=True,
        )
    stack.callback(ours.close)
    stack.callback(process.wait)
    stack.callback(process.kill)
    return ours


def _news(worker: Connection, job: Job) -> int | list[float]:
    try:
        news = worker.recv()
    except (EOFError, OSError):
        raise Broken(f"the process that flew {job.label} died") from None
    if isinstance(news, tuple):
        raise Broken(f"{job.label}: {news[0]}", news[1])
    return news


class _Teller(Listener):
    def __init__(self, parent: Connection) -> None:
        self._parent = parent

    def progress(self, progress: Progress) -> None:
        try:
            self._parent.send(progress.tick)
        except OSError:
            os._exit(1)


def _serve(parent: Connection) -> None:
    with suppress(EOFError, ConnectionError):
        while True:
            _, scenario, measures = parent.recv()
            summary, traces = fly_traced(scenario, measures, _Teller(parent))
            if summary["verdict"] == "aborted":
                parent.send((summary["reason"], summary.get("details", "")))
            else:
                parent.send([measure.of(summary, traces) for measure in measures])


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
