"""Checks a scenario against the conditions of the laws and observers that it flies."""

from collections import defaultdict
from importlib import import_module
from pathlib import Path

from ..maths.formulas import FormulaError
from ..scenarios.findings import Finding
from ..scenarios.scenario import Scenario


def conditions(scenario: Scenario) -> list[Finding]:
    """The conditions of each shipped law and observer in use, from conditions/NAME.py."""
    users = defaultdict[str, list[str]](list)
    for name, follower in scenario.followers.items():
        for part in filter(None, (follower.law, follower.observer)):
            users[part.name].append(name)
    known = {file.stem.replace("_", "-") for file in (Path(__file__).parent / "conditions").glob("[!_]*.py")}
    found: list[Finding] = []
    for part in filter(known.__contains__, users):
        try:
            found += import_module(f".conditions.{part.replace('-', '_')}", __package__).conditions(
                scenario, users[part]
            )
        except FormulaError as error:
            found.append(Finding(part, "formula", "error", str(error)))
    return found
