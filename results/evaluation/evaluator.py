"""Takes a run tick by tick, and passes it in blocks to the metrics, the recording and whoever else listens."""

from collections.abc import Callable, Sequence

from ...core.truth import Row
from ...scenarios.scenario import Scenario
from ..recording.topics import Message, Snapshot, Topics, event_message
from ..recording.writer import Recorder
from .blocks import Block, BlockMaker
from .metrics import Metrics

_ROWS_PER_BLOCK = 1000


class Evaluator:
    def __init__(self, scenario: Scenario) -> None:
        self.metrics = Metrics(scenario)
        self.recorder: Recorder | None = None
        self.on_block: list[Callable[[Block], None]] = []  # the truth of every tick
        self.on_message: list[Callable[[int, str, Message], None]] = []  # tick, topic and message, as recorded
        self._maker, self._topics = BlockMaker(scenario), Topics(scenario)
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
            self._digest()

    def add_events(self, events: Sequence[tuple[int, str, str, str]]) -> None:
        if self.wants_snapshots:
            self._events += events

    def flush(self) -> None:
        self._digest()
        if self.recorder:
            self.recorder.flush()

    def close(self) -> None:
        try:
            self._digest()
        finally:
            if self.recorder:
                self.recorder.finish()

    def _digest(self) -> None:
        ticks, snapshots, events = self._ticks, self._snapshots, self._events
        if not ticks:
            return
        self._ticks, self._snapshots, self._events = [], {}, []
        block = self._maker.block(self._first_tick, ticks)
        self._first_tick += len(block)
        series = self.metrics.update(block)
        for listener in self.on_block:
            listener(block)
        messages = [(tick, "/events", event_message(*event)) for tick, *event in events]
        for tick, sample in self._topics.samples(block, series, snapshots) if snapshots else ():
            if self.recorder and not self.recorder.declared:
                self.recorder.declare(self._topics.schemas(sample))
            messages += [(tick, *item) for item in sample.items()]
        messages.sort(key=lambda message: message[0])
        for listener in [self.recorder.write, *self.on_message] if self.recorder else self.on_message:
            for message in messages:
                listener(*message)
