"""What a scenario's own code needs, as far as can be told without running it."""

import ast
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from importlib.metadata import Distribution
from importlib.util import find_spec
from pathlib import Path

from ..nodes.catalogue import METRIC
from .building.parts import Choice
from .scenario import Scenario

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


def parts_of(scenario: Scenario) -> Iterator[tuple[str, Choice]]:
    """Every follower's parts and the metrics, each with its kind."""
    for follower in scenario.followers.values():
        yield from follower.parts
    yield from ((METRIC, metric) for metric in scenario.settings.chosen_metrics.values())


@lru_cache(maxsize=2048)
def needs_of(source: str | bytes) -> Needs:
    """Imports inside functions count too. A source that cannot be parsed needs nothing, since it cannot run."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError, RecursionError):
        return Needs()
    modules, file_names, loads, opens = set[str](), set[str](), list[int](), list[int]()
    for node in ast.walk(tree):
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
    return Needs(frozenset(top_level), frozenset(file_names), min(loads, default=None), min(opens, default=None))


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


def requirements_of(package: Distribution) -> list[str]:
    """Without those of its extras."""
    return [line for line in package.requires or () if not re.search(r";.*\bextra\s*==", line)]


def name_in(requirement: str) -> str:
    """The package's name, as an index spells it."""
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement, maxsplit=1)[0]).lower()


def is_from_an_index(package: Distribution) -> bool:
    """Rather than from a folder, a file or a URL, where one version can have any contents."""
    return not package.read_text("direct_url.json") or "conda" in (package.read_text("INSTALLER") or "")


def _text_of(node: ast.AST) -> str | None:
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else None
