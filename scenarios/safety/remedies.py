"""Settings with which craft that miss assumption 4 would meet it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import inf

from ..scenario import Scenario
from .budget import Craft, Tuning, budget_of, craft_of
from .rounding import rounded_up

_KEYS = ("safety.max_speed_m_s", "safety.stop_time_s", "actuators.max_force_n")  # of a Tuning
_FACTORS = [1.04**power for power in range(1, 120)]  # up to about 100
# Of the period and the stop time, the least change first. A multiple of the period keeps in step with other tasks.
_LONGER = sorted(product((1, 2, 4, 10, 20, 50), (1, 1.5, 2, 4, 10)), key=lambda both: both[0] * both[1])
_SLOWER = [0.85**power for power in range(-4, 30)]


def remedies(scenario: Scenario, group: Sequence[Craft], meet: str) -> str:
    """A sentence or two. The worst craft comes first, and `meet` says what a remedy would do."""
    if found := list(_single_changes(group)):
        return f"Any one of these would {meet}: {'; '.join(found)}"
    if together := _joint_change(scenario, group):
        text = f"These together would {meet}: {together}"
    else:
        text = f"No values of {', '.join(_KEYS)} and the filter's period were found for all: reduce the largest term"
    if group[1:] and (found := list(_single_changes(group[:1]))):
        text += f". For {group[0].name} alone, any one of these would do: {'; '.join(found)}"
    return text


def _single_changes(group: Sequence[Craft]) -> Iterator[str]:
    """For each setting, the value nearest to the first craft's own at which all can brake."""
    for key, field, given in zip(_KEYS, Tuning._fields, group[0].tuning, strict=True):
        tried = (_short(given * scale) for factor in _FACTORS for scale in (factor, 1 / factor))
        for value in dict.fromkeys(tried) if given < inf else ():
            if (margin := _margin_needed(group, {field: value})) is not None:
                yield f"{key} {value:g}{margin}"
                break


def _joint_change(scenario: Scenario, group: Sequence[Craft]) -> str | None:
    """Noise asks for less thrust over a longer step, and a longer stop time or a lower speed for less braking."""
    first, slowed = group[0], {1: group}
    for periods, stop_times in _LONGER:
        period_s = periods * first.timing.period_s
        if periods not in slowed:
            timings = (replace(each.timing, period_s=period_s) for each in group)
            slowed[periods] = [
                craft_of(scenario, each.name, each.region, timing) for each, timing in zip(group, timings, strict=True)
            ]
        for share in _SLOWER:
            speed_m_s, stop_s = _short(share * first.tuning.max_speed_m_s), stop_times * first.tuning.stop_time_s
            changes = {"max_speed_m_s": speed_m_s, "stop_time_s": stop_s}
            if (margin := _margin_needed(slowed[periods], changes)) is not None:
                period = f", and a period of {period_s:g} s for the task safety" if periods > 1 else ""
                return f"{_KEYS[0]} {speed_m_s:g}, {_KEYS[1]} {stop_s:g}{period}{margin}"
    return None


def _margin_needed(group: Sequence[Craft], changes: dict[str, float]) -> str | None:
    """Words to add if these changes need a wider margin, and None if some craft cannot brake with them."""
    needed_m = 0.0
    for craft in group:
        budget = budget_of(craft, craft.tuning._replace(**changes))
        if not (budget.braking.holds and budget.speed.holds):
            return None
        needed_m = max(needed_m, 0.0 if budget.margin.holds else budget.margin.needed)
    return f", with a margin_m of {rounded_up(needed_m):g}" if needed_m else ""


def _short(value: float) -> float:
    return float(f"{value:.2g}")
