"""Flies the papers' cases on the pool, keeping only the signals that their measures need."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays.blocks import Block
from ...core.errors import Broken
from ...launch.inline import inline_flight
from ...launch.options import Listener, Progress
from ...results.journal import ERROR
from ...scenarios.scenario import Scenario
from ...scenarios.summary import Summary
from ..execution import pool
from ..execution.worker import Lost
from ._measures import Measure, Recorded, Signal, Trace


class Job(NamedTuple):
    label: str
    scenario: Scenario
    measures: list[Measure]

    def work(self, ticks: int | None = None) -> int:
        """In follower-ticks."""
        return len(self.scenario.followers) * (self.scenario.ticks if ticks is None else ticks)


def fly_all(jobs: Sequence[Job], workers: int | None, show: Callable[[float, float, str], None]) -> list[list[float]]:
    """Each job's measures. The longest jobs go first, so that no core idles for long at the end."""
    order = sorted(range(len(jobs)), key=lambda index: -jobs[index].work())
    done, total = [0] * len(jobs), sum(job.work() for job in jobs)
    results: dict[int, list[float]] = {}

    def note(index: int, progress: Progress) -> None:
        done[index] = jobs[index].work(progress.tick)

    def show_progress() -> None:
        if any(done):
            show(sum(done), total, f"{len(results)} of {len(jobs)} cases")

    queue = (pool.Job(partial(_measure, jobs[index]), on_progress=partial(note, index)) for index in order)
    with closing(pool.LocalPool(workers)) as local:
        for place, outcome in pool.outcomes(local, queue, show_progress):
            index = order[place]
            if isinstance(outcome, Lost):
                raise Broken(f"{jobs[index].label}: {outcome.reason}", outcome.details)
            results[index], done[index] = outcome, jobs[index].work()
            show_progress()
    return [results[index] for index in range(len(jobs))]


def _measure(job: Job, listener: Listener) -> list[float] | Lost:
    summary, traces = fly_traced(job.scenario, job.measures, listener)
    if summary["verdict"] == "aborted":
        return Lost(ERROR, summary["reason"], summary.get("details", ""))
    return [measure.of(summary, traces) for measure in job.measures]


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
