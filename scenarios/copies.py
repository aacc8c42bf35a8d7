"""Copies of the files that a scenario names, which travel with its run or study."""

from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

FILES = "files"


class FileCopies:
    """The files that a scenario names, as copies under `files/` beside it.

    Attributes:
        names: The path of each copy, by the name that the scenario gives the file.
        contents: The bytes of each copy, by its path.
    """

    def __init__(self, files: Mapping[str, bytes]) -> None:
        self.names: dict[str, str] = {}
        taken = set[str]()  # in lower case, since some disks ignore case
        for reference in files:
            name = PureWindowsPath(reference).name  # which knows both kinds of slash
            while name.lower() in taken:
                name = f"{len(taken)}-{name}"
            taken.add(name.lower())
            self.names[reference] = f"{FILES}/{name}"
        self.contents = {copy: files[reference] for reference, copy in self.names.items()}

    def relocated(self, value: Any, folder: Path | None = None) -> Any:
        """The data with each file's name changed to its copy's: a relative one, or its path in this folder."""
        if isinstance(value, Mapping):
            return {key: self.relocated(item, folder) for key, item in value.items()}
        if isinstance(value, list):
            return [self.relocated(item, folder) for item in value]
        for reference in (value, value.rpartition(":")[0]) if isinstance(value, str) else ():
            if copy := self.names.get(reference):
                return (str(folder / copy) if folder else copy) + value.removeprefix(reference)
        return value


def write_copies(contents: Mapping[str, bytes], folder: Path, mode: str = "x") -> None:
    """A copy that is there already, with the same bytes, is left as it is."""
    for name, content in contents.items():
        copy = folder / name
        copy.parent.mkdir(parents=True, exist_ok=True)
        if not (copy.is_file() and copy.read_bytes() == content):
            with copy.open(mode + "b") as file:
                file.write(content)


def read_copies(folder: Path) -> dict[str, bytes]:
    """What `write_copies` left in this folder."""
    copies = sorted(file for file in (folder / FILES).rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in copies}
