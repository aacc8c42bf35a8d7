"""Two-line element sets. Their numbers are SGP4's own mean elements, so only SGP4 can make a state of them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...core.notices import Notice
from ...core.time_scales import Epoch, parse_epoch, seconds_between
from ...maths.vectors import Vec3, vec
from ..reading.text import decode
from .frames import gcrf_from

# SGP4 reads by column, and the checksum does not see spaces, which web pages and YAML's folding do not keep.
# So each line is read by its fields, and is then put back in its columns.
_NUMBER, _POWER, _ANGLE = r"([A-Z\d]?\d{1,4})", r"([-+]?\d{5}[-+ ]\d)", r"(\d{1,3}\.\d{4})"
_FIELDS = {
    "1": re.compile(
        rf"1 +{_NUMBER}([A-Z]?) +(?:(\d{{2}}[ \d]{{2}}\d *[A-Z]{{0,3}}|[A-Z]\w{{0,7}}) +)?(\d\d[ \d]{{2}}\d\.\d{{8}})"
        rf" +([-+0]?\.\d{{8}}) +{_POWER} +{_POWER} +(?:(\d) +)?(\d{{1,4}})(\d)"
    ),
    "2": re.compile(
        rf"2 +{_NUMBER} +{_ANGLE} +{_ANGLE} +(\d{{7}}) +{_ANGLE} +{_ANGLE} +(\d\d?\.\d{{8}}) *(\d{{0,5}})(\d)"
    ),
}
_COLUMNS = {
    "1": "1 {:0>5}{:1} {:8} {:14} {:>10} {:>8} {:>8} {:1} {:>4}{}",
    "2": "2 {:0>5} {:>8} {:>8} {} {:>8} {:>8} {:>11}{:>5}{}",
}
_START = r"[12] +[A-Z\d]?\d{1,4}[A-Z]? +\S+ +\S*\d\.\d|1 +[A-Z\d]?\d{1,4}[A-Z] "
_AS_TYPED = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{NO-BREAK SPACE}": " ", "\t": " "})


@dataclass(frozen=True)
class Tle:
    """One element set, with its lines in their standard columns."""

    name: str
    first: str
    second: str

    @property
    def number(self) -> str:
        return self.first[2:7]

    @property
    def epoch(self) -> Epoch:
        year, day = int(self.first[18:20]), int(self.first[20:23])
        midnight = parse_epoch(f"{year + (1900 if year >= 57 else 2000)}-{day:03d}")
        return Epoch(midnight.day, int(self.first[24:32]) * 864_000)

    def state(self, epoch: Epoch) -> tuple[Vec3, Vec3]:
        """Position and velocity in the GCRF, in metres. Raises ValueError."""
        from sgp4.api import SGP4_ERRORS, Satrec

        elapsed_s = seconds_between(self.epoch, epoch)
        error, position_km, velocity_km_s = Satrec.twoline2rv(self.first, self.second).sgp4_tsince(elapsed_s / 60)
        if error:
            raise ValueError(
                f"SGP4 cannot carry this TLE from its epoch, {self.epoch}, to {epoch}: {SGP4_ERRORS[error]}"
            )
        return gcrf_from("TEME", epoch, vec(position_km) * 1000, vec(velocity_km_s) * 1000)


def is_written_out(text: str) -> bool:
    """Whether this is a TLE's own text, and not a file's name."""
    return "\n" in text.strip() or bool(re.search(rf"(?:^| )(?:{_START})", text.translate(_AS_TYPED)))


def read_tle_file(_: str, data: bytes) -> tuple[tuple[Tle, ...], Sequence[Notice]]:
    return read_tles(decode(data)), ()


def read_tles(text: str) -> tuple[Tle, ...]:
    """Every element set in a text, each with or without a line for its name. Raises ValueError."""
    tles, name, first, number = [], "", None, 0
    for number, line in _lines(text.translate(_AS_TYPED)):
        if not re.match(_START, line):
            if first:
                raise ValueError(f"line {number} should be a TLE's second line, and is {line[:40]!r}")
            name = line.removeprefix("0 ")
        elif line[0] != ("2" if first else "1"):
            raise ValueError(f"line {number} starts with {line[0]}, and a TLE's line {2 if first else 1} is due")
        elif not first:
            first = _in_columns(line, number)
        else:
            tles.append(_checked(Tle(name, first, _in_columns(line, number)), number))
            name, first = "", None
    if first:
        raise ValueError(f"the TLE on line {number} has no second line")
    if not tles:
        is_omm = "MEAN_MOTION" in text
        advice = "this is an OMM, so download it as a TLE" if is_omm else "its two lines start with 1 and 2"
        raise ValueError(f"there is no TLE here: {advice}")
    return tuple(tles)


def _lines(text: str) -> list[tuple[int, str]]:
    """Each with its number. Lines that YAML folded into one are parted again."""
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), 1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith("#")]
    if len(lines) == 1:
        parts = re.split(r" (?=1 +[A-Z\d]?\d{1,4}[A-Z] |2 +[A-Z\d]?\d{1,4} +\d+\.\d{4} )", lines[0][1][:1000])
        return list(enumerate(map(str.strip, parts), 1))
    return lines


def _in_columns(line: str, number: int) -> str:
    found = _FIELDS[line[0]].fullmatch(line)
    tidy = _COLUMNS[line[0]].format(*found.groups("")) if found else ""
    if len(tidy) != 69:
        fault = "a field is out of place" if len(line) == 69 else f"it has {len(line)} characters, not 69"
        raise ValueError(f"line {number} is not a TLE's line {line[0]}: {fault}")
    checksum = sum(int(sign) if sign.isdecimal() else sign == "-" for sign in tidy[:68]) % 10
    if checksum != int(tidy[68]):
        fault = f"it ends in {tidy[68]}, and its digits give {checksum}"
        raise ValueError(f"line {number} has a wrong checksum: {fault}; a digit was changed or lost")
    return tidy


def _checked(tle: Tle, number: int) -> Tle:
    if tle.second[2:7] != tle.number:
        raise ValueError(f"line {number} is of satellite {tle.second[2:7]}, and the line before it of {tle.number}")
    if tle.first[62] == "4":
        raise ValueError(f"the TLE that ends on line {number} is for SGP4-XP (type 4), and only SGP4 is here")
    return tle
