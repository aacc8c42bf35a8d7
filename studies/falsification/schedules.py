"""Fault schedules within a budget: how they are written, drawn and made smaller."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import floor
from random import Random
from typing import Any, NamedTuple

from ...core.errors import BadInput
from ...maths.ticks import SLACK, ticks_from_seconds
from ...scenarios.scenario import Scenario
from ..cases import tidy
from .budget import COUNTS, Budget, Kind, filled_in
from .targets import Target, targets_of


@dataclass(frozen=True, kw_only=True)
class Fault:
    """One event of a schedule. The target of a split is `a,b<->c,d`, or `a,b->c,d` if only that way is lost."""

    kind: Kind
    target: str
    at_s: float
    for_s: float
    delay_s: float | None

    def as_event(self) -> dict[str, Any]:
        event: dict[str, Any] = {"at_s": self.at_s, self.kind: self.target, "delay_s": self.delay_s}
        if self.kind == "split":
            event["split"] = [group.split(",") for group in self.target.replace("<->", "->").split("->")]
            event["one_way"] = None if "<->" in self.target else True
        event["restart_after_s" if self.kind == "crash" else "for_s"] = self.for_s
        return {key: value for key, value in event.items() if value is not None}


class Interval(NamedTuple):
    """A fault in whole steps of the resolution."""

    start: int
    length: int
    kind: Kind
    target: str
    delay: int = 0

    @property
    def end(self) -> int:
        return self.start + self.length


Schedule = tuple[Interval, ...]


class Space:
    """All the schedules that a budget allows. Its times are in steps of `step_s`.

    Attributes:
        first: No fault starts before this.
        last: No fault ends after this.
        total: The lengths of all faults together.
        longest: The length of one fault that has the budget to itself.
        delay: The longest delay.
        targets: By kind, for each kind that has some.
        counts: The most faults of each of those kinds.
        without_targets: The kinds that the budget allows, and that have nothing to act on.
    """

    def __init__(self, scenario: Scenario, budget: Budget) -> None:
        self.budget = budget = filled_in(scenario, budget)
        assert budget.resolution_s and budget.total_s and budget.until_s
        self.step_s = step_s = budget.resolution_s
        self.first = ticks_from_seconds(budget.from_s, step_s)
        self.last, self.total, self.delay = (
            floor(time_s / step_s + SLACK) for time_s in (budget.until_s, budget.total_s, budget.max_delay_s or 0)
        )
        self.longest = min(self.total, self.last - self.first)
        if min(self.longest, self.delay if budget.delays else 1) < 1:
            raise BadInput(f"the budget has no room for a fault: its total, window and delay need {step_s:g} s each")
        allowed = targets_of(scenario, budget)
        self.targets: dict[Kind, list[Target]] = {kind: targets for kind, targets in allowed.items() if targets}
        self.without_targets: list[Kind] = [kind for kind in allowed if kind not in self.targets]
        self.counts = Counter[Kind]({kind: getattr(budget, COUNTS[kind]) for kind in self.targets})
        self._by_name = {(each.kind, each.name): each for targets in allowed.values() for each in targets}
        if not self.targets:
            raise BadInput(
                "the budget allows no fault: give --outages or --max-delay and a link, --silences or --splits and all "
                "the links that they take down, or --crashes or --sensor-outages"
            )

    @property
    def every_target(self) -> list[Target]:
        return list(self._by_name.values())

    def target(self, interval: Interval) -> Target:
        return self._by_name[interval.kind, interval.target]

    def on(self, target: Target, start: int, length: int) -> Interval:
        """At full strength."""
        return Interval(start, length, target.kind, target.name, self.delay if target.kind == "delay" else 0)

    def allows(self, faults: Iterable[Interval | Target]) -> bool:
        """Whether there are few enough of each kind."""
        return Counter(each.kind for each in faults) <= self.counts

    def faults(self, schedule: Schedule) -> list[Fault]:
        def seconds(steps: int) -> float:
            return tidy(steps * self.step_s)

        return [
            Fault(kind=kind, target=target, at_s=seconds(start), for_s=seconds(length), delay_s=seconds(delay) or None)
            for start, length, kind, target, delay in schedule
        ]

    def schedule_of(self, events: Iterable[Mapping[str, Any]]) -> Schedule:
        """The inverse of `faults` and `Fault.as_event`."""

        def interval(event: Mapping[str, Any]) -> Interval:
            kind: Kind = next(kind for kind in COUNTS if kind in event)
            times_s = event["at_s"], event.get("for_s") or event["restart_after_s"], event.get("delay_s", 0)
            start, length, delay = (round(time_s / self.step_s) for time_s in times_s)
            arrow = "->" if event.get("one_way") else "<->"
            target = arrow.join(map(",".join, event[kind])) if kind == "split" else event[kind]
            return Interval(start, length, kind, target, delay)

        return tuple(map(interval, events))

    def random(self, chance: Random, total: int | None = None) -> Schedule:
        """Any number of faults, of any kinds, on any targets and at any times, that share the whole budget or `total`.

        Half of the delays are the longest.
        """
        slots, total, intervals = self.counts.copy(), total or self.total, []
        count = chance.randint(1, min(slots.total(), total))
        for begin, end in pairwise([0, *sorted(chance.sample(range(1, total), count - 1)), total]):
            kind: Kind = chance.choice(list(+slots))
            slots[kind] -= 1
            start = chance.randint(self.first, max(self.first, self.last - (end - begin)))
            delay = chance.choice((self.delay, chance.randint(1, self.delay))) if kind == "delay" else 0
            intervals.append(Interval(start, end - begin, kind, chance.choice(self.targets[kind]).name, delay))
        return self.fitted(intervals)

    def together(self, targets: Sequence[Target], start: int) -> Schedule:
        """These faults at the same time, with equal shares of the budget."""
        return self.fitted(self.on(target, start, self.total // len(targets)) for target in targets)

    def repeated(self, interval: Interval, count: int, gap: int) -> Schedule:
        """The fault in so many pieces, which share the budget."""
        length = max(1, min(self.total, self.last - self.first - (count - 1) * gap) // count)
        start = max(self.first, min(interval.start, self.last - count * (length + gap) + gap))
        return self.fitted(interval._replace(start=start + at * (length + gap), length=length) for at in range(count))

    def fitted(self, intervals: Iterable[Interval]) -> Schedule:
        """Within the window, the counts and the total. Earlier intervals have the first claim."""
        slots, left, fitted = self.counts.copy(), self.total, []
        for interval in intervals:
            if slots[interval.kind] and left > 0:
                slots[interval.kind] -= 1
                length = max(1, min(interval.length, left, self.longest))
                start = max(self.first, min(interval.start, self.last - length))
                fitted.append(interval._replace(start=start, length=length, delay=min(interval.delay, self.delay)))
                left -= length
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
