"""Follows any sign of an effect. Each requirement on each follower is a lead of its own, and so is its straying."""

from collections import Counter, defaultdict
from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from itertools import permutations
from random import Random
from typing import NamedTuple

import numpy as np

from .measures import STRAY
from .moves import Moves
from .schedules import Schedule, Space
from .surrogate import expected_gains

_PATIENCE = 0.8  # what is left of a lead's promise after a try that does not better it
_SAME_MOVE = 0.5  # and of a move's
_SAME_REQUIREMENT = 0.93  # and of every lead's of that requirement
_STRAYING = 0.1  # the promise of the farthest straying, beside the 1 of a requirement at its limit
_LARGE = 0.3  # the least score that counts as a full effect
_STUCK_AFTER = 3  # tries, from when a lead's rivals are varied as well
_CANDIDATES, _MATES, _MOST_FAULTS = 24, 6, 300


class Score(NamedTuple):
    value: float
    time_s: float | None


Measure = tuple[str, str | None]  # a requirement or STRAY; and a follower, or None for all
Scores = Mapping[Measure, Score]


@dataclass
class _Lead:
    schedule: Schedule
    score: Score
    mark: float  # the score at the last real gain
    tries: int = 0  # since then


@dataclass
class _Progress:
    """Of all the leads of one requirement, which tend to be alike."""

    mark: float = 0.0
    tries: int = 0
    moves: Counter[str] = field(default_factory=Counter[str])  # how often each has been tried without a gain


class Following:
    def __init__(self, space: Space, chance: Random) -> None:
        self._space, self._chance = space, chance
        self._scores: dict[Schedule, Scores] = {}
        self._leads: dict[Measure, _Lead] = {}
        self._progress = defaultdict[str, _Progress](_Progress)
        self._made_by: dict[Schedule, str] = {}
        self._farthest_m = 0.0

    def learn(self, schedule: Schedule, scores: Scores) -> None:
        self._scores[schedule] = scores
        for measure, score in scores.items():
            if measure[0] == STRAY:
                self._farthest_m = max(self._farthest_m, score.value)
            lead = self._leads.setdefault(measure, _Lead(schedule, score, score.value))
            if score.value > lead.score.value:
                lead.schedule, lead.score = schedule, score
                if _is_a_gain(measure, score.value, lead.mark):
                    lead.mark, lead.tries = score.value, 0
            if _is_a_gain(measure, score.value, (progress := self._progress[measure[0]]).mark):
                progress.mark, progress.tries = score.value, 0
                progress.moves = Counter({move: count // 2 for move, count in progress.moves.items()})
                progress.moves[self._made_by.get(schedule, "")] = 0

    def effects(self) -> dict[Schedule, float]:
        """Of every schedule so far, from 0 to 1, beside the greatest of each requirement."""
        full = defaultdict[str, float](lambda: _LARGE, {STRAY: 2 * self._farthest_m})
        for (key, _), lead in self._leads.items():
            full[key] = max(full[key], lead.score.value)
        return {
            schedule: max((score.value / full[key] for (key, _), score in scores.items()), default=0.0)
            for schedule, scores in self._scores.items()
        }

    def promise(self) -> float:
        """Of the best lead, from 0 to 1."""
        return max(map(self._promise, self._leads), default=0.0)

    def next(self, tried: Container[Schedule]) -> Schedule | None:
        """A variation on the best lead, or None if the move that was chosen gave nothing new."""
        measure = max(self._leads, key=self._promise)
        lead, progress, space = self._leads[measure], self._progress[measure[0]], self._space
        ranked = sorted(self._scores, key=lambda schedule: -self._value(schedule, measure))
        peak = None if lead.score.time_s is None else round(lead.score.time_s / space.step_s)
        parent, mates = lead.schedule, self._mates(lead, measure, ranked)
        if lead.tries >= _STUCK_AFTER and lead.tries % 2 and mates:
            at = min(self._chance.randrange(len(mates)) for _ in range(3))
            parent, mates[at] = mates[at], parent
        moves = Moves(space, self._chance, parent, measure[1], peak, mates)
        weights = moves.weighted()
        move = max(
            weights,
            key=lambda each: (
                weights[each] * _SAME_MOVE ** progress.moves[each.__name__] * self._chance.uniform(0.8, 1.2)
            ),
        )
        progress.tries += 1
        progress.moves[move.__name__] += 1
        for other in self._leads.values():
            other.tries += other.schedule == lead.schedule
        candidates = dict.fromkeys(move() for _ in range(_CANDIDATES))
        candidates = [each for each in candidates if each not in tried and not _is_wasteful(space, each)]
        if not candidates:
            return None
        known = ranked[: max(1, int(np.searchsorted(np.cumsum([len(each) for each in ranked]), _MOST_FAULTS)))]
        values = np.array([self._value(schedule, measure) for schedule in known])
        # Rounded, so that the last bits of a matrix product decide nothing.
        chosen = candidates[int(expected_gains(space, known, values, candidates).round(9).argmax())]
        self._made_by[chosen] = move.__name__
        return chosen

    def _promise(self, measure: Measure) -> float:
        lead = self._leads[measure]
        size = _STRAYING * lead.score.value / self._farthest_m if measure[0] == STRAY else lead.score.value
        return size * _PATIENCE**lead.tries * _SAME_REQUIREMENT ** self._progress[measure[0]].tries

    def _value(self, schedule: Schedule, measure: Measure) -> float:
        score = self._scores[schedule].get(measure)
        return score.value if score else 0.0

    def _mates(self, lead: _Lead, measure: Measure, ranked: list[Schedule]) -> list[Schedule]:
        """The best schedule on each other set of targets, by this measure; and then those of the other leads."""
        others = [self._leads[each].schedule for each in sorted(self._leads, key=self._promise, reverse=True)]
        mates = {frozenset(map(self._space.target, lead.schedule)): lead.schedule}
        for schedule in [*(each for each in ranked if self._value(each, measure) > 0.05 * lead.score.value), *others]:
            if len(mates) <= _MATES:
                mates.setdefault(frozenset(map(self._space.target, schedule)), schedule)
        return list(mates.values())[1:]


def _is_a_gain(measure: Measure, value: float, mark: float) -> bool:
    """Whether it is enough of one to renew the search's patience."""
    return value > mark + (0.3 * mark if measure[0] == STRAY else min(0.3 * mark, 0.12 * (1 - mark)))


def _is_wasteful(space: Space, schedule: Schedule) -> bool:
    """Whether one fault spends some of the budget on what another does at that time."""
    return any(
        a.start < b.end and b.start < a.end and space.target(a).is_within(space.target(b))
        for a, b in permutations(schedule, 2)
    )
