"""Finds a part's class by name: a shipped one, one from an installed package, or one in the user's file.

A metric's function is found in the same way.
"""

import linecache
import sys
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from .interfaces import Guidance, Law, Navigation, Observer, Part, Task
from .setup import PartSetup

BASES: dict[str, type[Part]] = {
    "law": Law,
    "observer": Observer,
    "navigation": Navigation,
    "guidance": Guidance,
    "task": Task,
}
# Each kind's folder of shipped parts, where `some-name` is the one part in some_name.py, and its entry point group.
GROUPS = {"law": "laws", "observer": "observers", "navigation": "navigation", "guidance": "guidance", "task": "tasks"}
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
def find_part(kind: str, name: str, source: str | None = None, path: str | None = None) -> type[Part]:
    """The class of this name. With `source`, the name is `FILE.py:Class`, and `path` is what tracebacks show."""
    return _find(kind, name, source, path, _inspected_module)


def finder() -> Callable[[str, PartSetup], type[Part]]:
    """For one boot of one computer. It loads users' files afresh, so that their globals are its own on any engine."""
    load = cache(partial(_module_from, "onboard"))
    return lambda kind, part: _find(kind, part.name, part.source, part.path, load)


def _find(kind: str, name: str, source: str | None, path: str | None, load: Callable[[str, str], ModuleType]) -> Any:
    if kind == METRIC and source is not None:
        return _function_in(load(source, path or name.rpartition(":")[0]), name)
    base = BASES.get(kind, Part)
    if source is not None:
        file, _, class_name = name.rpartition(":")
        module = load(source, path or file)
        found = getattr(module, class_name, None)
        if found is None:
            choices = ", ".join(part.__name__ for part in _parts_in(module, base)) or f"no {base.__name__}"
            raise UnknownPart(f"{file} has no class {class_name}; it has {choices}")
    elif name in shipped(kind):
        (found,) = _parts_in(import_module(f".{GROUPS[kind]}.{name.replace('-', '_')}", __package__), base)
    elif name in installed(kind):
        from importlib.metadata import entry_points

        found = entry_points(group=f"formflight.{GROUPS[kind]}")[name].load()
    else:
        raise UnknownPart(f"there is no {kind} named {name!r}")
    if not (isinstance(found, type) and issubclass(found, base)):
        raise UnknownPart(f"{name} is not a subclass of formflight.nodes.{base.__name__}")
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


@cache
def _inspected_module(source: str, path: str) -> ModuleType:
    return _module_from("inspected", source, path)


def _module_from(purpose: str, source: str, path: str) -> ModuleType:
    module = ModuleType(f"formflight_{purpose}_{abs(hash((source, path)))}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses and type hints look their module up
    linecache.cache[path] = (len(source), None, source.splitlines(keepends=True), path)  # the file may be elsewhere
    exec(compile(source, path, "exec"), vars(module))
    return module
