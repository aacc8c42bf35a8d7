"""Dotted paths to the summary's numbers, such as `partitions.*.slips`. They are checked against its classes.

A name may have dots in it, as `f1.nav` does. `*` stands for any part of one name or key.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass
from math import isfinite
from types import NoneType
from typing import Any, get_args

from ..core.settings import SettingError, container, hints_of, is_union
from .spelling import nearest
from .summary import Figures

_MOST_WORDS = 12


@dataclass(frozen=True)
class _Place:
    """A key of the summary. Where its names are not known before the flight, a step is the pattern that was asked."""

    steps: tuple[str, ...]
    kind: Any
    notes: Mapping[str, Any] = field(default_factory=dict)  # as `summary._figure` gives them
    by_wall_clock: bool = False
    absent: int | None = None
    unchecked: bool = False  # its last step was taken on trust, as any name of a signal is

    def inner(self, step: str, kind: Any, notes: Mapping[str, Any], unchecked: bool) -> "_Place":
        members = [each for each in get_args(kind) if each is not NoneType] if is_union(kind) else [kind]
        by_wall_clock = self.by_wall_clock or bool(notes.get("by_wall_clock"))
        return _Place((*self.steps, step), members[0], notes, by_wall_clock, self.notes.get("absent"), unchecked)


class FigurePath:
    """Raises SettingError, with a suggestion, if no summary of this scenario can have a number there."""

    def __init__(self, path: str, scenario: Any) -> None:
        self.path, words = path, path.split(".")
        if len(words) > _MOST_WORDS or not all(words):
            raise SettingError("expected a path into the summary, as in followers.*.delta_v_m_s")
        search = _Search(scenario)
        self._places = list(search.matches(_Place((), Figures), words))
        if not self._places:
            raise SettingError(search.explanation(words))

    @property
    def by_wall_clock(self) -> bool:
        """Whether it depends on the machine and the moment, and so differs from one flight to the next."""
        return any(place.by_wall_clock for place in self._places)

    def values(self, summary: Mapping[str, Any]) -> dict[str, float | None]:
        """By the path of each that matches, and of at least one. None is what is missing or not a finite number."""
        found = {}
        for place in self._places:
            zero = {} if place.absent is None else {".".join(place.steps): place.absent}
            found |= dict(_looked_up(summary, place.steps, ())) or zero
        return found or {self.path: None}


class _Search:
    def __init__(self, scenario: Any) -> None:
        self._scenario = scenario
        self._dead_end: tuple[_Place, Sequence[str]] | None = None  # the farthest, with the words that were left
        self._as_far: list[_Place] = []  # every place where the same words were left

    def matches(self, place: _Place, words: Sequence[str]) -> Iterator[_Place]:
        if not self._lacking(place):
            if not words and place.kind in (int, float, bool, Any):
                yield place
                return
            inside = self._inside(place) if words else {}
            for count in range(1, len(words) + 1):
                pattern = ".".join(words[:count])
                if container(place.kind)[0] is list and not re.fullmatch(r"[\d*]+", pattern):
                    break
                for name in [pattern] if inside is None else _matching(pattern, inside):
                    kind, notes = (_item_type(place.kind), {}) if inside is None else inside[name]
                    yield from self.matches(place.inner(name, kind, notes, inside is None), words[count:])
        if not self._dead_end or len(place.steps) > len(self._dead_end[0].steps):
            self._dead_end, self._as_far = (place, words), [place]
        elif len(place.steps) == len(self._dead_end[0].steps) and words == self._dead_end[1]:
            self._as_far.append(place)

    def explanation(self, asked: Sequence[str]) -> str:
        assert self._dead_end
        place, words = self._dead_end
        here, inside = ".".join(place.steps), self._inside(place)
        if needed := self._lacking(place):
            return f"the summary has {here} only if {needed} is given"
        if not words:
            example = f"{here}.{next(iter(inside)) if is_dataclass(place.kind) and inside else '*'}"
            return f"{here} is text, not a number" if place.kind is str else f"{here} is not one number: try {example}"
        if place.kind in (int, float, bool, str):
            return f"{here} is a single value, with no keys under it"
        everywhere = {name: key for each in self._as_far for name, key in (self._inside(each) or {}).items()}
        if len(everywhere) > len(inside or ()):  # as for partitions, whose tasks differ
            here, inside = ".".join(asked[: -len(words)]), everywhere
        hint: Any = nearest(words[0], inside or ())
        for count in range(2, len(words) + 1):
            longer = nearest(".".join(words[:count]), (name for name in inside or () if name.count(".") == count - 1))
            hint = longer if longer.meant else hint
        if elsewhere := next(self._one_level_down(asked, len(asked) - len(words)), None):
            hint = f"did you mean {elsewhere!r}?"
        return f"the summary has no {'.'.join(words)[:80]!r}{f' under {here}' if here else ''}; {hint}"

    def _one_level_down(self, asked: Sequence[str], at: int) -> Iterator[str]:
        """For a path that leaves out its group, or the name within it."""
        groups = [] if at else [[each.name, *star] for each in fields(Figures) for star in (["*"], [])]
        for missing in groups or [["*"]]:
            words = [*asked[:at], *missing, *asked[at:]]
            with suppress(StopIteration):
                found = next(_Search(self._scenario).matches(_Place((), Figures), words))
                if found.kind is not Any and not found.unchecked and "*" not in "".join(found.steps):
                    yield ".".join(words)

    def _lacking(self, place: _Place) -> str | None:
        """The scenario's key without which the summary has nothing at this place."""
        needed, part = place.notes.get("needs"), place.notes.get("part")
        if part and not getattr(self._scenario.followers[place.steps[-2]], part):
            return f"{place.steps[-2]}'s {part}"
        return f"require.{needed}" if needed and not getattr(self._scenario.settings.require, needed) else None

    def _inside(self, place: _Place) -> dict[str, tuple[Any, Mapping[str, Any]]] | None:
        """The type and the notes of each key. None if only the flight will tell what they are."""
        if is_dataclass(place.kind):
            return {each.name: (hints_of(place.kind)[each.name], each.metadata) for each in fields(place.kind)}
        if place.kind is not Any and not container(place.kind)[0]:
            return {}
        names = place.notes["names"](self._scenario, place.steps) if place.notes.get("names") else None
        return None if names is None else dict.fromkeys(map(str, names), (_item_type(place.kind), {}))


def _item_type(kind: Any) -> Any:
    origin, members = container(kind)
    return members[1] if origin is dict else members[0] if origin else Any


def _matching(pattern: str, names: Mapping[str, Any]) -> Iterable[str]:
    if "*" not in pattern:
        return [pattern] if pattern in names else []
    first, *middle, last = map(re.escape, pattern.split("*"))
    expression = first + "".join(f"(?>.*?{part})" for part in middle) + f".*{last}"  # which never backtracks far
    return filter(re.compile(expression, re.DOTALL).fullmatch, names)


def _looked_up(data: Any, steps: Sequence[str], done: tuple[str, ...]) -> Iterator[tuple[str, float | None]]:
    if data is None or not steps:
        value = int(data) if isinstance(data, bool) else data
        yield ".".join((*done, *steps)), value if isinstance(value, int | float) and isfinite(value) else None
        return
    if isinstance(data, list):
        data = {str(index): item for index, item in enumerate(data)}
    for name in _matching(steps[0], data) if isinstance(data, dict) else ():
        yield from _looked_up(data[name], steps[1:], (*done, name))
