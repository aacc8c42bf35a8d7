"""What every requirement is. Loading a scenario imports this package, so numpy is imported only during a flight."""

from collections.abc import Iterable, Mapping
from math import inf
from typing import TYPE_CHECKING, Annotated, Any, Generic, Literal, Protocol, TypeVar

from ...core.formatting import number_text
from ...core.settings import Bounds, SettingError, Ticks
from ...maths.ticks import seconds_from_ticks, ticks_from_seconds
from ..summary import Judgement

if TYPE_CHECKING:
    from ...core.arrays.blocks import Array, Block, Highs

Setting = TypeVar("Setting")
Start = Annotated[float, Bounds(ge=0, le=1e9), Ticks("up")]  # the time from which something is judged
Of = Literal["slots", "shape"]  # what a position error is measured from: a follower's slot, or the others' errors


class Mission(Protocol):
    """The part of a `Scenario` that requirements read."""

    document: Any
    settings: Any
    followers: Any

    @property
    def ticks(self) -> int: ...


class Requirement(Generic[Setting]):
    """One key of `require`, for one flight. Its memory must not grow with the run, nor depend on the blocks' cuts."""

    unit = ""
    adds_up = False  # whether its shares are totals so far, which say nothing of when they were incurred

    def __init__(self, key: str, setting: Setting, scenario: Mission) -> None:
        self.key, self.setting, self.scenario = key, setting, scenario
        self.names: list[str] = list(scenario.followers)
        self.tick_s: float = scenario.settings.tick_s
        self.duration_s = seconds_from_ticks(scenario.ticks, self.tick_s)

    def check(self) -> None:
        """Raise SettingError if this scenario cannot be judged by it."""

    def warnings(self) -> Iterable[str]:
        """What the user should know before the flight."""
        return ()

    def update(self, block: "Block") -> None:
        """Take in the next stretch of the truth."""

    def judge(self, figures: Mapping[str, Any]) -> Judgement:
        """After at least one block. `figures` is the summary, without its verdict."""
        raise NotImplementedError

    def culprits(self, figures: Mapping[str, Any]) -> dict[str, float]:
        """If it is missed: the followers that missed it, each with the earliest time at which that is known."""
        return {}

    @property
    def judged_from_s(self) -> float:
        return getattr(self.setting, "from_s", 0.0)

    def shares(self, block: "Block") -> "Array | None":
        """For a search: by tick and follower, how much of the limit is used. Over 1 misses it, from `judged_from_s`."""
        return None

    def margins(self, figures: Mapping[str, Any]) -> dict[str, float]:
        """For a search, where there are no shares: the margin of each follower that has one of its own."""
        return {}

    def check_for_a_shape(self) -> None:
        if len(self.names) == 1:
            raise SettingError("a shape needs two followers or more, and there is one")

    def judgement(self, value: float | None, limit: float, margin: float, text: str) -> Judgement:
        return Judgement(
            name=self.key, met=margin >= 0, value=value, limit=limit, unit=self.unit, margin=margin, text=text
        )


class WorstFrom(Requirement[Setting]):
    """An upper limit on a value of each follower, from some time on. A run that ends sooner is judged on its end."""

    quantity = ""  # as it stands in a sentence
    _worst, _who, _when_s = -inf, 0, 0.0

    def __init__(self, key: str, setting: Setting, scenario: Mission) -> None:
        super().__init__(key, setting, scenario)
        self._first_over_s: dict[str, float] = {}

    @property
    def limit(self) -> float:
        raise NotImplementedError

    def values(self, block: "Block", above: float) -> "Highs | None":
        """None if there is nothing to measure. What happens between ticks matters only where it is over `above`."""
        raise NotImplementedError

    def shares(self, block: "Block") -> "Array | None":
        highs = self.values(block, inf)
        return None if highs is None else highs.values / self.limit

    def warnings(self) -> Iterable[str]:
        if ticks_from_seconds(self.judged_from_s, self.tick_s) > self.scenario.ticks:
            yield f"the run ends before require.{self.key}.from_s, so only its last tick is judged"

    def update(self, block: "Block") -> None:
        import numpy as np

        from_tick = min(ticks_from_seconds(self.judged_from_s, self.tick_s), self.scenario.ticks)
        skipped = max(0, from_tick - block.first_tick)
        above = self._worst if len(self._first_over_s) == len(self.names) else min(self._worst, self.limit)
        if skipped >= len(block) or (highs := self.values(block, above)) is None:
            return
        values = np.where(np.isnan(highs.values), inf, highs.values)[
            skipped:
        ]  # what is not a number is not within any bound
        row, who = np.unravel_index(np.argmax(values), values.shape)
        if values[row, who] > self._worst:
            self._worst, self._who = float(values[row, who]), int(who)
            self._when_s = float(highs.time_s[skipped + row, who])
            self.note_worst(skipped + int(row), int(who))
        over = values > self.limit
        for index in np.flatnonzero(over.any(axis=0)):
            self._first_over_s.setdefault(
                self.names[index], float(highs.time_s[skipped + over[:, index].argmax(), index])
            )

    def culprits(self, figures: Mapping[str, Any]) -> dict[str, float]:
        return self._first_over_s

    def note_worst(self, row: int, who: int) -> None:
        """The worst so far is at this place in the last `values`."""

    def subject(self) -> str:
        return f"{self.names[self._who]}'s {self.quantity}"

    def judge(self, figures: Mapping[str, Any]) -> Judgement:
        worst, limit = self._worst, self.limit
        if worst == -inf:
            return self.judgement(None, limit, -1.0, f"the {self.quantity} was never measured, so this cannot be met")
        reached, allowed = f"{number_text(worst, limit)} {self.unit}".strip(), f"{limit:g} {self.unit}".strip()
        text = f"{self.subject()} reached {reached} at t = {self._when_s:g} s"
        return self.judgement(worst, limit, 1 - worst / limit, f"{text} (at most {allowed} allowed)")


def errors_at_ticks(block: "Block", of_shape: bool) -> "Array":
    """By tick and follower: its distance from its slot, or the most by which its error differs from another's."""
    import numpy as np

    from ...core.arrays.blocks import norm

    if not of_shape:
        return block.distance_m
    errors_m = block.error_m
    return np.stack([norm(errors_m - errors_m[:, [at]]).max(axis=1) for at in range(errors_m.shape[1])], axis=1)
