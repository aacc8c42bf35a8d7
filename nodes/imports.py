"""Imports the user's modules and packages from the copies that travel with a run.

Each `Importer` gives them names of its own in `sys.modules`: `gnc.law` is `formflight_00000007_gnc.law`. Their
`import` statements are redirected to those names. So two versions of a package, or two followers' instances of one,
share nothing, and neither do they with the same package as the calling program imported it.
"""

import builtins
import linecache
import re
import sys
import weakref
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import decode_source, spec_from_file_location
from io import BytesIO
from itertools import count
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

from .setup import Carried
from .unpacking import unpacked

UNIMPORTABLE = "_file_"  # begins the name of a module that is a file which no other imports
_RESOURCES = ("files", "open_binary", "open_text", "read_binary", "read_text", "path", "is_resource", "contents")
# The standard library's functions that take a module's name.
_TAKE_A_NAME = {
    "importlib": ("import_module",),
    "importlib.resources": _RESOURCES,
    "importlib.util": ("find_spec",),
    "pkgutil": ("get_data", "resolve_name"),
    "pickle": (),
}
_NAME_ARGUMENTS = ("name", "package", "anchor")
# All prefixes have one length, so that a pickle has one size on the air, on any engine.
_PREFIX = r"formflight_\d{8,}_"

_numbers = count(1)
_scopes: dict[str, "_Scope"] = {}  # by prefix
_abandoned: list[str] = []
_borrowed: set[str] = set()  # prefixes that some `_Alias` has, and no new Importer may


class Importer:
    """One instance of some top-level modules, by their names. They stay importable for as long as it is kept."""

    def __init__(self, modules: Mapping[str, Carried]) -> None:
        _forget_abandoned()
        prefixes = (f"formflight_{number:08}_" for number in _numbers)
        self._scope = scope = _Scope(next(each for each in prefixes if each not in _borrowed), dict(modules))
        _scopes[scope.prefix] = scope
        weakref.finalize(self, _abandoned.append, scope.prefix)
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)

    def take(self, modules: Mapping[str, Carried]) -> bool:
        """Add these, unless it has another version of one of them."""
        own = self._scope.modules
        if any(name in own and own[name].key != carried.key for name, carried in modules.items()):
            return False
        own.update(modules)
        return True

    def load(self, name: str) -> ModuleType:
        """A module that was not carried is imported from the installation."""
        return import_module(self._scope.private(name))


def as_written(text: str) -> str:
    """A message, with modules under the names that their authors gave them."""
    return re.sub(rf"{_PREFIX}({UNIMPORTABLE}[0-9a-f]+\.)?", "", text)


def _forget_abandoned() -> None:
    """Not done by the finalizer, which may run while something iterates over `sys.modules`."""
    with suppress(IndexError):
        while True:
            for name in _scopes.pop(_abandoned.pop()).loaded:
                sys.modules.pop(name, None)


class _Scope:
    def __init__(self, prefix: str, modules: dict[str, Carried]) -> None:
        self.prefix, self.modules, self.loaded = prefix, modules, set[str]()
        self.builtins = vars(builtins) | {"__import__": self._import}

    def private(self, name: Any) -> Any:
        return self.prefix + name if isinstance(name, str) and name.partition(".")[0] in self.modules else name

    def find(self, name: str, path: Sequence[str] | None) -> ModuleSpec | None:
        top, _, inner = name.removeprefix(self.prefix).partition(".")
        if not (carried := self.modules.get(top)):
            return None
        self.loaded.add(name)
        if carried.name in carried.files:  # one file, which needs no copy on disk
            loader = _Loader(name, carried.origin, self, carried.files[carried.name].decode(), carried.origin)
            return None if inner else spec_from_file_location(name, carried.origin, loader=loader)
        folder = unpacked(carried)
        if inner:
            spec = PathFinder.find_spec(name, path)
        elif f"{carried.name}/__init__.py" in carried.files:
            spec = spec_from_file_location(name, folder / "__init__.py")
        else:
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = [str(folder)]
        if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
            copy = Path(spec.origin)
            source, shown = copy.read_bytes(), copy
            with suppress(OSError, ValueError):  # tracebacks and debuggers go to the original, while it is the same
                original = Path(carried.origin, copy.relative_to(folder))
                shown = original if original.is_file() and original.read_bytes() == source else copy
            spec.loader = _Loader(name, spec.origin, self, decode_source(source), str(shown))
        return spec

    def _import(self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        module = builtins.__import__(name if level else self.private(name), globals, locals, fromlist, level)
        return self._adapted(module)

    def _adapted(self, module: Any) -> Any:
        """Or a stand-in for it, whose functions know the private names."""
        if not isinstance(module, ModuleType) or module.__name__ not in _TAKE_A_NAME:
            return module
        if module.__name__ != "pickle" and all(name.startswith(UNIMPORTABLE) for name in self.modules):
            return module
        functions = [key for key in _TAKE_A_NAME[module.__name__] if hasattr(module, key)]
        changed: dict[str, Any] = {key: partial(self._call, getattr(module, key)) for key in functions}
        if module.__name__ == "pickle":
            changed = vars(self._unpickling(module))
        stand_in = ModuleType(module.__name__)
        vars(stand_in).update(changed, __getattr__=lambda key: self._adapted(getattr(module, key)))
        return stand_in

    def _call(self, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        names = 2 if function is import_module else 1
        options = {key: self.private(value) if key in _NAME_ARGUMENTS else value for key, value in options.items()}
        if not arguments and not options:  # `files()` goes by its caller
            arguments = (sys._getframe(1).f_globals["__name__"],)
        return function(*map(self.private, arguments[:names]), *arguments[names:], **options)

    def _unpickling(self, pickle: Any) -> SimpleNamespace:
        """A pickle from another follower, or from before a reboot, gives objects of this instance's classes."""
        private = self.private

        class Unpickler(pickle.Unpickler):
            def find_class(self, module: str, name: str) -> Any:
                return super().find_class(private(re.sub(f"^{_PREFIX}", "", module)), name)

        return SimpleNamespace(
            Unpickler=Unpickler,
            load=lambda file, **options: Unpickler(file, **options).load(),
            loads=lambda data, **options: Unpickler(BytesIO(data), **options).load(),
        )


class _Finder:
    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        if not (found := re.match(_PREFIX, name)):
            return None
        prefix, written = found[0], name[found.end() :]
        if (scope := _scopes.get(prefix)) and scope.private(written) == name:
            return scope.find(name, path)
        if (scope := _calling_scope()) and (own := scope.private(written)) != written:
            _borrowed.add(prefix)
            scope.loaded.add(name)
            return ModuleSpec(name, _Alias(own, own))
        return None


def _calling_scope() -> _Scope | None:
    frame = sys._getframe()
    while frame := frame.f_back:
        if isinstance(scope := getattr(frame.f_builtins.get("__import__"), "__self__", None), _Scope):
            return scope
    return None


class _Alias(SourceFileLoader):
    """Gives the caller's own module for a name that a library kept from another boot, as numba's cache does."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self.name)


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, scope: _Scope, source: str, shown: str) -> None:
        super().__init__(name, path)
        self._scope, self._source, self._shown = scope, source, shown

    def exec_module(self, module: ModuleType) -> None:
        code, lines = _compiled(self._source, self._shown)
        linecache.cache[self._shown] = (len(self._source), None, lines, self._shown)  # the file may be elsewhere
        vars(module)["__builtins__"] = self._scope.builtins
        exec(code, vars(module))


@lru_cache(maxsize=2048)
def _compiled(source: str, path: str) -> tuple[CodeType, list[str]]:
    code = compile(source, path, "exec", dont_inherit=True)
    return code, source.splitlines(keepends=True)
