"""The CCSDS Orbit Ephemeris Message (502.0-B), in key-value notation or XML, read into segments of states."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import isfinite
from typing import NamedTuple

from ...core.notices import Notice
from ...core.time_scales import SCALES, Epoch, parse_epoch
from ..reading.text import decode
from .frames import EARTH_FIXED, INERTIAL, OF_DATE

_COMPONENTS = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_AS_TYPED = str.maketrans({"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-"})


@dataclass(frozen=True)
class Segment:
    """States of one craft in one frame. Nothing is interpolated across a segment's end, where a burn may lie."""

    name: str
    identifier: str
    frame: str  # one of those in frames.py
    frame_epoch: Epoch | None
    start: Epoch  # of the span that may be used
    stop: Epoch
    epochs: tuple[Epoch, ...]
    states: tuple[tuple[float, ...], ...]  # position and velocity, in m and m/s


class _Entry(NamedTuple):
    place: str  # for messages
    words: list[str]


@dataclass
class _Written:
    """A segment as text."""

    place: str
    keys: dict[str, str] = field(default_factory=dict)
    rows: list[_Entry] = field(default_factory=list)


def read_oem(_: str, data: bytes) -> tuple[tuple[Segment, ...], Sequence[Notice]]:
    """Raises ValueError."""
    text = decode(data).translate(_AS_TYPED)
    segments = tuple(map(_segment, _from_xml(text) if text.lstrip().startswith("<") else _from_key_values(text)))
    if not segments:
        other = re.search(r"CCSDS_(?!OEM)([A-Z]{3})_VERS", text)
        fault = f"this is a CCSDS {other[1]}" if other else "it has no segment, which starts with META_START"
        raise ValueError(f"not an Orbit Ephemeris Message: {fault}")
    return segments, ()


def _from_key_values(text: str) -> list[_Written]:
    segments: list[_Written] = []
    section = "header"
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        marker = line.upper()
        if not line or marker.startswith(("COMMENT", "#")):
            continue
        if marker == "META_START":
            section = "metadata"
            segments.append(_Written(f"line {number}"))
        elif marker in ("META_STOP", "COVARIANCE_STOP") and segments:
            section = "states"
        elif marker == "COVARIANCE_START":
            section = "covariance"
        elif marker.startswith("CCSDS_OEM_VERS"):  # files that were joined
            section = "header"
        elif section == "metadata":
            key, equals, value = (part.strip() for part in line.partition("="))
            if not equals:
                raise ValueError(f"line {number}: expected KEY = VALUE or META_STOP, not {line[:40]!r}")
            if segments[-1].keys.setdefault(key.upper(), value) != value:
                raise ValueError(f"line {number}: {key[:40]} is given twice in one segment")
        elif section == "states":
            segments[-1].rows.append(_Entry(f"line {number}", line.split()))
    return segments


def _from_xml(text: str) -> Iterator[_Written]:
    from xml.etree import ElementTree

    if "<!DOCTYPE" in text:  # its entities could expand without limit
        raise ValueError("an OEM has no DOCTYPE, and this XML has one")
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise ValueError(f"not valid XML: {error}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    for number, segment in enumerate((segment for oem in root.iter("oem") for segment in oem.iter("segment")), 1):
        keys = {key.tag: (key.text or "").strip() for key in segment.iterfind("metadata/*")}
        written = _Written(f"segment {number}", keys)
        for count, vector in enumerate(segment.iter("stateVector"), 1):
            place = f"segment {number}, state {count}"
            for part in (part for part in vector if part.tag in _COMPONENTS):
                unit = "km/s" if part.tag.endswith("DOT") else "km"
                if (given := part.get("units", unit)).lower() != unit:
                    raise ValueError(f"{place}: {part.tag} is in {given[:20]}, and an OEM has {unit}")
            words = [(vector.findtext(tag) or "").strip() for tag in ("EPOCH", *_COMPONENTS)]
            written.rows.append(_Entry(place, [word for word in words if word]))
        yield written


def _segment(written: _Written) -> Segment:
    keys = written.keys
    try:
        frame, scale = _frame_and_scale(keys)
        frame_epoch, start, stop = (
            parse_epoch(keys[key], scale) if keys.get(key) else None
            for key in ("REF_FRAME_EPOCH", "USEABLE_START_TIME", "USEABLE_STOP_TIME")
        )
        if not written.rows:
            raise ValueError("this segment has no states")
    except ValueError as error:
        raise ValueError(f"{written.place}: {error}") from None
    epochs: list[Epoch] = []
    states = []
    for place, words in written.rows:
        try:
            state, epoch = _state(words), parse_epoch(words[0], scale)
            if epochs and (epoch, state) == (epochs[-1], states[-1]):
                continue
            if epochs and epoch <= epochs[-1]:
                raise ValueError(f"{words[0]} is not later than the state before; a burn needs a new segment")
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
        epochs.append(epoch)
        states.append(state)
    start, stop = max(start or epochs[0], epochs[0]), min(stop or epochs[-1], epochs[-1])
    name, identifier = keys.get("OBJECT_NAME", ""), keys.get("OBJECT_ID", "")
    return Segment(name, identifier, frame, frame_epoch, start, stop, tuple(epochs), tuple(states))


def _frame_and_scale(keys: dict[str, str]) -> tuple[str, str]:
    needed = ("CENTER_NAME", "REF_FRAME", "TIME_SYSTEM")
    if missing := [key for key in needed if not keys.get(key)]:
        raise ValueError(f"this segment has no {' and no '.join(missing)}")
    centre, frame, scale = (keys[key].upper()[:40] for key in needed)
    if centre != "EARTH":
        raise ValueError(f"CENTER_NAME is {centre}, and only orbits about the EARTH can be flown")
    if re.fullmatch(r"ITRF[-_ ]?\d*", frame):
        frame = EARTH_FIXED
    if frame not in (frames := (*INERTIAL, *OF_DATE, EARTH_FIXED)):
        raise ValueError(f"REF_FRAME is {frame}, and the frames that can be read are {', '.join(frames)}")
    if scale not in SCALES:
        raise ValueError(f"TIME_SYSTEM is {scale}, and those that can be read are {', '.join(SCALES)}")
    return frame, scale


def _state(words: list[str]) -> tuple[float, ...]:
    """An acceleration may follow, and is not used."""
    if len(words) not in (7, 10):
        raise ValueError(f"expected a time and 6 or 9 numbers with spaces between, not {' '.join(words)[:60]!r}")
    return tuple(map(_metres, words[1:7]))


def _metres(word: str) -> float:
    try:
        metres = 1000 * float(word.upper().replace("D", "E"))  # Fortran's exponent
    except ValueError:
        hint = ": write decimals with a point" if "," in word else ""
        raise ValueError(f"{word[:40]!r} is not a number{hint}") from None
    if not (isfinite(metres) and abs(metres) < 1e30):
        raise ValueError(f"{word[:40]!r} is not a finite number of a size that an orbit has")
    return metres
