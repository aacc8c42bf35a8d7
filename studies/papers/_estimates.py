"""Measures of a law's adaptive estimates: whether they come to rest, and how far from the truth."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from ._figures import Case, Figure, Range, Value, at_most, combined
from ._measures import Measure, Recorded, Trace

FOLLOWERS = ("f1", "f2", "f3", "f4")
# The papers judge by their plots. This is the usual 5 % band of settling; a steady drift gives 20 %.
AT_REST = at_most(0.05)


@cache
def estimate(signal: str, follower: str) -> Recorded:
    return Recorded(partial(_estimate, signal, follower))


def _estimate(signal: str, follower: str, messages: Mapping[str, Any]) -> float:
    return messages["/estimates"][follower]["signals"][signal]


def _mass_error_kg(messages: Mapping[str, Any]) -> float:
    return max(
        abs(_estimate("mass_kg", name, messages) - truth["mass_kg"]) for name, truth in messages["/truth"].items()
    )


def _last(trace: Trace) -> float:
    return trace.values[-1]


def _movement_after(from_s: float, trace: Trace) -> float:
    """The range from that time on, as a share of the range over the whole run."""
    whole = np.ptp(trace.values)
    return float(np.ptp(trace.values[trace.time_s >= from_s]) / whole) if whole else 0.0


def _late_movement(trace: Trace) -> float:
    """Over the last fifth of the run."""
    return _movement_after(0.8 * trace.time_s[-1], trace)


FINAL_MASS_ERROR = Measure(_last, Recorded(_mass_error_kg))


def _of_each(case: Case, reduce: Callable[[Trace], float], signal: str) -> list[Value]:
    return [case.take(Measure(reduce, estimate(signal, name))) for name in FOLLOWERS]


def comes_to_rest(case: Case, signal: str, words: str, accept: Range | None) -> Figure:
    """The claim that an estimate converges to a constant, judged on the follower whose estimate moves most."""
    movement = combined(max, *_of_each(case, _late_movement, signal))
    return Figure(f"late movement of {words}, share", movement, accept, "converges", AT_REST)


def still_to_move(case: Case, signal: str, words: str, time_s: float) -> Figure:
    """How far from rest it is at that time. A run that ended then would hide a slow drift behind the first jump."""
    movement = combined(max, *_of_each(case, partial(_movement_after, time_s), signal))
    return Figure(f"movement of {words} after {time_s:g} s, share", movement, None)


def over_truth(case: Case, signal: str, truths: tuple[float, ...]) -> Value:
    """The largest ratio of a follower's final estimate to its true value."""
    return combined(lambda *finals: np.divide(finals, truths).max(), *_of_each(case, _last, signal))
