"""Which followers are working.

One with a safety filter works while the filter's computer runs, since the filter keeps it clear of the others whatever
becomes of its law or its navigation. Any other works while none of its computers is crashed or hung.
"""

from collections import deque
from collections.abc import Iterable, Iterator

from ...core.arrays.blocks import Block
from ...scenarios.scenario import Scenario


class Working:
    def __init__(self, scenario: Scenario) -> None:
        wiring = scenario.wiring
        places = {name: index for index, name in enumerate(wiring.followers)}
        self._owners, self._count = {node.name: places[node.follower] for node in wiring.nodes}, len(places)
        self._spare = {
            node.name for node in wiring.nodes if scenario.followers[node.follower].safety and not node.actuates
        }
        self._crashed, self._hung = set[str](), set[str]()
        self._changes = deque[tuple[int, list[int]]]()  # the tick of each that no block has reached, and who then works
        self._reached = self.now()

    def now(self) -> list[int]:
        """Their indices, after the last event."""
        return self._without((self._crashed | self._hung) - self._spare)

    def fully_running(self) -> list[int]:
        """The indices of those with no computer down."""
        return self._without(self._crashed | self._hung)

    def _without(self, nodes: set[str]) -> list[int]:
        down = {self._owners[node] for node in nodes}
        return [index for index in range(self._count) if index not in down]

    def add_events(self, events: Iterable[tuple[int, str, str, str]]) -> None:
        for tick, kind, node, _ in events:
            match kind:
                case "crash" | "watchdog":
                    self._crashed.add(node)
                    self._hung.discard(node)
                case "restart":
                    self._crashed.discard(node)
                case "hang":
                    self._hung.add(node)
                case "resume":
                    self._hung.discard(node)
                case _:
                    continue
            self._changes.append((tick, self.now()))

    def intervals(self, block: Block) -> Iterator[tuple[slice, list[int]]]:
        """The next block's knots, cut at each change, with the followers that work from the first to the last."""
        start = 0
        while self._changes and self._changes[0][0] < block.first_tick + len(block):
            tick, working = self._changes.popleft()
            end = int(abs(block.stretch.path_time_s - tick * block.tick_s).argmin())
            if end > start:
                yield slice(start, end + 1), self._reached
            start, self._reached = end, working
        yield slice(start, None), self._reached
