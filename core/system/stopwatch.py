"""The clock by which deadlines are judged."""

from time import monotonic

COMPILE_DEADLINE_S = 600.0  # for the plant to be compiled, which no other deadline counts
_LONGEST_STEP_S = 0.5


class Stopwatch:
    """Read it often. A long gap counts as a short one, so that a process that was suspended blames nobody."""

    def __init__(self) -> None:
        self._elapsed_s, self._last_read = 0.0, monotonic()

    def read(self) -> float:
        """Seconds since it was made."""
        now = monotonic()
        self._elapsed_s += min(now - self._last_read, _LONGEST_STEP_S)
        self._last_read = now
        return self._elapsed_s
