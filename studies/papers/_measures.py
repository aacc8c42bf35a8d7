"""How a figure is taken from a flight. A signal is one number per tick, and a measure makes one number of a signal.

Both are sent to other processes: build them of module-level functions and `functools.partial`, never of lambdas.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np

from ...core.arrays.blocks import Array, Block
from ...scenarios.scenario import Scenario
from ...scenarios.summary import Summary


@dataclass(frozen=True)
class Recorded:
    """A signal of what only the recording has, every `record.every_s`. It is given one tick's messages by topic."""

    value: Callable[[Mapping[str, Any]], float]


Signal = Callable[[Block, Scenario], Array] | Recorded


class Trace(NamedTuple):
    time_s: Array
    values: Array


@dataclass(frozen=True)
class Measure:
    """`reduce` is given the signal's Trace, or with no signal the run's summary."""

    reduce: Callable[[Any], float]
    signal: Signal | None = None
    needs_whole_run: bool = True  # then it is NaN for a run that diverged

    def of(self, summary: Summary, traces: Mapping[Signal, Trace]) -> float:
        if self.needs_whole_run and summary["verdict"] == "diverged":
            return nan
        return float(self.reduce(traces[self.signal] if self.signal else summary))


def position_error(block: Block, _: Scenario) -> Array:
    """The largest component over all followers, as with the next three."""
    return abs(block.error_m).max(axis=(1, 2))


def velocity_error(block: Block, _: Scenario) -> Array:
    return abs(block.error_m_s).max(axis=(1, 2))


def commanded_force(block: Block, _: Scenario) -> Array:
    return abs(block["commanded_force_n"]).max(axis=(1, 2))


def delivered_force(block: Block, _: Scenario) -> Array:
    return abs(block["force_n"]).max(axis=(1, 2))


def onboard_signal(name: str) -> Recorded:
    """The largest over the followers of one of a law's or observer's `signals`."""
    return Recorded(partial(_largest_signal, name))


def _largest_signal(name: str, messages: Mapping[str, Any]) -> float:
    return max(follower["signals"][name] for follower in messages["/estimates"].values())


def peak(signal: Signal, from_s: float = 0.0, to_s: float = inf) -> Measure:
    return Measure(partial(_over_window, np.max, from_s, to_s), signal)


def least(signal: Signal, from_s: float = 0.0, to_s: float = inf) -> Measure:
    return Measure(partial(_over_window, np.min, from_s, to_s), signal)


def mean(signal: Signal, from_s: float = 0.0, to_s: float = inf) -> Measure:
    return Measure(partial(_over_window, np.mean, from_s, to_s), signal)


def _over_window(statistic: Callable[[Array], Any], from_s: float, to_s: float, trace: Trace) -> float:
    return statistic(trace.values[(trace.time_s >= from_s - 1e-9) & (trace.time_s <= to_s + 1e-9)])


def settling(signal: Signal, level: float) -> Measure:
    """The time from which the signal stays at or below the level; infinite if it ends above."""
    return Measure(partial(_settling, level), signal)


def _settling(level: float, trace: Trace) -> float:
    (above,) = np.nonzero(trace.values > level)
    return np.append(trace.time_s, inf)[above[-1] + 1 if len(above) else 0]


def from_summary(*keys: str) -> Measure:
    """A number of summary.json, by its path."""
    return Measure(partial(_from_summary, keys))


def _from_summary(keys: tuple[str, ...], found: Any) -> float:
    for key in keys:
        found = found[key]
    return found


def over_followers(statistic: Callable[[list[float]], float], key: str) -> Measure:
    """Such as `over_followers(max, "delta_v_m_s")`."""
    return Measure(partial(_over_followers, statistic, key))


def _over_followers(statistic: Callable[[list[float]], float], key: str, summary: Summary) -> float:
    return statistic([follower[key] for follower in summary["followers"].values()])


def verdict_is(*verdicts: str) -> Measure:
    """1 or 0."""
    return Measure(partial(_verdict_is, verdicts), needs_whole_run=False)


def _verdict_is(verdicts: tuple[str, ...], summary: Summary) -> float:
    return summary["verdict"] in verdicts
