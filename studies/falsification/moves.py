"""The ways in which a schedule that had an effect is varied, in the hope of a greater one."""

from collections.abc import Callable, Sequence
from functools import cached_property
from random import Random

from .patterns import MOST_PIECES
from .schedules import Interval, Schedule, Space
from .targets import Target


class Moves:
    """Each call of a move draws another variation, which may be the parent itself.

    Attributes:
        follower: Who felt the parent's effect, if that is known.
        peak: The step at which the effect was greatest, if that is known.
        mates: Other schedules that had an effect, the greatest first.
    """

    def __init__(
        self,
        space: Space,
        chance: Random,
        parent: Schedule,
        follower: str | None,
        peak: int | None,
        mates: Sequence[Schedule],
    ) -> None:
        self._space, self._chance, self._parent = space, chance, parent
        self.follower, self.peak, self.mates = follower, peak, mates
        self._of_the_most = 1.0 if chance.random() < 0.75 else chance.random()  # how many pieces `repeat` makes

    def weighted(self) -> dict[Callable[[], Schedule], float]:
        """The moves that apply, each with how promising it is before any has been tried."""
        parent, several = self._parent, len(self._parent) > 1
        unspent = sum(each.length for each in parent) < 0.9 * self._space.longest
        repeats = len({(each.kind, each.target) for each in parent}) < len(parent)
        weights = {
            self.shift: 1.0,
            self.retarget: 0.8,
            self.combine: 0.7 if self.mates and self._space.counts.total() > 1 else 0,
            self.repeat: 1.1 if repeats else 0.55 if any(self._space.counts[each.kind] > 1 for each in parent) else 0,
            self.add: 0.3 if self._space.counts.total() > len(parent) else 0,
            self.drop: 0.8 if several else 0,
            self.shift_one: 0.6 if several else 0,
            self.share: 0.9 if unspent else 0.5 if several else 0,
            self.shorten: 0.25,
            self.change_delay: 0.6 if any(each.delay for each in parent) else 0,
        }
        return {move: weight for move, weight in weights.items() if weight}

    def shift(self) -> Schedule:
        steps = self._offset(self._parent[0].start, max(each.end for each in self._parent))
        return self._space.fitted(each._replace(start=each.start + steps) for each in self._parent)

    def shift_one(self) -> Schedule:
        one, rest = self._one()
        return self._space.fitted([one._replace(start=one.start + self._offset(one.start, one.end)), *rest])

    def retarget(self) -> Schedule:
        """Every fault on one target goes to a related one."""
        one, _ = self._one()
        new = self._chance.choice(self._related)
        return self._spending(
            [
                self._on(new, each) if each.target == one.target and each.kind == one.kind else each
                for each in self._parent
            ]
        )

    def combine(self) -> Schedule:
        mate = self.mates[min(self._chance.randrange(len(self.mates)) for _ in range(2))]
        other = self._chance.choice(mate)
        return self._with(other, self._chance.choice((other.start, other.start, None)))

    def add(self) -> Schedule:
        return self._with(self._on(self._chance.choice(self._related), self._one()[0]), None)

    def repeat(self) -> Schedule:
        """The same fault many times, for a weakness in its beginning or its end."""
        space, (one, _) = self._space, self._one()
        count = max(2, round(self._of_the_most * min(space.counts[one.kind], 4 * MOST_PIECES)))
        gap = max(1, round(space.longest / count * 2 ** self._chance.uniform(-2, 1.5)))
        start = self._parent[0].start - self._chance.randint(0, (count - 1) * gap)
        return space.repeated(one._replace(start=start), count, gap)

    def drop(self) -> Schedule:
        one, rest = self._one()
        others = [each for each in rest if each.target != one.target]
        return self._spending(self._chance.choice(([one], rest, others or rest)))

    def share(self) -> Schedule:
        """Another division of the whole budget."""
        one, rest = self._one()
        return self._spending([self._resized(one, one.length * 2 ** self._chance.uniform(-1.5, 1.5)), *rest])

    def shorten(self) -> Schedule:
        """A longer fault is not always worse: it may set off a time-out that makes the craft safe."""
        one, rest = self._one()
        return self._space.fitted([self._resized(one, one.length * self._chance.uniform(0.2, 0.8)), *rest])

    def change_delay(self) -> Schedule:
        most, now = self._space.delay, max(each.delay for each in self._parent)
        near = round(now * 2 ** self._chance.uniform(-1, 1))
        delay = max(1, self._chance.choice((most, near, self._chance.randint(1, most))))
        return self._space.fitted(each._replace(delay=delay) if each.delay else each for each in self._parent)

    @cached_property
    def _related(self) -> list[Target]:
        """Those that share a link with one of the parent's, or that reach the follower; and a few others."""
        own = {self._space.target(each) for each in self._parent}
        links = {edge for target in own for a, b in target.links for edge in ((a, b), (b, a))}
        names = {self.follower, *(name for target in own if not target.links for name in target.followers)}
        every = self._space.every_target
        related = [each for each in every if not (links.isdisjoint(each.links) and names.isdisjoint(each.followers))]
        related += self._chance.sample(every, min(len(every), 2 + len(related) // 4))
        kinds = {kind: [each for each in related if each.kind == kind] for kind in self._space.targets}
        # As many of each kind, since splits would outnumber the rest.
        return [each for targets in kinds.values() if targets for each in self._chance.choices(targets, k=32)]

    def _one(self) -> tuple[Interval, list[Interval]]:
        rest = list(self._parent)
        return rest.pop(self._chance.randrange(len(rest))), rest

    def _on(self, target: Target, interval: Interval) -> Interval:
        new = self._space.on(target, interval.start, interval.length)
        return new._replace(delay=interval.delay) if new.delay and interval.delay else new

    def _offset(self, start: int, end: int) -> int:
        """Near, far, or so that the faults end about when the effect was greatest."""
        space, chance, draw = self._space, self._chance, self._chance.random()
        if draw < 0.2 and self.peak is not None:
            return self.peak - end + round(chance.uniform(-0.2, 0.5) * (end - start))
        if draw < 0.8:
            return chance.choice((-1, 1)) * max(1, round((end - start) * 2 ** chance.uniform(-4, 0)))
        return chance.randint(space.first - start, space.last - end)

    def _with(self, other: Interval, start: int | None) -> Schedule:
        """The parent and one more fault: at this time, or else with, before or after one of the parent's."""
        space, chance = self._space, self._chance
        length = max(1, space.total // (len(self._parent) + 1))
        scale = (space.total - length) / sum(each.length for each in self._parent)
        kept = [self._resized(each, each.length * scale) for each in self._parent]
        chance.shuffle(kept)
        beside = chance.choice((kept[0].start, kept[0].start, kept[0].start - length, kept[0].end))
        other = other._replace(start=beside, length=length) if start is None else self._resized(other, length)
        return self._spending([other, *kept])

    def _resized(self, interval: Interval, length: float) -> Interval:
        """It keeps its start, its middle or its end."""
        steps = max(1, int(length))
        start = interval.start + round(self._chance.choice((0, 0.5, 1)) * (interval.length - steps))
        return interval._replace(start=start, length=steps)

    def _spending(self, intervals: Sequence[Interval]) -> Schedule:
        """As many of them as the counts allow, made longer or shorter to use the whole budget."""
        kept: list[Interval] = []
        for each in intervals:
            if self._space.allows([*kept, each]):
                kept.append(each)
        scale = self._space.total / sum(each.length for each in kept)
        return self._space.fitted(self._resized(each, each.length * scale) for each in kept)
