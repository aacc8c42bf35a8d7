"""The four assumptions of `walls`, judged for each craft that flies it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from math import inf
from typing import Literal

from ...maths.vectors import Vec3
from ...topologies.edges import few
from ..findings import Finding
from ..scenario import Scenario
from .budget import Budget, Craft, Inequality, Tuning, budget_of

Status = Literal["met", "not met", "not known"]
NAMES = {1: "every step", 2: "start", 3: "margin", 4: "braking"}
TOPICS = {number: f"{number}: {name}" for number, name in NAMES.items()}
_KEYS = ("safety.max_speed_m_s", "safety.stop_time_s", "actuators.max_force_n")  # of a Tuning
_FACTORS = [1.04**power for power in range(1, 120)]  # up to about 100
_NAMED_TERMS = 6


@dataclass(frozen=True)
class Judged:
    """One craft. The distances of assumption 2 are judged with its pairs."""

    craft: Craft
    budget: Budget
    start: Inequality  # on its speed at the filter's first step
    statuses: dict[int, Status]  # by assumption


def judge(scenario: Scenario, craft: Craft) -> Judged:
    budget, timing, tau = budget_of(craft, craft.tuning), craft.timing, craft.tuning.stop_time_s
    speeds = {
        "velocity_m_s": Vec3(*scenario.followers[craft.name].velocity_m_s).norm(),
        f"coasting until the filter's first step, at {timing.first_step_s:g} s": budget.coasting_m_s2
        * timing.first_step_s,
    }
    # At rest means that the first anchor is within the margin of the craft. Too small a margin is assumption 3's.
    spare_m = max(budget.margin.available, budget.margin.needed) - budget.stop_point_error_m
    start = Inequality.of(speeds, spare_m / (tau + timing.first_step_s / 2), "m/s")
    statuses: dict[int, Status] = {
        1: _status(not timing.interruptions, timing.unknown_steps),
        2: _status(start.holds, craft.unknown if start.needed else ()),
        3: _status(budget.margin.holds, craft.unknown),
        4: _status(budget.braking.holds and budget.speed.holds, craft.unknown),
    }
    return Judged(craft, budget, start, statuses)


def _status(holds: bool, unknown: Sequence[str]) -> Status:
    """What is not known can only add to what is needed."""
    return "not met" if not holds else "not known" if unknown else "met"


def findings(judged: Sequence[Judged]) -> Iterator[Finding]:
    """For each assumption, one on the craft that miss it and one on those that may; or else one on all."""
    for assumption, text_of in ((1, _every_step), (2, _at_rest), (3, _margin), (4, _braking)):
        groups: dict[Status, list[Judged]] = {
            status: [each for each in judged if each.statuses[assumption] == status]
            for status in ("not met", "not known")
        }
        if not any(groups.values()):
            groups = {"met": list(judged)}
        for status, group in groups.items():
            if group:
                yield Finding("walls", TOPICS[assumption], status, text_of(group, status))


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
        room_s = worst.craft.tuning.stop_time_s + worst.craft.timing.first_step_s / 2
        needed_m = max(each.budget.stop_point_error_m + each.start.needed * room_s for each in group)
        text += f". A slower start would meet it, or a safety.margin_m of {rounded_up(needed_m):g}"
    return text + _not_counted(group, status)


def _margin(group: list[Judged], status: Status) -> str:
    worst = max(group, key=lambda each: each.budget.margin.used)
    margin = worst.budget.margin
    text = f"margin_m must cover e_p + (tau + h) e_v + K d + |a| h^2 / 8: {_sides(margin)}, {_on(worst, group)}"
    text += f". Its terms: {_terms(margin)}"
    if status == "not met":
        needed_m = rounded_up(max(each.budget.margin.needed for each in group))
        text += f". A safety.margin_m of {needed_m:g} would {_meet(group)}"
    return text + _not_counted(group, status)


def _braking(group: list[Judged], status: Status) -> str:
    group = sorted(group, key=lambda each: -max(each.budget.braking.used, each.budget.speed.used))
    worst = group[0]
    braking, speed = worst.budget.braking, worst.budget.speed
    reach = ", ".join(f"{value:.3g}" for value in worst.craft.region.reach_m)
    axes = ", with sqrt(3) times the first term for body axes" if worst.craft.rigid else ""
    text = f"the thrust must cover ((V + J_v) h + J) / K + |f|{axes}: {_sides(braking)}, {_on(worst, group)}"
    text += f". Its terms: {_terms(braking)}; f is for craft within ({reach}) m of the leader, as starts and slots are"
    text += f". And V h must cover J + K J_v / h: {_sides(speed)}"
    if status == "not met":
        text += f". Its terms: {_terms(speed)}" if not speed.holds else ""
        remedies = [f"{key} {value}" for at, key in enumerate(_KEYS) if (value := _remedy(group, at))]
        if remedies:
            text += f". Any one of these would {_meet(group)}: {'; '.join(remedies)}"
        else:
            text += f". No change to one of {', '.join(_KEYS)} meets it: reduce the largest term"
    return text + _not_counted(group, status)


def _remedy(group: list[Judged], at: int) -> str | None:
    """The value of one setting, nearest to the worst craft's own, at which all of these can brake."""
    given = group[0].craft.tuning[at]

    def budgets(value: float) -> Iterator[Budget]:
        for each in group:
            yield budget_of(each.craft, each.craft.tuning._replace(**{Tuning._fields[at]: value}))

    tried = (float(f"{given * scale:.2g}") for factor in _FACTORS for scale in (factor, 1 / factor))
    for value in dict.fromkeys(tried) if given < inf else ():
        if all(budget.braking.holds and budget.speed.holds for budget in budgets(value)):
            if short := [budget.margin.needed for budget in budgets(value) if not budget.margin.holds]:
                return f"{value:g}, with a margin_m of {rounded_up(max(short)):g}"
            return f"{value:g}"
    return None


def _rounder(rounding: str) -> Callable[[float], float]:
    return lambda value: float(Context(prec=3, rounding=rounding).create_decimal(repr(value)))


rounded_up, rounded_down = _rounder(ROUND_CEILING), _rounder(ROUND_FLOOR)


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
