"""A scenario written out with every default filled in, and with copies of the files that it names.

What followers and links share stays under every_follower and every_link, and a default goes there whenever it can,
so `--set` works on it as on the original.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from itertools import count
from pathlib import Path
from typing import Any

from ..core.settings import Table, plain
from ..maths.formulas import Formula
from ..topologies.edges import LEADER, parse_edges
from .building.layers import ABSENT
from .building.parts import Choice
from .reading.documents import chooses_otherwise, merged
from .reading.yaml_files import write_yaml
from .scenario import Scenario

_GENERATED = ("position_m", "velocity_m_s", "slot_m")
_Case = tuple[Any, Any]  # one follower's value for a key, and what it wrote for that key itself


def resolved(scenario: Scenario) -> dict[str, Any]:
    data = plain(scenario.settings)
    data["every_follower"], data["followers"] = _followers(scenario)
    if scenario.settings.network:
        data["network"]["links"] = _links(scenario, data["network"]["every_link"])
    return data


def resolved_files(scenario: Scenario, folder: str = "files") -> tuple[str, dict[str, bytes]]:
    """The resolved scenario as YAML, and the files that it names, by their paths relative to it."""
    sources, copies, taken = scenario.document.files, dict[str, str](), set[str]()

    def copy_of(reference: str) -> str:
        if reference not in copies:
            name = reference.replace("\\", "/").rpartition("/")[2]
            names = (f"{folder}/{number}-{name}" if number else f"{folder}/{name}" for number in count())
            copies[reference] = next(name for name in names if name.lower() not in taken)  # some disks ignore case
            taken.add(copies[reference].lower())
        return copies[reference]

    def relocated(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: relocated(item) for key, item in value.items()}
        if isinstance(value, list):
            return [relocated(item) for item in value]
        for reference in (value, value.rpartition(":")[0]) if isinstance(value, str) else ():
            if reference in sources:
                return copy_of(reference) + value.removeprefix(reference)
        return value

    data = resolved(scenario)
    text = write_yaml(relocated(data) if sources else data)
    return text, {name: sources[reference] for reference, name in copies.items()}


def save_scenario(scenario: Scenario, path: Path, mode: str = "x") -> None:
    """Write the scenario, and its files under `files/` beside it. The default mode overwrites nothing."""
    text, files = resolved_files(scenario)
    with path.open(mode, encoding="utf-8") as file:
        file.write(text)
    for name, content in files.items():
        copy = path.parent / name
        copy.parent.mkdir(exist_ok=True)
        if not (copy.is_file() and copy.read_bytes() == content):
            with copy.open(mode + "b") as file:
                file.write(content)


def _followers(scenario: Scenario) -> tuple[dict[str, Any], dict[str, Any]]:
    written, own = scenario.settings.every_follower, scenario.settings.followers
    cases = [(follower, own.get(name) or {}) for name, follower in scenario.followers.items()]
    common = _shared(written, cases)
    common = {key: value for key, value in common.items() if key in written or key not in _GENERATED}
    overrides = {}
    for name, given in own.items():
        follower = scenario.followers[name]
        overrides[name] = {
            key: _override(plain(getattr(follower, key)), value, common.get(key))
            for key, value in (given or {}).items()
        }
    return common, overrides


def _shared(written: Any, cases: list[_Case]) -> Any:
    """What to write under every_follower for one key: what was written there, and the defaults that all can take."""
    inherited = [value for value, own in cases if own is ABSENT]
    merging = [(value, own) for value, own in cases if own is ABSENT or _merges(written, value, own)]
    if len(merging) == len(inherited):
        return plain(inherited[0]) if inherited else written
    records = [_record(value) for value, _ in merging]
    first, given = records[0], _mapping(written) or {}
    if first is None or any(record is None or chooses_otherwise(first, record) for record in records):
        return written
    # Where the keys are the user's, one more would reach every follower, and their order matters.
    keys = given if isinstance(merging[0][0], dict) else first
    shared = {}
    for key in keys:
        inner = [
            (record.get(key), (_mapping(own) or {}).get(key, ABSENT))
            for record, (_, own) in zip(records, merging, strict=True)
            if record is not None
        ]
        is_chooser = chooses_otherwise(first, {key: ABSENT})
        value = first[key] if is_chooser else _shared(given.get(key, ABSENT), inner)
        if value is not ABSENT and (value is not None or key in given):
            shared[key] = value
    return shared or written


def _merges(written: Any, value: Any, own: Any) -> bool:
    if not isinstance(own, dict) and not isinstance(value, Choice):
        return False
    base = _mapping(written)
    return (
        written is ABSENT or written is None or (base is not None and not chooses_otherwise(base, _mapping(own) or {}))
    )


def _mapping(written: Any) -> dict[str, Any] | None:
    return {"name": written} if isinstance(written, str) else written if isinstance(written, dict) else None


def _record(value: Any) -> dict[str, Any] | None:
    """A value's keys and what they hold, if it is written as a mapping."""
    if isinstance(value, Choice):
        return value.as_written()
    if is_dataclass(value) and not isinstance(value, Formula | Table):
        return {field.name: getattr(value, field.name) for field in fields(value) if field.init}
    return value if isinstance(value, dict) else None


def _links(scenario: Scenario, common: dict[str, Any]) -> dict[str, Any]:
    assert scenario.settings.network
    given, links, both_ways = scenario.settings.network.links, {}, {}
    edges = {text: parse_edges(text, scenario.followers) for text in given}
    one_way = {named[0] for named in edges.values() if len(named) == 1}
    for text in sorted(given, key=lambda text: -len(edges[text])):
        links[text] = given[text] or {}
        for edge in [edge for edge in edges[text] if len(edges[text]) == 1 or edge not in one_way][:1]:
            below, link = merged({} if edge[0] == LEADER else common, both_ways.get(edge, {})), scenario.links[edge]
            links[text] = {
                key: _override(plain(getattr(link, key)), value, below.get(key)) for key, value in links[text].items()
            }
        both_ways |= dict.fromkeys(edges[text], links[text])
    return {text: links[text] for text in given}


def _override(full: Any, given: Any, common: Any) -> Any:
    """What, merged over `common`, gives `full`: all that was given, and any default that `common` does not supply."""
    if given is None and isinstance(common, dict) and isinstance(full, dict):
        return None  # it puts the defaults back, and a mapping would merge
    given, common = (_mapping(value) for value in (given, common))
    if not (isinstance(full, dict) and isinstance(given, Mapping) and common) or chooses_otherwise(common, full):
        return full
    keys = [key for key in full | common | given if key in given or full.get(key) != common.get(key)]
    return {key: _override(full.get(key), given.get(key, {}), common.get(key)) for key in keys}
