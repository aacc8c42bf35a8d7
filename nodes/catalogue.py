"""Finds a part's class by name: a shipped one, one from an installed package, or one in the user's code."""

from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from ..core.settings import with_value
from .imports import Importer
from .parts import Guidance, Law, Navigation, Observer, Part, Safety, Task
from .setup import Carried, PartSetup
from .unpacking import unpacked

BASES: dict[str, type[Part]] = {
    "law": Law,
    "observer": Observer,
    "navigation": Navigation,
    "guidance": Guidance,
    "safety": Safety,
    "task": Task,
}
# Each kind's folder of shipped parts, where `some-name` is the one part in some_name.py, and its entry point group.
GROUPS = {
    "law": "laws",
    "observer": "observers",
    "navigation": "navigation",
    "guidance": "guidance",
    "safety": "safety",
    "task": "tasks",
}
METRIC = "metric"  # a kind that is a function, and is neither shipped nor installed by name


class UnknownPart(LookupError):
    pass


def shipped(kind: str) -> list[str]:
    if kind == METRIC:
        return []
    files = (Path(__file__).parent / GROUPS[kind]).glob("[!_]*.py")
    return sorted(file.stem.replace("_", "-") for file in files)


def installed(kind: str) -> list[str]:
    from importlib.metadata import entry_points

    return [] if kind == METRIC else sorted(entry_points(group=f"formflight.{GROUPS[kind]}").names)


@cache
def find_part(kind: str, name: str) -> type[Part]:
    """A shipped part, or one that an installed package offers by entry point."""
    if name in shipped(kind):
        (found,) = _parts_in(import_module(f".{GROUPS[kind]}.{name.replace('-', '_')}", __package__), BASES[kind])
        return found
    if name in installed(kind):
        from importlib.metadata import entry_points

        return _checked(kind, name, entry_points(group=f"formflight.{GROUPS[kind]}")[name].load())
    raise UnknownPart(f"there is no {kind} named {name!r}")


def part_in(module: ModuleType, kind: str, name: str) -> Any:
    """The class, or a metric's function, that `name` gives after its colon."""
    if kind == METRIC:
        return _function_in(module, name)
    place, _, class_name = name.rpartition(":")
    if (found := getattr(module, class_name, None)) is None:
        choices = ", ".join(part.__name__ for part in _parts_in(module, BASES[kind])) or f"no {BASES[kind].__name__}"
        raise UnknownPart(f"{place} has no class {class_name}; it has {choices}")
    return _checked(kind, name, found)


class Parts:
    """For one boot of one computer. It loads users' code afresh, so that the globals are its own on any engine."""

    def __init__(self, carried: Mapping[str, Carried]) -> None:
        self._carried, self._importers = carried, list[Importer]()

    def find(self, kind: str, part: PartSetup) -> Any:
        """The part's class. Parts share their modules, unless they have different versions of one."""
        if part.module is None:
            return find_part(kind, part.name)
        modules = {name: self._carried[key] for name, key in part.modules.items()}
        importer = next((each for each in self._importers if each.take(modules)), None)
        if importer is None:
            self._importers.append(importer := Importer(modules))
        return part_in(importer.load(part.module), kind, part.name)

    def settings(self, part: PartSetup) -> dict[str, Any]:
        """With each path leading to a copy on this machine."""
        settings = part.settings
        for setting, key in part.paths:
            settings = with_value(settings, setting, str(unpacked(self._carried[key])))
        return settings


def _checked(kind: str, name: str, found: Any) -> type[Part]:
    if not (isinstance(found, type) and issubclass(found, BASES[kind])):
        raise UnknownPart(f"{name} is not a subclass of formflight.nodes.{BASES[kind].__name__}")
    return found


def _function_in(module: ModuleType, name: str) -> Callable[..., Any]:
    file, _, wanted = name.rpartition(":")
    functions = {key: value for key, value in vars(module).items() if callable(value) and not isinstance(value, type)}
    if wanted not in functions:
        own = [key for key, value in functions.items() if getattr(value, "__module__", None) == module.__name__]
        raise UnknownPart(f"{file} has no function {wanted}; it has {', '.join(own) or 'none'}")
    return functions[wanted]


def _parts_in(module: ModuleType, base: type[Part]) -> list[type[Part]]:
    classes = [value for value in vars(module).values() if isinstance(value, type) and issubclass(value, base)]
    return [part for part in classes if part.__module__ == module.__name__]
