"""The four assumptions of `walls`, judged for each craft that flies it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Literal

from ...maths.vectors import Vec3
from ...topologies.edges import few
from ..findings import Finding
from ..scenario import Scenario
from .budget import Budget, Craft, Inequality, budget_of
from .detours import Detour, detour_of
from .remedies import remedies
from .rounding import rounded_down, rounded_up

Status = Literal["met", "not met", "not known"]
NAMES = {1: "every step", 2: "start", 3: "margin", 4: "braking"}
# The conditions that are judged, each with the number of its assumption.
EVERY_STEP, START, MARGIN = "1: every step", "2: start", "3: margin"
BRAKING, SPEED, DETOURS = "4: braking", "4: speed limit", "4: detours"
_WORST_FIRST: tuple[Status, ...] = ("not met", "not known", "met")
_NAMED_TERMS = 6


@dataclass(frozen=True)
class Judged:
    """One craft. The distances of assumption 2 are judged with its pairs."""

    craft: Craft
    budget: Budget
    start: Inequality  # on its speed at the filter's first step
    detour: Detour
    conditions: dict[str, Status]  # by topic

    @property
    def statuses(self) -> dict[int, Status]:
        """By assumption."""
        worst: dict[int, Status] = dict.fromkeys(NAMES, "met")
        for topic, status in self.conditions.items():
            number = int(topic[0])
            if _WORST_FIRST.index(status) < _WORST_FIRST.index(worst[number]):
                worst[number] = status
        return worst


def judge(scenario: Scenario, craft: Craft) -> Judged:
    budget, timing, tau = budget_of(craft, craft.tuning), craft.timing, craft.tuning.stop_time_s
    speeds = {
        "velocity_m_s": Vec3(*scenario.followers[craft.name].velocity_m_s).norm(),
        f"coasting until the filter's first step, at {timing.first_step_s:g} s": budget.coasting_m_s2
        * timing.first_step_s,
    }
    # At rest means that the first anchor is within the margin of the craft. Too small a margin is assumption 3's.
    spare_m = max(budget.margin.available, budget.margin.needed) - budget.stop_point_error_m
    start = Inequality.of(speeds, spare_m / (tau + timing.first_step_s), "m/s")
    detour = detour_of(scenario, craft, budget)
    conditions: dict[str, Status] = {
        EVERY_STEP: _status(not timing.interruptions, timing.unknown_steps),
        START: _status(start.holds, craft.unknown if start.needed else ()),
        MARGIN: _status(budget.margin.holds, craft.unknown),
        BRAKING: _status(budget.braking.holds, craft.unknown),
        SPEED: _status(budget.speed.holds, craft.unknown),
    }
    if budget.holds and not craft.unknown:  # else there is no sense in looking further out
        conditions[DETOURS] = "met" if detour.holds else "not known"
    return Judged(craft, budget, start, detour, conditions)


def _status(holds: bool, unknown: Sequence[str]) -> Status:
    """What is not known can only add to what is needed."""
    return "not met" if not holds else "not known" if unknown else "met"


def findings(scenario: Scenario, judged: Sequence[Judged]) -> Iterator[Finding]:
    """For each condition, one on the craft that miss it and one on those that may; or else one on all."""
    texts = {
        EVERY_STEP: _every_step,
        START: _at_rest,
        MARGIN: _margin,
        BRAKING: partial(_braking, scenario),
        SPEED: partial(_speed, scenario),
        DETOURS: _detours,
    }
    for topic, text_of in texts.items():
        groups: dict[Status, list[Judged]] = {
            status: [each for each in judged if each.conditions.get(topic) == status] for status in _WORST_FIRST
        }
        if groups["not met"] or groups["not known"]:
            del groups["met"]
        for status, group in groups.items():
            if group:
                yield Finding("walls", topic, status, text_of(group, status))


def _every_step(group: list[Judged], status: Status) -> str:
    periods = " or ".join(f"{h:g}" for h in sorted({each.craft.timing.period_s for each in group})[:3])
    text = f"the filter must run every {periods} s and keep its memory"
    if status == "met":
        return f"{text}; it loses no release, and no event stops its computer"
    if status == "not known":
        return f"{text}; on {_names(group)} it is not known {group[0].craft.timing.unknown_steps[0]}"
    facts = [f"that of {each.craft.name} {fact}" for each in group for fact in each.craft.timing.interruptions]
    text = f"{text}; {'; '.join(facts[:3])}{f'; and {len(facts) - 3} more' if facts[3:] else ''}"
    if any("release" in fact for each in group for fact in each.craft.timing.interruptions[:1]):
        text += ". Give it a longer period_s, a higher priority or a partition of its own"
    return text


def _at_rest(group: list[Judged], status: Status) -> str:
    worst = max(group, key=lambda each: each.start.used)
    if not worst.start.needed:
        return "the craft must start at rest, and they do"
    text = f"the craft must start at rest, as far as the margin can tell: {_sides(worst.start)}, {_on(worst, group)}"
    text += f". Its terms: {_terms(worst.start)}"
    if status == "not met":
        room_s = worst.craft.tuning.stop_time_s + worst.craft.timing.first_step_s
        needed_m = max(each.budget.stop_point_error_m + each.start.needed * room_s for each in group)
        text += f". A slower start would meet it, or a safety.margin_m of {rounded_up(needed_m):g}"
    return text + _not_counted(group, status)


def _margin(group: list[Judged], status: Status) -> str:
    worst = max(group, key=lambda each: each.budget.margin.used)
    margin = worst.budget.margin
    text = f"margin_m must cover e_p + (tau + h) e_v + K d + |a| h^2 / 8: {_sides(margin)}, {_on(worst, group)}"
    text += f". Its terms: {_terms(margin)}"
    if status == "not met":
        needed_m = rounded_up(max(_on_detours(each).margin.needed for each in group))
        text += f". A safety.margin_m of {needed_m:g} would {_meet(group)}"
    return text + _not_counted(group, status)


def _braking(scenario: Scenario, group: list[Judged], status: Status) -> str:
    group = sorted(group, key=lambda each: -each.budget.braking.used)
    worst, braking = group[0], group[0].budget.braking
    axes = ", with sqrt(3) times the first term for body axes" if worst.craft.rigid else ""
    text = f"the thrust must cover ((V + J_v) h + J) / K + |f|{axes}: {_sides(braking)}, {_on(worst, group)}"
    return f"{text}. Its terms: {_terms(braking)}{_remedies(scenario, group, status)}{_not_counted(group, status)}"


def _speed(scenario: Scenario, group: list[Judged], status: Status) -> str:
    group = sorted(group, key=lambda each: -each.budget.speed.used)
    speed = group[0].budget.speed
    text = f"V h must cover J + K J_v / h: {_sides(speed)}, {_on(group[0], group)}"
    text += f". Its terms: {_terms(speed)}" if status == "not met" else ""
    return text + _remedies(scenario, group, status) + _not_counted(group, status)


def _remedies(scenario: Scenario, group: list[Judged], status: Status) -> str:
    if status != "not met":
        return ""
    return f". {remedies(scenario, [each.detour.craft for each in group], _meet(group))}"


def _detours(group: list[Judged], status: Status) -> str:
    worst = min(group, key=lambda each: each.detour.covered_m - each.detour.expected_m)
    detour, reach = worst.detour, ", ".join(f"{rounded_up(value):g}" for value in worst.craft.region.reach_m)
    text = (
        f"the figures for assumptions 3 and 4 are for craft within ({reach}) m of the leader, as starts and slots are"
    )
    if detour.covered_m == inf:
        return f"{text}. Both hold as far out as the craft can fly in this run"
    text += f". Both hold for {rounded_down(detour.covered_m):g} m beyond that on each axis, {_on(worst, group)}"
    text += f". It may go {rounded_up(detour.expected_m):g} m beyond, since {detour.cause}"
    if status != "met":
        there = _on_detours(worst)
        sides = {"the margin": there.margin, "braking": there.braking, "the speed limit": there.speed}
        text += "".join(f". There, {name} takes {_sides(each)}" for name, each in sides.items() if not each.holds)
    return text


def _on_detours(judged: Judged) -> Budget:
    return budget_of(judged.detour.craft, judged.craft.tuning)


def _sides(inequality: Inequality) -> str:
    needed, available = inequality.needed, inequality.available
    if available == inf:
        return f"{needed:.2g} {inequality.unit}, with no limit"
    digits = next((count for count in range(2, 17) if f"{needed:.{count}g}" != f"{available:.{count}g}"), 2)
    shown = (float(f"{value:.{count}g}") for value, count in ((needed, digits), (available, max(3, digits))))
    return "{:.12g} of {:.12g} ".format(*shown) + inequality.unit


def _terms(inequality: Inequality) -> str:
    terms = list(inequality.terms.items())
    if terms[_NAMED_TERMS + 1 :]:
        terms[_NAMED_TERMS:] = [("the rest", sum(value for _, value in terms[_NAMED_TERMS:]))]
    return ", ".join(f"{float(f'{value:.2g}'):g} for {cause}" for cause, value in terms)


def _on(worst: Judged, group: list[Judged]) -> str:
    return f"on {worst.craft.name}" + (f", the worst of {_names(group)}" if group[1:] else "")


def _names(group: list[Judged]) -> str:
    return few(sorted(each.craft.name for each in group))


def _meet(group: list[Judged]) -> str:
    return "cover what is known" if any(each.craft.unknown for each in group) else "meet it"


def _not_counted(group: list[Judged], status: Status) -> str:
    unknown = dict.fromkeys(cause for each in group for cause in each.craft.unknown)
    return f". Not known, and so not counted: {'; '.join(list(unknown)[:5])}" if unknown and status != "met" else ""
