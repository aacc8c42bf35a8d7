"""The identity of the code and data that fly a scenario. Runs and studies record it; resuming and `compare` go by it.

It holds hashes and versions, and no path outside a package, so it is the same wherever the files are copied to.
"""

import os
import platform
import sys
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import lru_cache
from importlib.metadata import PackageNotFoundError, distribution, entry_points, packages_distributions
from itertools import count
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from ..core.system.hashes import hash_of, hash_of_all, hash_of_file, list_files
from ..core.version import VERSION
from ..nodes.catalogue import GROUPS
from .reading.sources import is_installed, needs_of, places_of
from .scenario import Scenario
from .user_code import (
    carried_sources,
    installed_modules,
    is_from_an_index,
    name_in,
    outside_imports,
    parts_of,
    requirements_of,
)

Identity = dict[str, Any]

_ROOT = Path(__file__).parents[1]
_OUR_PACKAGES = ("bus", "core", "launch", "maths", "nodes", "plant", "results", "scenarios", "studies", "topologies")
_NEVER_FLOWN = ("launch/live/", "results/compare/", "results/export/", "results/report/", "scenarios/shipped/")
_SHIPPED_PARTS = {f"nodes/{group}" for group in GROUPS.values()}
# Those of formflight's libraries that can change a result.
_OUR_LIBRARIES = (
    "llvmlite",
    "msgpack",
    "numba",
    "numpy",
    "pydantic",
    "pyerfa",
    "pymsis",
    "ruamel-yaml",
    "scipy",
    "sgp4",
)
_MOST_ENTRIES = 2000  # files and folders of one package
_MOST_LIBRARY_ENTRIES = 200  # a larger library is known by its version alone
_MOST_MODULES = 100
_MOST_BYTES = 128_000_000  # hashed, of all the user's code and data
_MOST_SOURCE_BYTES = 1_000_000  # parsed for imports
_MOST_LISTED = 100  # files of one package; a larger one is listed by folder
_MOST_NAMED = 5  # in one statement
_SECTIONS = {
    "formflight_files": "formflight's own code",
    "files": "the scenario's files",
    "modules": "the code and data that the scenario's parts import",
}


def identity(scenario: Scenario, other_parts: Iterable[str] = ()) -> Identity:
    """Plain JSON data. `other_parts` is any text that may name more parts, as the values that a study varies do.

    Keys: `python` and `formflight` are versions, and `libraries` maps names to versions. `formflight_files`, `files`
    (the scenario's) and `modules` (what its parts import, with their packages' data) map the names of files or folders
    to hashes. `not_covered` lists what may bear on a flight and is in none of these.
    """
    scan, files = _Scan(), dict[str, str]()
    items = {}
    for reference, content in scenario.document.files.items():
        if isinstance(content, bytes):
            files[_free(PureWindowsPath(reference).name, files)] = hash_of(content)  # it knows both kinds of slash
        else:
            items |= {(item.digest, content.setting is None): item for item in content.items.values()}
    packages = set[str]()
    for (_, is_code), item in items.items():
        if item.name in item.files:
            files[_free(item.name, files)] = hash_of(item.files[item.name])
        elif is_code:
            packages.add(name := _free(item.name, packages))
            scan.add_hashes({name + path.removeprefix(item.name): hash_of(data) for path, data in item.files.items()})
        else:
            files[_free(f"{item.name}/", files)] = item.digest
    for name, source in carried_sources(scenario):
        scan.note_gaps(name, source, in_a_package="/" in name)
    scan.imported |= outside_imports(scenario)
    for module in sorted(_modules_of_parts(scenario, set(other_parts))):
        scan.add(module, gives_a_part=True)
    for program in scenario.programs.values():
        scan.add_hashes(program.hashes)
        scan.not_covered.update(program.not_covered)
    scan.add_imports()
    return {
        "python": f"{platform.python_implementation()} {platform.python_version()}",
        "formflight": VERSION,
        "formflight_files": _our_files(),
        "libraries": dict(sorted(scan.libraries.items())),
        "files": _printable(files),
        "modules": _printable(scan.hashes),
        "not_covered": sorted(map(_text, scan.not_covered)),
    }


def identity_differences(a: Mapping[str, Any], b: Mapping[str, Any]) -> list[str]:
    """A short statement of each thing that differs, with the value in `a` first. Empty if they are the same."""
    versions = [
        {"Python": each.get("python"), "formflight": each.get("formflight"), **_section(each, "libraries")}
        for each in (a, b)
    ]
    differences = [
        f"{name} differs: {versions[0].get(name) or 'none'} against {versions[1].get(name) or 'none'}"
        for name in _unequal(*versions)
    ]
    for key, title in _SECTIONS.items():
        first, second = _section(a, key), _section(b, key)
        renamed = key == "files" and sorted(map(str, first.values())) == sorted(map(str, second.values()))
        if (names := _unequal(first, second)) and not (renamed and first.keys() != second.keys()):
            more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            differences.append(f"{', '.join(names[:_MOST_NAMED])}{more} differ{'' if names[1:] else 's'}, in {title}")
    return differences


def _free(name: str, taken: Collection[str]) -> str:
    return next(each for number in count() if (each := f"{number}-{name}" if number else name) not in taken)


class _Library(NamedTuple):
    version: str
    requires: tuple[str, ...]
    from_an_index: bool


class _Scan:
    """Follows imports from the user's sources, and imports nothing."""

    def __init__(self) -> None:
        self.hashes: dict[str, str] = {}
        self.not_covered: set[str] = set()
        self._installation = _installation()
        ours = {name: _library(name, self._installation) for name in _OUR_LIBRARIES}
        self.libraries = {name: library.version for name, library in ours.items() if library}
        self.imported, self._added = set[str](), {"formflight"}
        self._bytes_left, self._source_bytes_left = _MOST_BYTES, _MOST_SOURCE_BYTES

    def note_gaps(self, name: str, source: bytes, in_a_package: bool) -> None:
        needs = needs_of(source)
        if needs.loads_at:
            self.not_covered.add(f"the code that {name} loads at line {needs.loads_at}")
        if needs.opens_at and not in_a_package:
            self.not_covered.add(f"any file from elsewhere that {name} opens, as at line {needs.opens_at}")

    def add_hashes(self, hashes: dict[str, str]) -> None:
        self.hashes |= hashes if len(hashes) <= _MOST_LISTED else _by_folder(hashes)

    def add_imports(self) -> None:
        while waiting := self.imported - self._added:
            if len(self._added) > _MOST_MODULES:
                self.not_covered.add(f"{min(waiting)} and other modules beyond the first {_MOST_MODULES}")
                return
            self.add(min(waiting), gives_a_part=False)

    def add(self, module: str, gives_a_part: bool) -> None:
        self._added.add(module)
        places = places_of(module)
        if not places:
            self.not_covered.add(f"the module {module}, which is not found before the flight")
            return
        providers = _providers(module, self._installation) if is_installed(places) else {}
        for name in providers:
            self._add_library(name)
        if gives_a_part or not providers or not all(library.from_an_index for library in providers.values()):
            self._add_own(module, places)
        elif (name := min(providers)) not in _OUR_LIBRARIES:
            files, whole = _files_of(module, places, _MOST_LIBRARY_ENTRIES)
            if whole:  # so that an edit in place shows too
                self.libraries[name] += f" ({hash_of_all(self._hashed(module, files))[:8]})"

    def _add_library(self, name: str) -> None:
        if name != "formflight" and name not in self.libraries and (library := _library(name, self._installation)):
            self.libraries[name] = library.version
            for required in library.requires:
                self._add_library(required)

    def _add_own(self, module: str, places: list[Path]) -> None:
        files, whole = _files_of(module, places, _MOST_ENTRIES)
        if not whole:
            self.not_covered.add(f"part of {module}, which has over {_MOST_ENTRIES} files or cannot all be read")
        for name, path in [(name, Path(path)) for name, path in files.items() if name.endswith(".py")]:
            with suppress(OSError):  # hashing it fails too, and says so
                if (size := path.stat().st_size) > self._source_bytes_left:
                    self.not_covered.add(f"some imports of {module}, whose source is too long to search")
                    continue
                self._source_bytes_left -= size
                self.note_gaps(name, source := path.read_bytes(), in_a_package="/" in name)
                self.imported |= needs_of(source).modules
                mentioned = needs_of(source).file_names
                if "/" not in name:  # a module with no package keeps its data beside it
                    files |= {other: str(path.parent / other) for other in mentioned if (path.parent / other).is_file()}
        self.add_hashes(self._hashed(module, files))

    def _hashed(self, module: str, files: Mapping[str, str]) -> dict[str, str]:
        """Sources go first, so that large data cannot crowd them out."""
        hashes = {}
        for name in sorted(files, key=lambda name: (not name.endswith(".py"), name)):
            try:
                status = Path(files[name]).stat()
                if status.st_size <= self._bytes_left:
                    self._bytes_left -= status.st_size
                    hashes[name] = hash_of_file(files[name], status)
                else:
                    hashes[name] = f"{status.st_size} bytes"
                    self.not_covered.add(f"the contents of files in {module} beyond {_MOST_BYTES // 10**6} MB in all")
            except OSError:
                self.not_covered.add(f"files in {module} that cannot be read")
        return hashes


def _our_files() -> dict[str, str]:
    hashes = {}
    for package in _OUR_PACKAGES:
        for name, path in list_files(str(_ROOT / package), _MOST_ENTRIES).files.items():
            if not (name := f"{package}/{name}").startswith(_NEVER_FLOWN):
                with suppress(OSError):  # an editor's draft may go at any moment
                    hashes[name] = hash_of_file(path, os.stat(path))  # noqa: PTH116, which is slower
    parts = {name: hashes.pop(name) for name in list(hashes) if name.rpartition("/")[0] in _SHIPPED_PARTS}
    return _printable(_by_folder(hashes) | parts)


def _modules_of_parts(scenario: Scenario, other_names: set[str]) -> set[str]:
    """The top-level modules that give parts, other than formflight and the scenario's files."""
    modules, names = installed_modules(scenario), set(other_names)
    for _, part in parts_of(scenario):
        if part.source is None and (module := part.code.__module__.partition(".")[0]) != "formflight":
            modules.add(module)
            names.add(part.name)
    if names:
        groups = {f"formflight.{group}" for group in GROUPS.values()}
        points = (point for group in groups for point in _entry_points(_installation()).select(group=group))
        modules |= {point.module.partition(".")[0] for point in points if point.name in names}
    return modules - {"formflight"}


def _files_of(module: str, places: list[Path], most_entries: int) -> tuple[dict[str, str], bool]:
    """Their paths by their names, and whether that is all of them."""
    files, whole = dict[str, str](), True
    for place in reversed(places):  # the first place hides the later ones
        if place.is_dir():
            listing = list_files(str(place), most_entries)
            files |= {f"{module}/{name}": path for name, path in listing.files.items()}
            whole = whole and listing.whole
        else:
            files[place.name] = str(place)
    return files, whole


def _installation() -> tuple[Any, ...]:
    """It changes when a package is installed or removed, so it is the key of what is cached about packages."""
    times = []
    for folder in sys.path:
        with suppress(OSError):
            times.append((folder, Path(folder).stat().st_mtime_ns))
    return tuple(times)


@lru_cache(maxsize=512)
def _library(name: str, _installation: object) -> _Library | None:
    try:
        package = distribution(name)
    except (PackageNotFoundError, ValueError):
        return None
    requires = () if name in _OUR_LIBRARIES else tuple(map(name_in, requirements_of(package)))
    return _Library(str(package.version), requires, is_from_an_index(package))


def _providers(module: str, installation: object) -> dict[str, _Library]:
    """The installed packages that give a module. Most have its name, which saves a search of them all."""
    names = [module] if _library(name_in(module), installation) else _all_providers(installation).get(module, ())
    return {name: library for name in map(name_in, names) if (library := _library(name, installation))}


@lru_cache(maxsize=1)
def _all_providers(_installation: object) -> Mapping[str, list[str]]:
    return {module: list(filter(None, names)) for module, names in packages_distributions().items()}


@lru_cache(maxsize=1)
def _entry_points(_installation: object) -> Any:
    return entry_points()


def _by_folder(hashes: Mapping[str, str]) -> dict[str, str]:
    """One hash for each folder down to the second level, with all that lies deeper."""
    folders = defaultdict[str, dict[str, str]](dict)
    for name, value in hashes.items():
        folders["/".join(name.split("/")[:-1][:2]) + "/"][name] = value
    return {folder: hash_of_all(inside) for folder, inside in folders.items()}


def _printable(hashes: Mapping[str, str]) -> dict[str, str]:
    return {_text(name): hashes[name] for name in sorted(hashes)}


def _text(name: str) -> str:
    """A file's name need not be UTF-8, and JSON must."""
    return name.encode(errors="backslashreplace").decode()


def _section(identity: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    return identity[key] if isinstance(identity.get(key), Mapping) else {}


def _unequal(a: Mapping[str, Any], b: Mapping[str, Any]) -> list[str]:
    return [name for name in {**a, **b} if a.get(name) != b.get(name)]
