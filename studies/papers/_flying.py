"""Flies one case inline, keeping only the signals that its measures need."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...launch.inline import inline_flight
from ...launch.options import Listener
from ...results.evaluation.blocks import Block
from ...results.evaluation.summary import Summary
from ...scenarios.scenario import Scenario
from ._measures import Measure, Recorded, Signal, Trace


def fly_traced(
    scenario: Scenario, measures: Iterable[Measure], listener: Listener | None = None
) -> tuple[Summary, dict[Signal, Trace]]:
    pieces: dict[Signal, list[tuple[Any, Any]]] = {measure.signal: [] for measure in measures if measure.signal}
    recorded = [signal for signal in pieces if isinstance(signal, Recorded)]
    messages: dict[str, Any] = {}

    def on_block(block: Block) -> None:
        for signal, found in pieces.items():
            if not isinstance(signal, Recorded):
                found.append((block.time_s, signal(block, scenario)))

    def on_message(tick: int, topic: str, message: Any) -> None:
        messages[topic] = message
        # The estimates follow the truth of their tick. Those at the very end are a tick old: no follower runs then.
        if topic == "/estimates" and tick < scenario.ticks:
            for signal in recorded:
                pieces[signal].append((tick * scenario.settings.tick_s, signal.value(messages)))

    flight = inline_flight(scenario, listener=listener)
    flight.evaluator.on_block.append(on_block)
    if recorded:
        flight.evaluator.on_message.append(on_message)
    with np.errstate(all="ignore"):
        summary = flight.fly()
    return summary, {
        signal: Trace(*map(np.hstack, zip(*found, strict=True))) for signal, found in pieces.items() if found
    }
