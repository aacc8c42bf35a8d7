"""The vocabulary of settings classes.

Each package states its settings as frozen standard dataclasses, and `scenarios` validates files against them.
A field may be a bool, int, float, str, Literal, Vec3, Formula, Table, Path, another settings class, a tuple or a
str-keyed dict of those, or a union whose members differ in shape (nothing, a single value, a list, a mapping).
A time in seconds says how it meets the tick, with `Ticks`.
A rule that spans fields goes in `__post_init__`, which raises `SettingError`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import lru_cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from ..maths.formulas import Formula
from ..maths.vectors import Vec3


@dataclass(frozen=True)
class Bounds:
    """Limits on a number: `Annotated[float, Bounds(gt=0, le=1)]` is above 0 and at most 1.

    On a Formula they apply where it is a plain number.
    """

    gt: float | None = None
    ge: float | None = None
    lt: float | None = None
    le: float | None = None


@dataclass(frozen=True)
class Ticks:
    """How a time in seconds meets the tick, for `Annotated`. Margins and notices go by it. An `int` needs none.

    Attributes:
        rounding: What becomes of a value between two ticks. `up` and `down`: it acts as the tick above or below.
            `refused`: it is an error. `each`: it is a period whose every multiple is rounded up, so it holds on
            average. `none`: it is used as written.
        least: The fewest ticks that are flown.
    """

    rounding: Literal["up", "down", "refused", "each", "none"]
    least: int = 0


Positive = Annotated[float, Bounds(gt=0)]
"""A setting that must be above 0."""
NonNegative = Annotated[float, Bounds(ge=0)]
"""A setting that must be 0 or more."""
Fraction = Annotated[float, Bounds(ge=0, le=1)]
Count = Annotated[int, Bounds(ge=1)]
Formula3 = tuple[Formula, Formula, Formula]
Formula6 = tuple[Formula, Formula, Formula, Formula, Formula, Formula]
Windows = tuple[tuple[Annotated[NonNegative, Ticks("up")], Annotated[NonNegative, Ticks("up")]], ...]


class SettingError(ValueError):
    """Raise it in a settings class's `__post_init__` to refuse a value: `SettingError("must be even", "order")`.

    The error then points at that key's line. `key` leads from the settings class to the value at fault.
    """

    def __init__(self, message: str, *key: str | int) -> None:
        super().__init__(message)
        self.key = key


@dataclass(frozen=True)
class Table:
    """Rows of numbers, which a scenario gives inline or as the name of a CSV file.

    Attributes:
        rows: The numbers, row by row.
        file: The file's name as the scenario gives it, or None for an inline table.
    """

    rows: tuple[tuple[float, ...], ...]
    file: str | None = None


def check_windows(windows: Windows, key: str) -> None:
    for index, (start, end) in enumerate(windows):
        if end < start:
            raise SettingError(f"[{start:g}, {end:g}] ends before it starts: write [from, to]", key, index)


def plain(value: Any, *, inline_tables: bool = False) -> Any:
    """Settings as the lists, mappings and scalars that a file or a message holds. Unset options are left out."""
    if value is None or isinstance(value, float | int | str):
        return value
    if isinstance(value, Formula):
        return value.source
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, Table):
        return value.file if value.file and not inline_tables else [list(row) for row in value.rows]
    if hasattr(value, "as_written"):
        value = value.as_written()
    elif is_dataclass(value):
        given = [(field, getattr(value, field.name)) for field in fields(value) if field.init]
        value = {field.name: item for field, item in given if not (item is None and field.default is None)}
    if isinstance(value, dict):
        return {key: plain(item, inline_tables=inline_tables) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [plain(item, inline_tables=inline_tables) for item in value]
    return value


def with_value(data: Any, key: Sequence[Any], value: Any) -> Any:
    """A copy of plain data, with this value at this key."""
    if not key:
        return value
    changed: Any = dict(data) if isinstance(data, dict) else list(data)
    changed[key[0]] = with_value(data[key[0]], key[1:], value)
    return changed


def shape_of_value(value: Any) -> str:
    if isinstance(value, dict):
        return "mapping"
    return "list" if isinstance(value, tuple | list) else "nothing" if value is None else "single"


def shape_of_type(kind: Any) -> str:
    """Which member of a union this is, in the words of `shape_of_value`."""
    if get_origin(kind) is Annotated:
        return shape_of_type(get_args(kind)[0])
    if kind in (Vec3, Table) or container(kind)[0] in (tuple, list):
        return "list"
    if container(kind)[0] is dict or (is_dataclass(kind) and kind is not Formula):
        return "mapping"
    return "nothing" if kind is NoneType else "single"


def is_union(kind: Any) -> bool:
    return get_origin(kind) in (Union, UnionType)


def container(kind: Any) -> tuple[Any, tuple[Any, ...]]:
    """tuple, list or dict, and the types of what it holds; or None for a type that is none of them."""
    origin, members = get_origin(kind) or kind, get_args(kind)
    if origin in (dict, Mapping):
        return dict, members or (str, Any)
    if origin is Sequence:
        return tuple, (*(members or [Any]), ...)
    if origin in (tuple, list):
        return origin, members or ((Any, ...) if origin is tuple else (Any,))
    return None, ()


@lru_cache(maxsize=256)
def hints_of(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind, include_extras=True)


def rebuild(kind: Any, value: Any) -> Any:
    """The inverse of `plain`, for settings that were validated before they were sent."""
    if get_origin(kind) is Annotated:
        return rebuild(get_args(kind)[0], value)
    if is_union(kind):
        members = [member for member in get_args(kind) if shape_of_type(member) == shape_of_value(value)]
        return rebuild(members[0], value) if members else value
    if kind in (Formula, Path):
        return kind(value)
    if kind is Vec3:
        return Vec3(*value)
    if kind is Table:
        return Table(tuple(map(tuple, value)))
    if isinstance(kind, type) and is_dataclass(kind):
        hints = hints_of(kind)
        return kind(**{key: rebuild(hints[key], item) for key, item in value.items()})
    origin, members = container(kind)
    if origin is dict:
        return {key: rebuild(members[1], item) for key, item in value.items()}
    if origin is tuple and members[-1] is not ...:
        return tuple(map(rebuild, members, value))
    if origin in (tuple, list):
        return origin(rebuild(members[0], item) for item in value)
    return value
