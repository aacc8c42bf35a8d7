"""Epochs as people write them, and the time scales between them.

Time within a run is SI seconds from its epoch. The leap seconds are those of pyerfa's table, which is loaded only
when it is needed. None is assumed after the table's last, and before 1972 TAI - UTC is taken as its first value, 10 s.
"""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache

SCALES = ("UTC", "TAI", "TT", "GPS", "TDB")

_SECOND, _DAY = 10**9, 86_400 * 10**9  # in nanoseconds
_MJD_ZERO, _MJD_ZERO_JD = date(1858, 11, 17).toordinal(), 2_400_000.5
_AHEAD_OF_TAI = {"TAI": 0, "TT": 32_184_000_000, "TDB": 32_184_000_000, "GPS": -19 * _SECOND}
# A bare number is taken for a Modified Julian Date only from 1972 to 2100. A smaller one may as well be a TLE's
# epoch, or GMAT's date of the same name, which counts from 1941.
_BARE_MJD, _BARE_JD = range(41_317, 88_069), range(2_400_000, 2_600_000)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_FORMS = "2030-06-21T12:00:00Z, 2030-172T12:00:00, JD 2462674.0 or MJD 62673.5"


@dataclass(frozen=True, order=True)
class Epoch:
    """An instant, in UTC. `str` gives it in ISO 8601, and `parse_epoch` reads that back exactly."""

    day: int  # the Modified Julian Date
    nanosecond: int  # of that day; from 86,400 s on, it is within a leap second

    def __str__(self) -> str:
        return _text(self, 9).rstrip("0").removesuffix(".") + "Z"


DEFAULT_EPOCH = Epoch(60_676, _DAY // 2)  # 2025-01-01T12:00:00Z


def parse_epoch(text: str, scale: str = "UTC") -> Epoch:
    """The instant that a text names, in this time scale unless it ends with the name of another. Raises ValueError.

    It may be ISO 8601 (with an offset, a day of the year, or a leap second's :60), `21 Jun 2030 12:00:00`, a Julian
    date or a Modified Julian Date.
    """
    written = " ".join(text.split())
    if named := re.fullmatch(r"(.*[\dZ]) ?\(?(UTC|GMT|TAI|TT|GPST?|TDB)\)?", written, re.IGNORECASE):
        written, scale = named[1], {"GMT": "UTC", "GPST": "GPS"}.get(named[2].upper(), named[2].upper())
    if scale not in SCALES:
        raise ValueError(f"the time system {scale[:40]} is not one of {', '.join(SCALES)}")
    try:
        day, nanosecond = _julian(written, scale) or _calendar(written)
        if nanosecond >= _DAY and not (scale == "UTC" and day + 1 in leap_days()):
            raise ValueError(f"{scale} has no leap second then")
        return Epoch(day, nanosecond) if scale == "UTC" else _from_scale(day * _DAY + nanosecond, scale)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"{text[:60]!r} is not a time: {error}") from None


def seconds_between(start: Epoch, end: Epoch) -> float:
    """SI seconds, with the leap seconds counted."""
    leaps = leap_days()
    return (_tai(end, leaps) - _tai(start, leaps)) / _SECOND


def epoch_after(epoch: Epoch, elapsed_s: float, leaps: Sequence[int] | None = None) -> Epoch:
    """So many SI seconds later. Given `leaps`, which is what `leap_days` returned, this needs no pyerfa."""
    leaps = leap_days() if leaps is None else leaps
    whole_s, part_s = divmod(elapsed_s, 1)
    return _from_tai(_tai(epoch, leaps) + int(whole_s) * _SECOND + round(part_s * _SECOND), leaps)


def utc_text(epoch: Epoch, elapsed_s: float = 0.0, digits: int = 6, leaps: Sequence[int] | None = None) -> str:
    """UTC so many SI seconds after an epoch, as 2016-12-31T23:59:60.250000, rounded to 0 to 9 decimals."""
    leaps, step = leap_days() if leaps is None else leaps, 10 ** (9 - digits)
    tai = _tai(epoch_after(epoch, elapsed_s, leaps), leaps)
    return _text(_from_tai((tai + step // 2) // step * step, leaps), digits)


def tt_julian_date(epoch: Epoch) -> tuple[float, float]:
    """Terrestrial Time in two parts, as erfa takes it: a midnight, and the fraction of a day since."""
    day, nanosecond = divmod(_tai(epoch, leap_days()) + _AHEAD_OF_TAI["TT"], _DAY)
    return _MJD_ZERO_JD + day, nanosecond / _DAY


def utc_julian_date(epoch: Epoch) -> tuple[float, float]:
    """UTC in two parts. As in erfa, the fraction is of 86,401 s on a day with a leap second."""
    return _MJD_ZERO_JD + epoch.day, epoch.nanosecond / _day_length(epoch.day)


@cache
def leap_days() -> tuple[int, ...]:
    """The Modified Julian Date of each day that follows a leap second."""
    import erfa

    # Its table is read, and its conversions are not called, since they warn of a "dubious year" in the near future.
    steps = [(year, month) for year, month, _ in erfa.leap_seconds.get().tolist() if (year, month) > (1972, 1)]
    return tuple(date(year, month, 1).toordinal() - _MJD_ZERO for year, month in steps)


def _day_length(day: int) -> int:
    return _DAY + _SECOND if day + 1 in leap_days() else _DAY


def _tai(epoch: Epoch, leaps: Sequence[int]) -> int:
    """Nanoseconds of TAI since its Modified Julian Date 0."""
    return epoch.day * _DAY + epoch.nanosecond + (10 + bisect_right(leaps, epoch.day)) * _SECOND


def _from_tai(tai: int, leaps: Sequence[int]) -> Epoch:
    day = tai // _DAY
    if tai < _tai(Epoch(day, 0), leaps):
        day -= 1
    return Epoch(day, tai - _tai(Epoch(day, 0), leaps))


def _from_scale(nanoseconds: int, scale: str) -> Epoch:
    tai = nanoseconds - _AHEAD_OF_TAI[scale]
    if scale == "TDB":
        import erfa

        tai -= round(float(erfa.dtdb(_MJD_ZERO_JD, nanoseconds / _DAY, 0.0, 0.0, 0.0, 0.0)) * _SECOND)
    return _from_tai(tai, leap_days())


def _text(epoch: Epoch, digits: int) -> str:
    minute = min(epoch.nanosecond // (60 * _SECOND), 1439)
    second, fraction = divmod(epoch.nanosecond - minute * 60 * _SECOND, _SECOND)
    whole = f"{date.fromordinal(epoch.day + _MJD_ZERO)}T{minute // 60:02d}:{minute % 60:02d}:{second:02d}"
    return f"{whole}.{f'{fraction:09d}'[:digits]}" if digits else whole


def _share(decimals: str | None, whole: int) -> int:
    """0.decimals of a whole, to the nearest integer."""
    decimals = (decimals or "0")[:30]
    return (2 * int(decimals) * whole + 10 ** len(decimals)) // (2 * 10 ** len(decimals))


def _julian(text: str, scale: str) -> tuple[int, int] | None:
    """The day and nanosecond, if the text is a number."""
    found = re.fullmatch(r"(?:(M?JD)[ :=]*)?(\d{1,20})(?:\.(\d*))?(?: ?(M?JD))?", text.upper())
    if not found or re.fullmatch(r"\d{8}", text):  # ISO 8601's 20300621
        return None
    day, kind = int(found[2]), found[1] or found[4]
    kind = kind or ("JD" if day in _BARE_JD else "MJD" if day in _BARE_MJD else None)
    if kind is None:
        raise ValueError(f"this number could be counted from several dates; write it as {_FORMS}")
    if day not in (_BARE_JD if kind == "JD" else range(200_000)):
        raise ValueError(f"as {kind} it is not between the years 1858 and 2400; write it as {_FORMS}")
    unit = 10**18
    parts = day * unit + _share(found[3], unit) - (2_400_000 * unit + unit // 2 if kind == "JD" else 0)
    day, part = divmod(parts, unit)
    length = _day_length(day) if scale == "UTC" else _DAY
    return day, min((part * length + unit // 2) // unit, length - 1)


def _calendar(text: str) -> tuple[int, int]:
    """The day and nanosecond. datetime reads it, but for what it cannot hold: a 60th second, and nanoseconds."""
    text, leap, fraction = _with_iso_date(text).upper(), False, 0
    if seconds := re.fullmatch(r"(.{8,10}[T ]\d\d:?\d\d:?)(\d\d)(?:[.,](\d+))? ?(Z|[-+][\d:]+)?", text):
        leap, fraction = seconds[2] == "60", _share(seconds[3], _SECOND)
        fraction = min(fraction, _SECOND - 1)
        text = seconds[1] + ("59" if leap else seconds[2]) + (seconds[4] or "")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError as error:
        raise ValueError(f"{error}; expected one such as {_FORMS}") from None
    moment = moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta())
    second = 3600 * moment.hour + 60 * moment.minute + moment.second
    if leap and second != 86_399:
        raise ValueError("only the last minute of a day of UTC can have a leap second")
    return moment.toordinal() - _MJD_ZERO, (second + leap) * _SECOND + 1000 * moment.microsecond + fraction


def _with_iso_date(text: str) -> str:
    if found := re.fullmatch(r"(\d{4})[-/: ](\d{3})(?:[Tt/: -](.+))?", text):
        year, number = int(found[1]), int(found[2])
        day = date(year, 1, 1) + timedelta(days=number - 1)
        if day.year != year:
            raise ValueError(f"{year} has no day {number}")
    elif found := re.fullmatch(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[Tt ](.+))?", text):
        day = date(int(found[1]), int(found[2]), int(found[3]))
    elif (found := re.fullmatch(r"(\d\d?)[ -]([A-Za-z]{3})[a-z]*[ -](\d{4})(?:,? (.+))?", text)) and (
        found[2].lower() in _MONTHS
    ):
        day = date(int(found[3]), _MONTHS.index(found[2].lower()) + 1, int(found[1]))
    else:
        return text
    clock = found.groups()[-1] or "00:00"
    return f"{day}T0{clock}" if clock[1:2] == ":" else f"{day}T{clock}"
