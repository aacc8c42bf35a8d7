"""A table of measured delays, with its units settled."""

import re
from decimal import Decimal
from itertools import pairwise
from math import isnan
from statistics import median

from ....bus.links.traces import TraceFormat
from ....topologies.edges import few
from ..cells import Row, is_number, numbers, split_rows
from ..layout import Layout, lay_out
from ..stamps import is_date, is_stamp, seconds_of, without_spaces
from ..units import LINK, OUTCOME, ROUND_TRIP, SECONDS, SEQUENCE, STEPS, names_another_unit, unit_of, words_of
from .columns import Columns, choose_columns, column_name, named, named_as_delays
from .probes import KEY, Probes

_LOSS_WORDS = re.compile(r"(?<![^\s,;|\"])(?:lost|timeout|timed out|dropped)(?![^\s,;|\"])", re.IGNORECASE)
_CALENDAR_S = 10**8  # three years: a time past this counts from an epoch, and not from the start of a run
_UNIX_S = (5 * 10**8, 5 * 10**9)  # from 1985 to 2128
_LONG_DELAY_S = 5


def read_delay_table(file: str, text: str, keys: TraceFormat) -> Probes:
    rows, separator = split_rows(_with_losses_as_nan(without_spaces(text)))
    layout = lay_out(rows, separator, square=False)
    columns, probes = choose_columns(layout, keys), Probes(file, [row.line for row in layout.body])
    cells = {column: [row.cells[column] for row in layout.body] for column in columns if column is not None}
    if not all(map(any, cells.values())):
        raise ValueError("a column of this table is empty: a trace whose messages are all lost says NaN for each")
    dated = columns.time is not None and any(map(is_stamp, cells[columns.time][:2]))
    numeric = [column for column in cells if not (dated and column == columns.time)]
    values = numbers([Row(row.line, [row.cells[column] for column in numeric]) for row in layout.body], separator)
    exact = {
        column: [_exact(cell, row[at]) for cell, row in zip(cells[column], values, strict=True)]
        for at, column in enumerate(numeric)
    }

    read = [_read_delays(probes, layout, columns.delay, exact[columns.delay], keys)]
    if columns.time is not None and dated:
        probes.times_s, probes.clock = seconds_of(_stamps(layout, columns.time)), "calendar"
    elif columns.time is not None:
        read.append(_read_times(probes, layout, columns.time, _present(probes, exact[columns.time], "time"), keys))
    if columns.counter is not None:
        _read_counter(probes, layout, columns.counter, _present(probes, exact[columns.counter], "number"), keys)
    _say_how_it_was_read(probes, layout, columns, keys, list(filter(None, read)))
    return probes


def _with_losses_as_nan(text: str) -> str:
    """In lines that start with a number, so that a header keeps its words."""
    if not _LOSS_WORDS.search(text):
        return text
    lines = text.split("\n")
    return "\n".join(_LOSS_WORDS.sub("NaN", line) if line.lstrip('" ')[:1].isdigit() else line for line in lines)


def _exact(cell: str, value: float) -> Decimal | None:
    """Times in nanoseconds since 1970 have more digits than a float holds."""
    if isnan(value):
        return None
    return Decimal(cell.replace(",", ".")) if abs(value) > 1e9 and is_number(cell) else Decimal(repr(value))


def _present(probes: Probes, values: list[Decimal | None], what: str) -> list[Decimal]:
    for line, value in zip(probes.lines, values, strict=True):
        if value is None:
            raise ValueError(f"line {line}: this row has no {what}")
    return [value for value in values if value is not None]


def _stamps(layout: Layout, column: int) -> list[tuple[int, str]]:
    """With the date joined on, where it has a column of its own."""
    first = layout.body[0].cells
    dates = [other for other, cell in enumerate(first) if other != column and is_date(cell)]
    if len(dates) == 1 and ":" in first[column][:3]:
        return [(row.line, f"{row.cells[dates[0]]}T{row.cells[column]}") for row in layout.body]
    return [(row.line, row.cells[column]) for row in layout.body]


def _unit(probes: Probes, layout: Layout, column: int, what: str, given: str | None) -> str | None:
    """The unit that the key or the column's name gives, if either does."""
    name, key = layout.names[column] if layout.names else "", f"{KEY}.{what}_unit"
    unit = unit_of(name, of_delay=what == "delay")
    if given:
        if unit and unit.certain and unit.symbol != given:
            probes.say("warning", f"{name[:40]!r} is read in {given}, as {key} says, and not in {unit.symbol}")
        return given
    # delay_min may be the least delay, and a tick of the log need not be one of ours.
    if layout.header and ((what, unit.symbol) == ("delay", "min") if unit else STEPS.intersection(words_of(name))):
        fix = f"give {key}" if what == "delay" else f"give {key}, or {KEY}.sequence_column and interval_s"
        raise ValueError(f"line {layout.header.line}: the unit of {name[:40]!r} is in doubt: {fix}")
    for title in () if unit else layout.titles:
        if names_another_unit(text := " ".join(title.cells).strip()):
            fix = f"give {key}, or name the columns with their units, as in time_s, delay_ms"
            raise ValueError(f"line {title.line}: {text[:60]!r} speaks of a unit other than seconds: {fix}")
    if unit and not unit.certain:
        probes.say("warning", f"the unit of {name[:40]!r} is in doubt, and is taken as {unit.symbol}: give {key}")
    return unit.symbol if unit else None


def _read_delays(probes: Probes, layout: Layout, column: int, values: list[Decimal | None], keys: TraceFormat) -> str:
    """Returns the key that would settle the unit, if nothing has."""
    unit, name = _unit(probes, layout, column, "delay", keys.delay_unit), column_name(layout, column)
    marks = {Decimal(repr(keys.lost_value))} if keys.lost_value is not None else set[Decimal]()
    for line, value in zip(probes.lines, values, strict=True):
        if value is not None and value < 0 and value not in marks:
            if not re.fullmatch(r"-(1|9{2,})(\.0)?", str(value)):
                fix = f"if it marks a loss, give {KEY}.lost_value"
                raise ValueError(f"line {line}: the delay {value:g} is negative: {fix}")
            marks.add(value)
            probes.say("inferred", f"a delay of {value:.0f}, first on line {line}, is read as a loss")
    scale = SECONDS[unit or "s"]
    probes.delays_s = [None if value is None or value in marks else value * scale for value in values]
    probes.round_trip = column in named(layout, ROUND_TRIP) or bool(named(layout, {"icmp"}))

    arrived_s = [delay_s for delay_s in probes.delays_s if delay_s is not None]
    if probes.round_trip and keys.lost_value is None and any(arrived_s) and not all(arrived_s):
        probes.say("warning", f"{name} has round trips of 0: if they are losses, give {KEY}.lost_value: 0")
    if unit is None and arrived_s and (probes.round_trip or median(arrived_s) >= _LONG_DELAY_S):
        text = f"{name} gives no unit, so its delays are flown in seconds, typically {float(median(arrived_s)):.4g} s"
        probes.say("warning", f"{text}: if they are milliseconds, give {KEY}.delay_unit: ms")
        return ""
    return "" if unit else "delay_unit"


def _read_times(probes: Probes, layout: Layout, column: int, values: list[Decimal], keys: TraceFormat) -> str:
    """As `_read_delays`."""
    unit = _unit(probes, layout, column, "time", keys.time_unit)
    for symbol in () if unit else ("s", "ms", "us", "ns"):
        if _UNIX_S[0] <= values[0] * SECONDS[symbol] < _UNIX_S[1]:
            unit = symbol
            probes.say("inferred", f"by their size, the times are Unix times in {symbol}; {KEY}.time_unit overrides it")
    probes.times_s = [value * SECONDS[unit or "s"] for value in values]
    if min(probes.times_s) >= _CALENDAR_S:
        probes.clock = "calendar"
    return "" if unit else "time_unit"


def _read_counter(probes: Probes, layout: Layout, column: int, values: list[Decimal], keys: TraceFormat) -> None:
    for line, value in zip(probes.lines, values, strict=True):
        if value != value.to_integral_value():
            fix = f"if it holds times, give {KEY}.time_column"
            raise ValueError(f"line {line}: {column_name(layout, column)} is no whole number here: {fix}")
    probes.counts = [int(value) for value in values]
    steps = [after - before for before, after in pairwise(probes.counts)]
    # A log that keeps only every tenth probe has lost nothing.
    probes.gaps_are_losses = bool(keys.sequence_column) or 1 in steps


def _say_how_it_was_read(
    probes: Probes, layout: Layout, columns: Columns, keys: TraceFormat, unitless: list[str]
) -> None:
    delay = column_name(layout, columns.delay)
    if layout.names and not keys.delay_column and columns.delay not in named_as_delays(layout):
        probes.say("warning", f"no column is named as a delay, so {delay} is taken: {KEY}.delay_column settles it")
    elif not layout.names and not keys.delay_column and len(layout.body[0].cells) > 1:
        probes.say("inferred", f"with no header, {delay} is taken as the delay: {KEY}.delay_column settles it")
    if unitless:
        what = " and ".join(f"{key.removesuffix('_unit')}s" for key in reversed(unitless))
        probes.say(
            "inferred",
            f"the {what} have no unit, and are read as seconds: see {KEY}.{' and '.join(reversed(unitless))}",
        )
    first = layout.body[0].cells
    ignored = [column for column in range(len(first)) if column not in columns and not is_date(first[column])]
    if ignored and not (keys.delay_column and (keys.time_column or keys.interval_s)):
        times = "" if columns.time is None else f" and the times from {column_name(layout, columns.time)}"
        others = few(column_name(layout, column) for column in ignored)
        probes.say("inferred", f"the delays come from {delay}{times}, leaving out {others}")
    _warn_of_unseen_losses(probes, layout, ignored)
    for column in sorted({*ignored} & {*named(layout, LINK)}):
        links = {row.cells[column] for row in layout.body}
        if 1 < len(links) < len(layout.body):
            text = f"{column_name(layout, column)} has {len(links)} values, and all rows are flown as one link's"
            probes.say("warning", f"{text}: give each link a file of its own under network.links")


def _warn_of_unseen_losses(probes: Probes, layout: Layout, ignored: list[int]) -> None:
    """A log may mark its losses in another column than the delay's."""
    for column in sorted({*ignored} & {*named(layout, OUTCOME)}):
        flown = (row for row, delay_s in zip(layout.body, probes.delays_s, strict=True) if delay_s is not None)
        marks = {row.cells[column] for row in flown}
        steady_loss = "loss" in words_of(layout.names[column]) and re.search("[1-9]", "".join(marks))
        if len(marks) > 1 or steady_loss:
            text = f"{column_name(layout, column)} may mark losses, and is not read, so those rows are flown as arrived"
            probes.say("warning", f"{text}: write NaN as their delay, or give {KEY}.lost_value")
    for column in sorted({*ignored} & {*named(layout, SEQUENCE)}):
        counts = [int(cell) for row in layout.body if (cell := row.cells[column]).isdecimal() and len(cell) < 19]
        if skipped := sum(max(0, after - before - 1) for before, after in pairwise(counts)):
            text = f"{column_name(layout, column)} skips {skipped:,} numbers, which are not flown as losses"
            probes.say("warning", f"{text} unless it is given as {KEY}.sequence_column")
