"""The words in which a paper's figures are stated: cases, what is taken from them, and the ranges they must be in."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from operator import truediv
from typing import Any

from ._measures import Measure


@dataclass(frozen=True)
class Case:
    """A shipped scenario with some keys changed. Cases that differ only in their labels are flown once."""

    label: str
    scenario: str
    changes: Mapping[str, Any] = field(default_factory=dict)

    def but(self, label: str, changes: Mapping[str, Any]) -> "Case":
        return Case(label, self.scenario, {**self.changes, **changes})

    def take(self, measure: Measure) -> "Value":
        return Value(((self, measure),))

    @property
    def key(self) -> str:
        return json.dumps([self.scenario, self.changes], sort_keys=True)


@dataclass(frozen=True)
class Value:
    """One measure of one case, or a function of several."""

    sources: tuple[tuple[Case, Measure], ...]
    combine: Callable[..., float] = float


def combined(function: Callable[..., float], *values: Value) -> Value:
    """A function of values that came straight from `Case.take`."""
    return Value(tuple(source for value in values for source in value.sources), function)


def ratio(above: Value, below: Value) -> Value:
    return combined(truediv, above, below)


@dataclass(frozen=True)
class Range:
    """Both ends belong to it. NaN is in no range."""

    low: float
    high: float

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high

    def __str__(self) -> str:
        if self.low == self.high:
            return "never" if self.low == inf else f"= {self.low:.4g}"
        if self.low == -inf:
            return f"<= {self.high:.4g}"
        return f">= {self.low:.4g}" if self.high == inf else f"{self.low:.4g} to {self.high:.4g}"


def at_most(high: float) -> Range:
    return Range(-inf, high)


def at_least(low: float) -> Range:
    return Range(low, inf)


def around(centre: float, margin: float) -> Range:
    return Range(centre - margin, centre + margin)


def near(centre: float, percent: float) -> Range:
    return around(centre, abs(centre) * percent / 100)


YES, NO, NEVER = Range(1, 1), Range(0, 0), Range(inf, inf)


@dataclass(frozen=True)
class Figure:
    """One line of `formflight reproduce`."""

    name: str  # with its unit
    ours: Value
    accept: Range | None  # what a correct implementation gives; None is for a figure that is only reported
    paper: str | None = None  # the paper's value or claim, in a few words
    claim: Range | None = None  # where ours must be to agree with that
    full: bool = False  # flown only with --full
    rests_on: str | None = None  # a fitted value, or gains or a case of our own: then agreeing is not reproducing


def resting_on(choice: str, *figures: Figure) -> Iterable[Figure]:
    """These figures, with each of the paper's claims marked as depending on a choice that the paper did not make."""
    for figure in figures:
        choices = ", and ".join(filter(None, (choice, figure.rests_on)))
        yield replace(figure, rests_on=choices) if figure.claim else figure
