"""Takes the truth stretch by stretch, and passes it to the metrics, the recording and whoever else listens."""

from collections.abc import Callable, Sequence
from math import inf

from ...core.arrays.blocks import Block
from ...core.errors import Broken
from ...core.truth import Stretch
from ...maths.ticks import ticks_from_seconds
from ...scenarios.scenario import Scenario
from ..recording.signals import BURNS, EVENTS
from ..recording.topics import Message, Snapshot, Topics, burn_message, event_message
from ..recording.writer import Recorder
from .envelopes import Envelopes
from .metrics import Metrics
from .slots import Slots


class Evaluator:
    def __init__(self, scenario: Scenario, deadline_s: float = inf) -> None:
        """The deadline is for one call of a user's metric."""
        self.metrics = Metrics(scenario, deadline_s)
        self.recorder: Recorder | None = None
        self.on_block: list[Callable[[Block], None]] = []  # the truth of every tick
        self.on_message: list[Callable[[int, str, Message], None]] = []  # tick, topic and message, as recorded
        self._slots, self._envelopes, self._topics = Slots(scenario), Envelopes(scenario), Topics(scenario)
        self._tick_s, self._oblate = scenario.settings.tick_s, scenario.settings.plant.oblate
        self._snapshots: dict[int, Snapshot] = {}
        self._events: list[tuple[int, str, str, str]] = []

    @property
    def wants_snapshots(self) -> bool:
        return bool(self.recorder or self.on_message)

    def add_snapshot(self, tick: int, snapshot: Snapshot) -> None:
        """For a tick that is to be recorded, before its stretch is added."""
        self._snapshots[tick] = snapshot

    def add_events(self, events: Sequence[tuple[int, str, str, str]]) -> None:
        self.metrics.working.add_events(events)
        self.metrics.history.add_events(events)
        if self.wants_snapshots:
            self._events += events

    def flush(self) -> None:
        if self.recorder:
            self.recorder.flush()

    def close(self) -> None:
        if self.recorder:
            self.recorder.finish()

    def add(self, stretch: Stretch | None) -> None:
        if stretch is None:
            return
        snapshots, events, self._snapshots, self._events = self._snapshots, self._events, {}, []
        block = Block(stretch, self._tick_s, self._slots.at, self._slots.elements_at, self._oblate)
        failure = None
        try:
            block.envelopes.update(self._envelopes.ratios(block))
        except Broken as error:
            failure = error  # what was flown is still judged and recorded
        self.metrics.update(block)
        for listener in self.on_block:
            listener(block)
        messages = [(tick, EVENTS, event_message(*event)) for tick, *event in events]
        for burn in stretch.burns if self.wants_snapshots else ():
            tick = ticks_from_seconds(burn.time_s + burn.duration_s, self._tick_s)
            if burn.outcome not in ("crash", "run_ended"):  # which come at a tick's start, and the rest during one
                tick -= 1
            messages.append((min(max(tick, block.first_tick), int(block.ticks[-1])), BURNS, burn_message(burn)))
        for tick, sample in self._topics.samples(block, snapshots) if snapshots else ():
            if self.recorder and not self.recorder.declared:
                self.recorder.declare(self._topics.schemas(), sample)
            messages += [(tick, *item) for item in sample.items()]
        messages.sort(key=lambda message: message[0])
        for listener in [self.recorder.write, *self.on_message] if self.recorder else self.on_message:
            for message in messages:
                listener(*message)
        try:
            self.metrics.users.update(block)
        except Broken as error:
            failure = failure or error
        if failure:
            raise failure
