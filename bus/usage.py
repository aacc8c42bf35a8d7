"""What a node's final report says about its tasks. A task goes by its place among the computer's tasks."""

from collections import Counter
from collections.abc import Sequence
from math import floor, isfinite, log
from typing import Any, NamedTuple

_BIN_RATIO, _LEAST_S = 1.02, 1e-8


class Slice(NamedTuple):
    """A time for which one job had the processor."""

    task: int
    release_s: float
    start_s: float
    end_s: float


class WorstFrame(NamedTuple):
    """The job that took the largest share of its deadline, and what ran around it."""

    task: int
    release_s: float
    response_s: float
    slices: Sequence[Slice]


class TaskUsage(NamedTuple):
    max_response_s: float
    missed_deadlines: int
    cpu_samples: int
    cpu_max_s: float
    cpu_bins: Sequence[tuple[int, int]]  # a histogram: each `cpu_bin`, and the steps that it stands for

    def cpu_quantile_s(self, share: float) -> float:
        """Within 1 %."""
        left = share * sum(steps for _, steps in self.cpu_bins)
        for number, steps in sorted(self.cpu_bins):
            if (left := left - steps) <= 0:
                return min(self.cpu_max_s, _LEAST_S * _BIN_RATIO ** (number + 0.5))
        return self.cpu_max_s


class Usage(NamedTuple):
    tasks: Sequence[TaskUsage]
    worst_frame: WorstFrame | None


def cpu_bin(seconds: float) -> int:
    return floor(log(max(seconds, _LEAST_S) / _LEAST_S, _BIN_RATIO))


def usage_from_wire(fields: Any) -> Usage:
    """Raises TypeError or ValueError for anything of another shape."""
    tasks, worst = fields
    if worst is not None:
        task, release_s, response_s, slices = worst
        worst = WorstFrame(task, release_s, response_s, [Slice(*each) for each in slices])
    usage = Usage([TaskUsage(*task) for task in tasks], worst)
    numbers = [number for task in usage.tasks for number in task[:4]]
    bins = [(number, steps) for task in usage.tasks for number, steps in task.cpu_bins]
    jobs = [usage.worst_frame[:3], *usage.worst_frame.slices] if usage.worst_frame else []
    if not (
        all(isfinite(number) for row in (numbers, *bins, *jobs) for number in row)
        and all(0 <= number < 10_000 for number, _ in bins)
        and all(type(job[0]) is int and 0 <= job[0] < len(usage.tasks) for job in jobs)
    ):
        raise ValueError
    return usage


def combined(earlier: Usage | None, later: Usage, deadlines_s: Sequence[float]) -> Usage:
    """Of a computer before and after a reboot."""
    if earlier is None:
        return later
    tasks = [
        TaskUsage(
            max_response_s=max(a.max_response_s, b.max_response_s),
            missed_deadlines=a.missed_deadlines + b.missed_deadlines,
            cpu_samples=a.cpu_samples + b.cpu_samples,
            cpu_max_s=max(a.cpu_max_s, b.cpu_max_s),
            cpu_bins=list((Counter(dict(a.cpu_bins)) + Counter(dict(b.cpu_bins))).items()),
        )
        for a, b in zip(earlier.tasks, later.tasks, strict=True)
    ]
    frames = [frame for frame in (earlier.worst_frame, later.worst_frame) if frame]
    return Usage(tasks, max(frames, key=lambda frame: frame.response_s / deadlines_s[frame.task], default=None))
