"""Finds the code behind `my_law.py:Mine` or `gnc.law:Mpc`, and the user's other modules that it imports."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib import invalidate_caches
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import find_spec
from pathlib import Path, PureWindowsPath
from traceback import extract_tb
from types import ModuleType

from ...core.system.hashes import hash_of
from ...nodes.imports import UNIMPORTABLE, Importer, as_written
from ...nodes.setup import Carried
from ...nodes.unpacking import PREFIX, advice_for
from ..reading.bundles import Bundle, carried_from, entry_of, read_whole
from ..reading.documents import Document
from ..reading.sources import imports_of, is_installed, looks_above_itself, places_of
from ..reading.text import decode

_MOST_MODULES = 100
_inspected: dict[tuple[tuple[str, str], ...], Importer] = {}


@dataclass(frozen=True)
class Code:
    module: str  # the name under which an Importer of these modules loads it
    modules: dict[str, Carried]  # none, if it is imported from the installation

    def inspected(self) -> ModuleType:
        """An instance that all share who only look at it. Raises whatever the user's code does."""
        key = tuple((name, carried.key) for name, carried in self.modules.items())
        if key not in _inspected:
            _inspected[key] = Importer(self.modules)
        return _inspected[key].load(self.module)

    def what_went_wrong(self, error: BaseException) -> str:
        """The error, and the user's line that it came from."""
        origins = tuple(carried.origin for carried in self.modules.values())
        frames = [
            frame
            for frame in extract_tb(error.__traceback__)
            if frame.filename.startswith(origins) or PREFIX in frame.filename or not origins
        ]
        file, line, cause = (frames[-1].filename, frames[-1].lineno, error) if frames else (None, None, error)
        if isinstance(error, SyntaxError):
            file, line, cause = error.filename, error.lineno, error.msg
        text = as_written(f"{type(error).__name__}: {cause}") + (f" ({file}, line {line})" if line else "")
        if isinstance(error, ModuleNotFoundError) and origins and line:
            text += ". Install it beside formflight, or put it beside the code that imports it"
        return text + advice_for(error)


INSTALLED = Code("", {})


def find_code(document: Document, reference: str) -> Code:
    """For what stands before the colon. It then travels with the document. Raises ValueError."""
    entry, is_file = entry_of(reference, None), reference.endswith(".py")
    if entry not in document.files and not (is_file and reference in document.files):
        (_read_file if is_file else _read_package)(document, reference)
    bundle, name = document.files.get(entry), PureWindowsPath(reference).name
    if isinstance(bundle, Bundle):
        items = bundle.items
    else:
        source = document.read(reference)
        items = {_unimportable(source): carried_from(name, reference, {name: source})}
    modules = {module: _ready(document, carried) for module, carried in items.items()}
    return Code(next(iter(items)) if is_file else name, modules)


def _ready(document: Document, carried: Carried) -> Carried:
    """With its whole path. One file may be in any encoding that a scenario may."""
    files = {carried.name: _as_utf8(carried.files[carried.name])} if carried.name in carried.files else carried.files
    return replace(carried, origin=str(document.path_of(carried.origin)), files=files)


@lru_cache(maxsize=128)
def _as_utf8(source: bytes) -> bytes:
    return decode(source).encode()


def _unimportable(source: bytes) -> str:
    """A module's name for a file that nothing imports. Its own may be a library's, as in osqp.py."""
    return UNIMPORTABLE + hash_of(source)


def _read_file(document: Document, reference: str) -> None:
    source, name = document.read(reference), PureWindowsPath(reference).name
    folder = str(Path(document.nearby.get(reference, reference)).parent)
    search = _Search(document, folder, from_a_file=True, sets_the_path=b"sys.path" in source)
    file = carried_from(name, reference, {name: source})
    search.follow(file)
    if search.found.keys() - {stem := name.removesuffix(".py")}:
        own = {stem if search.found.pop(stem, None) else _unimportable(source): file}
        del document.files[reference]
        document.keep(Bundle(reference, None, own | search.found, tuple(search.left_out)))


def _read_package(document: Document, reference: str) -> None:
    folder, _, module = reference.replace("\\", "/").rpartition("/")
    top = module.partition(".")[0]
    if not all(word.isidentifier() for word in module.split(".")):
        raise ValueError(f"{reference!r} is neither a file, as in my_law.py:Mine, nor a module, as in gnc.law:Mine")
    if top == "__main__":
        raise ValueError("code in the running script or notebook cannot travel with a run: move it to a file")
    if top == "formflight":
        return document.keep(Bundle(reference, None, {}))
    nearby = document.nearby.get(str(Path(folder, top))) or document.nearby.get(str(Path(folder, f"{top}.py")))
    folders = [str(nearby.parent)] if nearby else [folder or ".", *document.copy_of(folder or ".")]
    for each in folders:
        search = _Search(document, each, from_a_file=False)
        if search.beside(top):
            search.add(top)
            break
    else:
        invalidate_caches()
        if places_of(top) and not folder:
            search = _Search(document, folders[0], from_a_file=False)
            search.add(top, required=True)
        elif folder or not _can_be_imported(top):
            where = document.path_of(folder or ".")
            elsewhere = "" if folder else ", and none can be imported"
            raise ValueError(f"there is no package {top} or file {top}.py in {where}{elsewhere}")
        else:
            return document.keep(Bundle(reference, None, {}))
    return document.keep(Bundle(reference, None, search.found, tuple(search.left_out)))


def _can_be_imported(module: str) -> bool:
    """Though from no folder: it may be in a zip file."""
    with suppress(ImportError, ValueError):
        return find_spec(module) is not None
    return False


class _Search:
    """Follows imports from the code in one folder, and imports nothing.

    A package takes along every module of the user's that it imports. One file takes only those beside it: what it
    finds on Python's path is shared with the calling program, and may depend on where it lies. So may a package beside
    a file that sets that path itself.
    """

    def __init__(self, document: Document, folder: str, from_a_file: bool, sets_the_path: bool = False) -> None:
        self._document, self._folder, self._from_a_file = document, folder, from_a_file
        self._sets_the_path = sets_the_path
        self.found: dict[str, Carried] = {}
        self.left_out: list[str] = []
        self._tried = {"formflight"}

    def beside(self, module: str) -> Path | None:
        """In Python's order: a package, a file, and then a folder of modules with no __init__.py."""
        place = self._document.path_of(self._folder) / module
        with suppress(OSError):
            if (place / "__init__.py").is_file():
                return place
            if (file := place.with_name(f"{module}.py")).is_file():
                return file
            if any(place.glob("*.py")) or any(place.glob("*/__init__.py")):
                hidden = any(other.is_file() or (other / "__init__.py").is_file() for other in places_of(module))
                return None if hidden else place
        return None

    def follow(self, carried: Carried) -> None:
        for module in sorted(imports_of(carried.files)):
            if module not in self._tried and not (self._from_a_file and self._on_the_path(module)):
                self.add(module)

    def add(self, module: str, required: bool = False) -> None:
        """A library is carried only if it is `required`, and code from elsewhere only if it is all Python."""
        self._tried.add(module)
        if len(self.found) >= _MOST_MODULES:
            raise ValueError(f"it imports over {_MOST_MODULES} modules of your own: put them in a package")
        if place := self.beside(module):
            carried, left_out = read_whole([place], place.name, str(Path(self._folder, place.name)))
            if self._sets_the_path and looks_above_itself(carried.files):
                return
        elif self._from_a_file or not (places := places_of(module)) or (is_installed(places) and not required):
            return
        else:
            name = places[0].name if places[0].is_file() else module
            try:
                carried, left_out = read_whole(places, name, str(places[0]))
            except ValueError:
                if required:
                    raise
                return
            if any(name.endswith(tuple(EXTENSION_SUFFIXES)) for name in carried.files):
                return
        self.found[module] = carried
        self.left_out += left_out
        self.follow(carried)

    def _on_the_path(self, module: str) -> bool:
        """In a library, or in this very folder by PYTHONPATH."""
        listed = [os.path.realpath(each) for each in os.environ.get("PYTHONPATH", "").split(os.pathsep) if each]
        if not self.beside(module):
            return False
        return os.path.realpath(self._document.path_of(self._folder)) in listed or is_installed(places_of(module))
