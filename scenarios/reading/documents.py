"""A scenario as it was written: its data, where each key came from, and the files that it names."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from os.path import exists, expanduser, isabs, isdir, isfile, normpath
from pathlib import Path
from typing import Any, TypeVar

from ...core.notices import Notice
from ..errors import Cause, Fault, Key, Problem, ScenarioError, dotted, suggestion
from .bundles import MAX_ALL_FILES_BYTES, Bundle, Files, size_of, too_much
from .text import decode
from .yaml_files import MAX_BYTES, MAX_DEPTH, RESOLVED_ROOM, TOO_DEEP, read_written, read_yaml

SHIPPED = Path(__file__).parents[1] / "shipped"
RUN_SCENARIO, FILES = "scenario.yaml", "files"  # in the folder of a run or a study
MAX_FILE_BYTES = 8_000_000
MAX_FOLLOWERS = 1000
_CHOOSERS = ("name", "distribution")  # another value for one of these makes the other keys beside it meaningless
_PARTS = ("law", "observer", "navigation", "guidance", "safety")

T = TypeVar("T")
Reader = Callable[..., tuple[T, Sequence[Notice]]]  # takes a file's name, its bytes and any options


@dataclass(frozen=True)
class Document:
    """Its data is shared with the documents made from it, and is never changed in place."""

    name: str  # for run folders and titles
    label: str  # for messages
    data: dict[str, Any]
    folder: Path  # where the files that it names are looked for
    lines: dict[Key, int] = field(default_factory=dict)
    files: Files = field(default_factory=dict)  # those read so far, so that they travel with it
    changes: dict[Key, str] = field(default_factory=dict)  # how each key that is not as in the file was set
    nearby: dict[str, Path] = field(default_factory=dict)  # files that changes name, in the working directory
    notices: dict[Notice, None] = field(default_factory=dict)  # from the readers of its files, each once and in order
    blank: tuple[Key, ...] = ()  # the keys that have nothing after their colon

    @cached_property
    def follower_names(self) -> tuple[str, ...]:
        """In order, as far as they can be told before the data is validated."""
        formation, followers = self.data.get("formation"), self.data.get("followers")
        try:
            count = min(int(float(formation["count"])), MAX_FOLLOWERS)  # type: ignore[index]
        except (TypeError, LookupError, ValueError, OverflowError):
            count = 0
        generated = (f"f{number}" for number in range(1, count + 1))
        return tuple(dict.fromkeys([*generated, *(followers if isinstance(followers, dict) else ())]))

    def path_of(self, reference: str) -> Path:
        return self.nearby.get(reference) or self.folder / expanduser(reference)  # noqa: PTH111, which never raises

    def read(self, reference: str) -> bytes:
        """Raises ValueError."""
        if reference not in self.files:
            path = self.path_of(reference)
            if "\\" in reference and not isfile(path):  # noqa: PTH113
                path = self.path_of(reference.replace("\\", "/"))  # as written on Windows
            if exists(path) and not isfile(path):  # noqa: PTH110, PTH113
                raise ValueError(f"cannot read {path}: it is not a file")  # a pipe would be waited on for ever
            data = _read_file(path, MAX_FILE_BYTES)
            if len(data) + size_of(self.files) > MAX_ALL_FILES_BYTES:
                raise ValueError(too_much())
            self.files[reference] = data
        data = self.files[reference]
        if not isinstance(data, bytes):
            raise ValueError(f"cannot read {reference}: it is not a file")
        return data

    def keep(self, bundle: Bundle) -> None:
        """So that it travels. Raises ValueError."""
        if size_of(self.files | {bundle.entry: bundle}) > MAX_ALL_FILES_BYTES:
            raise ValueError(too_much())
        self.files[bundle.entry] = bundle

    def copy_of(self, reference: str) -> list[str]:
        """In the scenario of a run or a study, the name that the copy of a file of the original's would have."""
        is_a_copy = Path(self.label).name == RUN_SCENARIO and not isabs(reference)  # noqa: PTH117
        return [normpath(f"{FILES}/{reference}")] if is_a_copy else []

    def parsed(self, reference: str, reader: Reader[T], *options: Hashable) -> T:
        """What the reader makes of a file, which then travels with the run. Raises ValueError.

        The result is shared by all who ask with the same options, so it must not be changed.
        """
        data = self.read(reference)
        try:
            value, notices = _parsed(reader, reference, data, options)
        except ValueError as error:
            raise ValueError(f"{reference}: {error}") from None
        self.notices.update(dict.fromkeys(notices))
        return value

    def changed(self, changes: Mapping[str, Any], source: str = "--set") -> "Document":
        """A copy with these dotted keys set."""
        data, places, nearby = dict(self.data), dict(self.changes), dict(self.nearby)
        # A new name clears its part's settings, so names go before any setting given with them.
        for text in sorted(changes, key=lambda text: (text.count("."), not text.endswith(_CHOOSERS))):
            value, place = _plain_data(changes[text]), f"{source} {dotted(tuple(text.split('.')))}"
            key, new_from = _assign(data, text, value, place)
            places = {other: how for other, how in places.items() if other[: len(key)] != key}
            places |= {key[:length]: place for length in (new_from, len(key))}
            nearby |= self._files_nearby(value, place)
        return replace(self, data=data, files=dict(self.files), changes=places, nearby=nearby, notices={})

    def error(self, problems: Iterable[Problem]) -> ScenarioError:
        return ScenarioError(*(self.fault(key, cause) for key, cause in problems))

    def explain(self, key: Key, cause: Cause) -> str:
        """The place, the key and the cause, in one line."""
        return str(self.fault(key, cause))

    def fault(self, key: Key, cause: Cause) -> Fault:
        """Traces a key to the line or the option that gave it."""
        starts = [key[:length] for length in range(len(key), 0, -1)]
        change = next((self.changes[start] for start in starts if start in self.changes), None)
        line = next((self.lines[start] for start in (*starts, ()) if start in self.lines), None)
        return Fault(str(cause), key=key, option=change) if change else Fault(str(cause), self.label, line, key)

    def _files_nearby(self, value: Any, place: str) -> dict[str, Path]:
        """On a command line, people name files from where they stand."""
        found = {}
        for text in filter(None, references_in(value)):
            folder, slash, module = text.rpartition("/")
            package = folder + slash + module.partition(".")[0]
            for name in (text, package, f"{package}.py"):
                if (isdir(name) or isfile(name)) and not exists(self.path_of(name)):  # noqa: PTH110, PTH112, PTH113
                    found[name] = Path(name).absolute()
        for reference in (name for name in references_in(value) if "." in name):
            if isfile(reference):  # noqa: PTH113, which never raises
                here, beside = Path(reference).absolute(), self.path_of(reference)
                if isfile(beside) and not here.samefile(beside) and here.read_bytes() != beside.read_bytes():  # noqa: PTH113
                    raise ScenarioError(
                        Fault(f"{reference} could be {here} or {beside}: give its whole path", option=place)
                    )
        return found


def shipped_names() -> list[str]:
    return sorted(file.stem for file in SHIPPED.glob("*.yaml"))


def title_of(shipped_name: str) -> str:
    """The comment on its first line."""
    return (SHIPPED / f"{shipped_name}.yaml").read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def locate(source: str | Path) -> Path:
    """The file behind a path, an earlier run's folder or a shipped name."""
    path = Path(source)
    try:
        if source != "" and (path / RUN_SCENARIO).is_file():
            return path / RUN_SCENARIO
        if path.exists() and not path.is_dir():
            return path
        is_folder = source != "" and path.is_dir()
        meant = [other for suffix in (".yaml", ".yml") if (other := Path(f"{source}{suffix}")).is_file()]
    except OSError as error:
        raise ScenarioError(f"cannot read {source}: {error.strerror}") from None
    if str(source) in shipped_names():
        return SHIPPED / f"{source}.yaml"
    if is_folder and not meant:
        raise ScenarioError(f"{source} is a folder with no {RUN_SCENARIO}, so it is not an earlier run")
    choices = (
        meant
        or [name for name in shipped_names() if name == path.stem]
        or [*shipped_names(), *sorted(path.parent.glob("*.y*ml"))[:100]]
    )
    hint = suggestion(str(source), map(str, choices))
    raise ScenarioError(f"{str(source) or repr('')} is no file, run folder or shipped scenario: {hint}")


def open_document(source: str | Path) -> Document:
    path = locate(source)
    label = path.name if path.parent == SHIPPED else str(path)
    try:
        text = decode(_read_file(path, RESOLVED_ROOM * MAX_BYTES))
    except ValueError as error:
        raise ScenarioError(Fault(str(error), label)) from None
    data, lines, blank = read_written(text, label)
    if not isinstance(data, dict):
        found = "it is empty" if data is None else "it has no keys"
        cause = f"not a scenario: {found}. `formflight new NAME` writes one to start from"
        raise ScenarioError(Fault(cause, label, 1))
    folder = path.absolute().parent
    name = folder.resolve().name if path.name == RUN_SCENARIO else path.stem
    return Document(name, label, data, folder, lines, blank=blank)


def document_from(data: Mapping[str, Any], name: str = "scenario", folder: Path | None = None) -> Document:
    return Document(name, name, _plain_data(data), (folder or Path()).absolute())


def parse_change(text: str, source: str = "--set") -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is YAML."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not key:
        raise ScenarioError(f"{source} {text}: write KEY=VALUE, as in network.every_link.delay_s=0.5")
    if not value:
        raise ScenarioError(f"{source} {text}: the value is missing; to take a key away, write {key}=null")
    try:
        return key, read_yaml(value, f"{source} {key}")[0]
    except ScenarioError as error:
        raise ScenarioError(
            *(Fault(each.cause, key=each.key, option=f"{source} {key}") for each in error.faults)
        ) from None


def merged(base: Any, override: Any) -> Any:
    """Mappings merge key by key; anything else is replaced, and so is a part that is given another name."""
    if isinstance(base, str) and isinstance(override, dict) and "name" not in override:
        base = {"name": base}  # the short way to name a part
    if isinstance(base, dict) and isinstance(override, str) and base.get("name") == override:
        return base
    if not (isinstance(base, dict) and isinstance(override, dict)) or chooses_otherwise(base, override):
        return override
    return base | {key: merged(base[key], value) if key in base else value for key, value in override.items()}


def chooses_otherwise(base: Mapping[str, Any], override: Mapping[str, Any]) -> bool:
    return any(key in base and key in override and base[key] != override[key] for key in _CHOOSERS)


def link_spelling(text: str) -> tuple[str, ...]:
    """The same for all ways to write one key of `network.links`."""
    return tuple(sorted("".join(text.split()).split("<->")))


@lru_cache(maxsize=16)
def _parsed(reader: Reader[Any], name: str, data: bytes, options: tuple[Hashable, ...]) -> tuple[Any, Sequence[Notice]]:
    return reader(name, data, *options)


def _read_file(path: Path, most_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise ValueError(f"cannot read {str(path)[:300]}: {error.strerror}") from None
    if len(data) > most_bytes:
        raise ValueError(f"{path.name} is larger than the limit of {most_bytes // 10**6} MB")
    return data


def _plain_data(value: Any, depth: int = 0) -> Any:
    """A deep copy in the types that YAML gives, so tuples, numpy values and paths may be passed in."""
    if depth > MAX_DEPTH:
        raise ScenarioError(TOO_DEEP)
    if isinstance(value, Mapping):
        return {str(key): _plain_data(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_data(item, depth + 1) for item in value]
    return str(value) if isinstance(value, Path) else value.tolist() if hasattr(value, "tolist") else value


def references_in(value: Any) -> Iterator[str]:
    """Each text in the data that may name a file, by itself or as in `law.py:Mine`."""
    if isinstance(value, str):
        yield from (value, value.rpartition(":")[0])
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from references_in(item)


def words_of(key: str) -> list[str]:
    """The steps of a dotted key. The path that names a limit is one step, though it has dots of its own."""
    words = key.split(".")
    if words[:2] != ["require", "limits"] or len(words) < 4:
        return words
    end = len(words) - words[-1].startswith("at_")
    return [*words[:2], ".".join(words[2:end]), *words[end:]]


def _assign(data: dict[str, Any], text: str, value: Any, place: str) -> tuple[Key, int]:
    """Sets a key, copying what lies on the way to it. Returns the key, and the length of its first part that is new."""
    words = words_of(text)
    if len(words) > MAX_DEPTH or not all(words):
        raise ScenarioError(Fault(f"a key is up to {MAX_DEPTH} words with a dot between each two", option=place))
    holder: Any = data
    key: Key = ()
    new_from = len(words)
    for word in words:
        step = _step(holder, key, word, place)
        inner = holder.get(step) if isinstance(holder, dict) else holder[step]
        key = (*key, step)
        if len(key) == len(words):
            if isinstance(holder, dict) and chooses_otherwise(holder, {step: value}):
                holder.clear()
            inner = value
        elif inner is None or _is_switch(inner):
            inner, new_from = {}, min(new_from, len(key))
        elif isinstance(inner, str) and (step in _PARTS or key[-2:-1] == ("other_tasks",)):
            inner = {"name": inner}
        holder[step] = copy(inner)  # type: ignore[index]
        holder = holder[step]  # type: ignore[index]
    return key, new_from


def _is_switch(value: Any) -> bool:
    """Whether this is `true` or `false`, which a key such as `drag` takes in place of a mapping."""
    return isinstance(value, bool) or (isinstance(value, str) and value.lower() in ("yes", "no", "on", "off"))


def _step(holder: Any, key: Key, word: str, place: str) -> Any:
    if isinstance(holder, list):
        if not (word.isdecimal() and len(word) < 9 and int(word) < len(holder)):
            raise ScenarioError(Fault(f"{dotted(key)} is a list of {len(holder)}, numbered from 0", option=place))
        return int(word)
    if not isinstance(holder, dict):
        raise ScenarioError(Fault(f"{dotted(key)} is a single value, with no keys under it", option=place))
    if key == ("network", "links") and word not in holder:
        return next((text for text in holder if link_spelling(text) == link_spelling(word)), word)
    return word
