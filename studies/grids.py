"""The values of a key that `margin` can tell apart: all numbers, or the multiples of the key's step."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from math import ceil, floor, isfinite, log10
from typing import Any

from ..core.errors import BadInput
from ..core.notices import Notice
from ..core.settings import plain
from ..maths.ticks import SLACK
from ..scenarios.errors import ScenarioError
from ..scenarios.reading.documents import words_of
from ..scenarios.resolved import resolved
from ..scenarios.scenario import Scenario
from ..scenarios.steps import Step, step_of
from ..topologies.edges import few
from .axes import spaced


@dataclass(frozen=True)
class Grid:
    """One key from `low` to `high`, with the keys in `other` held."""

    key: str
    other: Mapping[str, Any]
    low: float
    high: float
    step: Step | None
    own: float | None  # the scenario's value, if it is a number

    def ends(self) -> list[float]:
        """As they were asked for, or moved inwards where the key refuses all between its steps."""
        step = self.step
        if not (step and step.rounding == "refused"):
            return spaced(self.low, self.high, 2)
        first, last = ceil(self.low / step.size - SLACK), floor(self.high / step.size + SLACK)
        if first > last:
            raise BadInput(f"{self.key} takes {step}, and there is none from {self.low:g} to {self.high:g}")
        return [step.multiple(first), step.multiple(last)]

    def scan(self, count: int) -> list[float]:
        """Evenly spaced values and the scenario's own, each on the grid, and no flight twice."""
        low, high = self.ends()
        own = [self.own] if self.own is not None and low < self.own < high else []
        return distinct(self.step, sorted([*spaced(low, high, count), *own]))

    def middle(self, tolerance: float, a: float, b: float) -> float | None:
        """A round number near half way; None if there is none, or if the two are within the tolerance."""
        low, high = sorted((a, b))
        if high - low <= tolerance * (1 + SLACK):
            return None
        if step := self.step:
            middle = step.multiple((round(low / step.size) + round(high / step.size)) // 2)
        else:
            middle = round((low + high) / 2, 2 - floor(log10(high - low)))
        return middle if low < middle < high else None

    def notices(self) -> Iterator[Notice]:
        if step := self.step:
            values = self.scan(2)
            text = f"it acts in {step}, so only those were flown, from {values[0]:.12g} to {values[-1]:.12g}"
            if step.unit:
                text += ". The step is set by the tick or a task's period, and no boundary is known more closely"
            yield Notice("rounded", self.key, text)
        if self.own is not None and not self.low <= self.own <= self.high:
            text = f"the scenario's own value, {self.own:.12g}, is outside the range, so it was not flown"
            yield Notice("warning", self.key, text)


def grid_of(scenario: Scenario, key: str, low: float, high: float, other: Mapping[str, Any]) -> Grid:
    held = next(valid(scenario, [other]), None)
    example = next(valid(scenario, ({key: end, **other} for end in spaced(low, high, 2))), held or scenario)
    return Grid(key, other, low, high, step_of(example, key), _own_value(held, key) if held else None)


def second_values(
    scenario: Scenario, key: str, values: Sequence[Any], first: tuple[str, float, float]
) -> tuple[list[Any], list[Notice]]:
    """A second key's values on its own grid, unless that grid moves as the first key goes from its low to its high."""
    if (step := step_of(scenario, key)) is None or first[0] == "tick_s":
        return list(values), []
    along = valid(scenario, ({first[0]: value} for value in grid_of(scenario, *first, {}).scan(4)))
    if (kept := distinct(step, values)) == list(values) or any(step_of(each, key) != step for each in along):
        return list(values), []
    asked, flown = (few([str(value) for value in each]) for each in (values, kept))
    return kept, [Notice("rounded", key, f"it acts in {step}, so {asked} were flown as {flown}")]


def distinct(step: Step | None, values: Iterable[Any]) -> list[Any]:
    """One value for each different flight. What is no number, or is too low to be valid, is left as it is."""
    flights: dict[Any, Any] = {}
    for at, value in enumerate(values):
        if type(value) not in (int, float):
            flights["other", at] = value
        elif step is None or (value < 0 and step.least is not None):
            flights.setdefault(value, value)
        else:
            flown = step.multiple(round(value / step.size)) if step.rounding == "refused" else step.flown(value)
            flights.setdefault(flown, flown if value else value)  # zero asks for the least, and needs no rounding
    return list(flights.values())


def valid(scenario: Scenario, changes: Iterable[Mapping[str, Any]]) -> Iterator[Scenario]:
    for each in changes:
        with suppress(ScenarioError):
            yield scenario.changed(each)


def _own_value(scenario: Scenario, key: str) -> float | None:
    """As it was written, inherited or left to its default."""
    data = resolved(scenario)
    match words_of(key):
        case ["followers", name, *path] if name in scenario.followers:
            found = _at(plain(scenario.followers[name]), path)
        case ["network", "links", link, *path] if _at(data, ["network", "links", link, *path]) is None:
            found = _at(data, ["network", "every_link", *path])
        case path:
            found = _at(data, path)
    return found if type(found) in (int, float) and isfinite(found) else None


def _at(data: Any, path: Sequence[str]) -> Any:
    for word in path:
        if isinstance(data, list | tuple):
            data = {str(index): item for index, item in enumerate(data)}
        data = data.get(word) if isinstance(data, dict) else None
    return data
