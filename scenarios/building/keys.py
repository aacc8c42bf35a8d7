"""Every key that a scenario can have, and where one that was put at the wrong level belongs."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Annotated, Any, get_args, get_origin

from ...core.settings import Table, container, hints_of, is_union
from ...maths.formulas import Formula
from ...maths.gravity import EARTH_RADIUS_M
from ...nodes.catalogue import BASES, find_part, shipped
from ..errors import Key, Problem, UnknownKey, dotted
from ..settings import Follower, Settings
from ..spelling import Suggestion, may_mean, without_unit
from .parts import Choice


@cache
def all_keys() -> tuple[tuple[str, ...], ...]:
    """Those of followers stand under every_follower, and those of links under every_link. `*` is any name or index."""
    return tuple(dict.fromkeys([*_keys(Settings, ()), *_keys(Follower, ("every_follower",))]))


def with_right_level(problem: Problem) -> Problem:
    """Adds to an unknown key's cause where such a key does belong."""
    key, cause = problem
    if not isinstance(cause, UnknownKey):
        return problem
    guess = cause.hint if isinstance(cause.hint, Suggestion) and cause.hint.meant else None
    if guess and guess.unit:
        return problem
    word, here = str(key[-1]), _general(key[:-1])
    if here == ("orbit",) and word.lower().startswith(("alt", "height")):
        return key, UnknownKey(f"give semi_major_axis_km, which is the altitude plus {EARTH_RADIUS_M / 1000} km")
    homes = [home for home in all_keys() if home[-1] == word]
    if not homes and not guess:
        homes = [home for home in all_keys() if without_unit(home[-1]) == without_unit(word)]
        homes = [home for home in homes if may_mean(word, home[-1])]
    homes = [home for home in homes if home[:-1] != here]
    if here == ("orbit",):  # its period_s is not a sensor's
        homes = [home for home in homes if home[:-1] in ((), ("plant",))]
    if not homes:
        return problem
    home = min(homes, key=lambda home: (-_in_common(home, here), "*" in home, len(home)))
    # Under one follower or link, it stays under that one.
    kept = {"followers": (2, 1), "network": (3, 2)}.get(str(key[0]), (0, 0))
    parent = (*key[: kept[0]], *home[kept[1] : -1]) if _in_common(home, here) >= kept[1] else home[:-1]
    where = f"under {dotted(parent)}" if parent else "at the top level"
    other = f"; or {guess}" if guess else ""
    return key, f"unknown key here: {home[-1]} belongs {where}{other}"


def _general(key: Key) -> Key:
    if key[:1] == ("followers",) and key[1:]:
        return ("every_follower", *key[2:])
    return ("network", "every_link", *key[3:]) if key[:2] == ("network", "links") and key[2:] else key


def _in_common(home: Key, here: Key) -> int:
    shared = min(len(home) - 1, len(here))
    return next((at for at in range(shared) if home[at] not in (here[at], "*")), shared)


def _keys(kind: Any, at: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    if get_origin(kind) is Annotated:
        yield from _keys(get_args(kind)[0], at)
    elif is_union(kind):
        for member in get_args(kind):
            yield from _keys(member, at)
    elif kind is Choice:
        yield (*at, "name")
        for name in shipped(at[-1]) if at[-1] in BASES else ():
            yield from _keys(find_part(at[-1], name).Settings, at)
    elif isinstance(kind, type) and is_dataclass(kind) and kind not in (Formula, Table):
        for field in filter(lambda field: field.init, fields(kind)):
            yield (*at, field.name)
            yield from _keys(hints_of(kind)[field.name], (*at, field.name))
    else:
        for member in container(kind)[1]:
            yield from _keys(member, (*at, "*"))
