"""How much of a budget a search tried."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, edge_name, few
from .budget import COUNTS, Kind
from .schedules import Schedule, Space


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """For one kind of fault: how many targets the budget has, and how many were in a schedule that was judged.

    `names` has all the targets, and `untried` those that were in none.
    """

    kind: Kind
    targets: int
    tried: int
    untried: list[str]
    names: list[str]


def coverage_of(space: Space, schedules: Iterable[Schedule]) -> list[Coverage]:
    tried, rows = {space.target(fault) for schedule in schedules for fault in schedule}, []
    for kind, targets in space.targets.items():
        names, untried = [each.name for each in targets], [each.name for each in targets if each not in tried]
        rows.append(
            Coverage(kind=kind, targets=len(names), tried=len(names) - len(untried), untried=untried, names=names)
        )
    return rows


def in_words(scenario: Scenario, space: Space, rows: Sequence[Coverage]) -> str:
    tried, targets = sum(row.tried for row in rows), sum(row.targets for row in rows)
    text = f"They tried {sum(row.tried > 0 for row in rows)} of the budget's {len(rows)} kinds of fault"
    text += f" and {tried} of its {targets} targets ({100 * tried // targets} %)"
    if tried < targets:
        text += "; falsify.json lists the rest, under coverage"
    if space.without_targets:
        text += f". In the budget, with nothing to act on: {', '.join(space.without_targets)}"
    if outside := _left_out(scenario, space):
        text += f". Not in the budget: {'; '.join(outside)}"
    return text


def _left_out(scenario: Scenario, space: Space) -> list[str]:
    """What could fail in this formation, and has no target."""
    touched = {edge for target in space.every_target for edge in target.links}
    links = [edge for edge in scenario.wiring.links if edge not in touched]
    budget, onboard = space.budget, {edge for edge in links if scenario.wiring.links[edge].onboard}
    leaders = [edge for edge in scenario.weights if edge[0] == LEADER and edge not in touched]
    of_followers = budget.crashes or budget.silences or budget.sensor_outages
    named = {name.partition(".")[0] for name in budget.followers or ()}
    groups = {
        "": [kind for kind in COUNTS if not getattr(budget, COUNTS[kind])],
        "the leader's edges ": [edge_name(edge) for edge in leaders],
        "the links ": [edge_name(edge) for edge in links if edge not in onboard],
        "the onboard links ": [edge_name(edge) for edge in links if edge in onboard],
        "the followers ": [name for name in scenario.followers if of_followers and name not in named],
    }
    return [words + few(names) for words, names in groups.items() if names]


def few_targets(names: Sequence[str]) -> str:
    """A split's name has commas of its own, and may be long."""
    return few((f"({name if len(name) <= 60 else name[:57] + '...'})" if "," in name else name for name in names), 3)
