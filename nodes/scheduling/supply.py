"""The processor time that a computer is given. All times are in fine time, from the start of the run."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate

from ...core.fine_time import TICK, fine_from_seconds
from .settings import ProcessorShare


class Supply:
    """A whole processor."""

    share = 1.0

    def given(self, time: int) -> int:
        """How much processor time there has been until this time."""
        return time

    def time_of(self, given: int) -> int:
        """The earliest time by which there has been this much."""
        return given

    def opening(self, time: int) -> int:
        """The first moment from this time on at which the computer has the processor."""
        return time

    def finish(self, start: int, work: int) -> int:
        """When work is done that has the computer to itself from `start` on."""
        return self.time_of(self.given(start) + work) if work else self.opening(start)

    def spans(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """The parts of this span in which the computer has the processor."""
        if start < end:
            yield start, end


class Windows(Supply):
    """The same windows in every major frame. They depend on the time alone, so no partition can delay another."""

    def __init__(self, share: ProcessorShare, tick_s: float) -> None:
        self.frame = share.major_frame * TICK
        self._starts = [fine_from_seconds(start_s, tick_s) for start_s, _ in share.windows_s]
        self.ends = [min(self.frame, fine_from_seconds(end_s, tick_s)) for _, end_s in share.windows_s]
        self._given_by_end = list(accumulate(end - start for start, end in zip(self._starts, self.ends, strict=True)))
        self._in_a_frame = self._given_by_end[-1]
        self.share = self._in_a_frame / self.frame

    def given(self, time: int) -> int:
        frames, offset = divmod(time, self.frame)
        at = bisect_right(self._starts, offset) - 1
        return frames * self._in_a_frame + (self._given_by_end[at] - max(0, self.ends[at] - offset) if at >= 0 else 0)

    def time_of(self, given: int) -> int:
        frames, before = divmod(given - 1, self._in_a_frame)
        at = bisect_left(self._given_by_end, before + 1)
        return frames * self.frame + self.ends[at] - (self._given_by_end[at] - before - 1)

    def opening(self, time: int) -> int:
        return self.time_of(self.given(time) + 1) - 1

    def spans(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        while (start := self.opening(start)) < end:
            offset = start % self.frame
            closing = start - offset + self.ends[bisect_right(self.ends, offset)]
            yield start, min(closing, end)
            start = closing


def supply_of(share: ProcessorShare, tick_s: float) -> Supply:
    return Windows(share, tick_s) if share.windows_s else Supply()
