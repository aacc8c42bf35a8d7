"""The two ways to schedule a computer's tasks. docs/partitions.md states their rules for users."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Literal

from ...core.fine_time import TICK, fine_from_seconds
from ...maths.ticks import ticks_from_seconds
from .log import ScheduleLog
from .settings import ProcessorShare, TaskTiming
from .supply import supply_of

# A task's index; whether its job starts, ends or does both; and how long after the tick its outputs are ready.
Turn = tuple[int, Literal["start", "end", "whole"], float]
Streams = Callable[[str], Random]  # by the task's name


@dataclass(slots=True)
class _Job:
    task: int
    release: int  # in fine time
    execution_s: float
    left: int  # of its work, in fine time
    started: bool = False


class Scheduler:
    """Releases the tasks. A release is skipped, and counts as a missed deadline, if the last has not yet started.

    With no streams, every job takes its longest time.
    """

    def __init__(
        self, tasks: Sequence[TaskTiming], share: ProcessorShare, tick_s: float, streams: Streams | None = None
    ) -> None:
        self.slips = 0
        self.skipped = set[int]()  # the tasks that have lost a release
        self._tasks, self._speed, self._tick_s = tasks, share.speed, tick_s
        self._supply = supply_of(share, tick_s)
        self._log = ScheduleLog(tasks, self._supply, tick_s)
        self._longest = [fine_from_seconds(task.execution_s, tick_s) for task in tasks]
        self._random = [streams(task.name) if streams and task.drawn else None for task in tasks]
        self._jobs: list[_Job] = []  # released, and not finished
        self._tick = self._next_release = 0

    def advance(self, tick: int) -> Sequence[Turn]:
        """What the computer does from this tick to the next, in order."""
        raise NotImplementedError

    def log(self) -> ScheduleLog:
        """Up to the end of the last tick."""
        return self._log.with_unfinished([(job.task, job.release) for job in self._jobs], (self._tick + 1) * TICK)

    def _release(self, tick: int) -> list[int]:
        self._tick = tick
        if tick < self._next_release:
            return []
        waits = [task.phase - tick if tick < task.phase else (task.phase - tick) % task.period for task in self._tasks]
        self._next_release = tick + min(wait or task.period for wait, task in zip(waits, self._tasks, strict=True))
        due = [at for at, wait in enumerate(waits) if not wait]
        waiting = {job.task for job in self._jobs if not job.started}
        for at in due:
            task, random = self._tasks[at], self._random[at]
            execution_s, work = task.execution_s, self._longest[at]
            if task.drawn and random:  # for a skipped release too, so that the load shifts no later draw
                execution_s = task.drawn.draw_s(random) / self._speed
                work = fine_from_seconds(execution_s, self._tick_s)
            if at in waiting:
                self._log.missed[at] += 1
                self.skipped.add(at)
            else:
                self._jobs.append(_Job(at, tick * TICK, execution_s, work))
        return due


class InOrder(Scheduler):
    """A frame is the tasks that are waiting at one tick. It runs to its end; one that falls due meanwhile slips."""

    _free_tick = 0

    def backlog(self) -> tuple[int, frozenset[tuple[int, int]]]:
        """What the last tick leaves: how long the computer stays busy, and who has waited how long."""
        waiting = frozenset((job.task, self._tick * TICK - job.release) for job in self._jobs)
        return max(1, self._free_tick - self._tick), waiting

    def advance(self, tick: int) -> Sequence[Turn]:
        due, now, supply = self._release(tick), tick * TICK, self._supply
        if tick < self._free_tick:
            self.slips += bool(due)
            return ()
        if not self._jobs or (end := supply.opening(now)) >= now + TICK:
            return ()
        frame, self._jobs = sorted(self._jobs, key=lambda job: job.task), []
        turns: list[Turn] = []
        ready_s = 0.0
        for job in frame:
            if job.left:
                start, end = end, supply.finish(end, job.left)
                self._log.ran(job.task, job.release, start, end)
            self._log.finished(job.task, job.release, end)
            ready_s = ready_s + job.execution_s if supply.share == 1 else (end - now) / TICK * self._tick_s
            turns.append((job.task, "whole", ready_s))
        self._free_tick = tick + ticks_from_seconds(ready_s, self._tick_s)
        return turns


class FixedPriority(Scheduler):
    """The job of the highest priority runs. Among equals it is the first released, and then the first written."""

    def advance(self, tick: int) -> Sequence[Turn]:
        jobs, supply, now = self._jobs, self._supply, tick * TICK
        behind = {job.task for job in jobs}
        if due := self._release(tick):
            self.slips += not behind.isdisjoint(due)
            jobs.sort(key=lambda job: (-self._tasks[job.task].priority, job.release, job.task))
        if not jobs or not (budget := supply.given(now + TICK) - supply.given(now)):
            return ()
        turns: list[Turn] = []
        time = supply.opening(now)
        while jobs and (budget or not jobs[0].left):
            job = jobs[0]
            if not job.started:
                job.started = True
                turns.append((job.task, "start", 0.0))
            if work := min(job.left, budget):
                start, time = supply.opening(time), supply.finish(time, work)
                self._log.ran(job.task, job.release, start, time)
                job.left, budget = job.left - work, budget - work
            if not job.left:
                del jobs[0]
                self._log.finished(job.task, job.release, time)
                turns.append((job.task, "end", (time - now) / TICK * self._tick_s))
        return turns


SCHEDULERS: dict[str, type[Scheduler]] = {"in-order": InOrder, "fixed-priority": FixedPriority}
