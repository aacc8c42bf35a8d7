"""A scenario written out with every default filled in, and with copies of the files that it names.

What followers and links share stays under every_follower and every_link, and a default goes there whenever it can,
so `--set` works on it as on the original.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from ..core.settings import Table, plain
from ..maths.formulas import Formula
from ..topologies.edges import LEADER, parse_edges
from .building.layers import ABSENT
from .building.parts import Choice
from .copies import FileCopies, write_copies
from .orbits.elements import ELEMENT_KEYS
from .reading.bundles import entries_in
from .reading.documents import chooses_otherwise, merged
from .reading.yaml_files import MAX_VALUES, RESOLVED_ROOM, read_yaml, write_yaml
from .scenario import Scenario

_GENERATED = ("position_m", "velocity_m_s", "slot_m", "orbit", *ELEMENT_KEYS)
_Case = tuple[Any, Any]  # one follower's value for a key, and what it wrote for that key itself


def resolved(scenario: Scenario) -> dict[str, Any]:
    data = plain(scenario.settings)
    data["every_follower"], data["followers"] = _followers(scenario)
    if scenario.settings.network:
        data["network"]["links"] = _links(scenario, data["network"]["every_link"])
    return data


def resolved_files(scenario: Scenario) -> tuple[str, dict[str, bytes]]:
    """The resolved scenario as YAML, and the files that it names, by their paths relative to it."""
    data, files = resolved(scenario), scenario.document.files
    # Named in the order of the resolved scenario, so that resolving that again changes no name.
    copies = FileCopies({name: files[name] for name in entries_in(data) if name in files} if files else {})
    text = write_yaml(copies.relocated(data) if files else data)
    if len(text) > RESOLVED_ROOM * MAX_VALUES:  # no shorter text can pass a limit
        # Refused now, since after the flight its recording would not open.
        read_yaml(text, f"{scenario.document.label}, with its defaults written out")
    return text, copies.contents


def save_scenario(scenario: Scenario, path: Path, mode: str = "x") -> None:
    """Write the scenario, and its files under `files/` beside it. The default mode overwrites nothing."""
    text, files = resolved_files(scenario)
    with path.open(mode, encoding="utf-8") as file:
        file.write(text)
    write_copies(files, path.parent, mode)


def _followers(scenario: Scenario) -> tuple[dict[str, Any], dict[str, Any]]:
    written, own = scenario.settings.every_follower, scenario.settings.followers
    cases = [(follower, own.get(name) or {}) for name, follower in scenario.followers_as_written.items()]
    common = _shared(written, cases)
    common = {key: value for key, value in common.items() if key in written or key not in _GENERATED}
    overrides = {}
    for name, given in own.items():
        follower = scenario.followers_as_written[name]
        overrides[name] = {
            key: _override(plain(getattr(follower, key)), value, common.get(key))
            for key, value in (given or {}).items()
        }
    converted = (keys.get(key) for keys in (written, *own.values()) if keys for key in ("orbit", *ELEMENT_KEYS))
    if scenario.document.data.get("chief") or any(converted):
        # Some starts are worked out, or set by `chief`, so what a follower has is not what it inherited.
        for keys, given in ((common, written), *((overrides[name], own[name] or {}) for name in own)):
            keys.update({key: given[key] for key in _GENERATED if key in given})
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
    # A part's record leaves out its unset options, so one follower's may lack a key that the others inherit.
    keys = given if isinstance(merging[0][0], dict) else dict.fromkeys(key for each in records for key in each or ())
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
