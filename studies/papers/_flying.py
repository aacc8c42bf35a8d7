"""Flies the papers' cases on the pool, keeping only the signals that their measures and plots need."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...core.arrays.blocks import Block
from ...core.errors import Broken
from ...launch.inline import inline_flight
from ...launch.options import Listener, Progress
from ...maths.ticks import seconds_from_ticks, ticks_from_seconds
from ...results.journal import ERROR
from ...scenarios.scenario import Scenario
from ...scenarios.summary import Summary
from ..execution import pool
from ..execution.worker import Lost
from ._measures import Measure, Recorded, Signal, Trace

if TYPE_CHECKING:  # only a report loads the plots
    from .plots._series import Sampler, Samples, Series


class Job(NamedTuple):
    label: str
    scenario: Scenario
    measures: list[Measure]
    series: list["Series"]

    def work(self, ticks: int | None = None) -> int:
        """In follower-ticks."""
        return len(self.scenario.followers) * (self.scenario.ticks if ticks is None else ticks)


class Flown(NamedTuple):
    """What is kept of a job's flight."""

    numbers: list[float]  # one for each measure
    samples: dict["Series", "Samples"]
    end_s: float
    diverged: bool
    recorded_every_s: float


def fly_all(jobs: Sequence[Job], workers: int | None, show: Callable[[float, float, str], None]) -> list[Flown]:
    """The longest jobs go first, so that no core idles for long at the end."""
    order = sorted(range(len(jobs)), key=lambda index: -jobs[index].work())
    done, total = [0] * len(jobs), sum(job.work() for job in jobs)
    results: dict[int, Flown] = {}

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
            # A signal comes back from the worker as a copy, which need not equal the one that was sent.
            samples = dict(zip(jobs[index].series, outcome.samples.values(), strict=True))
            results[index], done[index] = outcome._replace(samples=samples), jobs[index].work()
            show_progress()
    return [results[index] for index in range(len(jobs))]


def _measure(job: Job, listener: Listener) -> Flown | Lost:
    samplers = {series: series.sampler() for series in job.series}
    summary, traces = _fly_traced(job.scenario, job.measures, samplers, listener)
    if summary["verdict"] == "aborted":
        return Lost(ERROR, summary["reason"], summary.get("details", ""))
    settings = job.scenario.settings
    return Flown(
        numbers=[measure.of(summary, traces) for measure in job.measures],
        samples={series: sampler.samples() for series, sampler in samplers.items()},
        end_s=seconds_from_ticks(summary["ticks"], settings.tick_s),
        diverged=summary["verdict"] == "diverged",
        recorded_every_s=ticks_from_seconds(settings.record.every_s, settings.tick_s) * settings.tick_s,
    )


def _fly_traced(
    scenario: Scenario, measures: Iterable[Measure], samplers: Mapping["Series", "Sampler"], listener: Listener
) -> tuple[Summary, dict[Signal, Trace]]:
    pieces: dict[Signal, list[tuple[Any, Any]]] = {measure.signal: [] for measure in measures if measure.signal}
    recorded = [signal for signal in pieces if isinstance(signal, Recorded)]
    messages: dict[str, Any] = {}
    of_truth = [sampler for sampler in samplers.values() if not sampler.recorded]
    of_messages = [sampler for sampler in samplers.values() if sampler.recorded]

    def on_block(block: Block) -> None:
        for signal, found in pieces.items():
            if not isinstance(signal, Recorded):
                found.append((block.time_s, signal(block, scenario)))
        for sampler in of_truth:
            sampler.add_block(block, scenario)

    def on_message(tick: int, topic: str, message: Any) -> None:
        messages[topic] = message
        # The estimates follow the truth of their tick. Those at the very end are a tick old: no follower runs then.
        if topic == "/estimates" and tick < scenario.ticks:
            for signal in recorded:
                pieces[signal].append((tick * scenario.settings.tick_s, signal.value(messages)))
            for sampler in of_messages:
                sampler.add_messages(tick * scenario.settings.tick_s, messages)

    flight = inline_flight(scenario, listener=listener)
    flight.evaluator.on_block.append(on_block)
    if recorded or of_messages:
        flight.evaluator.on_message.append(on_message)
    with np.errstate(all="ignore"):
        summary = flight.fly()
    return summary, {
        signal: Trace(*map(np.hstack, zip(*found, strict=True))) for signal, found in pieces.items() if found
    }
