"""What went wrong in a flight, and the followers that each fault can have reached."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

SWITCHED_OFF = "switched_off"


@dataclass(eq=False)
class Fault:
    kind: str  # a link's cause, `delay`, `crash`, `watchdog`, `hang`, `no_fix`, `empty_tank`, `thrust` or `torque`
    subject: str  # a link, a computer or a follower
    start: int  # in ticks
    end: int | None = None
    detail: str = ""  # a delay's size
    off_since: int | None = None  # if its link was already switched off when the fault began


class Spread:
    """Marks that pass from follower to follower along the edges that are open, in the order of time.

    A mark passes at once, so a follower that does not have it cannot have felt what it stands for.
    """

    def __init__(self, followers: Iterable[str]) -> None:
        self._marks = dict.fromkeys(followers, 0)  # a bit for each
        self._arrivals: dict[str, list[tuple[int, int]]] = {name: [] for name in self._marks}  # ticks and new bits
        self._bits: dict[object, int] = {}

    def bit(self, mark: object) -> int:
        return self._bits.setdefault(mark, 1 << len(self._bits))

    def held_by(self, follower: str) -> int:
        return self._marks[follower]

    def give(self, tick: int, given: Iterable[tuple[str, int]], receivers: Mapping[str, Iterable[str]]) -> None:
        """These bits to these followers, and to all that hear them."""
        waiting = list(given)
        while waiting:
            follower, bits = waiting.pop()
            if not (new := bits & ~self._marks[follower]):
                continue
            self._marks[follower] |= new
            arrivals = self._arrivals[follower]
            if arrivals and arrivals[-1][0] == tick:
                new |= arrivals.pop()[1]
            arrivals.append((tick, new))
            waiting += [(receiver, self._marks[follower]) for receiver in receivers[follower]]

    def held_before(self, follower: str, tick: float) -> int:
        return sum(bits for arrived, bits in self._arrivals[follower] if arrived < tick)
