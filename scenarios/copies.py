"""Copies of the files that a scenario names, which travel with its run or study."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, count
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from .reading.bundles import Bundle, Files, entries_for, setting_in
from .reading.documents import FILES


class FileCopies:
    """The files that a scenario names, as copies under `files/` beside it.

    Attributes:
        names: The new name of each file, folder or module, by its entry in the scenario's files.
        contents: The bytes of each copy, by its path.
        files: The files of the scenario that has the new names.
    """

    def __init__(self, files: Files) -> None:
        self.names: dict[str, str] = {}
        self.contents: dict[str, bytes] = {}
        self._taken: dict[str, dict[str, bytes]] = {}  # the files at or under each path
        moved: Files = {}
        bundles = [each for each in files.values() if isinstance(each, Bundle)]
        for bundle in sorted(bundles, key=lambda bundle: _own_folder(bundle) is None):
            moved[bundle.entry] = self._add_bundle(bundle)
        taken = {path.split("/")[1].lower() for path in self._taken}  # in lower case, since some disks ignore case
        self.files: Files = {}
        for entry, content in files.items():
            if isinstance(bundle := moved.get(entry), Bundle):
                self.files[bundle.entry] = bundle
            elif isinstance(content, bytes):
                name = PureWindowsPath(entry).name  # which knows both kinds of slash
                while name.lower() in taken:
                    name = f"{len(taken)}-{name}"
                taken.add(name.lower())
                self.names[entry] = copy = f"{FILES}/{name}"
                self.files[copy] = self.contents[copy] = content

    def relocated(self, value: Any, folder: Path | None = None, setting: str = "") -> Any:
        """The data with each file's name changed to its copy's: a relative one, or its path in this folder."""
        if isinstance(value, Mapping):
            return {key: self.relocated(item, folder, setting_in(key, setting)) for key, item in value.items()}
        if isinstance(value, list):
            return [self.relocated(item, folder, setting) for item in value]
        if isinstance(value, str):
            after_the_name = "".join(value.rpartition(":")[1:])
            for entry, rest in zip(entries_for(value, setting), ("", after_the_name) * 2, strict=True):
                if copy := self.names.get(entry):
                    return (str(folder / copy) if folder else copy) + rest
        return value

    def _add_bundle(self, bundle: Bundle) -> Bundle:
        """Its items keep their names, so one that differs from another of its name goes into a numbered folder."""
        if bundle.place:
            self.names[bundle.entry] = bundle.place
            return replace(bundle, reference=bundle.place)
        if not bundle.items:
            return bundle
        folders = chain([_own_folder(bundle) or FILES], (f"{FILES}/{number}" for number in count(2)))
        for folder in folders:
            wanted = {
                f"{folder}/{item.name}": {f"{folder}/{name}": content for name, content in item.files.items()}
                for item in bundle.items.values()
            }
            if all(_agree(*one, *other) for one in wanted.items() for other in self._taken.items()):
                self._taken |= wanted
                self.contents.update(chain.from_iterable(files.items() for files in wanted.values()))
                name = PureWindowsPath(bundle.reference).name if bundle.setting is None else next(iter(bundle.items))
                self.names[bundle.entry] = f"{folder}/{name}"
                items = {key: replace(item, origin=f"{folder}/{item.name}") for key, item in bundle.items.items()}
                return replace(bundle, reference=f"{folder}/{name}", items=items)
        raise AssertionError("unreachable")


def _own_folder(bundle: Bundle) -> str | None:
    """A setting's path keeps its place below the scenario, so that a default leads to its copy too."""
    path = PurePosixPath(bundle.reference)
    if bundle.setting is None or path.is_absolute() or ".." in path.parts or bundle.reference.startswith("~"):
        return None
    return str(path.parent if path.parent.is_relative_to(FILES) else FILES / path.parent)


def _agree(path: str, files: dict[str, bytes], other_path: str, other_files: dict[str, bytes]) -> bool:
    """Whether both can be written, and each read back as it is."""
    if len(path) > len(other_path):
        return _agree(other_path, other_files, path, files)
    if not f"{other_path}/".lower().startswith(f"{path}/".lower()):
        return True
    return other_files == {name: data for name, data in files.items() if f"{name}/".startswith(f"{other_path}/")}


def write_copies(contents: Mapping[str, bytes], folder: Path, mode: str = "x") -> None:
    """A copy that is there already, with the same bytes, is left as it is."""
    for name, content in contents.items():
        copy = folder / name
        copy.parent.mkdir(parents=True, exist_ok=True)
        if not (copy.is_file() and copy.read_bytes() == content):
            with copy.open(mode + "b") as file:
                file.write(content)
