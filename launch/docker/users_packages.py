"""Finds the installed packages that a scenario's own code needs, so that an image can have them too.

A package that gives a part by entry point, or that was installed from a folder, a file or a URL, is copied from this
machine: an index may not have it, or may have a stranger's under its name. Any other is left to pip, which is held
to the version that is installed here. Code that travels with the run needs no place in the image.
"""

import sys
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import Distribution, PackageNotFoundError, distribution, entry_points, packages_distributions
from importlib.util import find_spec
from pathlib import Path

from ...core.errors import BadInput
from ...nodes.catalogue import GROUPS, shipped
from ...scenarios.scenario import Scenario
from ...scenarios.user_code import (
    installed_modules,
    is_from_an_index,
    name_in,
    outside_imports,
    parts_of,
    requirements_of,
)

_IMAGE_PLATFORM = ("linux", (3, 11))


@dataclass
class UsersPackages:
    files: dict[str, bytes] = field(default_factory=dict)  # to go on the image's Python path
    requirements: set[str] = field(default_factory=set)  # for pip

    def need(self, requirement: str) -> None:
        name = name_in(requirement)
        if name == "formflight":
            return
        try:
            package = distribution(name)
        except PackageNotFoundError:
            package = None
        if package and not is_from_an_index(package):
            self.copy(package)
        elif not package or "[" in requirement.partition(";")[0]:  # pip finds what its extras need
            self.requirements.add(requirement)
        if package and is_from_an_index(package):
            self._pin(package, requirement.partition(";")[2].strip())

    def _pin(self, package: Distribution, marker: str) -> None:
        name, version = name_in(package.name), package.version.partition("+")[0]  # no index has a local version
        if name in _ours() and sys.version_info[:2] != _IMAGE_PLATFORM[1]:
            return  # the image has it anyway, and this version may not exist for its Python
        if (line := f"{name}=={version}" + (f"; {marker}" if marker else "")) not in self.requirements:
            self.requirements.add(line)
            for requirement in requirements_of(package):
                self.need(requirement)

    def copy(self, package: Distribution) -> None:
        record = f"{name_in(package.name).replace('-', '_')}.dist-info"
        if f"{record}/METADATA" in self.files:
            return
        self.files[f"{record}/METADATA"] = f"Name: {package.name}\nVersion: {package.version}\n".encode()
        self.files[f"{record}/entry_points.txt"] = (package.read_text("entry_points.txt") or "").encode()
        for module in _modules_of(package):
            files = _files_of(module)
            compiled = next((name for name in files if name.endswith((".so", ".pyd", ".dylib"))), None)
            if compiled and (sys.platform, sys.version_info[:2]) != _IMAGE_PLATFORM:
                raise BadInput(
                    f"the package {package.name} has compiled code ({compiled}), which would not load in the image: "
                    "install it and formflight in Python 3.11 on Linux, or use --engine processes"
                )
            self.files |= files
        for requirement in requirements_of(package):
            self.need(requirement)


def users_packages(scenario: Scenario) -> UsersPackages:
    found = UsersPackages()
    for kind, name in dict.fromkeys((kind, part.name) for kind, part in parts_of(scenario) if not part.source):
        if name not in shipped(kind) and (package := entry_points(group=f"formflight.{GROUPS[kind]}")[name].dist):
            found.copy(package)
    if imported := outside_imports(scenario) | installed_modules(scenario):
        providers = packages_distributions()
        for module in sorted(imported):
            for name in providers.get(module, ()):
                found.need(name)
            if module not in providers:  # it is on Python's path, or nowhere
                found.files |= _files_of(module)
    return found


@cache
def _ours() -> set[str]:
    return {name_in(requirement) for requirement in requirements_of(distribution("formflight"))}


def files_under(folder: Path, prefix: str) -> dict[str, bytes]:
    paths = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    wanted = (path for path in paths if not any(part == "__pycache__" or part[0] == "." for part in path.parts))
    return {f"{prefix}/{path.as_posix()}": (folder / path).read_bytes() for path in wanted}


def _modules_of(package: Distribution) -> list[str]:
    """An editable install lists none of its sources, so its entry points and top_level.txt count too."""
    listed = [file.parts[0] for file in package.files or () if file.suffix in (".py", ".so", ".pyd")]
    names = [*listed, *(point.module for point in package.entry_points)]
    names += (package.read_text("top_level.txt") or "").split()
    modules = {name.partition(".")[0] for name in names} - {"formflight"}
    return sorted(module for module in modules if module.isidentifier() and not module.startswith("__editable__"))


def _files_of(module: str) -> dict[str, bytes]:
    spec, files = find_spec(module), dict[str, bytes]()
    if spec and spec.submodule_search_locations:
        for folder in spec.submodule_search_locations:
            files |= files_under(Path(folder), module)
    elif spec and spec.origin and spec.has_location:
        files[Path(spec.origin).name] = Path(spec.origin).read_bytes()
    return files
