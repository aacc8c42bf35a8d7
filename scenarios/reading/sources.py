"""What Python source needs, and where modules lie, as far as can be told without running anything."""

import ast
import os
import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path

_TESTS = re.compile(r"/(tests?/|test_[^/]*$|conftest\.py$)")
_GOES_UP = re.compile(rb"""\.parents\[|\.parent\.parent|dirname\([\w.]*dirname|pardir|["'/]\.\.["'/]""")
_IMPORTERS = {"import_module", "__import__"}
_LOADERS = {"spec_from_file_location", "SourceFileLoader", "run_path", "run_module", "CDLL", "LoadLibrary"}
_READERS = {"open", "read_text", "read_bytes", "load", "loadtxt", "genfromtxt", "fromfile", "loadmat", "read_csv"}


@dataclass(frozen=True)
class Needs:
    """What one source file asks for."""

    modules: frozenset[str] = frozenset()  # top-level ones, without the standard library's
    file_names: frozenset[str] = frozenset()  # text in it that looks like the relative path of a file
    loads_at: int | None = None  # the first line that loads code by its path, or by a name that is worked out
    opens_at: int | None = None  # the first line that opens a file
    asks_metadata_at: int | None = None  # the line that imports importlib.metadata


@lru_cache(maxsize=2048)
def needs_of(source: str | bytes) -> Needs:
    """Imports inside functions count too. A source that cannot be parsed needs nothing, since it cannot run."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return Needs()
    modules, file_names, loads, opens = set[str](), set[str](), list[int](), list[int]()
    metadata = None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom) and re.search(r"importlib\b.*\bmetadata", ast.unparse(node)):
            metadata = node.lineno
        if isinstance(node, ast.Import):
            modules.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            modules.add(node.module)
        elif isinstance(node, ast.Call):
            called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
            first = _text_of(node.args[0]) if node.args else None
            if called in _IMPORTERS and first:
                modules.add(first)
            elif called in _IMPORTERS or called in _LOADERS:
                loads.append(node.lineno)
            elif called in _READERS:
                opens.append(node.lineno)
        elif (text := _text_of(node)) and re.fullmatch(r"\w[\w ./-]{0,200}\.\w{1,8}", text):
            file_names.add(text)
    top_level = {module.partition(".")[0] for module in modules} - sys.stdlib_module_names - {"", "__main__"}
    return Needs(
        frozenset(top_level), frozenset(file_names), min(loads, default=None), min(opens, default=None), metadata
    )


def places_of(module: str) -> list[Path]:
    """A package's folders, or a module's file, found without importing it."""
    try:
        spec = find_spec(module)
    except (ImportError, ValueError):
        return []
    if spec is None:
        return []
    places = list(spec.submodule_search_locations or ()) or ([spec.origin] if spec.origin else [])
    return [Path(place) for place in places if os.path.exists(place)]  # noqa: PTH110, which never raises


def is_installed(places: list[Path]) -> bool:
    return bool(places) and all({"site-packages", "dist-packages"} & set(place.parts) for place in places)


def sources_in(files: Mapping[str, bytes]) -> Iterator[tuple[str, bytes]]:
    """The Python files, by name, without a package's tests."""
    return ((name, source) for name, source in files.items() if name.endswith(".py") and not _TESTS.search(name))


def imports_of(files: Mapping[str, bytes]) -> set[str]:
    return {module for _, source in sources_in(files) for module in needs_of(source).modules}


def looks_above_itself(files: Mapping[str, bytes]) -> bool:
    """Whether a package seems to go up from `__file__`, which in a copy may lead nowhere."""
    sources = (source for name, source in sources_in(files) if "/" in name and b"__file__" in source)
    return any(map(_GOES_UP.search, sources))


def _text_of(node: ast.AST) -> str | None:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None
