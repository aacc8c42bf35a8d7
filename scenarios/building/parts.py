"""A law, observer or other part, chosen by name, with its settings validated against the part's own class."""

from collections.abc import Collection
from dataclasses import MISSING, dataclass, fields, is_dataclass, replace
from functools import lru_cache, partial
from inspect import get_annotations, signature
from math import isfinite
from traceback import extract_tb
from typing import Annotated, Any

from pydantic_core import ValidationError

from ...core.settings import SettingError, plain
from ...nodes.catalogue import BASES, METRIC, UnknownPart, find_part, installed, shipped
from ...nodes.setup import PartSetup
from ..errors import UnknownKeyError, suggestion
from ..reading.documents import Document
from ..reading.text import decode
from ..spelling import nearest_key
from .validation import Custom, adapter

_SCHEMA = {"anyOf": [{"type": "string"}, {"type": "object", "properties": {"name": {"type": "string"}}}]}


@dataclass(frozen=True)
class Choice:
    name: str
    code: Any  # the Part subclass, or a metric's function
    settings: Any
    source: str | None = None
    path: str | None = None

    def as_written(self) -> dict[str, Any]:
        return {"name": self.name, **_writable(plain(self.settings))}

    def setup(self) -> PartSetup:
        settings = plain(self.settings, inline_tables=True)
        return PartSetup(name=self.name, settings=settings, source=self.source, path=self.path)


def _choose(kind: str, value: Any, document: Document) -> Choice:
    found, given = named_code(kind, value, document)
    try:
        signature(found.code).bind("settings", "onboard")
    except TypeError:
        raise SettingError(
            f"{found.name} has an __init__ of its own: set up its state in start(self)", "name"
        ) from None
    reader, defaults = _reader(kind, found.code, found.name)
    return validated_settings(found, reader, defaults | given, found.code.Settings.__dataclass_fields__, document)


def named_code(kind: str, value: Any, document: Document) -> tuple[Choice, dict[str, Any]]:
    """The part or metric that a value names, with no settings yet, and the value's other keys."""
    noun, example = ("function", "my_function") if kind == METRIC else ("class", "MyClass")
    given = dict(value) if isinstance(value, dict) else {"name": value}
    name = given.pop("name", None)
    if not isinstance(name, str):
        _check_for_misspelt_name(given, ())
        raise SettingError(f"needs a name, as in {{name: {next(iter(shipped(kind)), f'my_file.py:{example}')}}}")
    file = name.rpartition(":")[0]
    source = path = None
    try:
        if name.endswith(".py"):
            raise UnknownPart(f"name the {noun} too, as in {name}:{example}")
        if file.endswith(".py"):
            source, path = _source(document, file), str(document.path_of(file))
        elif file and name not in installed(kind):
            raise UnknownPart(f"a {noun} is named with its file, as in {file}.py:{name.rpartition(':')[2].strip()}")
        elif kind == METRIC:
            raise UnknownPart(f"a function is named with its file, as in my_file.py:{name[:80]}")
        code = find_part(kind, name, source, path)
    except UnknownPart as error:
        hint = (
            ""
            if file or kind == METRIC or name.endswith(".py") or name in installed(kind)
            else f"; {suggestion(name, shipped(kind) + installed(kind))}"
        )
        raise SettingError(f"{error}{hint}", "name") from None
    except SettingError:
        raise
    except (Exception, SystemExit) as error:
        raise SettingError(f"{name} cannot be loaded: {_what_went_wrong(error, path)}", "name") from None
    return Choice(name, code, None, source, path), given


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
        raise SettingError(f"the Settings of {found.name} failed: {_what_went_wrong(error, found.path)}") from None


def _check_for_misspelt_name(given: dict[str, Any], keys: Collection[str]) -> None:
    for key in given:
        if key.startswith("name:"):
            raise UnknownKeyError("put a space after the colon", key)
        if (hint := nearest_key(key, [*keys, "name"])).meant == "name":
            raise UnknownKeyError(hint, key)


def _what_went_wrong(error: BaseException, path: str | None) -> str:
    """The error and the user's line that it came from."""
    frames = [frame for frame in extract_tb(error.__traceback__) if frame.filename == path or path is None]
    file, line, cause = (frames[-1].filename, frames[-1].lineno, error) if frames else (path, None, error)
    if isinstance(error, SyntaxError):
        file, line, cause = error.filename, error.lineno, error.msg
    text = f"{type(error).__name__}: {cause}" + (f" ({file}, line {line})" if line else "")
    if isinstance(error, ModuleNotFoundError) and path:
        text += ". The file travels alone, so it may import only what is installed beside formflight"
    return text


_decoded = lru_cache(maxsize=16)(decode)


def _source(document: Document, file: str) -> str:
    try:
        return _decoded(document.read(file))
    except ValueError as error:
        raise SettingError(str(error), "name") from None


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
        if untyped and not key.startswith("_") and isinstance(value, int | float | str | tuple):
            raise SettingError(f"{key} in the Settings of {name} needs a type, as in {key}: float = 1.0", "name")
    if "name" in keys:
        raise SettingError(f"the Settings of {name} cannot have a field called name", "name")
    for record in ("Message", "Output"):
        if getattr(code, record, None) is not None and not hasattr(getattr(code, record), "_fields"):
            raise SettingError(f"the {record} of {name} must be a NamedTuple class", "name")
    try:
        defaults = {
            field.name: field.default if field.default_factory is MISSING else field.default_factory()
            for field in fields(code.Settings)
            if field.init
        }
        given = {key: value for key, value in defaults.items() if value is not MISSING and value is not None}
        return adapter(code.Settings, True), _writable(plain(given))
    except Exception as error:  # its annotations and default factories are the user's code
        cause = "they hold themselves" if isinstance(error, RecursionError) else error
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
TaskChoice = Annotated[Choice, Custom(partial(_choose, "task"), _SCHEMA)]
