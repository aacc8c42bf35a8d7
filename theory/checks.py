"""Checks a scenario against the conditions of the laws, observers and safety filters that it flies."""

from collections import defaultdict
from importlib import import_module
from pathlib import Path

from ..maths.formulas import FormulaError
from ..scenarios.checks import safety_assessment
from ..scenarios.findings import Finding
from ..scenarios.scenario import Scenario
from ..topologies.edges import few


def conditions(scenario: Scenario) -> list[Finding]:
    """The conditions of each shipped law and observer in use, from conditions/NAME.py; then the filters'."""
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
        followers = scenario.followers
        if programs := [name for name in users[part] if followers[name].external and followers[name].law.name == part]:
            text = f"these are conditions of the law, and an external program replaces it on {few(programs)}"
            found.append(Finding(part, "external", "outside the theorem", text))
        if filtered := [name for name in users[part] if followers[name].safety and followers[name].law.name == part]:
            text = (
                f"the proof does not cover commands that a safety filter has changed, and one runs on {few(filtered)}"
            )
            found.append(Finding(part, "safety", "outside the theorem", text))
    # The law that keeps relative elements is made for these forces.
    if any(each.subject != "relative-elements" for each in found) and (forces := _uncounted_forces(scenario)):
        text = f"the conditions count no disturbance but formulas and thruster bias; here: {', '.join(forces)}"
        found.append(Finding("plant", "forces", "outside the theorem", text))
    assessment = safety_assessment(scenario)
    return [*found, *(assessment.findings if assessment else ())]


def _uncounted_forces(scenario: Scenario) -> list[str]:
    plant, chief = scenario.settings.plant, scenario.settings.chief
    forces = {
        "drag": plant.drag,
        "solar pressure": plant.solar_pressure,
        f"the thrust and disturbances of the chief {chief}, which move the frame": chief,
    }
    return [name for name, acts in forces.items() if acts]
