"""A law, observer or other part, chosen by name, with its settings validated against the part's own class."""

from dataclasses import dataclass, fields, is_dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from ..maths.settings import SettingError, plain
from ..nodes.catalogue import UnknownPart, find_part, installed, shipped
from ..nodes.faults import users_traceback
from ..nodes.setup import PartSetup
from .documents import Document
from .errors import suggestion
from .text import decode
from .validation import Custom, adapter

_SCHEMA = {"anyOf": [{"type": "string"}, {"type": "object", "properties": {"name": {"type": "string"}}}]}


@dataclass(frozen=True)
class Choice:
    name: str
    code: Any  # the Part subclass
    settings: Any
    source: str | None = None
    path: str | None = None

    def as_written(self) -> dict[str, Any]:
        return {"name": self.name, **plain(self.settings)}

    def setup(self) -> PartSetup:
        settings = plain(self.settings, inline_tables=True)
        return PartSetup(name=self.name, settings=settings, source=self.source, path=self.path)


def _choose(kind: str, value: Any, document: Document) -> Choice:
    given = dict(value) if isinstance(value, dict) else {"name": value}
    name = given.pop("name", None)
    if not isinstance(name, str):
        raise SettingError(f"needs a name, as in {{name: {next(iter(shipped(kind)), 'my_file.py:MyClass')}}}")
    file = name.rpartition(":")[0]
    source = path = None
    try:
        if name.endswith(".py"):
            raise UnknownPart(f"name the class too, as in {name}:MyClass")
        if file.endswith(".py"):
            source, path = _source(document, file), str(document.folder / Path(file).expanduser())
        code = find_part(kind, name, source, path)
    except UnknownPart as error:
        hint = "" if ".py" in name else f"; {suggestion(name, shipped(kind) + installed(kind))}"
        raise SettingError(f"{error}{hint}", "name") from None
    except SettingError:
        raise
    except (Exception, SystemExit) as error:
        raise SettingError(f"{name} cannot be loaded:\n{users_traceback(error).rstrip()}", "name") from None
    return Choice(name, code, _settings(code, name, given, document), source, path)


def _source(document: Document, file: str) -> str:
    try:
        return decode(document.read(file))
    except ValueError as error:
        raise SettingError(str(error), "name") from None


def _settings(code: Any, name: str, given: dict[str, Any], document: Document) -> Any:
    if not is_dataclass(code.Settings):
        raise SettingError(f"the Settings of {name} must be a dataclass", "name")
    if any(field.name == "name" for field in fields(code.Settings)):
        raise SettingError(f"the Settings of {name} cannot have a field called name", "name")
    for record in ("Message", "Output"):
        if getattr(code, record, None) is not None and not hasattr(getattr(code, record), "_fields"):
            raise SettingError(f"the {record} of {name} must be a NamedTuple class", "name")
    try:
        reader = adapter(code.Settings)
    except (TypeError, NameError) as error:
        raise SettingError(f"the Settings of {name} cannot be read from a file: {error}", "name") from None
    return reader.validate_python(given, context=document)


LawChoice = Annotated[Choice, Custom(partial(_choose, "law"), _SCHEMA)]
ObserverChoice = Annotated[Choice, Custom(partial(_choose, "observer"), _SCHEMA)]
NavigationChoice = Annotated[Choice, Custom(partial(_choose, "navigation"), _SCHEMA)]
GuidanceChoice = Annotated[Choice, Custom(partial(_choose, "guidance"), _SCHEMA)]
TaskChoice = Annotated[Choice, Custom(partial(_choose, "task"), _SCHEMA)]
