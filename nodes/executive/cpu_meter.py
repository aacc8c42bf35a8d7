"""What a computer uses of this machine: each task's CPU time, and memory. Neither has any effect on the run."""

import sys
from collections import Counter
from pathlib import Path
from random import Random

from ...bus.usage import TaskUsage, cpu_bin

# To measure a task costs a few microseconds, so each sample of one is paid for by this much CPU time of flight code.
_SPACING_S = 1e-3
_LONGEST_GAP = 200  # frames, on average


class CpuMeter:
    """Each sample has a weight: the number of steps that it stands for."""

    def __init__(self, tasks: int) -> None:
        self._bins = [Counter[int]() for _ in range(tasks)]
        self._samples, self._longest_s = [0] * tasks, [0.0] * tasks
        self.total_s = 0.0
        self._random = Random(0).random

    def add(self, task: int, seconds: float, weight: int = 1) -> None:
        self._bins[task][cpu_bin(seconds)] += weight
        self._samples[task] += 1
        self._longest_s[task] = max(self._longest_s[task], seconds)
        self.total_s += seconds * weight

    def gap(self, frames: int) -> int:
        """The frames until the next sample, after this many. Random, so as not to keep step with periodic work."""
        mean = min(_LONGEST_GAP, frames, _SPACING_S * len(self._bins) * frames / (self.total_s or 1e-9))
        return 1 + int(2 * max(0.0, mean - 1) * self._random())

    def usage(self, task: int, max_response_s: float, missed_deadlines: int) -> TaskUsage:
        bins = list(self._bins[task].items())
        return TaskUsage(max_response_s, missed_deadlines, self._samples[task], self._longest_s[task], bins)


def peak_memory_mb() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would report the parent's peak if that was higher
        return next(int(line.split()[1]) for line in status.read_text().splitlines() if "VmHWM" in line) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
