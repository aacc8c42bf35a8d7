"""What went wrong in a flight, and the followers that each fault can have reached."""

from collections import defaultdict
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
        # Ticks, with the new bits shifted down and their shift. Unshifted, each would be as long as all before it.
        self._arrivals: dict[str, list[tuple[int, int, int]]] = {name: [] for name in self._marks}
        self._places: dict[object, int] = {}

    def bit(self, mark: object) -> int:
        return 1 << self._places.setdefault(mark, len(self._places))

    def held_by(self, follower: str) -> int:
        return self._marks[follower]

    def give(self, tick: int, given: Iterable[tuple[str, int]], receivers: Mapping[str, Iterable[str]]) -> None:
        """These bits to these followers, and to all that hear them."""
        # Bits that wait for one follower travel together. Singly, each of a split's links would cross the whole graph.
        waiting = defaultdict[str, int](int)
        for follower, bits in given:
            waiting[follower] |= bits
        while waiting:
            follower = next(iter(waiting))
            bits = waiting.pop(follower)
            if not (new := bits & ~self._marks[follower]):
                continue
            self._marks[follower] |= new
            shift = (new & -new).bit_length() - 1
            self._arrivals[follower].append((tick, new >> shift, shift))
            for receiver in receivers[follower]:
                waiting[receiver] |= self._marks[follower]

    def held_before(self, follower: str, tick: float) -> int:
        return sum(bits << shift for arrived, bits, shift in self._arrivals[follower] if arrived < tick)
