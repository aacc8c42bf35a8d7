"""A scenario as it was written: its data, where each key came from, and the files that it names."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .errors import Key, Problem, ScenarioError, dotted, suggestion
from .text import decode
from .yaml_files import read_yaml

SHIPPED = Path(__file__).parent / "shipped"
RUN_SCENARIO = "scenario.yaml"
MAX_FILE_BYTES = 16_000_000
_MOST_PROBLEMS = 12
_CHOOSERS = ("name", "distribution")  # another value for one of these makes the other keys beside it meaningless
_PARTS = ("law", "observer", "navigation", "guidance")


@dataclass(frozen=True)
class Document:
    name: str  # for run folders and titles
    label: str  # for messages
    data: dict[str, Any]
    folder: Path  # where the files that it names are looked for
    places: dict[Key, str] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)  # those read so far, so that they travel with it

    def read(self, reference: str) -> bytes:
        if reference not in self.files:
            self.files[reference] = _read_file(self.folder / Path(reference).expanduser())
        return self.files[reference]

    def changed(self, changes: Mapping[str, Any], source: str = "--set") -> "Document":
        """A copy with these dotted keys set."""
        data, places = deepcopy(self.data), dict(self.places)
        # A new name clears its part's settings, so names go before any setting given with them.
        for text in sorted(changes, key=lambda text: (text.count("."), not text.endswith(_CHOOSERS))):
            key = _assign(data, text, _plain_data(changes[text]), source)
            places = {other: place for other, place in places.items() if other[: len(key)] != key}
            for length in range(1, len(key)):
                places.setdefault(key[:length], f"{source} {text}")
            places[key] = f"{source} {text}"
        return replace(self, data=data, places=places, files=dict(self.files))

    def error(self, problems: Iterable[Problem]) -> ScenarioError:
        lines = list(dict.fromkeys(self._explain(key, cause) for key, cause in problems))
        more = [f"... and {len(lines) - _MOST_PROBLEMS} more"] if len(lines) > _MOST_PROBLEMS else []
        return ScenarioError("\n".join(lines[:_MOST_PROBLEMS] + more))

    def _explain(self, key: Key, cause: str) -> str:
        known = next((key[:length] for length in range(len(key), 0, -1) if key[:length] in self.places), None)
        return ": ".join(filter(None, (self.places[known] if known else self.label, dotted(key), cause)))


def shipped_names() -> list[str]:
    return sorted(file.stem for file in SHIPPED.glob("*.yaml"))


def title_of(shipped_name: str) -> str:
    """The comment on its first line."""
    return (SHIPPED / f"{shipped_name}.yaml").read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def locate(source: str | Path) -> Path:
    """The file behind a path, an earlier run's folder or a shipped name."""
    path = Path(source)
    try:
        if (path / RUN_SCENARIO).is_file():
            return path / RUN_SCENARIO
        if path.exists() and not path.is_dir():
            return path
        is_folder = path.is_dir()
    except OSError as error:
        raise ScenarioError(f"cannot read {source}: {error.strerror}") from None
    if str(source) in shipped_names():
        return SHIPPED / f"{source}.yaml"
    if is_folder:
        raise ScenarioError(f"{source} is a folder with no {RUN_SCENARIO}, so it is not an earlier run")
    raise ScenarioError(
        f"{source} is no file, run folder or shipped scenario: {suggestion(path.stem, shipped_names())}"
    )


def open_document(source: str | Path) -> Document:
    path = locate(source)
    label = path.name if path.parent == SHIPPED else str(path)
    try:
        text = decode(_read_file(path))
    except ValueError as error:
        raise ScenarioError(f"{label}: {error}") from None
    data, lines = read_yaml(text, label)
    if not isinstance(data, dict):
        found = "it is empty" if data is None else "it has no keys"
        raise ScenarioError(f"{label}:1: not a scenario: {found}. `formflight new NAME` writes one to start from")
    folder = path.absolute().parent
    name = folder.name if path.name == RUN_SCENARIO else path.stem
    return Document(name, label, data, folder, {key: f"{label}:{line}" for key, line in lines.items()})


def document_from(data: Mapping[str, Any], name: str = "scenario", folder: Path | None = None) -> Document:
    return Document(name, name, _plain_data(data), (folder or Path()).absolute())


def parse_change(text: str, source: str = "--set") -> tuple[str, Any]:
    """`KEY=VALUE`, where the value is YAML."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise ScenarioError(f"{source} {text}: write KEY=VALUE, as in network.every_link.delay_s=0.5")
    return key.strip(), read_yaml(value, f"{source} {key}")[0]


def merged(base: Any, override: Any) -> Any:
    """Mappings merge key by key; anything else is replaced, and so is a part that is given another name."""
    if isinstance(base, str) and isinstance(override, dict) and "name" not in override:
        base = {"name": base}  # the short way to name a part
    if not (isinstance(base, dict) and isinstance(override, dict)) or chooses_otherwise(base, override):
        return override
    return base | {key: merged(base.get(key), value) for key, value in override.items()}


def chooses_otherwise(base: Mapping[str, Any], override: Mapping[str, Any]) -> bool:
    return any(key in base and key in override and base[key] != override[key] for key in _CHOOSERS)


def _read_file(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise ValueError(f"{path.name} is larger than the limit of {MAX_FILE_BYTES // 10**6} MB")
    return data


def _plain_data(value: Any) -> Any:
    """A deep copy in the types that YAML gives, so tuples, numpy values and paths may be passed in."""
    if isinstance(value, Mapping):
        return {str(key): _plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_data(item) for item in value]
    return str(value) if isinstance(value, Path) else value.tolist() if hasattr(value, "tolist") else value


def _assign(data: dict[str, Any], text: str, value: Any, source: str) -> Key:
    words = text.split(".")
    holder: Any = data
    key: Key = ()
    for depth, word in enumerate(words):
        step: Any = word
        if isinstance(holder, list):
            if not (word.isdecimal() and len(word) < 9 and int(word) < len(holder)):
                raise ScenarioError(f"{source} {text}: {dotted(key)} is a list of {len(holder)}, numbered from 0")
            step = int(word)
        elif not isinstance(holder, dict):
            raise ScenarioError(f"{source} {text}: {dotted(key)} is a single value, with no keys under it")
        key = (*key, step)
        if depth == len(words) - 1:
            if isinstance(holder, dict) and chooses_otherwise(holder, {step: value}):
                holder.clear()
            holder[step] = value
            break
        inner = holder.get(step) if isinstance(holder, dict) else holder[step]
        if inner is None or (step in _PARTS and isinstance(inner, str)):
            inner = {} if inner is None else {"name": inner}
            holder[step] = inner  # type: ignore[index]
        holder = inner
    return key
