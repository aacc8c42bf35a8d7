"""A law, observer or other part, chosen by name, with its settings validated against the part's own class."""

from collections.abc import Collection
from dataclasses import MISSING, dataclass, fields, is_dataclass, replace
from functools import lru_cache, partial
from inspect import get_annotations, signature
from math import isfinite
from pathlib import Path
from typing import Annotated, Any

from pydantic_core import ValidationError

from ...core.settings import SettingError, plain, with_value
from ...nodes.catalogue import BASES, METRIC, UnknownPart, find_part, installed, part_in, shipped
from ...nodes.imports import as_written
from ...nodes.setup import Carried, PartSetup
from ..errors import UnknownKeyError, suggestion
from ..reading.bundles import entry_of
from ..reading.documents import Document
from ..spelling import nearest_key
from .code import INSTALLED, Code, find_code
from .paths import PathSetting, with_copies
from .records import check_records
from .validation import Custom, adapter

_SCHEMA = {"anyOf": [{"type": "string"}, {"type": "object", "properties": {"name": {"type": "string"}}}]}


@dataclass(frozen=True)
class Choice:
    name: str
    code: Any  # the Part subclass, or a metric's function
    settings: Any
    source: Code | None = None  # where the name is a file's or a module's
    paths: tuple[PathSetting, ...] = ()

    @property
    def carried(self) -> list[Carried]:
        return [*(self.source or INSTALLED).modules.values(), *(path.carried for path in self.paths)]

    def as_written(self) -> dict[str, Any]:
        return {"name": self.name, **_writable(self._plain(inline_tables=False))}

    def setup(self) -> PartSetup:
        return PartSetup(
            name=self.name,
            settings=self._plain(inline_tables=True),
            module=self.source.module if self.source else None,
            modules={name: carried.key for name, carried in (self.source or INSTALLED).modules.items()},
            paths=tuple((path.key, path.carried.key) for path in self.paths),
        )

    def _plain(self, inline_tables: bool) -> dict[str, Any]:
        settings = plain(self.settings, inline_tables=inline_tables)
        for path in self.paths:
            settings = with_value(settings, path.key, path.reference)
        return settings


def _choose(kind: str, value: Any, document: Document) -> Choice:
    found, given = named_code(kind, value, document)
    try:
        signature(found.code).bind("settings", "onboard")
    except TypeError:
        raise SettingError(
            f"{found.name} has an __init__ of its own: set up its state in start(self)", "name"
        ) from None
    reader, defaults = _reader(kind, found.code, found.name)
    settings, paths = with_copies(found.code.Settings, defaults | given, document)
    keys = found.code.Settings.__dataclass_fields__
    return validated_settings(replace(found, paths=tuple(paths)), reader, settings, keys, document)


def named_code(kind: str, value: Any, document: Document) -> tuple[Choice, dict[str, Any]]:
    """The part or metric that a value names, with no settings yet, and the value's other keys."""
    noun, example = ("function", "my_function") if kind == METRIC else ("class", "MyClass")
    given = dict(value) if isinstance(value, dict) else {"name": value}
    name = given.pop("name", None)
    if not isinstance(name, str):
        _check_for_misspelt_name(given, ())
        raise SettingError(f"needs a name, as in {{name: {next(iter(shipped(kind)), f'my_file.py:{example}')}}}")
    place, found = name.rpartition(":")[0], None
    if name.endswith(".py") or ("." in name and not place and name not in installed(kind)):
        module, _, last = name.rpartition(".")
        if last[:1].isupper():
            raise SettingError(f"put a colon before the {noun}, as in {module}:{last}", "name")
        other = f", or {module}:{last} if that is the function" if kind == METRIC and last != "py" else ""
        raise SettingError(f"name the {noun} too, as in {name}:{example}{other}", "name")
    if kind == METRIC and not place:
        raise SettingError(f"a function is named with its file or module, as in my_file.py:{name[:80]}", "name")
    if place and (place.endswith(".py") or entry_of(place, None) in document.files or name not in installed(kind)):
        try:
            found = find_code(document, place)
        except ValueError as error:
            raise SettingError(str(error), "name") from None
    try:
        code = part_in(found.inspected(), kind, name) if found else find_part(kind, name)
    except UnknownPart as error:
        hint = "" if found or name in installed(kind) else f"; {suggestion(name, shipped(kind) + installed(kind))}"
        raise SettingError(f"{error}{hint}", "name") from None
    except (Exception, SystemExit) as error:
        raise SettingError(f"{name} cannot be loaded: {(found or INSTALLED).what_went_wrong(error)}", "name") from None
    return Choice(name, code, None, found), given


def validated_settings(
    found: Choice, reader: Any, given: dict[str, Any], keys: Collection[str], document: Document
) -> Choice:
    """The choice, with the settings that the reader makes of what is given."""
    try:
        return replace(found, settings=reader.validate_python(given, context=document))
    except ValidationError:
        _check_for_misspelt_name(given, keys)
        raise
    except (Exception, SystemExit) as error:
        cause = (found.source or INSTALLED).what_went_wrong(error)
        raise SettingError(f"the Settings of {found.name} failed: {cause}") from None


def _check_for_misspelt_name(given: dict[str, Any], keys: Collection[str]) -> None:
    for key in given:
        if key.startswith("name:"):
            raise UnknownKeyError("put a space after the colon", key)
        if (hint := nearest_key(key, [*keys, "name"])).meant == "name":
            raise UnknownKeyError(hint, key)


@lru_cache(maxsize=256)
def _reader(kind: str, code: Any, name: str) -> tuple[Any, dict[str, Any]]:
    """The validator of a part's settings, and their defaults.

    The defaults are validated as if they were written, since in the resolved scenario they are.
    """
    method = "estimate" if kind == "observer" else "step"
    if getattr(code, method) is getattr(BASES[kind], method):
        raise SettingError(f"{name} needs a method called {method}", "name")
    if not (isinstance(code.Settings, type) and is_dataclass(code.Settings)):
        raise SettingError(f"the Settings of {name} must be a dataclass: put @dataclass(frozen=True) above it", "name")
    keys = {field.name for field in fields(code.Settings)}
    annotated = get_annotations(code.Settings)
    for key, value in vars(code.Settings).items():
        untyped = key not in keys and key not in annotated
        if untyped and not key.startswith("_") and isinstance(value, int | float | str | tuple | Path):
            raise SettingError(f"{key} in the Settings of {name} needs a type, as in {key}: float = 1.0", "name")
    if "name" in keys:
        raise SettingError(f"the Settings of {name} cannot have a field called name", "name")
    check_records(code, name)
    try:
        defaults = {
            field.name: field.default if field.default_factory is MISSING else field.default_factory()
            for field in fields(code.Settings)
            if field.init
        }
        given = {key: value for key, value in defaults.items() if value is not MISSING and value is not None}
        return adapter(code.Settings, True), _writable(plain(given))
    except Exception as error:  # its annotations and default factories are the user's code
        cause = "they hold themselves" if isinstance(error, RecursionError) else as_written(str(error))
        raise SettingError(f"the Settings of {name} cannot be read from a file: {cause}", "name") from None


def _writable(settings: dict[str, Any]) -> dict[str, Any]:
    """Without the infinite ones, which only a default can be."""
    return {
        key: _writable(value) if isinstance(value, dict) else value
        for key, value in settings.items()
        if not isinstance(value, float) or isfinite(value)
    }


LawChoice = Annotated[Choice, Custom(partial(_choose, "law"), _SCHEMA)]
ObserverChoice = Annotated[Choice, Custom(partial(_choose, "observer"), _SCHEMA)]
NavigationChoice = Annotated[Choice, Custom(partial(_choose, "navigation"), _SCHEMA)]
GuidanceChoice = Annotated[Choice, Custom(partial(_choose, "guidance"), _SCHEMA)]
SafetyChoice = Annotated[Choice, Custom(partial(_choose, "safety"), _SCHEMA)]
TaskChoice = Annotated[Choice, Custom(partial(_choose, "task"), _SCHEMA)]
