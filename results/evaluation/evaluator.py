"""Takes a run tick by tick, and passes it in blocks to the metrics, the recording and whoever else listens."""

from collections.abc import Callable, Sequence

from ...core.blocks import Block
from ...core.errors import Broken
from ...core.truth import Row
from ...scenarios.scenario import Scenario
from ..recording.signals import EVENTS, Flown
from ..recording.topics import Message, Snapshot, Topics, event_message
from ..recording.writer import Recorder
from .blocks import BlockMaker
from .envelopes import Envelopes
from .metrics import Metrics

_ROWS_PER_BLOCK = 1000


class Evaluator:
    def __init__(self, scenario: Scenario) -> None:
        self.metrics = Metrics(scenario)
        self.recorder: Recorder | None = None
        self.on_block: list[Callable[[Block], None]] = []  # the truth of every tick
        self.on_message: list[Callable[[int, str, Message], None]] = []  # tick, topic and message, as recorded
        self._maker, self._envelopes, self._topics = BlockMaker(scenario), Envelopes(scenario), Topics(scenario)
        self._block_ticks = max(16, _ROWS_PER_BLOCK // len(scenario.followers))
        self._first_tick = 0
        self._ticks: list[Sequence[Row]] = []
        self._snapshots: dict[int, Snapshot] = {}
        self._events: list[tuple[int, str, str, str]] = []

    @property
    def wants_snapshots(self) -> bool:
        return bool(self.recorder or self.on_message)

    def add(self, rows: Sequence[Row], snapshot: Snapshot | None) -> None:
        """The next tick."""
        if snapshot:
            self._snapshots[self._first_tick + len(self._ticks)] = snapshot
        self._ticks.append(rows)
        if len(self._ticks) >= self._block_ticks:
            self._end_block()

    def add_events(self, events: Sequence[tuple[int, str, str, str]]) -> None:
        if self.wants_snapshots:
            self._events += events

    def flush(self) -> None:
        self._end_block()
        if self.recorder:
            self.recorder.flush()

    def close(self) -> None:
        try:
            self._end_block()
        finally:
            if self.recorder:
                self.recorder.finish()

    def _end_block(self) -> None:
        ticks, snapshots, events = self._ticks, self._snapshots, self._events
        if not ticks:
            return
        self._ticks, self._snapshots, self._events = [], {}, []
        block = self._maker.block(self._first_tick, ticks)
        self._first_tick += len(block)
        self._evaluate(block, snapshots, events)

    def _evaluate(self, block: Block, snapshots: dict[int, Snapshot], events: list[tuple[int, str, str, str]]) -> None:
        failure = None
        try:
            block.envelopes.update(self._envelopes.ratios(block))
        except Broken as error:
            failure = error  # what was flown is still judged and recorded
        flown = Flown(block, self.metrics.update(block))
        for listener in self.on_block:
            listener(block)
        messages = [(tick, EVENTS, event_message(*event)) for tick, *event in events]
        for tick, sample in self._topics.samples(flown, snapshots) if snapshots else ():
            if self.recorder and not self.recorder.declared:
                self.recorder.declare(self._topics.schemas(), sample)
            messages += [(tick, *item) for item in sample.items()]
        messages.sort(key=lambda message: message[0])
        for listener in [self.recorder.write, *self.on_message] if self.recorder else self.on_message:
            for message in messages:
                listener(*message)
        if failure:
            raise failure
