"""The summary's account of each follower's safety filter."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...bus.messages import Report
from ...core.notices import Notice
from ...maths.ticks import seconds_from_ticks
from ...scenarios.scenario import Scenario
from ...scenarios.summary import FollowerFigures, SafetyFigures
from ...topologies.edges import few


def safety_figures(scenario: Scenario, reports: Sequence[Report | None]) -> dict[str, SafetyFigures]:
    """Of the followers that have a filter, over all the lives of its computer."""
    found = {name: SafetyFigures() for name, follower in scenario.followers.items() if follower.safety}
    for node, report in zip(scenario.wiring.nodes, reports, strict=False):
        if node.actuates and node.follower in found and report and report.computer:
            tasks = (task for placement in scenario.placements[node.follower] for task in placement.tasks)
            period = next(task.period for task in tasks if task.name == "safety")
            lives = [life["safety"] for life in report.computer["lives"] if life.get("safety")]
            found[node.follower] = _summed(lives, period * scenario.settings.tick_s)
    return found


def _summed(lives: Sequence[Mapping[str, Any]], period_s: float) -> SafetyFigures:
    steps, acted, infeasible = (
        sum(life[key] for life in lives) for key in ("steps", "acted_steps", "infeasible_steps")
    )

    def first(key: str) -> float | None:
        return min((life[key] for life in lives if life[key] is not None), default=None)

    return SafetyFigures(
        steps=steps,
        acted_s=seconds_from_ticks(acted, period_s),
        acted_share=acted / steps if steps else None,
        infeasible_s=seconds_from_ticks(infeasible, period_s),
        first_acted_s=first("first_acted_s"),
        first_infeasible_s=first("first_infeasible_s"),
        max_change_n=max((life["max_change_n"] for life in lives), default=0.0),
    )


def safety_warnings(followers: Mapping[str, FollowerFigures]) -> Iterator[Notice]:
    filters = {name: each.safety for name, each in followers.items() if each.safety}
    if infeasible := {name: each for name, each in filters.items() if each.infeasible_s}:
        longest_s = max(each.infeasible_s or 0.0 for each in infeasible.values())
        first_s = min(each.first_infeasible_s or 0.0 for each in infeasible.values())
        text = f"the filter of {few(infeasible)} was infeasible for {'up to ' if len(infeasible) > 1 else ''}"
        text += f"{longest_s:g} s, first at {first_s:g} s: no command met its limits, so it guaranteed nothing then"
        yield Notice("warning", "safety", text)
    if idle := [name for name, each in filters.items() if each.steps == 0]:
        yield Notice("warning", "safety", f"the filter of {few(idle)} never ran, so no command reached the thrusters")
    if held := [name for name, each in filters.items() if each.acted_share == 1]:
        text = f"the filter of {few(held)} changed every command, so the law was never flown as it asked"
        if waiting := [name for name in held if (followers[name].signals or {}).get("walls_holding")]:
            text += ". walls holds a craft still until it has exchanged with all its partners"
            text += f", and {few(waiting)} never did"
        yield Notice("warning", "safety", text)
