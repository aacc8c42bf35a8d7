"""The user's own code in a scenario, and the libraries that it needs."""

import re
from collections.abc import Iterator
from importlib.metadata import Distribution
from pathlib import PureWindowsPath

from ..nodes.catalogue import METRIC
from .building.parts import Choice
from .reading.bundles import Bundle
from .reading.sources import needs_of, sources_in
from .scenario import Scenario


def parts_of(scenario: Scenario) -> Iterator[tuple[str, Choice]]:
    """Every follower's parts and the metrics, each with its kind."""
    for follower in scenario.followers.values():
        yield from follower.parts
    yield from ((METRIC, metric) for metric in scenario.settings.chosen_metrics.values())


def carried_sources(scenario: Scenario) -> list[tuple[str, bytes]]:
    """The Python files that travel, each with its name: `my_law.py`, or `gnc/law.py` in a package."""
    return list(dict.fromkeys(source for sources, _ in _code_in(scenario) for source in sources))


def outside_imports(scenario: Scenario) -> set[str]:
    """The top-level modules that those files import, and that do not travel."""
    found = set[str]()
    for sources, carried in _code_in(scenario):
        found |= {module for _, source in sources for module in needs_of(source).modules} - carried
    return found - {"formflight"}


def installed_modules(scenario: Scenario) -> set[str]:
    """The top-level modules that the scenario names, and that cannot travel."""
    bundles = (each for each in scenario.document.files.values() if isinstance(each, Bundle) and not each.items)
    return {bundle.reference.partition(".")[0] for bundle in bundles if bundle.setting is None} - {"formflight"}


def _code_in(scenario: Scenario) -> Iterator[tuple[list[tuple[str, bytes]], set[str]]]:
    """For each name of code, its sources, and the modules that travel with it."""
    for entry, content in scenario.document.files.items():
        if isinstance(content, bytes):
            yield list(sources_in({PureWindowsPath(entry).name: content})), set()
        elif content.setting is None:
            yield [source for item in content.items.values() for source in sources_in(item.files)], set(content.items)


def requirements_of(package: Distribution) -> list[str]:
    """Without those of its extras."""
    return [line for line in package.requires or () if not re.search(r";.*\bextra\s*==", line)]


def name_in(requirement: str) -> str:
    """The package's name, as an index spells it."""
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement, maxsplit=1)[0]).lower()


def is_from_an_index(package: Distribution) -> bool:
    """Rather than from a folder, a file or a URL, where one version can have any contents."""
    return not package.read_text("direct_url.json") or "conda" in (package.read_text("INSTALLER") or "")
