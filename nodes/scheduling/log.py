"""Response times, missed deadlines, and the schedule around the worst response. Its memory does not grow."""

from collections import deque
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import islice

from ...bus.usage import Slice, WorstFrame
from ...core.fine_time import fine_from_seconds, seconds_from_fine
from .settings import TaskTiming
from .supply import Supply

_BEFORE, _AFTER = 48, 16  # slices that are kept, up to the worst job's end and after it


@dataclass(slots=True)
class _Run:
    """One job's time on the computer with no other job between. It may span several windows."""

    task: int
    release: int
    start: int
    end: int


class ScheduleLog:
    """Tasks go by their index, and times are in fine time."""

    def __init__(self, tasks: Sequence[TaskTiming], supply: Supply, tick_s: float) -> None:
        self.longest, self.missed = [0] * len(tasks), [0] * len(tasks)
        self._supply, self._tick_s = supply, tick_s
        self._deadlines = [max(1, fine_from_seconds(task.deadline_s, tick_s)) for task in tasks]
        self._recent: deque[_Run] = deque(maxlen=_BEFORE)
        self._worst: tuple[int, int, int] | None = None  # the task, its release and its end
        self._worst_share = 0.0  # of its deadline
        self._around_worst: list[_Run] = []
        self._still_to_keep = 0

    def ran(self, task: int, release: int, start: int, end: int) -> None:
        last = self._recent[-1] if self._recent else None
        if last and (last.task, last.release) == (task, release) and start == self._supply.opening(last.end):
            last.end = end
            return
        self._recent.append(_Run(task, release, start, end))
        if self._still_to_keep:
            self._still_to_keep -= 1
            self._around_worst.append(self._recent[-1])

    def finished(self, task: int, release: int, end: int) -> None:
        response, deadline = end - release, self._deadlines[task]
        if response > deadline:
            self.missed[task] += 1
        if response > self.longest[task]:
            self.longest[task] = response
            if response / deadline > self._worst_share:
                self._worst, self._worst_share = (task, release, end), response / deadline
                self._around_worst, self._still_to_keep = list(self._recent), _AFTER

    def with_unfinished(self, jobs: Sequence[tuple[int, int]], now: int) -> "ScheduleLog":
        """A copy in which these jobs, each a task and a release, end just after now. So starving shows."""
        log = copy(self)
        log.longest, log.missed = list(self.longest), list(self.missed)
        for task, release in jobs:
            log.finished(task, release, now + 1)
        return log

    def worst_frame(self) -> WorstFrame | None:
        if not self._worst:
            return None
        task, release, end = self._worst
        margin = max(end - release, min(self._deadlines[task], 4 * (end - release))) // 2
        first, last = max(0, release - margin), end + margin
        runs = [replace(run, start=max(run.start, first), end=min(run.end, last)) for run in self._around_worst]
        slices = tuple(islice(self._slices(runs), 2 * (_BEFORE + _AFTER)))
        return WorstFrame(task, self._seconds(release), self._seconds(end - release), slices)

    def _slices(self, runs: Sequence[_Run]) -> Iterator[Slice]:
        for run in runs:
            for start, end in self._supply.spans(run.start, run.end):
                yield Slice(run.task, self._seconds(run.release), self._seconds(start), self._seconds(end))

    def _seconds(self, fine: int) -> float:
        return seconds_from_fine(fine, self._tick_s)
