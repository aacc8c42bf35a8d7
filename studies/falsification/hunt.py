"""Flies schedules on every seed, for the search and for the shrinking of what it finds."""

from collections.abc import Sequence
from functools import partial

from ...core.files import write_whole
from ...results.journal import Rank
from ...scenarios.reading.yaml_files import write_yaml
from ...scenarios.scenario import Scenario
from ..cases import Case, Trial
from ..execution.campaigns import Campaign
from ..execution.store import FALSIFIED
from .following import Measure
from .measures import STRAY, Measures, Profile
from .schedules import Schedule, Space, joined, reductions
from .search import Search, scores_of

_MOST_NARROWER = 40  # targets that are tried in place of one


def breaks(case: Case) -> bool:
    return case.judged and not case.passed


class Hunt:
    """`tried` has the cases of each schedule that was asked for, which does not depend on the number of workers.

    They are in the order of the seeds, and end at the first that breaks a requirement.
    """

    def __init__(self, scenario: Scenario, space: Space, seeds: Sequence[int], flights: Campaign) -> None:
        self.space, self.seeds, self._flights = space, seeds, flights
        self._events = scenario.document.data.get("events") or []
        self.tried: dict[Schedule, list[Case]] = {}

    @property
    def unjudged(self) -> int:
        return sum(not self.worst(schedule).judged for schedule in self.tried)

    def worst(self, schedule: Schedule) -> Case:
        return min(self.tried[schedule], key=lambda case: case.rank)

    def changed_nothing(self, schedule: Schedule) -> bool:
        """Whether the truth and every requirement's figure were as with no faults, on every seed."""
        flown, nominal = ([(case.digest, case.requirements) for case in self.tried[each]] for each in (schedule, ()))
        return flown == nominal

    def closest(self, passed: Sequence[Schedule]) -> Schedule | None:
        """The least margin is often one that no fault moves. The slack that was used up then decides."""

        def key(schedule: Schedule) -> tuple[Rank, float, float]:
            of_all, of_one = (max(self._slack_used(schedule, whole).values(), default=0) for whole in (True, False))
            return self.worst(schedule).rank, -of_all, -of_one

        return min(passed, key=key, default=None)

    def how_close(self, schedule: Schedule) -> str:
        """By the least margin if the faults moved it, and otherwise by what they moved most."""
        case = self.worst(schedule)
        texts = {each["name"]: each["text"] for each in case.requirements}
        least = next((each["name"] for each in case.requirements if each["margin"] == case.margin), "")
        if used := self._slack_used(schedule, whole=True):
            key, _ = measure = (least, None) if (least, None) in used else max(used, key=used.__getitem__)
            return f"{texts[key]}, which used up {100 * used[measure]:.3g} % of the slack that there is with no faults"
        if used := self._slack_used(schedule, whole=False):
            key, follower = measure = max(used, key=used.__getitem__)
            return f"no margin fell, but {follower} used up {100 * used[measure]:.3g} % of its own slack under {key}"
        return f"{texts.get(least, case.reason)}, which is no closer than with no faults"

    def fly_nominal(self) -> list[Case]:
        """Before any other, since they are measured against it."""
        self._flights.probe = partial(Measures, None)
        self.fly([()])
        profiles = {case.seed: Profile.from_json(case.measures) for case in self.tried[()] if case.passed}
        self._flights.probe = partial(Measures, profiles)
        return self.tried[()]

    def fly(self, schedules: Sequence[Schedule]) -> int | None:
        """Up to the first that breaks a requirement. Its index, if there is one."""
        count = len(self.seeds)
        cases = self._flights.fly_until([self._trial(each, seed) for each in schedules for seed in self.seeds], breaks)
        self.tried.update({schedules[at // count]: cases[at : at + count] for at in range(0, len(cases), count)})
        return (len(cases) - 1) // count if cases and breaks(cases[-1]) else None

    def search(self, search: Search, runs: int, batch: int) -> list[Schedule]:
        """The schedules tried, in order. If one breaks a requirement, it is the last."""
        searched: list[Schedule] = []
        # A whole generation is drawn even at the end, so that a longer search starts as a shorter one did.
        while len(searched) < runs and (generation := search.generation(batch)[: runs - len(searched)]):
            self._flights.expect("searching", (runs - len(searched)) * len(self.seeds))
            if (found := self.fly(generation)) is not None:
                return searched + generation[: found + 1]
            searched += generation
            search.learn({schedule: self.tried[schedule] for schedule in generation})
        return searched

    def shrink(self, schedule: Schedule) -> Schedule:
        """Until removing any fault, or taking 1, 2, 4, ... steps off either end of it or off its delay, passes.

        Before any is shortened, each is put on fewer links if that still fails.
        """
        self._flights.expect("shrinking", len(schedule) * len(self.seeds))
        schedule = self._with_fewest(schedule)
        for at in range(len(schedule)):
            schedule = self._narrowed(schedule, at)
        while True:
            before = schedule
            steps = sum(2 * interval.length.bit_length() + interval.delay.bit_length() + 1 for interval in schedule)
            self._flights.expect("shrinking", 2 * steps * len(self.seeds))
            schedule = self._with_fewest(schedule)
            for at in range(len(schedule)):
                for way in ("end", "start", "delay"):
                    schedule = self._shortened(schedule, at, way)
            if schedule == before:
                return schedule
            if (one := joined(schedule)) != schedule and self.fly([one]) is not None:
                schedule = one

    def schedule_of(self, case: Case) -> Schedule:
        return self.space.schedule_of(case.values["events"][len(self._events) :])

    def save(self, schedule: Schedule) -> None:
        folder, case = self._flights.folder, self.worst(schedule)
        data = folder.document.changed(folder.changes(self._trial(schedule, case.seed))).data
        reason = "".join(filter(str.isprintable, " ".join(case.reason.split())))
        comment = f"# The scenario as formflight falsify broke it, with {len(schedule)} added to its events: {reason}\n"
        write_whole(folder.path / FALSIFIED, (comment + write_yaml(data)).encode())

    def _slack_used(self, schedule: Schedule, whole: bool) -> dict[Measure, float]:
        """On its worst seed: of each requirement as a whole, or else of each follower under it."""
        case = self.worst(schedule)
        scores = scores_of(case, self.tried[()][self.seeds.index(case.seed)])
        return {key: score.value for key, score in scores.items() if key[0] != STRAY and (key[1] is None) == whole}

    def _trial(self, schedule: Schedule, seed: int) -> Trial:
        return Trial({"events": self._events + [fault.as_event() for fault in self.space.faults(schedule)]}, seed)

    def _with_fewest(self, schedule: Schedule) -> Schedule:
        while True:
            fewer = [schedule[:at] + schedule[at + 1 :] for at in range(len(schedule))]
            if (index := self.fly(fewer)) is None:
                return schedule
            schedule = fewer[index]

    def _narrowed(self, schedule: Schedule, at: int) -> Schedule:
        """With that fault on the fewest of its links that still fail, of those that one fault can take."""
        fault, wide = schedule[at], self.space.target(schedule[at])
        parts = {}
        for each in self.space.every_target:
            # On the same links, a cut is plainer than a silence, and that than a split.
            if each == wide:
                parts.setdefault(each.links, None)
            elif each.is_within(wide):
                other = (*schedule[:at], fault._replace(kind=each.kind, target=each.name), *schedule[at + 1 :])
                if self.space.allows(other):
                    parts.setdefault(each.links, other)
        schedules = [parts[links] for links in sorted(parts, key=len) if parts[links]][:_MOST_NARROWER]
        self._flights.expect("shrinking", len(schedules) * len(self.seeds))
        return schedule if (index := self.fly(schedules)) is None else schedules[index]

    def _shortened(self, schedule: Schedule, at: int, way: str) -> Schedule:
        """A bisection: after each cut that still fails, only smaller ones are tried."""
        cut = None
        while True:
            options = list(reductions(schedule[at], way, cut))
            schedules = [(*schedule[:at], interval, *schedule[at + 1 :]) for _, interval in options]
            if (index := self.fly(schedules)) is None:
                return schedule
            cut, schedule = options[index][0], schedules[index]
