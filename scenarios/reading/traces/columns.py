"""Which columns of a table are a trace's times, delays and counter."""

from collections.abc import Collection
from typing import NamedTuple

from ....bus.links.traces import TraceFormat
from ....topologies.edges import few
from ...errors import suggestion
from ..layout import Layout
from ..stamps import is_date, is_stamp
from ..units import COUNTER, ONE_WAY, OTHER_DELAY, OTHER_TIME, SEQUENCE, SPREAD, TIME, words_of
from .probes import KEY


class Columns(NamedTuple):
    delay: int
    time: int | None
    counter: int | None


def column_name(layout: Layout, column: int) -> str:
    return repr(layout.names[column][:40]) if layout.names and layout.names[column] else f"column {column + 1}"


def named(layout: Layout, words: Collection[str]) -> list[int]:
    """The columns whose names have one of these words."""
    return [column for column, name in enumerate(layout.names) if any(word in words for word in words_of(name))]


def named_as_delays(layout: Layout, words: Collection[str] = ONE_WAY | OTHER_DELAY) -> list[int]:
    """Without those that only describe the delays or count them, as `latency_std` and `ping_seq` do."""
    others = named(layout, SPREAD | SEQUENCE)
    return [
        column
        for column in named(layout, words)
        if column not in others and words_of(layout.names[column]) not in (["ping", word] for word in COUNTER)
    ]


def choose_columns(layout: Layout, keys: TraceFormat) -> Columns:
    """By the keys, then by the names, and then, if one or two are left, by their order."""
    first = layout.body[0].cells
    delay, time, counter = (_given(layout, keys, key) for key in ("delay_column", "time_column", "sequence_column"))
    given = [column for column in (delay, time, counter) if column is not None]
    if len(set(given)) < len(given):
        raise ValueError(f"two keys of {KEY} name one column of this table")
    free = [column for column in range(len(first)) if column not in given]

    def take(key: str, *choices: list[int]) -> int | None:
        """The one free column among the first choices that have any."""
        found = next(filter(None, ([column for column in choice if column in free] for choice in choices)), [])
        if found[1:] and len(first) > 2:
            listed = few(column_name(layout, column) for column in found)
            raise ValueError(f"{listed} could each be this table's {key}: choose one with {KEY}.{key}_column")
        if found:
            found = found[-1:] if key == "delay" else found
            free.remove(found[0])
        return found[0] if found else None

    stamps = [column for column, cell in enumerate(first) if is_stamp(cell)]
    clocks = [column for column in stamps if not is_date(first[column])] or stamps
    if time is None and not keys.interval_s and len(clocks) == 1:
        time = take("time", clocks)
    if delay is None:
        by_ping = named(layout, {"time"}) if named(layout, {"icmp", "ttl"}) else []  # ping's word for the round trip
        delay = take("delay", named_as_delays(layout, ONE_WAY), named_as_delays(layout, OTHER_DELAY), by_ping)
    others = {*named_as_delays(layout)} if len(first) > 2 else set()
    times = [sorted({*named(layout, words)}.intersection(free) - others) for words in (TIME, OTHER_TIME)]
    counters = [column for column in named(layout, COUNTER) if not any(column in each for each in (*times, others))]
    # Beside a counter, the only other column is the delay, whatever it is called.
    untimed = (delay is None and len(free) == 2) or not (times[0] or times[1] or clocks)
    if counter is None and time is None and (keys.interval_s or untimed):
        counter = take("sequence", [column for column in named(layout, SEQUENCE) if column in counters], counters)
    if time is None and not keys.interval_s and (delay is not None or len(free) > 1):
        time = take("time", clocks, *times)
        if time is None and counter is None and len(free) == 1 + (delay is None):
            time = free.pop(0)
    if delay is None and (len(free) == 1 or (len(first) == len(free) == 2)):
        delay = free.pop()

    listed = few(column_name(layout, column) for column in range(len(first)))
    if delay is None:
        raise ValueError(f"no column of this table is named as a delay: choose among {listed} with {KEY}.delay_column")
    if time is None and counter is None and not keys.interval_s:
        fix = f"choose among {listed} with {KEY}.time_column, or " if free else ""
        raise ValueError(f"this table has no column of times: {fix}give the time between rows as {KEY}.interval_s")
    return Columns(delay, time, counter)


def _given(layout: Layout, keys: TraceFormat, key: str) -> int | None:
    wanted, width = getattr(keys, key), len(layout.body[0].cells)
    if wanted is None:
        return None
    for spelt in (str, str.casefold):
        found = [column for column, name in enumerate(layout.names) if spelt(name) == spelt(wanted)]
        if len(found) == 1 and not wanted.isdecimal():
            return found[0]
    index = 1 if layout.labels else 0  # an index column counts, as it does in a spreadsheet
    if wanted.isdecimal() and len(wanted) < 9 and index < int(wanted) <= width + index:
        return int(wanted) - index - 1
    hint = f"; {suggestion(wanted, layout.names)}" if layout.names else ""
    numbers = f"a number from {index + 1} to {width + index}"
    raise ValueError(f"{KEY}.{key} is {wanted[:40]!r}, which is neither one name in this table nor {numbers}{hint}")
