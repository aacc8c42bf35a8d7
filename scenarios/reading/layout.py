"""Where a table's titles, header, row labels and data are, as MATLAB, numpy, pandas, R and spreadsheets save them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from .cells import Row, is_number, is_value
from .units import SECONDS, names_a_time

MAX_HEADING_LINES = 100
MAX_HEADING_LENGTH = 20_000


@dataclass(frozen=True)
class Layout:
    titles: list[Row]
    header: Row | None  # with a cell for each column of the body
    corner: str  # the header's cell above the row labels
    labels: list[Row]  # one cell each; none if the rows have no labels
    body: list[Row]  # all of one width

    @property
    def names(self) -> list[str]:
        return self.header.cells if self.header else []


def lay_out(rows: list[Row], separator: str, square: bool) -> Layout:
    """A `square` table's rows may have any labels. Another's may only have an index, as pandas and R write one."""
    headings, body = _part(rows)
    header = _header(headings, body, separator)
    titles = [row for row in headings if not header or row.line != header.line]
    width = _width(body, header)
    top = (header.cells + [""] * width)[:width] if header else []
    corner, labels = "", []
    if _has_row_labels(body, header, width, square):
        labels = [Row(row.line, row.cells[:1]) for row in body]
        if top and top[0] and not top[-1]:  # R leaves the corner out
            top = top[:-1]
        elif top:
            corner, *top = top
        body = [Row(row.line, row.cells[1:width]) for row in body]
    else:
        body = [row if len(row.cells) == width else Row(row.line, row.cells[:width]) for row in body]
    return Layout(titles, Row(header.line, top) if header else None, corner, labels, body)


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
    if len(headings) > 1 and all(cell.strip("()[]").casefold() in SECONDS for cell in last.cells if cell):
        above = headings[-2].cells + [""] * len(last.cells)
        if _filled(headings[-2]) == _filled(last):
            last = last._replace(
                cells=[f"{name} {unit}".strip() for name, unit in zip(above, last.cells, strict=False)]
            )
    if _filled(last) < max(2, width - 1) and not (_filled(last) == width == 1):
        return None
    if last.comment or separator == " ":  # words that do not match the columns are a title
        return last if _filled(last) == width or (_filled(last) == width - 1 == len(body)) else None
    if _filled(last) > width and len(body[0].cells) < _filled(last) and not any(map(names_a_time, last.cells)):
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


def _has_row_labels(body: list[Row], header: Row | None, width: int, square: bool) -> bool:
    side = [row.cells[0] for row in body]
    if width < 2:
        return False
    if not any(map(is_value, side)):
        return square or (header is not None and _filled(header) < width)
    if header is None:
        return False
    if _filled(header) < width:
        if _counts(side) and square and len(body) == width - 1:
            return True
        message = f"line {header.line} names {_filled(header)} columns and the rows have {width} cells"
        raise ValueError(f"{message}: name every column, and use semicolons between numbers with decimal commas")
    if not square:
        return not header.cells[0] and width > 2
    named_alike = sorted(side) == sorted(header.cells[1:width])
    return not header.cells[0] or (len(body) == width - 1 > 1 and (_counts(side) or named_alike))
