"""The times for which no news of the leader could reach a follower, by any chain of links in the order of time."""

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from ...topologies.edges import LEADER, Edge
from .faults import Fault

_MOST_GAPS = 8  # for each follower: the longest


class Gap(NamedTuple):
    start: int  # the tick of the newest news that the follower can have had
    cause: Fault | None  # what broke its last path; None if it never had one
    end: int | None = None


class News:
    def __init__(self, followers: Collection[str], receivers: Mapping[str, Collection[str]]) -> None:
        self._connected = _downstream(LEADER, receivers)
        self._open = {name: Gap(-1, None) for name in followers if name not in self._connected}
        self._closed: dict[str, list[Gap]] = {name: [] for name in followers}

    def gaps(self, follower: str) -> list[Gap]:
        return [*self._closed[follower], *([self._open[follower]] if follower in self._open else [])]

    def change(
        self, tick: int, receivers: Mapping[str, Collection[str]], lost: Mapping[Edge, Fault], gained: Iterable[Edge]
    ) -> None:
        """`receivers` has the edges that carry news from this tick on."""
        connected = _downstream(LEADER, receivers)
        for name in connected - self._connected:
            self._close(name, tick)
        cut_off, self._connected = self._connected - connected, connected
        waiting = [edge for edge in gained if edge[0] in self._open]
        # A break next to what is still connected comes first: those behind it would be cut off without the others.
        for (_, head), cause in sorted(lost.items(), key=lambda item: item[0][0] not in connected):
            if head in cut_off:
                behind = _downstream(head, receivers, cut_off)
                self._open |= dict.fromkeys(behind, Gap(tick, cause))
                cut_off -= behind
                waiting += [(name, receiver) for name in sorted(behind) for receiver in receivers[name]]
        while waiting:  # a follower that is cut off may still pass on newer news than another has
            sender, receiver = waiting.pop()
            if receiver in self._open and self._open[sender].start > self._open[receiver].start:
                self._close(receiver, tick)
                self._open[receiver] = self._open[sender]
                waiting += [(receiver, other) for other in receivers[receiver]]

    def _close(self, follower: str, tick: int) -> None:
        gaps = self._closed[follower]
        gaps.append(self._open.pop(follower)._replace(end=tick))
        if len(gaps) > _MOST_GAPS:
            gaps.remove(min(reversed(gaps), key=lambda gap: (gap.end or 0) - gap.start))


def _downstream(start: str, receivers: Mapping[str, Collection[str]], within: set[str] | None = None) -> set[str]:
    found, waiting = {start}, [start]
    while waiting:
        for name in receivers[waiting.pop()]:
            if name not in found and (within is None or name in within):
                found.add(name)
                waiting.append(name)
    return found
