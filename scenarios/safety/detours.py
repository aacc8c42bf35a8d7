"""How far a craft may go beyond the box of starts and slots, and how far out its bounds still hold.

The filter's own detours leave that box, and so does a craft that nothing steers to its slot.
"""

from dataclasses import dataclass
from math import inf

from ..scenario import Scenario
from .budget import Budget, Craft, budget_of, craft_of

_SIZES = 2  # of the formation. On very late links, detours of about one size are seen
_HALVINGS = 12


@dataclass(frozen=True)
class Detour:
    """Distances are beyond the box, on every axis."""

    expected_m: float
    cause: str
    craft: Craft  # at that distance
    covered_m: float  # for which assumptions 3 and 4 hold; infinite if they do wherever the run can take it

    @property
    def holds(self) -> bool:
        return self.covered_m >= self.expected_m


def detour_of(scenario: Scenario, craft: Craft, budget: Budget) -> Detour:
    follower, duration_s = scenario.followers[craft.name], scenario.settings.duration_s
    speed_m_s = craft.tuning.max_speed_m_s + budget.speed.needed / craft.timing.period_s  # with its errors
    astray_s, cause = craft.timing.astray_s, "nothing steers it while one of its computers is down"
    if follower.guidance or (follower.law.name == "coast" and not follower.external):
        astray_s, cause = duration_s, "it does not steer to its slot"
    elif not astray_s:
        cause = "walls lead it around the others"
    farthest_m = speed_m_s * duration_s
    expected_m = min(farthest_m, _SIZES * craft.region.size_m + (speed_m_s * astray_s if astray_s else 0.0))

    def beyond(distance_m: float) -> Craft:
        return craft_of(scenario, craft.name, craft.region.widened(distance_m), craft.timing)

    def holds_at(distance_m: float) -> bool:
        there = beyond(distance_m)
        return len(there.unknown) <= len(craft.unknown) and budget_of(there, there.tuning).holds

    if not budget.holds:
        covered_m = 0.0
    elif holds_at(farthest_m):
        covered_m = inf
    else:
        covered_m, too_far_m = (expected_m, farthest_m) if holds_at(expected_m) else (0.0, expected_m)
        for _ in range(_HALVINGS):
            middle_m = (covered_m * too_far_m) ** 0.5 or too_far_m / 4
            covered_m, too_far_m = (middle_m, too_far_m) if holds_at(middle_m) else (covered_m, middle_m)
    return Detour(expected_m, cause, beyond(expected_m), covered_m)
