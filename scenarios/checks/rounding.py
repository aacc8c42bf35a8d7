"""Times that are not flown as they are written. Which they are follows from each key's `Ticks`."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields, is_dataclass
from functools import lru_cache
from math import isfinite
from random import Random
from typing import Any

from ...bus.links.impairments import delay_model, jitter_model
from ...bus.links.settings import Impairments
from ...core.notices import Notice
from ...core.settings import Ticks, container, hints_of
from ...maths.formulas import Formula, FormulaError
from ...maths.ticks import is_whole, seconds_from_ticks, ticks_from_seconds
from ...topologies.edges import LEADER, edge_name, few
from ...topologies.settings import Markov
from ..building.parts import Choice
from ..errors import Key, dotted
from ..scenario import Scenario
from ..settings import Timing
from ..steps import Step, alternatives, has_key, sending_period, step_of_time

COARSE = 0.25  # the share by which rounding may lengthen a time that varies, or a sum of times, without a notice
_NOTICEABLE = 0.05  # the same share, where all the values of a varying delay become one
_SAMPLES = 48
_MOST_VARYING = 200  # links with a delay of their own that are sampled


@dataclass(frozen=True)
class Time:
    """A value whose type has a `Ticks`. Its key leads from a follower, a link or the top of the scenario."""

    key: Key
    value: Any
    rule: Ticks
    owner: Any  # the settings that it is a field of
    is_default: bool


def rounded_times(scenario: Scenario) -> Iterator[Notice]:
    """One notice for each key, however many followers, links or events have it."""
    alike = defaultdict[Key, dict[Key, str]](dict)
    for place, time, follower in _written_times(scenario):
        if text := _how_flown(scenario, time, follower):
            general = tuple(step for step in time.key if isinstance(step, str))
            alike[(place[:1] == ("network",), *general)].setdefault((*place, *time.key), text)
    for texts in alike.values():
        (key, text), *others = texts.items()
        if others:
            text += f". Also rounded: {few((dotted(other) for other, _ in others), 2)}"
        yield Notice("rounded", dotted(key), text)


def _written_times(scenario: Scenario) -> Iterator[tuple[Key, Time, str | None]]:
    """Each with where it is written, and the follower that has it or sends on its link. Defaults are left out."""
    settings, data = scenario.settings, scenario.document.data
    for time in _times_in(settings):
        if time.key[:2] != ("network", "every_link") and (not time.is_default or _is_in(data, time.key)):
            yield (), time, None
    for name, follower in scenario.followers.items():
        for time in _times_in(follower):
            if _is_in(settings.followers.get(name), time.key):
                yield ("followers", name), time, name
            elif _is_in(settings.every_follower, time.key):
                yield ("every_follower",), time, name
    common = {time.key: time.value for time in _times_in(settings.network and settings.network.every_link)}
    for edge, link in {(id(link), edge[0]): (edge, link) for edge, link in scenario.links.items()}.values():
        for time in _times_in(link):
            shared = edge[0] != LEADER and common.get(time.key) == time.value
            place = ("network", "every_link") if shared else ("network", "links", edge_name(edge))
            yield place, time, None if edge[0] == LEADER else edge[0]


def _is_in(layer: Any, key: Key) -> bool:
    """Lists are given whole, so the key counts up to its first index."""
    end = next((at for at, step in enumerate(key) if isinstance(step, int)), len(key))
    return has_key(layer, [str(step) for step in key[:end]])


def _times_in(value: Any, key: Key = ()) -> Iterator[Time]:
    if isinstance(value, Choice):
        yield from _times_in(value.settings, key)
    elif is_dataclass(value):
        for name, rule, default in _timed_fields(type(value)):
            if not (item := getattr(value, name)):
                continue
            if rule:
                yield Time((*key, name), item, rule, value, item == default)
            else:
                yield from _times_in(item, (*key, name))
    elif isinstance(value, dict | tuple | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _times_in(item, (*key, step))


@lru_cache(maxsize=256)
def _timed_fields(kind: Any) -> list[tuple[str, Ticks | None, Any]]:
    """The fields that are times, with their rule, and those that hold times. Each has its default."""
    found = []
    for field in fields(kind):
        rules, holds_times = _rules(hints_of(kind)[field.name])
        if field.init and (rules or holds_times):
            found.append((field.name, rules[0] if rules else None, field.default))
    return found


def _rules(kind: Any) -> tuple[list[Ticks], bool]:
    """The rules of a type or of its items, and whether there are settings with times in it."""
    kinds, notes = alternatives(kind)
    inner = [_rules(member) for each in kinds for member in container(each)[1]]
    rules = [note for note in notes if isinstance(note, Ticks)] + [rule for found, _ in inner for rule in found]
    holds_times = any(each is Choice or (is_dataclass(each) and _timed_fields(each)) for each in kinds)
    return rules, holds_times or any(holds for _, holds in inner)


def _how_flown(scenario: Scenario, time: Time, follower: str | None) -> str | None:
    """None if it is flown as written."""
    tick_s, name, rule = scenario.settings.tick_s, str(time.key[-1]), time.rule
    ticks = f"ticks of {tick_s:g} s"
    if isinstance(time.owner, Markov):
        return _dwell(time, tick_s)
    if rule.rounding in ("none", "refused") or isinstance(time.owner, Timing):
        return None  # execution times are not rounded one by one: see `coarse_hops`
    if isinstance(time.value, tuple | list | dict):
        return _each_item(time, tick_s)
    value = time.value.number if isinstance(time.value, Formula) else time.value
    if not value or not isfinite(value) or (name == "delay_s" and _varies(time.owner)):
        return None
    if rule.rounding == "each":
        return _period(value, rule, tick_s)
    if name != "send_period_s" and _same(value, seconds_from_ticks(round(value / tick_s), tick_s)):
        return None
    step = step_of_time(scenario, rule, time.owner, name, follower)
    if step is None:
        return f"{value:.10g} s is no whole number of {ticks}, so what it times happens up to a tick later"
    flown = step.flown(value) or 0.0
    if name == "send_period_s":
        unit = ticks if step.size == tick_s else f"the sender's periods of {step.size:g} s"
        rates = f"{value:.10g} s ({1 / value:.4g} Hz) is flown as {flown:.10g} s ({1 / flown:.4g} Hz)"
        return None if _same(value, flown) else f"{rates}, a whole number of {unit}"
    if time.key == ("duration_s",):
        return f"duration_s is no whole number of ticks, so the run ends at {flown:.10g} s"
    if name == "delay_s" and step.added:
        total = f"{value:.10g} s and the last {step.added:.10g} s of the sender's execution time"
        return f"{total} are flown as {flown + tick_s:.10g} s together, a whole number of {ticks}"
    return f"{value:.10g} s is flown as {flown:.10g} s, a whole number of {ticks}"


def _same(written: float, flown: float) -> bool:
    return abs(written - flown) <= 1e-12 * abs(written)


def _period(period_s: float, rule: Ticks, tick_s: float) -> str | None:
    if period_s < tick_s * (1 - 1e-9):
        if rule.least:
            return f"{period_s:.10g} s ({1 / period_s:.4g} Hz) is flown as one tick, {tick_s:g} s ({1 / tick_s:.4g} Hz)"
        return f"{period_s:.10g} s is shorter than the tick, {tick_s:g} s, so the flight misses some of its changes"
    if is_whole(period_s, tick_s):
        return None
    longer = ticks_from_seconds(period_s, tick_s)
    mix = f"{(longer - 1) * tick_s:.10g} s and {longer * tick_s:.10g} s"
    return f"{period_s:.10g} s holds on average only: it is flown as a mix of {mix}, whole numbers of ticks"


def _each_item(time: Time, tick_s: float) -> str | None:
    """For windows such as outages, and any other list of times."""
    if time.rule.rounding not in ("up", "down"):
        return None
    step, changed = Step(tick_s, "s", time.rule.rounding, time.rule.least * tick_s), []
    for item in time.value.values() if isinstance(time.value, dict) else time.value:
        written = [each for each in (item if isinstance(item, tuple | list) else [item]) if isinstance(each, float)]
        flown = [step.flown(each) or 0.0 for each in written]
        if not all(map(_same, written, flown)):
            lost = len(flown) == 2 and flown[0] == flown[1]
            was, now = (", ".join(f"{each:.10g}" for each in values) for values in (written, flown))
            changed.append(
                f"[{was}] falls between two ticks and never happens" if lost else f"[{was}] is flown as [{now}]"
            )
    return f"with ticks of {tick_s:g} s, {few(changed, 3)}" if changed else None


def _dwell(time: Time, tick_s: float) -> str | None:
    """Dwell times are drawn in seconds, but each lasts the least dwell time in whole ticks, and at least one."""
    if time.key[-1] == "mean_dwell_s":
        too_short = f"{time.value:.10g} s is shorter than the tick, and each graph is flown for at least {tick_s:g} s"
        return too_short if time.value < tick_s else None
    flown = seconds_from_ticks(ticks_from_seconds(time.value, tick_s), tick_s)
    return None if _same(time.value, flown) else f"{time.value:.10g} s is flown as {flown:.10g} s, whole ticks"


def _varies(owner: Any) -> bool:
    return isinstance(owner, Impairments) and bool(owner.jitter or owner.delay_trace or owner.delay_s.number is None)


def varying_delays(scenario: Scenario) -> Iterator[Notice]:
    """Each message's delay is rounded by itself. This says where that lengthens the mean much, or hides the spread."""
    number = {name: i for i, name in enumerate(scenario.followers, 1)}
    links: dict[str, tuple[Impairments, str, bool]] = {
        edge_name(edge): (link, edge[0], True) for edge, link in scenario.links.items() if _varies(link)
    }
    for name, follower in scenario.followers.items():
        if follower.onboard_bus and _varies(follower.onboard_bus) and scenario.placements[name][1:]:
            links[f"{name}'s onboard_bus"] = (follower.onboard_bus, name, False)
    sharing = defaultdict[tuple[int, int], list[str]](list)
    for name, (link, sender, _) in links.items():
        sharing[id(link), number[sender] if link.delay_s.number is None else 0].append(name)
    found = {}
    for names in list(sharing.values())[:_MOST_VARYING]:
        link, sender, is_crosslink = links[names[0]]
        period = sending_period(scenario, sender) if is_crosslink else 1
        if text := _coarse_delay(scenario, link, number[sender], period):
            found |= dict.fromkeys(names, text)
    if found:
        name, text = next(iter(found.items()))
        yield Notice("rounded", few(found, 3), f"each delay is rounded up to whole ticks: on {name}, {text}")


def _coarse_delay(scenario: Scenario, link: Impairments, i: int, period: int) -> str | None:
    tick_s, random = scenario.settings.tick_s, Random(0)
    jitter = jitter_model(link.jitter, random) if link.jitter else lambda: 0.0
    try:
        delay = delay_model(link, i, "")
        drawn = [delay(random.randrange(scenario.ticks) * tick_s) + jitter() for _ in range(_SAMPLES)]
    except FormulaError:
        return None  # the flight names it, and so does `formula_errors`
    written = [max(0.0, each) for each in drawn if isfinite(each)]
    flown = [max(1, ticks_from_seconds(each, tick_s)) * tick_s for each in written]
    if not any(written) or all(map(_same, written, flown)):
        return None
    mean_s, flown_s = sum(written) / len(written), sum(flown) / len(flown)
    if len(set(flown)) == 1 and (len(set(written)) == 1 or flown_s > (1 + _NOTICEABLE) * mean_s):
        low, high = (f"{each:.3g}" for each in (min(written), max(written)))
        return f"{low if low == high else f'about {low} to {high}'} s is flown as {flown[0]:.10g} s"
    # What a law feels is the age of its neighbour's news: the delay, and half the time between two messages.
    age_s = mean_s + max(period * tick_s, link.send_period_s or 0.0) / 2
    if flown_s - mean_s > COARSE * age_s:
        return f"a mean of about {mean_s:.2g} s is flown as about {flown_s:.2g} s"
    return None
