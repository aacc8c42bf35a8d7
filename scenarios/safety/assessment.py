"""All that is known of a scenario's safety filters before it flies."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from math import isfinite
from typing import Any
from weakref import WeakKeyDictionary

from ...core.notices import Notice
from ...topologies.edges import few
from ..findings import Finding
from ..scenario import Scenario
from . import pairs, progress, walls
from .budget import Inequality, craft_of
from .region import Region, slot_paths
from .timing import event_targets, timing_of


@dataclass(frozen=True)
class Assessment:
    judged: dict[str, walls.Judged]  # the followers that fly walls
    pairs: list[pairs.Pair]
    findings: list[Finding]

    def notices(self) -> Iterator[Notice]:
        """What `check` never judges is no news about this scenario, and is left out."""
        for finding in self.findings:
            if finding.status != "met" and (finding.subject in ("walls", "safety") or finding.status == "not met"):
                yield notice_of(finding)

    def as_data(self) -> dict[str, Any]:
        """For `check --json`, with nothing left out."""
        followers = {
            name: {
                "assumptions": {str(number): status for number, status in each.statuses.items()},
                "interruptions": each.craft.timing.interruptions,
                "start_speed": _sides(each.start),
                "margin": _sides(each.budget.margin),
                "braking": _sides(each.budget.braking),
                "speed_limit": _sides(each.budget.speed),
                "detour": _sides(Inequality(each.detour.expected_m, each.detour.covered_m, "m", {})),
                "not_known": [*each.craft.timing.unknown_steps, *each.craft.unknown],
            }
            for name, each in self.judged.items()
        }
        listed = [
            {
                "followers": list(pair.followers),
                "status": pair.status,
                "separation_m": pair.kept_m,
                "reasons": [
                    {
                        "cause": each.cause,
                        "follower": each.follower,
                        "text": f"{each.follower or ''} {each.text}".strip(),
                    }
                    for each in pair.reasons
                ],
            }
            for pair in self.pairs
        ]
        return {"followers": followers, "pairs": listed}


_known = WeakKeyDictionary[Scenario, Assessment]()  # the notices, `check` and the summary each ask


def assess(scenario: Scenario) -> Assessment:
    """For a scenario in which some follower has a filter."""
    if scenario not in _known:
        _known[scenario] = _assessed(scenario)
    return _known[scenario]


def notice_of(finding: Finding) -> Notice:
    if finding.subject != "walls":
        return Notice("warning", finding.subject, finding.text)
    number = finding.topic.partition(":")[0]
    return Notice("warning", finding.subject, f"assumption {number} is {finding.status}: {finding.text}")


def _assessed(scenario: Scenario) -> Assessment:
    filters = {name: each.safety.name for name, each in scenario.followers.items() if each.safety}
    slots = slot_paths(scenario)
    region, events = Region.of(scenario, slots), event_targets(scenario)
    judged = {
        name: walls.judge(scenario, craft_of(scenario, name, region, timing_of(scenario, name, events)))
        for name, safety in filters.items()
        if safety == "walls"
    }
    every_pair = pairs.pairs_of(scenario, judged)
    found = [*walls.findings(scenario, list(judged.values())), *pairs.findings(scenario, every_pair, judged)]
    found.sort(key=lambda finding: finding.topic[0] if finding.subject == "walls" else "after")  # by assumption
    for safety in dict.fromkeys(name for name in filters.values() if name not in pairs.SHIPPED):
        names = few(name for name in filters if filters[name] == safety)
        text = f"nothing is judged of this filter, on {names}, but whether its pairs have links"
        found.append(Finding(safety, "filter", "not known", text))
    return Assessment(judged, every_pair, [*found, *progress.warnings(scenario, every_pair, slots)])


def _sides(inequality: Inequality) -> dict[str, Any]:
    """JSON has no infinity, so a side with no limit is null."""
    data = asdict(inequality)
    return data | {key: None for key in ("needed", "available") if not isfinite(data[key])}
