"""A file of measured delays as a trace: one-way delays in seconds, at times from the start of the run."""

from decimal import Decimal
from itertools import pairwise
from math import nan
from statistics import median_low

from ....bus.links.traces import Trace, TraceFormat
from ....core.notices import Notice
from ..cells import check_line_count, with_plain_signs
from ..text import decode
from .ping import is_ping, read_ping
from .probes import KEY, Probes
from .tables import read_delay_table

_LARGEST_S = 10**12
_LEAST_STEPS = 5  # between rows, to tell that a log has a steady rate
_STEADY_SHARE = 0.75  # of the steps, which are then within a half of the usual one
_GAP_STEPS = 5  # usual ones, in a gap
_TABLE_KEYS = ("time_column", "delay_column", "sequence_column", "time_unit", "delay_unit", "lost_value")


def read_trace(file: str, data: bytes, keys: TraceFormat | None = None) -> tuple[Trace, list[Notice]]:
    keys, text = keys or TraceFormat(), with_plain_signs(decode(data))
    check_line_count(text)
    if is_ping(text):
        probes = read_ping(file, text)
        if idle := [key for key in _TABLE_KEYS if getattr(keys, key) is not None]:
            probes.say("warning", f"{KEY}.{idle[0]} has no effect on the output of ping")
    else:
        probes = read_delay_table(file, text, keys)
    times_s, share = _times_s(probes, keys), _one_way_share(probes, keys)
    rows = []
    for at, (time_s, delay_s) in enumerate(zip(times_s, probes.delays_s, strict=True)):
        if max(abs(time_s), delay_s or 0) > _LARGEST_S:
            raise ValueError(f"line {probes.lines[at]}: a time or delay of over {_LARGEST_S:g} s cannot be flown")
        if at and probes.counts and probes.gaps_are_losses and (step := probes.counts[at] - probes.counts[at - 1]) > 1:
            rows.append((float(times_s[at - 1] + (time_s - times_s[at - 1]) / step), nan))
        rows.append((float(time_s), nan if delay_s is None else float(delay_s * share)))
    if len(rows) > len(times_s) and not keys.sequence_column:
        probes.say("inferred", f"{len(rows) - len(times_s):,} gap(s) in the sequence numbers are read as losses")
    if not probes.gaps_are_losses:
        _warn_of_gaps(probes, times_s)
    return Trace(tuple(rows), file), probes.notices


def _warn_of_gaps(probes: Probes, times_s: list[Decimal]) -> None:
    """Many loggers write a row only when a reply comes, so an outage is a gap in rows that are otherwise steady."""
    steps_s = [float(after - before) for before, after in pairwise(times_s)]
    if len(steps_s) < _LEAST_STEPS:
        return
    usual_s = median_low(steps_s)
    gaps = [at for at, step_s in enumerate(steps_s) if step_s >= _GAP_STEPS * usual_s]
    gaps = [at for at in gaps if probes.delays_s[at] is not None]
    if gaps and sum(abs(step_s - usual_s) <= usual_s / 2 for step_s in steps_s) >= _STEADY_SHARE * len(steps_s):
        at = max(gaps, key=steps_s.__getitem__)
        text = (
            f"the rows are {usual_s:.4g} s apart but for {len(gaps):,} gap(s), the longest of {steps_s[at]:.6g} s "
            f"after line {probes.lines[at]}, in which messages arrive with the delay before it"
        )
        probes.say("warning", f"{text}: if a gap is an outage, start it with a row whose delay is NaN")


def _times_s(probes: Probes, keys: TraceFormat) -> list[Decimal]:
    """They increase. A log that has its newest row first is turned over."""
    times_s = probes.times_s
    if times_s is None or keys.interval_s:
        counts = probes.counts or range(len(probes.lines))
        _check_order(probes, list(map(Decimal, counts)), "number")
        if not keys.interval_s:
            text = "the rows are counted and have no times, so one count is taken as 1 s"
            probes.say("warning", f"{text}: give the time between two as {KEY}.interval_s")
        return [(count - counts[0]) * Decimal(repr(keys.interval_s or 1.0)) for count in counts]
    if probes.clock == "calendar" and times_s[1:] and all(a > b for a, b in pairwise(times_s)):
        for column in (times_s, probes.lines, probes.delays_s, probes.counts or []):
            column.reverse()
        probes.say("inferred", "the newest row comes first, so the rows are read from the last")
    _check_order(probes, times_s, "time")
    if keys.from_first_row is None and probes.clock == "calendar":
        probes.say("inferred", "the times are those of a calendar or clock, so the first row is the start of the run")
    if keys.from_first_row or (keys.from_first_row is None and probes.clock == "calendar"):
        return [time_s - times_s[0] for time_s in times_s]
    return times_s


def _check_order(probes: Probes, values: list[Decimal], what: str) -> None:
    for (above, before), (line, value) in pairwise(zip(probes.lines, values, strict=True)):
        if value <= before:
            fix = f"; for rows at a steady rate, give {KEY}.interval_s" if what == "time" and value == before else ""
            raise ValueError(f"line {line}: this row's {what} is not after that on line {above}{fix}")


def _one_way_share(probes: Probes, keys: TraceFormat) -> Decimal:
    """Half a round trip is the delay only if both ways are alike, which no file says."""
    if keys.round_trip is None and probes.round_trip:
        text = "these are round trips, and each is flown whole as a one-way delay"
        probes.say("warning", f"{text}: {KEY}.round_trip: true flies half, and false keeps the whole")
    return Decimal("0.5") if keys.round_trip else Decimal(1)
