"""A table's text as rows of cells, and a cell as a number."""

import csv
import re
from collections.abc import Iterable, Sequence
from math import isinf, nan
from typing import NamedTuple

from .stamps import is_stamp

MAX_LINES = 200_000
MAX_CELLS = 500_000
MAX_LINE_LENGTH = 100_000

_SEPARATORS = (";", "\t", ",", " ", "|")  # the first wins a tie
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]{3,7}[!?])|%|//)")  # but not a spreadsheet's #N/A or #DIV/0!
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?<!,)")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_MISSING = ("", "nan", "-nan", "na", "n/a", "#n/a", "null")
_WORDS = {**dict.fromkeys(_MISSING, nan), "true": 1.0, "false": 0.0}
_PLAIN = str.maketrans({"\N{MINUS SIGN}": "-", "\N{NO-BREAK SPACE}": " ", "\N{ZERO WIDTH SPACE}": None})
_SAMPLE_LINES = 40
_SAMPLE_WIDTH = 200


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False


def is_value(cell: str) -> bool:
    """Whether this is a number or a time stamp, or stands for a missing one."""
    return bool(_NUMBER.fullmatch(cell)) or cell.lower() in _WORDS or is_stamp(cell)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def with_plain_signs(text: str) -> str:
    """With the minus signs and spaces of word processors as their ASCII forms."""
    return text if text.isascii() else text.translate(_PLAIN)


def check_line_count(text: str) -> None:
    if text.count("\n") > MAX_LINES:
        raise ValueError(f"a table may have {MAX_LINES:,} lines, and this has more")


def split_rows(text: str) -> tuple[list[Row], str]:
    """The rows that are not blank, and their separator."""
    check_line_count(text)
    numbered = enumerate(with_plain_signs(text).split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip()]
    if lines and (declared := _DECLARED.fullmatch(lines[0][1])):
        separator, lines = declared[1], lines[1:]
    else:
        sample = [line[:_SAMPLE_WIDTH] for _, line in lines[-_SAMPLE_LINES:] if not _COMMENT.match(line)]
        separator = max(_SEPARATORS, key=lambda candidate: _fit(sample, candidate))

    rows, count = [], 0
    for number, line in lines:
        if len(line) > MAX_LINE_LENGTH:
            raise ValueError(f"a line may have {MAX_LINE_LENGTH:,} characters, and line {number} has {len(line):,}")
        comment = _COMMENT.match(line)
        if comment:
            line = line[comment.end() :].replace('"', "")
        if separator == " ":
            line = " ".join(line.split())
        count += line.count(separator) + 1
        if count > MAX_CELLS:
            raise ValueError(f"a table may have {MAX_CELLS:,} cells, and this has more")
        try:
            cells = _split(line, separator)
        except csv.Error:
            raise ValueError(f"line {number}: cannot read the quotes in {line[:40]!r}") from None
        if any(cells):
            rows.append(Row(number, cells, bool(comment)))
    return rows, separator


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        cells = line.split() if separator == " " else line.split(separator)
    elif line.count('"') % 2:
        raise csv.Error
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip().strip("'") for cell in cells]


def _fit(lines: Iterable[str], separator: str) -> int:
    """How well this separator cuts the lines into numbers, with perhaps a label in front."""
    score = 0
    for line in lines:
        try:
            cells = _split(line.rpartition('"')[0] if line.count('"') % 2 else line, separator)
        except csv.Error:
            continue
        if len(line) == _SAMPLE_WIDTH:
            cells = cells[:-1]  # cut short
        if len(cells) > 1:
            labelled = all(map(is_value, cells[1:])) and not _holds_separator(cells[0], line)
            score += 1 + 2 * is_value(cells[0]) + 3 * labelled - (not any(cells[1:]))
    return score


def _holds_separator(label: str, line: str) -> bool:
    """As `a;b;1` does, where `a;b;1,5` is cut at its decimal comma."""
    return (";" in label or "\t" in label) and not line.startswith('"')


def numbers(rows: Sequence[Row], separator: str) -> list[list[float]]:
    """The rows' values. The whole table has one decimal mark, which must be beyond doubt."""
    values: dict[str, float] = {}
    marked: dict[str, list[tuple[int, str]]] = {".": [], ",": []}
    for line, cells, _ in rows:
        for cell in cells:
            if cell in values:
                continue
            if _NUMBER.fullmatch(cell):
                values[cell] = float(cell.replace(",", "."))
                if "." in cell or "," in cell:
                    marked["." if "." in cell else ","].append((line, cell))
            elif cell.lower() in _WORDS:
                values[cell] = _WORDS[cell.lower()]
            else:
                raise ValueError(f"line {line}: {cell[:40]!r} is not a number: write digits alone, with no unit")
            if isinf(values[cell]):
                raise ValueError(f"line {line}: {cell[:40]!r} is too large a number")

    if marked["."] and marked[","]:
        point, comma = (f"{cell[:40]!r} on line {line}" for line, cell in (marked["."][0], marked[","][0]))
        raise ValueError(f"{point} has a decimal point and {comma} has a comma: use one of them throughout")
    unusual = marked["." if separator == ";" else ","]
    if unusual and all(_THOUSANDS.fullmatch(cell) for _, cell in unusual):
        line, cell = unusual[0]
        raise ValueError(
            f"line {line}: {cell!r} may be decimals or thousands: write {cell}0 or {re.sub('[.,]', '', cell)}"
        )
    return [[values[cell] for cell in row.cells] for row in rows]
