"""Seconds to whole ticks and back, with one rounding rule for everybody."""

from math import ceil

SLACK = 1e-9  # in ticks: 0.3 / 0.1 is three ticks, whichever way the division rounds


def ticks_from_seconds(seconds: float, tick_s: float) -> int:
    """The first tick at or after this time; also the ticks that this span covers, rounded up."""
    return ceil(seconds / tick_s - SLACK)


def seconds_from_ticks(ticks: float, tick_s: float) -> float:
    """Without the rounding error that would show three ticks of 0.05 s as 0.15000000000000002."""
    return float(f"{ticks * tick_s:.14g}")


def is_whole(seconds: float, tick_s: float) -> bool:
    ticks = seconds / tick_s
    return abs(ticks - round(ticks)) <= 1e-6
