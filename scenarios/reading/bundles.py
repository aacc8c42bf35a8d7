"""The folders, packages and modules that a scenario names, read whole so that they can travel with it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from stat import S_ISREG
from typing import Any

from ...core.system.hashes import hash_of, hash_of_all, list_files
from ...nodes.setup import Carried

MAX_ALL_FILES_BYTES = 64_000_000
MAX_ENTRIES = 2000  # files and folders in one folder or package


@dataclass(frozen=True)
class Bundle:
    """What one name in a scenario stands for. Its items lie side by side in any copy.

    Attributes:
        reference: The name: a setting's path, or what stands before the colon in `gnc.law:Mpc`.
        setting: The key of the setting that gave the path, or None for code.
        items: For code, the top-level modules by the names that import them; none if the code cannot be carried.
            For a setting, the one file or folder. An `origin` is relative to the scenario, where the name was.
        left_out: What the folders hold that is not carried.
        place: In place of items, the whole path of a file that cannot travel.
    """

    reference: str
    setting: str | None
    items: dict[str, Carried]
    left_out: tuple[str, ...] = ()
    place: str | None = None

    @property
    def entry(self) -> str:
        return entry_of(self.reference, self.setting)


Files = dict[str, bytes | Bundle]  # a file by its name as written, and a bundle by its entry


def entry_of(reference: str, setting: str | None) -> str:
    """A folder's name may be any word, so it stands for the folder only under its own key, or before a colon."""
    return f"{reference}:" if setting is None else f"{setting}={reference}"


def entries_for(text: str, setting: str) -> tuple[str, ...]:
    """Those of `Files` that this text may name, as the value of this key."""
    module = text.rpartition(":")[0]
    return entry_of(text, setting), entry_of(module, None), text, module


def setting_in(key: object, outer: str) -> str:
    """The last word of a key, which may be dotted, that is not the number of an item in a list."""
    return next((word for word in reversed(str(key).split(".")) if not word.isdecimal()), outer)


def entries_in(value: Any, setting: str = "") -> Iterator[str]:
    if isinstance(value, str):
        yield from entries_for(value, setting)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from entries_in(item, setting_in(key, setting))
    elif isinstance(value, list):
        for item in value:
            yield from entries_in(item, setting)


def size_of(files: Files) -> int:
    """In bytes. What several bundles hold counts once."""
    items = {item.digest: item for each in files.values() if isinstance(each, Bundle) for item in each.items.values()}
    carried = sum(len(content) for item in items.values() for content in item.files.values())
    return carried + sum(len(each) for each in files.values() if isinstance(each, bytes))


def carried_from(name: str, origin: str, files: dict[str, bytes]) -> Carried:
    digest = hash_of_all({path: hash_of(content) for path, content in files.items()})
    return Carried(name=name, origin=origin, files=files, digest=digest)


def read_whole(places: list[Path], name: str, origin: str) -> tuple[Carried, list[str]]:
    """A file, or folders as one, and what is left out of them. Raises ValueError, for a limit before it reads."""
    paths, left_out = dict[str, Path](), list[str]()
    try:
        for place in reversed(places):  # the first hides the later ones
            if place.is_dir():
                listing = list_files(str(place), MAX_ENTRIES)
                if not listing.whole:
                    raise ValueError(f"{place} has over {MAX_ENTRIES} files, or a folder that cannot be read")
                paths |= {f"{name}/{inner}": Path(path) for inner, path in listing.files.items()}
                left_out += [f"{name}/{inner}" for inner in listing.left_out]
            elif S_ISREG(place.stat().st_mode):
                paths[name] = place
            else:
                raise ValueError(f"cannot read {place}: it is not a file or a folder")
        sizes = {path: path.stat().st_size for path in paths.values()}
        if (size := sum(sizes.values())) > MAX_ALL_FILES_BYTES:
            largest = max(sizes, key=sizes.__getitem__)
            which = "" if largest == places[0] else f"; its largest file is {largest}"
            raise ValueError(f"{places[0]} has {size / 1e6:.0f} MB, and {too_much()}{which}")
        files = {inner: path.read_bytes() for inner, path in sorted(paths.items())}
    except OSError as error:
        raise ValueError(f"cannot read {str(error.filename)[:300]}: {error.strerror}") from None
    return carried_from(name, origin, files or {f"{name}/.keep": b""}), left_out


def too_much() -> str:
    return f"the files that a scenario names may have {MAX_ALL_FILES_BYTES // 10**6} MB together"
