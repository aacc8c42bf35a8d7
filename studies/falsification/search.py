"""Chooses the schedules to try: it divides the runs between covering, following and chance."""

from collections.abc import Sequence
from math import ceil
from random import Random

from ...scenarios.scenario import Scenario
from ..cases import Case
from .covering import Covering
from .following import Following, Measure, Score, Scores
from .measures import Profile, slack_lost
from .schedules import Schedule, Space

_FULL_BATCH_AFTER = 48  # schedules
_COVER_FIRST = 4
_MOST_BY_CHANCE, _HALF_OF_THAT_AFTER = 0.5, 60  # of the runs; schedules
_MOST_FOLLOWED = 0.7  # of the other runs
# After so many repeats in a row, it draws at random; then with a part of the budget; and then it gives up.
_RANDOM_AFTER, _SHORTER_AFTER, _MOST_REPEATS = 8, 50, 500


class Search:
    """What it proposes depends on `chance` and on what it has been told, and on nothing else."""

    def __init__(self, scenario: Scenario, space: Space, nominals: Sequence[Case], chance: Random) -> None:
        self._space, self._chance = space, chance
        self._nominals = {case.seed: case for case in nominals}
        self._covering = Covering(scenario, space, Profile.from_json(nominals[0].measures), chance)
        self._following = Following(space, chance)
        self._proposed = set[Schedule]()
        self._owed_to_following = self._owed_to_chance = 0.0

    def generation(self, batch: int) -> list[Schedule]:
        """The first ones are smaller than the batch, since each early result changes much. Empty if none is left."""
        size = min(batch, ceil(batch * (len(self._proposed) + 8) / (_FULL_BATCH_AFTER + 8)))
        schedules, repeats = list[Schedule](), 0
        while len(schedules) < size and repeats < _MOST_REPEATS:
            schedule = self._next() if repeats < _RANDOM_AFTER else self._drawn(shorter=repeats >= _SHORTER_AFTER)
            if schedule is None or schedule in self._proposed:
                repeats += 1
            else:
                self._proposed.add(schedule)
                schedules.append(schedule)
                repeats = 0
        return schedules

    def learn(self, flown: dict[Schedule, list[Case]]) -> None:
        """From a generation, with a case for each seed."""
        for schedule, cases in flown.items():
            if all(case.passed for case in cases):
                self._following.learn(schedule, self._scores(cases))
        self._covering.learn(self._following.effects())

    def _next(self) -> Schedule | None:
        count = len(self._proposed)
        # Chance has the first claim, so that a false lead cannot make the search much worse than a random one.
        self._owed_to_chance += _MOST_BY_CHANCE * count / (count + _HALF_OF_THAT_AFTER)
        if self._owed_to_chance >= 1:
            self._owed_to_chance -= 1
            return self._space.random(self._chance)
        if count >= _COVER_FIRST and (promise := self._following.promise()):
            self._owed_to_following += min(_MOST_FOLLOWED, promise**0.5)
            if self._owed_to_following >= 1:
                self._owed_to_following -= 1
                return self._following.next(self._proposed)
        return self._covering.next()

    def _drawn(self, shorter: bool) -> Schedule:
        space = self._space
        most = min(space.total, space.longest * space.counts.total())
        return space.random(self._chance, self._chance.randint(1, most) if shorter else None)

    def _scores(self, cases: Sequence[Case]) -> Scores:
        """The highest of any seed."""
        scores: dict[Measure, Score] = {}
        for case in cases:
            found = scores_of(case, self._nominals[case.seed])
            scores |= {key: new for key, new in found.items() if key not in scores or new.value > scores[key].value}
        return scores


def scores_of(case: Case, nominal: Case) -> Scores:
    """Those above 0."""
    found: dict[Measure, Score] = {
        (key, name): Score(*score) for key, each in case.measures.items() for name, score in each.items()
    }
    before = _margins(nominal)
    for key, margin in _margins(case).items():
        found[key, None] = Score(float(slack_lost(margin, before.get(key, 0))), None)
    return {key: score for key, score in found.items() if score.value > 0}


def _margins(case: Case) -> dict[str, float]:
    return {each["name"]: each["margin"] for each in case.requirements if each["margin"] is not None}
