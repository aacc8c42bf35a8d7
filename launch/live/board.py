"""Where the flight and the page's server meet. The flight pins up states and takes requests, and never waits."""

import threading
from collections import deque
from concurrent.futures import Future
from time import monotonic
from typing import Any, NamedTuple

from ...core.arrays.blocks import Array

_RECENT_S = 3.0  # a page that has asked for nothing in this long is taken to be closed
_MOST_PAGES = 64
OVER = "the run is over"


class Refusal(Exception):
    """A request that changed nothing, with its HTTP status."""

    def __init__(self, reason: str, status: int = 400) -> None:
        super().__init__(reason)
        self.status = status


class Picture(NamedTuple):
    """One moment of the run. Nothing in it changes once it is on the board."""

    state: bytes  # JSON
    bin_ticks: int
    peaks_m: Array  # bin, follower


class Board:
    def __init__(self) -> None:
        self.requests: deque[tuple[Any, Future[dict[str, Any]]]] = deque()
        self.knock = threading.Event()  # set with each request, to wake a paused flight
        self._changed = threading.Condition()
        self._serial, self._closed = 0, False
        self._picture: Picture | None = None
        self._pages: dict[str, float] = {}  # when each was last heard from

    @property
    def opened(self) -> bool:
        return bool(self._pages)

    def pin(self, picture: Picture, last: bool = False) -> None:
        """Only the newest picture is kept, so a slow reader skips some."""
        with self._changed:
            self._serial, self._picture, self._closed = self._serial + 1, picture, last
            while last and self.requests:
                answer = self.requests.popleft()[1]
                if answer.set_running_or_notify_cancel():
                    answer.set_exception(Refusal(OVER, 409))
            self._changed.notify_all()

    def look(self, page: str, after: int, patience_s: float) -> tuple[int, Picture, bool]:
        """The newest picture, its number and whether it is the last. It waits a while for one newer than `after`."""
        with self._changed:
            if page:  # a script gives no name, and is not waited for
                self._pages.pop(page, None)
                self._pages[page] = monotonic()
            if len(self._pages) > _MOST_PAGES:
                del self._pages[next(iter(self._pages))]
            self._changed.wait_for(lambda: self._serial != after or self._closed, patience_s)
            assert self._picture
            return self._serial, self._picture, self._closed

    def saw_the_end(self, page: str) -> None:
        with self._changed:
            self._pages.pop(page, None)
            self._changed.notify_all()

    def linger(self, patience_s: float) -> None:
        """Give the open pages a moment to fetch the last picture."""
        since = monotonic() - _RECENT_S
        with self._changed:
            self._changed.wait_for(lambda: all(heard < since for heard in self._pages.values()), patience_s)

    def ask(self, request: Any, patience_s: float) -> dict[str, Any]:
        """Have the flight carry this out between two ticks. Raises Refusal."""
        answer: Future[dict[str, Any]] = Future()
        with self._changed:
            if self._closed:
                raise Refusal(OVER, 409)
            self.requests.append((request, answer))
        self.knock.set()
        try:
            return answer.result(patience_s)
        except TimeoutError:
            if answer.cancel():
                raise Refusal(
                    f"the run did not get to another tick in {patience_s:g} s; nothing changed", 503
                ) from None
            return answer.result(patience_s)  # it is being carried out just now
