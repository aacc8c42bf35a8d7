"""Signals of single followers, which several papers plot. Each is a value, so that equal ones are sampled once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import combinations
from math import nan
from typing import Any

from ....core.arrays.blocks import Array, Block, norm
from ....scenarios.scenario import Scenario
from .._figures import Case
from .._measures import Recorded, Signal
from ._form import Curve, Panel

AXES = "xyz"  # radial, along-track and normal


@dataclass(frozen=True)
class Truth:
    """One axis of a vector, or with no axis its norm. It is a field of `core.truth.ROW` or a property of `Block`."""

    field: str
    index: int  # the follower's, from 0
    axis: int | None = None
    scale: float = 1.0

    def __call__(self, block: Block, _: Scenario) -> Array:
        values = (getattr(block, self.field) if hasattr(Block, self.field) else block[self.field])[:, self.index]
        if values.ndim > 1:
            values = norm(values) if self.axis is None else values[:, self.axis]
        return values * self.scale


@dataclass(frozen=True)
class Apart:
    first: int
    second: int

    def __call__(self, block: Block, _: Scenario) -> Array:
        return norm(block["position_m"][:, self.first] - block["position_m"][:, self.second])


@dataclass(frozen=True)
class _Onboard:
    index: int
    name: str

    def __call__(self, messages: Mapping[str, Any]) -> float:
        return messages["/estimates"].get(follower(self.index), {}).get("signals", {}).get(self.name, nan)


@dataclass(frozen=True)
class _Disturbance:
    index: int
    axis: int
    as_force: bool
    true: int  # the weights of the true value and of its estimate
    estimated: int

    def __call__(self, messages: Mapping[str, Any]) -> float:
        truth, onboard = messages["/truth"][follower(self.index)], messages["/estimates"].get(follower(self.index), {})
        value = self.true * truth["disturbance_m_s2"][self.axis]
        if self.estimated:
            value += self.estimated * onboard.get("disturbance_m_s2", [nan] * 3)[self.axis]
        return value * truth["mass_kg"] if self.as_force else value


def follower(index: int) -> str:
    return f"f{index + 1}"


def onboard(index: int, name: str) -> Recorded:
    """One of a law's or observer's `signals`."""
    return Recorded(_Onboard(index, name))


def true_disturbance(index: int, axis: int, as_force: bool = False) -> Recorded:
    return Recorded(_Disturbance(index, axis, as_force, 1, 0))


def estimated_disturbance(index: int, axis: int, as_force: bool = False) -> Recorded:
    return Recorded(_Disturbance(index, axis, as_force, 0, 1))


def estimate_error(index: int, axis: int, as_force: bool = False) -> Recorded:
    """The true disturbance less its estimate."""
    return Recorded(_Disturbance(index, axis, as_force, 1, -1))


def each_follower(case: Case, count: int, signal: Callable[[int], Signal | tuple[Signal, ...]]) -> list[Curve]:
    return [Curve(follower(index), case, signal(index)) for index in range(count)]


def each_pair(case: Case, count: int) -> list[Curve]:
    """Their distances."""
    return [Curve(f"{follower(a)} to {follower(b)}", case, Apart(a, b)) for a, b in combinations(range(count), 2)]


def by_axis(label: str, case: Case, count: int, field: str, **options: Any) -> list[Panel]:
    """A panel for each axis of a vector, with all followers. The axis's letter replaces {} in the label."""
    return [
        Panel(label.format(letter), [Curve(follower(i), case, Truth(field, i, axis)) for i in range(count)], **options)
        for axis, letter in enumerate(AXES)
    ]


def paths(case: Case, count: int, letters: str, title: str = "") -> Panel:
    """The followers' positions in these two or three axes."""
    axes = [AXES.index(letter) for letter in letters]
    curves = each_follower(case, count, lambda index: tuple(Truth("position_m", index, axis) for axis in axes))
    return Panel(tuple(f"{letter} (m)" for letter in letters), curves, title=title)
