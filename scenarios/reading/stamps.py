"""Dates and times of day in a table's cells."""

import re
from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import pairwise

_DATE = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d{4}-\d{3}(?=T)"
_CLOCK = r"(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d{1,12})?))? ?(?P<half>[AP]M)?"
_ZONE = r" ?(?P<zone>Z|UTC|GMT|(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)"
_STAMP = re.compile(rf"(?:(?P<date>{_DATE})[T _])?{_CLOCK}(?:{_ZONE})?|(?P<day>{_DATE})", re.IGNORECASE | re.ASCII)
_INNER_SPACE = re.compile(rf"(?<![\d.])({_DATE}) (?=\d\d?:\d\d)", re.ASCII)
_LAST_SPACE = re.compile(r"(?<=\d) (?=(?:[AP]M|UTC|GMT)\b)")
_EITHER_WAY = re.compile(r"\d\d?[-/]")  # with dots, the day always comes first
_DAY_S = 86_400
_Cell = tuple[int, str]  # its line, and its text


def is_stamp(cell: str) -> bool:
    return cell[:1].isdigit() and bool(_STAMP.fullmatch(cell))


def is_date(cell: str) -> bool:
    """Whether it is a date with no time of day."""
    return bool((found := _STAMP.fullmatch(cell)) and found["day"])


def without_spaces(text: str) -> str:
    """So that a stamp stays one cell where spaces separate the columns."""
    return _LAST_SPACE.sub("", _INNER_SPACE.sub(r"\1T", text)) if ":" in text else text


def seconds_of(cells: Sequence[_Cell]) -> list[Decimal]:
    """From some origin. Where the day and the month could be either way round, both must give the same spacing."""
    stamps = []
    for line, cell in cells:
        stamp = _STAMP.fullmatch(cell)
        if not stamp:
            raise ValueError(f"line {line}: {cell[:40]!r} is no date or time of day, as others in its column are")
        if stamp["h"] and not (stamp["s"] or stamp["date"] or stamp["half"]):
            raise ValueError(f"line {line}: {cell!r} may be hours or minutes: write hours:minutes:seconds")
        if stamps and _form(stamp) != _form(stamps[0][1]):
            raise ValueError(f"line {line}: {cell!r} and {cells[0][1]!r} must both have a date and a zone, or neither")
        stamps.append((line, stamp))
    if not _form(stamps[0][1])[0]:
        return _past_midnight([_time_of_day_s(*stamp) for stamp in stamps])

    readings, errors = [], []
    in_doubt = any(_EITHER_WAY.match(cell) for _, cell in cells)
    for day_of in (_day_first, _month_first) if in_doubt else (_day_first,):
        try:
            times = [_DAY_S * _day(line, stamp, day_of) + _time_of_day_s(line, stamp) for line, stamp in stamps]
            readings.append([time - times[0] for time in times])
        except ValueError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    for (line, cell), one, other in zip(cells, readings[0], readings[-1], strict=True):
        if one != other:
            raise ValueError(f"line {line}: {cell!r} may have the day or the month first: write dates as 2030-06-21")
    return readings[0]


def _form(stamp: re.Match[str]) -> tuple[bool, bool]:
    return bool(stamp["date"] or stamp["day"]), bool(stamp["zone"])


def _past_midnight(times: list[Decimal]) -> list[Decimal]:
    """A step back of over 20 hours is a new day. A smaller one is left for the caller to refuse."""
    days, result = 0, times[:1]
    for before, time in pairwise(times):
        days += before - time > 20 * 3600
        result.append(time + days * _DAY_S)
    return result


def _time_of_day_s(line: int, stamp: re.Match[str]) -> Decimal:
    hour, minute, second = int(stamp["h"] or 0), int(stamp["m"] or 0), Decimal((stamp["s"] or "0").replace(",", "."))
    if hour > (12 if stamp["half"] else 24) or minute > 59 or second >= 61:
        raise ValueError(f"line {line}: {stamp[0]!r} is no time of day")
    if stamp["half"]:
        hour = hour % 12 + (12 if stamp["half"].upper() == "PM" else 0)
    ahead_min = 60 * int(stamp["zone_h"] or 0) + int(stamp["zone_m"] or 0)
    return 3600 * hour + 60 * (minute + (ahead_min if stamp["sign"] == "-" else -ahead_min)) + second


def _day(line: int, stamp: re.Match[str], day_of: Callable[[str], int]) -> int:
    try:
        return day_of(stamp["date"] or stamp["day"])
    except ValueError:
        raise ValueError(f"line {line}: {stamp[0]!r} is no date") from None


@lru_cache(maxsize=64)
def _day_first(text: str) -> int:
    """The day's number. A date that starts with its year is in the order of ISO 8601."""
    parts = [int(part) for part in re.split("[-/.]", text)]
    if len(parts) == 2:
        return date(parts[0], 1, 1).toordinal() + parts[1] - 1
    year, month, day = parts if text[:4].isdigit() else reversed(parts)
    return date(year if year > 99 else 2000 + year, month, day).toordinal()


def _month_first(text: str) -> int:
    return _day_first(re.sub(r"^(\d\d?)(\D)(\d\d?)(?=\D)", r"\3\2\1", text))
