"""YAML to plain data with the line of every key, within stated limits; and back.

ruamel.yaml's C parser gives the events, some 25 times as fast as its Python one. Values are read as YAML 1.2 has them.
"""

import io
import re
from collections.abc import Iterator
from itertools import pairwise
from math import inf, isfinite, nan
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.emitter import Emitter
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.tag import Tag

from ..errors import Fault, Key, ScenarioError
from .pasted import AmbiguousTabs, as_typed

try:
    import _ruamel_yaml as _libyaml  # pyright: ignore[reportMissingImports]
except ImportError:  # where ruamel.yaml.clib could not be built
    _libyaml: Any = None

MAX_BYTES = 4_000_000
MAX_DEPTH = 24
MAX_VALUES = 150_000  # once aliases are expanded; a long text counts once for every _CHARACTERS_A_VALUE
_CHARACTERS_A_VALUE = 32
# A resolved scenario, which starts with these two keys, has every default written out and so needs more room.
_RESOLVED_START, RESOLVED_ROOM = "format: 1\nseed: ", 4
TOO_DEEP = f"a scenario may be nested {MAX_DEPTH} deep, and this goes deeper"

# The C parser predates YAML 1.2, and refuses a colon inside a word between brackets, as in {name: law.py:Mine}.
# Such a colon passes through it as a character that Unicode keeps for internal use.
_INNER_COLON, _STAND_IN = re.compile(r"(?<=[^\s\"'\]}]):(?=[^\s,\[\]{}])"), "\ufdd0"
_STANDARD = "tag:yaml.org,2002:"
_TEXT = Tag(suffix=_STANDARD + "str")
_CONSTANTS = {"null": None, "true": True, "false": False, ".inf": inf, "+.inf": inf, "-.inf": -inf}
_WORDS = {spelt: value for word, value in _CONSTANTS.items() for spelt in (word, word.title(), word.upper())}
_WORDS |= {"": None, "~": None, ".nan": nan, ".NaN": nan, ".NAN": nan}
# Digits after a leading zero stay text, which is still read as a number where one is wanted: 007 may be a name.
_NUMBER = re.compile(
    r"([-+]?(?:0|[1-9][0-9]{0,99}))|(?![-+]?[0-9]++$)[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
)
_WORD = re.compile(r"(?!(?i:y|n|yes|no|on|off|true|false|null)$)[A-Za-z_][\w./<>-]*", re.ASCII)  # text to any reader
_SYNTAX_HINTS = {
    "mapping values are not allowed": "check this line's indentation, and the colon and space of the key above",
    "found unexpected ':'": "put a space after the colon",
    "could not find expected ':'": "a key needs a colon and a space after it",
    "did not find expected key": "check this line's indentation, and that quotes and brackets are closed",
    "did not find expected ',' or": "a bracket is not closed, or a comma is missing",
    "block sequence entries are not allowed": "put a formula that starts with a minus sign and a space in quotes",
}


def read_yaml(text: str, name: str) -> tuple[Any, dict[Key, int]]:
    """The data, and the line of each key in it. `name` is for messages."""
    data, lines, _ = read_written(text, name)
    return data, lines


def read_written(text: str, name: str) -> tuple[Any, dict[Key, int], tuple[Key, ...]]:
    """As `read_yaml`, and the keys that have nothing after their colon, which the data cannot tell from null."""
    room = RESOLVED_ROOM if text.startswith(_RESOLVED_START) else 1
    if len(text) > room * MAX_BYTES:
        raise ScenarioError(Fault(f"a scenario may have {room * MAX_BYTES // 10**6} MB, and this is larger", name))
    try:
        reader = _Reader(as_typed(text), name, room * MAX_VALUES)
        return reader.document(), reader.lines, tuple(reader.blank)
    except AmbiguousTabs as error:
        raise ScenarioError(Fault(str(error), name, error.line)) from None
    except MarkedYAMLError as error:
        raise _syntax_error(error, name) from None
    except (YAMLError, UnicodeError) as error:
        raise ScenarioError(Fault(f"not valid YAML: {' '.join(str(error).split())}", name)) from None


def write_yaml(data: Any) -> str:
    """In ASCII, and spelt so that readers of YAML 1.1 and 1.2 agree on every value."""
    stream = io.StringIO()
    emitter = (
        _libyaml.CEmitter(stream, width=4096)
        if _libyaml
        else Emitter(stream, width=4096, dumper=YAML(typ="safe", pure=True))
    )
    start = (events.StreamStartEvent(), events.DocumentStartEvent())
    for event in (*start, *_events(data), events.DocumentEndEvent(), events.StreamEndEvent()):
        emitter.emit(event)
    return stream.getvalue()


def _events(data: Any) -> Iterator[events.Event]:
    if isinstance(data, dict):
        yield events.MappingStartEvent(None, None, True, flow_style=_is_flat(data.values()))
        for pair in data.items():
            for item in pair:
                yield from _events(item)
        yield events.MappingEndEvent()
    elif isinstance(data, list | tuple):
        yield events.SequenceStartEvent(None, None, True, flow_style=_is_flat(data))
        for item in data:
            yield from _events(item)
        yield events.SequenceEndEvent()
    elif isinstance(data, str):
        yield events.ScalarEvent(None, _TEXT, (bool(_WORD.fullmatch(data)), True, True), str(data))
    else:
        yield events.ScalarEvent(None, None, (True, False, True), _spelt(data))


def _is_flat(items: Any) -> bool:
    return not any(isinstance(item, dict | list | tuple) for item in items)


def _spelt(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return "null" if value is None else str(value).lower()
    if isinstance(value, int):
        return str(value)
    text = repr(float(value))
    if not isfinite(value):
        return text.replace("inf", ".inf").replace("nan", ".nan")
    return text if "." in text else text.replace("e", ".0e")


def _syntax_error(error: MarkedYAMLError, name: str) -> ScenarioError:
    problem, mark, start = str(error.problem or error.context), error.problem_mark, error.context_mark
    if "expected ':'" in problem:
        mark = start
    line = mark.line if mark else 0
    hint = next((f": {hint}" for sign, hint in _SYNTAX_HINTS.items() if sign in problem), "")
    if start and start.line != line and "block" not in str(error.context):
        problem += f" ({error.context}, from line {start.line + 1})"
    return ScenarioError(Fault(f"not valid YAML: {problem}{hint}", name, line + 1))


class _Reader:
    """Builds the data from the parser's events, so a limit stops it before the rest of the file is read."""

    def __init__(self, text: str, name: str, most_values: int) -> None:
        self.lines: dict[Key, int] = {}
        self.blank: list[Key] = []
        text, self._name = _INNER_COLON.sub(_STAND_IN, text), name
        self._next: Any = (
            _libyaml.CParser(text).get_event if _libyaml else YAML(typ="safe", pure=True).parse(text).__next__
        )
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # the value, how many it holds, and how deep it is
        self._values = self._deepest = 0
        self._most_values = most_values

    def document(self) -> Any:
        data = None
        while type(event := self._next()) is not events.StreamEndEvent:
            is_empty = isinstance(event, events.ScalarEvent) and not (event.value or event.style)
            if isinstance(event, events.NodeEvent) and not is_empty:
                if self.lines:
                    raise self._error(event, "a second document starts here, after ---, and a file may have one")
                self.lines[()] = event.start_mark.line + 1  # type: ignore[union-attr]
                data = self._value(event, (), 0)
        return data

    def _value(self, event: Any, key: Key, depth: int) -> Any:
        kind, before, deepest = type(event), self._values, self._deepest
        if kind is events.AliasEvent:
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias *{event.anchor[:40]} has no finished anchor above it")
            value, count, height = self._anchors[event.anchor]
            self._count(event, count, depth + height)
            return value
        self._deepest = 0
        if kind is events.ScalarEvent:
            self._count(event, 1 + len(event.value) // _CHARACTERS_A_VALUE, depth)
            value = self._scalar(event)
        else:
            self._count(event, 1, depth)
            self._check_tag(event, "seq", "map")
            value = (self._sequence if kind is events.SequenceStartEvent else self._mapping)(event, key, depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before, self._deepest - depth
        if deepest > self._deepest:
            self._deepest = deepest
        return value

    def _count(self, event: Any, values: int, depth: int) -> None:
        self._values += values
        if self._values > self._most_values:
            raise self._error(event, f"a scenario may have {self._most_values:,} values, with its aliases expanded")
        if depth > self._deepest:
            self._deepest = depth
            if depth > MAX_DEPTH:
                raise self._error(event, TOO_DEEP)

    def _scalar(self, event: Any) -> Any:
        text = event.value.replace(_STAND_IN, ":")
        if event.tag:
            self._check_tag(event, "str", "int", "float", "bool", "null")
            if event.tag == _STANDARD + "str":
                return text
        elif event.style:
            return text
        if number := _NUMBER.fullmatch(text):
            return int(text) if number[1] else float(text)
        return _WORDS.get(text, text)

    def _sequence(self, start: Any, key: Key, depth: int) -> list[Any]:
        items, firsts = [], []
        while type(event := self._next()) is not events.SequenceEndEvent:
            place = (*key, len(items))
            self.lines[place] = event.start_mark.line + 1
            items.append(self._value(event, place, depth))
            if start.flow_style and len(firsts) < 100:
                firsts.append(event)
        self._check_commas(firsts, key)
        return items

    def _mapping(self, start: Any, key: Key, depth: int) -> dict[str, Any]:
        data: dict[str, Any] = {}
        merges: list[Any] = []
        previous = None
        while type(name := self._next()) is not events.MappingEndEvent:
            if type(name) is not events.ScalarEvent or name.tag:
                raise self._error(name, "a key must be a plain word")
            name.value = name.value.replace(_STAND_IN, ":")
            event, place = self._next(), (*key, name.value)
            if start.flow_style and previous and getattr(event, "value", None) == "":
                self._check_split(previous, name, (*key, *list(data)[-1:]), is_wrong=True)
            if name.value == "<<" and not name.style:
                value = self._value(event, place, depth)
                merges += value if isinstance(value, list) else [value]
                if not all(isinstance(merge, dict) for merge in merges):
                    raise self._error(name, "<< merges mappings only")
            elif name.value in data:
                raise self._error(name, f"is given twice, first on line {self.lines[place]}", place)
            else:
                self.lines[place] = name.start_mark.line + 1
                self._count(name, len(name.value) // _CHARACTERS_A_VALUE, depth)
                data[name.value] = self._value(event, place, depth)
                if data[name.value] is None and getattr(event, "value", None) == "":
                    self.blank.append(place)
            previous = event
        return {name: value for merge in (*reversed(merges), data) for name, value in merge.items()} if merges else data

    def _check_commas(self, items: list[Any], key: Key) -> None:
        """Between brackets a comma ends a value. `[0,5, 1,5]` shows by its spaces that some were not meant to."""
        gaps = [b.start_mark.index - a.end_mark.index for a, b in pairwise(items)]
        in_pairs = max(gaps, default=1) > 1 and (1, 1) not in pairwise(gaps)
        for index, (a, b) in enumerate(pairwise(items)):
            if type(a) is events.ScalarEvent and (in_pairs or "(" in a.value):
                self._check_split(a, b, (*key, index), is_wrong=in_pairs)

    def _check_split(self, a: Any, b: Any, key: Key, is_wrong: bool) -> None:
        if type(a) is not events.ScalarEvent or type(b) is not events.ScalarEvent or a.style:
            return
        if a.value.count("(") > a.value.count(")") and not b.style:
            problem = f"the formula that starts {a.value[:40]!r} ends at the comma, before its bracket is closed"
            raise self._error(a, f"{problem}: inside [] or {{}}, put a formula with commas in quotes", key)
        whole, decimals = re.search(r"(?<![\w.])[0-9]+$", a.value[-40:]), re.match("[0-9]+(?![0-9.])", b.value[:40])
        if is_wrong and whole and decimals and b.start_mark.index - a.end_mark.index == 1 and not b.style:
            fix = f"write {whole[0]}.{decimals[0]} for one number, or put a space after the comma for two"
            raise self._error(a, f"{whole[0]},{decimals[0]} looks like a decimal comma: {fix}", key)

    def _check_tag(self, event: Any, *allowed: str) -> None:
        if event.tag and event.tag.removeprefix(_STANDARD) not in allowed:
            raise self._error(event, f"the tag {event.tag[:80].replace(_STAND_IN, ':')} is not allowed in a scenario")

    def _error(self, event: Any, problem: str, key: Key = ()) -> ScenarioError:
        return ScenarioError(Fault(problem, self._name, event.start_mark.line + 1, key))
