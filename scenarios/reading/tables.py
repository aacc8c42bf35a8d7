"""Adjacency matrices and delay traces, as MATLAB, numpy, pandas, R and spreadsheets save them."""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from .cells import Row, is_number, is_value, numbers, split_rows
from .text import decode

MAX_BYTES = 8_000_000
MAX_HEADING_LINES = 100
MAX_HEADING_LENGTH = 20_000

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "1"),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), "1e-3"),
    **dict.fromkeys(("us", "\N{GREEK SMALL LETTER MU}s", "usec", "microsecond", "microseconds"), "1e-6"),
    **dict.fromkeys(("ns", "nsec", "nanosecond", "nanoseconds"), "1e-9"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "60"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "3600"),
    **dict.fromkeys(("day", "days"), "86400"),
}
_DELAY = {"delay", "delays", "latency", "lag", "tau"}
_TIME = {"t", "time", "times", "timestamp"}


def read_table(data: bytes, names: Sequence[str] = ()) -> tuple[tuple[float, ...], ...]:
    """The numbers alone, with nan for an empty cell. A trace comes back as time and delay, in seconds.

    A matrix whose labels are these `names` comes back in their order.
    """
    if len(data) > MAX_BYTES:
        raise ValueError(f"a table may have {MAX_BYTES // 10**6} MB, and this has {len(data) / 1e6:.1f} MB")
    rows, separator = split_rows(decode(data))
    headings, body = _part(rows)
    header = _header(headings, body, separator)
    width = _width(body, header)
    top = (header.cells + [""] * width)[: max(width, _filled(header))] if header else []

    labels: list[Row] = []
    if chosen := _trace_columns(top):
        top, width = [top[column] for column in chosen], 2
        body = [Row(row.line, [row.cells[column] for column in chosen]) for row in body]
    elif _has_row_labels(body, header, width):
        labels = [Row(row.line, row.cells[:1]) for row in body]
        top = top[:-1] if top and top[0] and not top[-1] else top[1:]  # R leaves the corner out
        body, width = [Row(row.line, row.cells[1:width]) for row in body], width - 1
    else:
        body = [Row(row.line, row.cells[:width]) for row in body]
    values = numbers(body, separator)

    named_rows = bool(labels) and not is_number(labels[0].cells[0])
    if width == 2 and not named_rows and (len(body) != 2 or _is_trace_header(top) or not (top or labels)):
        if not all(any(row.cells[column] for row in body) for column in (0, 1)):
            raise ValueError("a column of this table is empty: a trace whose messages are all lost says NaN for each")
        values = _trace(values, headings, header, top)
    elif width == len(body):
        values = _matrix(values, header, top, labels, names)
    elif named_rows:
        size = f"{len(body)} labelled row(s), ending with {labels[-1].cells[0][:40]!r}, and {width} column(s)"
        raise ValueError(f"line {labels[-1].line}: a matrix must be square, and this has {size}")
    return tuple(map(tuple, values))


def _filled(row: Row) -> int:
    """How many cells the row has, up to its last that is not empty."""
    count = len(row.cells)
    while count and not row.cells[count - 1]:
        count -= 1
    return count


def _part(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The titles and header, and the rows of data, without the empty columns on their left."""
    data = [row for row in rows if not row.comment]
    if not data:
        raise ValueError("this table holds no numbers")
    usual = Counter(map(_filled, data[-50:][::-1])).most_common(1)[0][0]
    first = next((i for i, row in enumerate(data[: MAX_HEADING_LINES + 1]) if not _is_heading(row, usual)), None)
    if first is None:
        last = data[: MAX_HEADING_LINES + 1][-1]
        raise ValueError(f"found no row of numbers up to line {last.line}, which starts with {last.cells[0][:40]!r}")
    headings = [row for row in rows[: 2 * MAX_HEADING_LINES] if row.line < data[first].line]
    if sum(len(cell) + 1 for row in headings for cell in row.cells) > MAX_HEADING_LENGTH:
        raise ValueError(f"the titles and header may have {MAX_HEADING_LENGTH:,} characters, and these have more")
    body = data[first:]
    margin = min(next(i for i, cell in enumerate(row.cells) if cell) for row in body)
    if margin:
        body = [Row(row.line, row.cells[margin:]) for row in body]
        headings = [row if any(row.cells[:margin]) else row._replace(cells=row.cells[margin:]) for row in headings]
    named = headings and not headings[-1].comment and _filled(headings[-1]) == _filled(body[0])
    if not named and _is_numbered_header(body):
        headings.append(body.pop(0))
    return headings, body


def _is_heading(row: Row, usual_width: int) -> bool:
    """A row that may be data with a slip in it is no heading: it is refused later, and never skipped."""
    cells = [cell for cell in row.cells if cell]
    if not any(map(is_value, cells)):
        return not all(is_number(part) for cell in cells for part in re.split(r"[;,|\s]+", cell) if part)
    if is_value(cells[0]):
        return sum(not is_value(cell) for cell in cells) > 1 and _filled(row) != usual_width
    words = sum(not is_value(cell) for cell in cells)
    return words > 1 and (_filled(row) > usual_width or (_filled(row) < usual_width and 2 * words > len(cells)))


def _counts(cells: Sequence[str]) -> bool:
    """Whether these are 1, 2, 3... or 0, 1, 2..."""
    return any(all(cell == str(i) for i, cell in enumerate(cells, first)) for first in (0, 1))


def _is_numbered_header(body: list[Row]) -> bool:
    """Whether the first row is a corner and numbers that label the columns."""
    corner, *top = body[0].cells[: _filled(body[0])]
    side = [row.cells[0] for row in body[1:]]
    if (
        not side
        or len(top) < 2
        or (corner and is_value(corner))
        or len(set(top)) < len(top)
        or not all(map(is_number, top))
    ):
        return False
    if not corner and not any(row.cells[i : i + 1] not in ([], [""]) for i, row in enumerate(body)):
        return False  # a matrix whose diagonal was left empty
    if corner and corner.rstrip("0123456789") == side[0].rstrip("0123456789"):
        return False  # f1 above f2 labels a row
    if len(side) == len(top):
        return sorted(top) == sorted(side) or _counts(top) or _counts(side)
    return not corner and _counts(top) and _counts(side)


def _header(headings: list[Row], body: list[Row], separator: str) -> Row | None:
    """The last heading, if it names the columns. A row of units under the names is joined to them."""
    if not headings:
        return None
    if separator == " ":
        headings = [row._replace(cells=_rejoined(row.cells)) for row in headings[-2:]]
    last = headings[-1]
    width = max(map(_filled, body))
    if len(headings) > 1 and all(cell.strip("()[]").casefold() in _SECONDS for cell in last.cells if cell):
        above = headings[-2].cells + [""] * len(last.cells)
        if _filled(headings[-2]) == _filled(last):
            last = last._replace(
                cells=[f"{name} {unit}".strip() for name, unit in zip(above, last.cells, strict=False)]
            )
    if _filled(last) < max(2, width - 1) and not (_filled(last) == width == 1):
        return None
    if last.comment or separator == " ":  # words that do not match the columns are a title
        return last if _filled(last) == width or (_filled(last) == width - 1 == len(body)) else None
    if _filled(last) > width and len(body[0].cells) < _filled(last) and not _is_trace_header(last.cells):
        return None
    return last


def _rejoined(cells: list[str]) -> list[str]:
    """Puts a unit in brackets back with the name before it."""
    joined: list[str] = []
    for cell in cells:
        if joined and cell.startswith(("(", "[")) and not joined[-1].endswith((")", "]")):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _width(body: list[Row], header: Row | None) -> int:
    """The number of columns. Empty cells after the last are ignored; a row that stops short of it is refused."""
    filled = list(map(_filled, body))
    width = max(filled)
    widest = body[filled.index(width)]
    if header and _filled(header) > width:
        width, widest = _filled(header), header
    for row in body:
        if len(row.cells) < width:
            short, long = (f"line {r.line} ({' | '.join(r.cells[:4])[:40]})" for r in (row, widest))
            raise ValueError(f"{short} has {len(row.cells)} cell(s) and {long} has {width}: give every row the same")
    return width


def _has_row_labels(body: list[Row], header: Row | None, width: int) -> bool:
    side = [row.cells[0] for row in body]
    if width < 2:
        return False
    if not any(map(is_value, side)):
        if width > 2 or len(body) == 1:
            return True
        raise ValueError(f"line {body[0].line}: {side[0][:40]!r} is not a number: give times in seconds from the start")
    if header is None:
        return False
    if _filled(header) < width:
        if len(body) == width - 1 and _counts(side) and not _is_trace_header(header.cells):
            return True
        message = f"line {header.line} names {_filled(header)} columns and the rows have {width} cells"
        raise ValueError(f"{message}: name every column, and use semicolons between numbers with decimal commas")
    named_alike = sorted(side) == sorted(header.cells[1:width])
    return not header.cells[0] or (len(body) == width - 1 > 1 and (_counts(side) or named_alike))


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold())


def _is_trace_header(top: Sequence[str]) -> bool:
    words = {word for cell in top for word in _words(cell)}
    return not words.isdisjoint(_DELAY | _TIME | {"ms"})


def _trace_columns(top: Sequence[str]) -> list[int]:
    """The time and delay columns of a log that has others too, if every column is named and just one is each."""
    if len(top) < 3 or not all(top):
        return []
    words = [{*_words(cell)} for cell in top]
    delays = [column for column, found in enumerate(words) if found & _DELAY]
    times = [column for column, found in enumerate(words) if found & _TIME and column not in delays]
    return times + delays if len(times) == len(delays) == 1 else []


def _unit(text: str) -> str | None:
    """Seconds per unit, as the text's last word of that kind gives it: `min_delay_ms` is in milliseconds."""
    words = _words(text)
    if words[1:] and words[0] == "min":
        del words[0]
    return next((_SECONDS[word] for word in reversed(words) if word in _SECONDS), None)


def _names_another_unit(title: str) -> bool:
    """True of "delays (ms)" and "time in minutes", but not of "a 10 min pass" or "US station"."""
    words = _words(title.replace("US", ""))
    scales = [float(_SECONDS.get(word, 1)) for word in words]
    return any(scale < 1 or (scale > 1 and before == "in") for before, scale in zip(["", *words], scales, strict=False))


def _trace(values: list[list[float]], headings: list[Row], header: Row | None, top: list[str]) -> list[list[float]]:
    """Puts the time first, and both columns in seconds."""
    units = [_unit(cell) for cell in top] or [None, None]
    for title in headings if None in units else ():
        text = " ".join(title.cells).strip()
        if (not header or title.line != header.line) and _names_another_unit(text):
            fix = "name the columns with their units, as in time_s, delay_ms"
            raise ValueError(f"line {title.line}: {text[:60]!r} speaks of a unit other than seconds: {fix}")
    for name in top:
        words = _words(name)
        if header and ({"tick", "ticks", "steps", "samples"} & {*words} or (_DELAY & {*words} and words[-1] == "min")):
            raise ValueError(f"line {header.line}: the unit of {name[:40]!r} is in doubt: give the column in s or ms")
    for column, unit in enumerate(units):
        if unit not in (None, "1"):
            scale = Decimal(unit)
            for row in values:  # in decimals, so that 300 ms is the very number that 0.3 s is
                row[column] = float(Decimal(repr(row[column])) * scale)
    first, second = ({*_words(cell)} for cell in top or ("", ""))
    if not second & _DELAY and (first & _DELAY or (second & _TIME and not first & _TIME)):
        return [row[::-1] for row in values]
    return values


def _matrix(
    values: list[list[float]], header: Row | None, top: list[str], labels: list[Row], names: Sequence[str]
) -> list[list[float]]:
    """Puts rows and columns in the order of `names`, or else makes sure that the labels claim no other order."""
    side = [row.cells[0] for row in labels]
    if names and all(sorted(given) == sorted(names) for given in (top or side, side or top)):
        columns, rows = ([given.index(name) for name in names] for given in (top or side, side or top))
        return [[values[i][j] for j in columns] for i in rows]
    if side and not set(top).isdisjoint(side):
        for row, label, above in zip(labels, side, top, strict=True):
            if label != above:
                message = f"line {row.line}: this row is labelled {label[:40]!r} and its column {above[:40]!r}"
                raise ValueError(f"{message}: put the rows and the columns in the followers' order")
    for given, lines in ((top, [header.line if header else 0] * len(top)), (side, [row.line for row in labels])):
        stems = [label.rstrip("0123456789") for label in given]
        digits = [label[len(stem) :].lstrip("0") for label, stem in zip(given, stems, strict=True)]
        for i in range(1, len(given)) if len(set(stems)) == 1 else ():
            if (len(digits[i]), digits[i]) <= (len(digits[i - 1]), digits[i - 1]):
                message = f"line {lines[i]}: the label {given[i][:40]!r} follows {given[i - 1][:40]!r}"
                raise ValueError(f"{message}: put the rows and the columns in the followers' order")
    return values
