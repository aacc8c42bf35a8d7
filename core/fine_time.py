"""Simulated time within a tick, as whole numbers, so that sums are exact and the same everywhere."""

from math import floor

TICK = 10**10  # one tick in fine time


def fine_from_seconds(seconds: float, tick_s: float) -> int:
    """Rounded down, so that spans which fill a tick as they are written never add up to more than a tick."""
    return floor(round(seconds / tick_s * TICK, 2))


def seconds_from_fine(fine: int, tick_s: float) -> float:
    """To the nearest nanosecond."""
    return round(fine / TICK * tick_s, 9)


def ticks_from_fine(fine: int) -> int:
    """The first tick at or after this time."""
    return -(-fine // TICK)
