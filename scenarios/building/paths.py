"""A part's settings of type `pathlib.Path`. Each is read whole, and the part is given the path of a copy."""

from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from functools import lru_cache
from os.path import exists
from pathlib import Path
from typing import Annotated, Any, NamedTuple, get_args, get_origin

from ...core.settings import SettingError, container, hints_of, is_union, plain, shape_of_type, shape_of_value
from ...nodes.setup import Carried
from ...nodes.unpacking import unpacked
from ..reading.bundles import Bundle, entry_of, read_whole, setting_in
from ..reading.documents import Document

Key = tuple[str | int, ...]


class PathSetting(NamedTuple):
    key: Key  # within the part's settings
    reference: str
    carried: Carried


def with_copies(kind: Any, given: dict[str, Any], document: Document) -> tuple[dict[str, Any], list[PathSetting]]:
    """The settings with each path changed to its copy's, before they are validated. Raises SettingError."""
    found: list[PathSetting] = []

    def copy(reference: str, key: Key) -> str:
        try:
            bundle = _read(document, reference, setting_in(".".join(map(str, key)), ""))
        except ValueError as error:
            raise SettingError(str(error), *key) from None
        (carried,) = bundle.items.values()
        found.append(PathSetting(key, bundle.reference, carried))
        return str(unpacked(carried))

    return _each_path(kind, given, (), copy), found


def _read(document: Document, reference: str, setting: str) -> Bundle:
    if not reference.strip():
        raise ValueError("expected the name of a file or a folder, and it is empty")
    # A study's copy of the scenario does not name a default, which is then found among the copies.
    names = [reference, *document.copy_of(reference), reference.replace("\\", "/")]
    if (whole := Path(reference)).is_relative_to(document.folder):
        names.append(str(whole.relative_to(document.folder)))
    for name in names:
        if isinstance(known := document.files.get(entry_of(name, setting)), Bundle):
            return known
    reference = next((name for name in names if exists(document.path_of(name))), reference)  # noqa: PTH110
    place = document.path_of(reference)
    name = (place.resolve().name if place.name in ("", "..") else place.name) or "root"
    carried, left_out = read_whole([place], name, reference)
    document.keep(bundle := Bundle(reference, setting, {name: carried}, tuple(left_out)))
    return bundle


def _each_path(kind: Any, value: Any, key: Key, change: Callable[[str, Key], str]) -> Any:
    """A value of the wrong shape is left for validation to refuse."""
    if not _holds_a_path(kind):
        return value
    if kind is Path:
        return change(str(value), key) if type(value) in (str, int) else value
    if get_origin(kind) is Annotated:
        return _each_path(get_args(kind)[0], value, key, change)
    if is_union(kind):
        members = [member for member in get_args(kind) if shape_of_type(member) == shape_of_value(value)]
        return _each_path(members[0], value, key, change) if members else value
    if is_dataclass(kind) and isinstance(value, dict | None):
        hints, value = hints_of(kind), dict(value or {})
        for field in fields(kind):
            if field.init and _holds_a_path(hints[field.name]):
                default = field.default if field.default_factory is MISSING else field.default_factory()
                if (item := value.get(field.name, plain(default))) is not MISSING:
                    value[field.name] = _each_path(hints[field.name], item, (*key, field.name), change)
        return value
    origin, members = container(kind)
    if origin is dict and isinstance(value, dict):
        return {name: _each_path(members[1], item, (*key, name), change) for name, item in value.items()}
    if origin in (tuple, list) and isinstance(value, list):
        kinds = members if origin is tuple and members[-1] is not ... else members[:1] * len(value)
        if len(kinds) == len(value):
            return [_each_path(kinds[at], item, (*key, at), change) for at, item in enumerate(value)]
    return value


def _holds_a_path(kind: Any) -> bool:
    if get_origin(kind) is Annotated:
        return _holds_a_path(get_args(kind)[0])
    if isinstance(kind, type) and is_dataclass(kind):
        return _class_holds_a_path(kind)
    return kind is Path or any(map(_holds_a_path, get_args(kind)))


@lru_cache(maxsize=256)
def _class_holds_a_path(kind: Any) -> bool:
    return any(_holds_a_path(hints_of(kind)[field.name]) for field in fields(kind) if field.init)
