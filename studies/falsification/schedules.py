"""Fault schedules within a budget: how they are drawn, varied and made smaller."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from math import floor, isfinite
from random import Random
from typing import Any, Literal, NamedTuple

from ...core.errors import BadInput
from ...core.settings import SettingError
from ...maths.ticks import SLACK, ticks_from_seconds
from ...plant.events import Event
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, edge_name
from ..cases import tidy

Kind = Literal["cut", "crash", "delay"]
_SHARE_OF_RUN = 0.3  # the default total
_MOST_FAULTS = 100  # of each kind


@dataclass(frozen=True, kw_only=True)
class Budget:
    """The faults that may be added to a scenario. What is left out is worked out from the scenario.

    Attributes:
        links: The links that may be cut or delayed; by default all between followers.
        followers: The followers or partitions that may crash; by default all followers.
        outages: The most outages.
        crashes: The most crashes.
        delays: The most intervals of delay; by default 2 if there is a `max_delay_s`.
        total_s: The lengths of all the faults together; by default 30 % of the run.
        max_delay_s: The longest delay that a link may be given.
        from_s: No fault starts before this.
        until_s: No fault ends after this; by default the end of the run.
        resolution_s: The step of every time in a schedule; by default one tick.
    """

    links: Sequence[str] | None = None
    followers: Sequence[str] | None = None
    outages: int = 3
    crashes: int = 0
    delays: int | None = None
    total_s: float | None = None
    max_delay_s: float | None = None
    from_s: float = 0.0
    until_s: float | None = None
    resolution_s: float | None = None


@dataclass(frozen=True, kw_only=True)
class Fault:
    kind: Kind
    target: str
    at_s: float
    for_s: float
    delay_s: float | None

    def as_event(self) -> dict[str, Any]:
        event = {"at_s": self.at_s, self.kind: self.target, "delay_s": self.delay_s}
        event["restart_after_s" if self.kind == "crash" else "for_s"] = self.for_s
        return {key: value for key, value in event.items() if value is not None}


class Interval(NamedTuple):
    """A fault in whole steps of the resolution."""

    start: int
    length: int
    kind: Kind
    target: str
    delay: int = 0


Schedule = tuple[Interval, ...]


class Space:
    """All the schedules that a budget allows."""

    def __init__(self, scenario: Scenario, budget: Budget) -> None:
        self.budget = budget = _filled_in(scenario, budget)
        assert budget.resolution_s and budget.total_s and budget.until_s
        self._step_s = step_s = budget.resolution_s
        self._first = ticks_from_seconds(budget.from_s, step_s)
        self._last, self._total, self._delay = (
            floor(time_s / step_s + SLACK) for time_s in (budget.until_s, budget.total_s, budget.max_delay_s or 0)
        )
        if min(self._last - self._first, self._total, self._delay if budget.delays else 1) < 1:
            raise BadInput(f"the budget has no room for a fault: its total, window and delay need {step_s:g} s each")
        links, followers = list(budget.links or ()), list(budget.followers or ())
        self._targets: dict[Kind, list[str]] = {
            "cut": links,
            "crash": followers,
            "delay": [link for link in links if not link.startswith(f"{LEADER}->")],
        }
        counts = zip(self._targets, (budget.outages, budget.crashes, budget.delays or 0), strict=True)
        self._slots: list[Kind] = [kind for kind, count in counts if self._targets[kind] for _ in range(count)]
        if not self._slots:
            raise BadInput("the budget allows no fault: give --outages or --max-delay and a link, or --crashes")

    def faults(self, schedule: Schedule) -> list[Fault]:
        def seconds(steps: int) -> float:
            return tidy(steps * self._step_s)

        return [
            Fault(kind=kind, target=target, at_s=seconds(start), for_s=seconds(length), delay_s=seconds(delay) or None)
            for start, length, kind, target, delay in schedule
        ]

    def schedule_of(self, events: Iterable[Mapping[str, Any]]) -> Schedule:
        """The inverse of `faults` and `Fault.as_event`."""

        def interval(event: Mapping[str, Any]) -> Interval:
            kind: Kind = next(kind for kind in self._targets if kind in event)
            times_s = event["at_s"], event.get("for_s") or event["restart_after_s"], event.get("delay_s", 0)
            start, length, delay = (round(time_s / self._step_s) for time_s in times_s)
            return Interval(start, length, kind, event[kind], delay)

        return tuple(map(interval, events))

    def random(self, chance: Random) -> Schedule:
        """Any number of faults, on any targets and at any times, that share the whole budget."""
        kinds = chance.sample(self._slots, chance.randint(1, len(self._slots)))
        shares = [chance.expovariate(1) for _ in kinds]
        lengths = [int(self._total * share / sum(shares)) for share in shares]
        return self._fitted(self._anywhere(chance, kind, length) for kind, length in zip(kinds, lengths, strict=True))

    def blunt(self, chance: Random) -> list[Schedule]:
        """The whole budget on one target: first, while errors are largest, or last, with no time left to recover."""
        intervals = [
            Interval(start, self._total, kind, target, self._delay if kind == "delay" else 0)
            for kind in dict.fromkeys(self._slots)
            for target in self._targets[kind]
            for start in (self._first, self._last)
        ]
        return [self._fitted([interval]) for interval in chance.sample(intervals, len(intervals))]

    def varied(self, chance: Random, schedule: Schedule, mate: Schedule) -> Schedule:
        """A near relation that spends the whole budget. It may take a fault from `mate`."""
        rest = list(schedule)
        interval = rest.pop(chance.randrange(len(rest)))
        start, length = interval.start, interval.length
        reach = round(chance.gauss(0, chance.choice((0.2 * self._total, 0.15 * (self._last - self._first)))))
        part = chance.randint(1, max(1, length // 2))
        match chance.choice(("move", "move", "resize", "retarget", "split", "drop", "drop", "add", "borrow")):
            case "move":
                new = [interval._replace(start=start + reach)]
            case "resize":
                new = [interval._replace(start=start - reach * chance.randint(0, 1), length=length + reach)]
                new[0] = new[0]._replace(delay=interval.delay and chance.randint(1, 2 * self._delay))
            case "retarget":
                new = [interval._replace(target=chance.choice(self._targets[interval.kind]))]
            case "split":
                later = interval._replace(start=start + part + abs(reach), length=length - part)
                new = [interval._replace(length=part), later]
            case "drop":
                new = [] if rest else [interval._replace(start=start + reach)]
            case "add":
                new = [self._anywhere(chance, chance.choice(self._slots), part), interval]
            case _:
                new = [chance.choice(mate), interval]
        intervals = self._fitted([*new, *rest], spend=False)
        scale = self._total / sum(each.length for each in intervals)
        return self._fitted(each._replace(length=int(each.length * scale)) for each in intervals)

    def _anywhere(self, chance: Random, kind: Kind, length: int) -> Interval:
        start = chance.randint(self._first, max(self._first, self._last - length))
        delay = chance.randint(1, self._delay) if kind == "delay" else 0
        return Interval(start, length, kind, chance.choice(self._targets[kind]), delay)

    def _fitted(self, intervals: Iterable[Interval], spend: bool = True) -> Schedule:
        """Within the window and the counts, and with `spend` the total. Earlier intervals have the first claim."""
        slots, left, fitted = list(self._slots), self._total, []
        for interval in intervals:
            if interval.kind in slots and left > 0:
                slots.remove(interval.kind)
                length = max(1, min(interval.length, left, self._last - self._first))
                start = max(self._first, min(interval.start, self._last - length))
                fitted.append(interval._replace(start=start, length=length, delay=min(interval.delay, self._delay)))
                left -= length if spend else 0
        return joined(fitted)


def joined(intervals: Iterable[Interval]) -> Schedule:
    """In order of time, with the like faults that touch or overlap on one target made one."""
    kept: list[Interval] = []
    for interval in sorted(intervals):
        for index, earlier in enumerate(kept):
            # A follower that crashes again at its restart is not quite one that stays off.
            if (
                interval.kind != "crash"
                and (earlier.kind, earlier.target, earlier.delay) == (interval.kind, interval.target, interval.delay)
                and interval.start <= earlier.start + earlier.length
            ):
                kept[index] = earlier._replace(
                    length=max(earlier.length, interval.start + interval.length - earlier.start)
                )
                break
        else:
            kept.append(interval)
    return tuple(kept)


def reductions(interval: Interval, way: str, below: int | None = None) -> Iterator[tuple[int, Interval]]:
    """The interval with ..., 4, 2, 1 steps taken off its `end`, its `start` or its `delay`, and that number."""
    size = interval.delay if way == "delay" else interval.length
    for power in reversed(range(size.bit_length())):
        if (cut := 2**power) < min(size, below or size):
            if way == "delay":
                yield cut, interval._replace(delay=size - cut)
            else:
                start = interval.start + cut if way == "start" else interval.start
                yield cut, interval._replace(start=start, length=size - cut)


def _filled_in(scenario: Scenario, budget: Budget) -> Budget:
    duration_s, tick_s = scenario.settings.duration_s, scenario.settings.tick_s
    for name in ("outages", "crashes", "delays"):
        if (count := getattr(budget, name)) is not None and not (isinstance(count, int) and 0 <= count <= _MOST_FAULTS):
            raise BadInput(f"the budget's {name} must be a whole number from 0 to {_MOST_FAULTS}, not {count!r}")
    for name in ("total_s", "max_delay_s", "until_s", "resolution_s"):
        if (time_s := getattr(budget, name)) is not None and not (isfinite(time_s) and 0 < time_s <= 1e9):
            raise BadInput(f"the budget's {name} must be above 0 and at most 1e9, not {time_s!r}")
    until_s = min(budget.until_s or duration_s, duration_s)
    if not 0 <= budget.from_s < until_s:
        raise BadInput(f"the budget's window, {budget.from_s:g} to {until_s:g} s, holds no part of the run")
    if budget.delays and not budget.max_delay_s:
        raise BadInput("--delays needs --max-delay, the longest delay that a link may be given")
    if budget.followers is not None and not budget.crashes:
        raise BadInput("--follower says who may crash, so it needs --crashes")
    links = [edge_name(edge) for edge in scenario.weights if edge[0] != LEADER]
    if budget.links is not None:
        links = [edge_name(edge) for text in _names(budget.links) for edge in _edges(scenario, "cut", text)]
    followers = list(scenario.followers) if budget.followers is None else _names(budget.followers)
    for name in followers:
        _edges(scenario, "crash", name)
    return replace(
        budget,
        links=list(dict.fromkeys(links)),
        followers=list(dict.fromkeys(followers)) if budget.crashes else [],
        delays=(2 if budget.max_delay_s else 0) if budget.delays is None else budget.delays,
        total_s=float(budget.total_s or tidy(max(tick_s, _SHARE_OF_RUN * duration_s))),
        max_delay_s=budget.max_delay_s and float(budget.max_delay_s),
        from_s=float(budget.from_s),
        until_s=float(until_s),
        resolution_s=tidy(max(1, ticks_from_seconds(budget.resolution_s or tick_s, tick_s)) * tick_s),
    )


def _names(given: Sequence[str]) -> list[str]:
    return [name.strip() for text in ([given] if isinstance(given, str) else given) for name in text.split(",")]


def _edges(scenario: Scenario, kind: Kind, target: str) -> list[tuple[str, str]]:
    """Refuses a target that the formation does not have."""
    try:
        return list(Event(at_s=0, **{kind: target}).targets(scenario.wiring)[1])  # type: ignore[arg-type]
    except SettingError as error:
        raise BadInput(f"--{'link' if kind == 'cut' else 'follower'} {target}: {error}") from None
