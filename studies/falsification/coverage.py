"""How much of a budget a search tried."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...topologies.edges import few
from .budget import COUNTS, Kind
from .schedules import Schedule, Space


@dataclass(frozen=True, kw_only=True)
class Coverage:
    """For one kind of fault: how many targets the budget has, and how many were in a schedule that was judged."""

    kind: Kind
    targets: int
    tried: int
    untried: list[str]


def coverage_of(space: Space, schedules: Iterable[Schedule]) -> list[Coverage]:
    tried, rows = {space.target(fault) for schedule in schedules for fault in schedule}, []
    for kind, targets in space.targets.items():
        untried = [target.name for target in targets if target not in tried]
        rows.append(Coverage(kind=kind, targets=len(targets), tried=len(targets) - len(untried), untried=untried))
    return rows


def in_words(rows: Sequence[Coverage]) -> str:
    tried, targets = sum(row.tried for row in rows), sum(row.targets for row in rows)
    text = f"They tried {sum(row.tried > 0 for row in rows)} of the budget's {len(rows)} kinds of fault"
    text += f" and {tried} of its {targets} targets ({100 * tried // targets} %)"
    if untried := [f"{row.kind} {few_targets(row.untried)}" for row in rows if row.untried]:
        text += f". Not tried: {'; '.join(untried)}"
    if outside := [kind for kind in COUNTS if all(row.kind != kind for row in rows)]:
        text += f". Not in the budget: {', '.join(outside)}"
    return text


def few_targets(names: Sequence[str]) -> str:
    """A split's name has commas of its own, and may be long."""
    return few((f"({name if len(name) <= 60 else name[:57] + '...'})" if "," in name else name for name in names), 3)
