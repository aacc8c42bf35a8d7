"""A scenario written out with every default filled in, and with copies of the files that it names.

What followers and links share stays under every_follower and every_link, so `--set` works on it as on the original.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..maths.settings import plain
from ..topologies.edges import LEADER, edge_name, parse_edges
from .documents import chooses_otherwise, merged
from .scenario import Scenario
from .yaml_files import write_yaml

_GENERATED = ("position_m", "velocity_m_s", "slot_m")


def resolved(scenario: Scenario) -> dict[str, Any]:
    data = plain(scenario.settings)
    data["every_follower"], data["followers"] = _followers(scenario)
    if scenario.settings.network:
        data["network"]["links"] = _links(scenario, data["network"]["every_link"])
    return data


def resolved_files(scenario: Scenario, folder: str = "files") -> tuple[str, dict[str, bytes]]:
    """The resolved scenario as YAML, and the files that it names, by their paths relative to it."""
    data, copies, files = resolved(scenario), dict[str, str](), dict[str, bytes]()

    def relocated(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: relocated(item) for key, item in value.items()}
        if isinstance(value, list):
            return [relocated(item) for item in value]
        for reference, content in scenario.document.files.items() if isinstance(value, str) else ():
            if reference in (value, value.rpartition(":")[0]):
                if reference not in copies:
                    name = Path(reference).name
                    copies[reference] = (
                        f"{folder}/{len(files)}-{name}" if f"{folder}/{name}" in files else f"{folder}/{name}"
                    )
                    files[copies[reference]] = content
                return copies[reference] + value.removeprefix(reference)
        return value

    return write_yaml(relocated(data)), files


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
    settings = scenario.settings
    full = {name: plain(follower) for name, follower in scenario.followers.items()}
    own = {name: settings.followers.get(name) or {} for name in full}
    common: dict[str, Any] = {}
    for name, values in full.items():
        for key, value in values.items():
            if key not in own[name] and (key in settings.every_follower or key not in _GENERATED):
                common.setdefault(key, value)
    common |= {key: value for key, value in settings.every_follower.items() if key not in common}
    overrides = {name: _override(full[name], own[name], common, top=True) for name in settings.followers}
    return common, overrides


def _links(scenario: Scenario, common: dict[str, Any]) -> dict[str, Any]:
    assert scenario.settings.network
    given, own = scenario.settings.network.links, {}
    for text in sorted(given, key=lambda text: "<->" not in text):
        for edge in parse_edges(text, scenario.followers):
            own[edge] = merged(own.get(edge, {}), given[text] or {})
    return {
        edge_name(edge): _override(plain(scenario.links[edge]), keys, {} if edge[0] == LEADER else common, top=True)
        for edge, keys in own.items()
    }


def _override(full: Any, given: Any, common: Any, top: bool = False) -> Any:
    """What, merged over `common`, gives `full`: all that was given, and any default that `common` does not supply."""
    if not (isinstance(full, dict) and isinstance(given, Mapping) and isinstance(common, dict)):
        return full
    if chooses_otherwise(common, full):
        return full
    keys = [*given, *(() if top else (key for key in full if full[key] != common.get(key)))]
    return {key: _override(full.get(key), given.get(key), common.get(key)) for key in keys}
