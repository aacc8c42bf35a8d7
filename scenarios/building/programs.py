"""A follower's `external` program: its keys, and the files of it that travel with a run. Nothing here starts it."""

import os
import re
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from ...core.settings import SettingError
from ...core.system.hashes import hash_of, hash_of_file
from ...nodes.setup import Carried, CommandSetup, ProgramSetup
from ..copies import FileCopies
from ..reading.bundles import Bundle, carried_from, entry_of, read_whole
from ..reading.documents import FILES, SHIPPED, Document
from .validation import Custom

ADDRESS_IN_CONTAINERS = "tcp://node.internal:5758"
_SYSTEM = ("/bin", "/sbin", "/usr", "/nix", "/snap", "/opt/homebrew", "/dev", "/proc", "/sys", "/etc")


def _word(value: Any, _document: Document) -> str:
    if value in ({"name": None}, {"address": None}):  # as YAML reads {name} without quotes
        return f"{{{next(iter(value))}}}"
    if not isinstance(value, str):
        raise SettingError("expected text: put it in quotes, so that the program gets it as it is written")
    return value


@dataclass(frozen=True, kw_only=True)
class External:
    address: str = "tcp://127.0.0.1:*"
    command: tuple[Annotated[str, Custom(_word, {"type": "string"})], ...] | None = None
    files: tuple[str, ...] | None = None  # that travel too, though the command does not name them
    image: str | None = None
    build: str | None = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"tcp://127(\.\d{1,3}){3}:(\d{1,5}|\*)", self.address):
            advice = "for a program on another machine, run `formflight node` beside it"
            raise SettingError(f"expected a loopback address such as tcp://127.0.0.1:6001; {advice}", "address")
        if self.command is not None and not (self.command and self.command[0].strip()):
            raise SettingError('needs a program, as in [./follower, "{name}", "{address}"]', "command")
        for key, texts in (("command", self.command), ("files", self.files), ("build", [self.build])):
            if any(re.search("[\0\ud800-\udfff]", text or "") for text in texts or ()):
                raise SettingError("holds a character that no file's name or argument can", key)
        if self.files and not self.command:
            raise SettingError("these are the files of a command, and there is none", "files")
        if self.image is not None and not re.fullmatch(r"[A-Za-z0-9][\w./:@-]{0,400}", self.image, re.ASCII):
            raise SettingError("expected the name of an image, such as my-follower:1.2", "image")
        if self.image and self.build is not None:
            raise SettingError("image and build both give the program's container: keep one", "build")


class ExternalProgram:
    """Raises SettingError, with keys relative to the follower.

    Attributes:
        keys: As they are written.
        context: The folder that `build` names.
        contained: Whether it has a container of its own, where the run is in containers.
        carried: The files and folders of the command, each as a bundle.
        staying: The files of the command that cannot travel, by the words that name them.
    """

    def __init__(self, keys: External, document: Document) -> None:
        self.keys, self._document = keys, document
        self.contained = bool(keys.image) or keys.build is not None
        self.context = None if keys.build is None else self._context(keys.build)
        self.carried = [self._required(name, "files") for name in keys.files or ()]
        self.staying: dict[str, str] = {}
        for at, word in enumerate(keys.command or ()):
            self._take(word, is_program=at == 0)

    @property
    def startable(self) -> bool:
        """As a plain process. The command of a container is not, unless its program is beside the scenario too."""
        command = self.keys.command
        return bool(command) and (not self.contained or self.travels(command[0]))

    def travels(self, word: str) -> bool:
        return any(bundle.entry == entry_of(word, "command") for bundle in self.carried)

    def command_in_container(self) -> list[str] | None:
        """As it was first written, where the scenario is a copy that names its files under `files/`."""
        if not self.keys.command:
            return None
        copied = (word for word in self.keys.command if word.startswith(f"{FILES}/") and self.travels(word))
        originals = {word: f".{word.removeprefix(FILES)}" for word in copied}
        return [originals.get(word, word) for word in self.keys.command]

    def setup(self, in_containers: bool) -> ProgramSetup:
        if in_containers and self.contained:
            return ProgramSetup(address=ADDRESS_IN_CONTAINERS, in_a_container=True)
        return ProgramSetup(address=self.keys.address, command=self._command() if self.keys.command else None)

    @property
    def hashes(self) -> dict[str, str]:
        """For the identity, of what does not travel."""
        hashes = {f"image {self.keys.image}": "by name"} if self.keys.image else {}
        for path in self.staying.values():
            with suppress(OSError):
                hashes[Path(path).name] = hash_of_file(path, Path(path).stat())
        return hashes

    @property
    def not_covered(self) -> list[str]:
        gaps = ["the libraries and files that an external program loads by itself"] if self.keys.command else []
        if self.keys.image:
            gaps.append(f"the contents of the image {self.keys.image}")
        if self.context:
            gaps.append("the base image of an external program, and what its build fetches")
        return gaps or ["an external program that you start"]

    def _command(self) -> CommandSetup:
        document, words = self._document, self.keys.command or ()
        copies, originals = FileCopies({bundle.entry: bundle for bundle in self.carried}), {}
        for bundle in self.carried:
            (item,) = bundle.items.values()
            place = str(document.path_of(bundle.reference))
            originals |= {place + name.removeprefix(item.name): hash_of(data) for name, data in item.files.items()}
        in_place, among_copies = list(words), list(words)
        for at, word in enumerate(words):
            if self.travels(word):
                copy, path = copies.names[entry_of(word, "command")], document.path_of(word)
                among_copies[at] = ("./" if at == 0 else "") + copy.removeprefix(f"{FILES}/")
                if at == 0 or path != document.folder / word:
                    in_place[at] = str(path)
            elif (bundle := self._known(word, "command")) and bundle.place:
                in_place[at] = among_copies[at] = bundle.place
        copied = [bundle.reference.startswith(f"{FILES}/") for bundle in self.carried]
        is_a_copy = bool(copied and all(copied) and document.copy_of("."))
        return CommandSetup(
            words=tuple(in_place),
            folder=None if is_a_copy or document.folder == SHIPPED else str(document.folder),
            originals=originals,
            copies=carried_from(FILES, FILES, copies.contents or {f"{FILES}/.keep": b""}),
            words_among_copies=tuple(among_copies),
        )

    def _take(self, word: str, is_program: bool) -> None:
        """A word that names a file travels. In a container's command, only one that begins with ./ is the host's."""
        bundle, path = self._known(word, "command"), self._document.path_of(word)
        if not bundle:
            if self.contained and not word.startswith(("./", f"{FILES}/")):
                return
            if word in (self.keys.files or ()):
                bundle = self._required(word, "command")
            elif os.path.isfile(path):  # noqa: PTH113, which never raises
                if not _is_installed(path, self._document.folder):
                    with suppress(ValueError):  # it is too large, or cannot be read
                        bundle = self._read(word, "command")
                if not (bundle or self.contained):
                    self._document.keep(bundle := Bundle(word, "command", {}, place=str(path)))
        if bundle and bundle.place:
            self.staying[word] = bundle.place
        elif bundle:
            self.carried.append(bundle)
        elif is_program and "/" not in word and (found := shutil.which(word)):
            self.staying[word] = found

    def _context(self, reference: str) -> Carried:
        (folder,) = self._required(reference, "build").items.values()
        if f"{folder.name}/Dockerfile" not in folder.files:
            path = self._document.path_of(reference)
            raise SettingError(f"expected a folder with a Dockerfile in it, and {path} is none", "external", "build")
        return folder

    def _required(self, reference: str, setting: str) -> Bundle:
        try:
            if not reference.strip():
                raise ValueError("expected the name of a file or a folder, and it is empty")
            return self._known(reference, setting) or self._read(reference, setting)
        except ValueError as error:
            raise SettingError(str(error), "external", setting) from None

    def _known(self, reference: str, setting: str) -> Bundle | None:
        known = self._document.files.get(entry_of(reference, setting))
        return known if isinstance(known, Bundle) else None

    def _read(self, reference: str, setting: str) -> Bundle:
        place = self._document.path_of(reference)
        name = (place.resolve().name if place.name in ("", "..") else place.name) or "root"
        carried, left_out = read_whole([place], name, reference)
        self._document.keep(bundle := Bundle(reference, setting, {name: carried}, tuple(left_out)))
        return bundle


def _is_installed(path: Path, scenario_folder: Path) -> bool:
    """Part of the system or of a Python environment, away from which a copy would not work."""
    if any(os.path.exists(path.parent.parent / mark) for mark in ("pyvenv.cfg", "conda-meta")):  # noqa: PTH110
        return path.parent.name == "bin"
    real = path.resolve()
    if real.is_relative_to(scenario_folder.resolve()) and scenario_folder != Path("/"):
        return False
    return any(map(real.is_relative_to, (*_SYSTEM, sys.base_prefix, *filter(os.path.isabs, os.get_exec_path()))))
