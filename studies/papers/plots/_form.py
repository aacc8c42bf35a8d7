"""The words in which a plot is stated. A `Plot` is a published figure drawn from our flights; a `Figure` is a row."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Literal

from .._figures import Case, Figure
from .._measures import Signal
from ._series import Series


@dataclass(frozen=True)
class Curve:
    """One signal against time, or a path through two or three. In a plot, curves of one name have one colour."""

    name: str
    case: Case
    signal: Signal | tuple[Signal, ...]
    detail: str = ""  # tells apart curves of one name
    dash: Literal["solid", "dash", "dot"] = "solid"
    reference: bool = False  # a true value or a bound, which is drawn in black
    held: bool = False  # each value lasts until the next, so it is drawn in steps
    summed: bool = False  # draw the sum of the signal over the earlier ticks


@dataclass(frozen=True)
class Level:
    """A value that the paper claims, over the times for which the table judges it."""

    value: float
    text: str
    from_s: float = 0.0
    to_s: float = inf


@dataclass(frozen=True)
class Moment:
    """A time that the paper claims."""

    time_s: float
    text: str


@dataclass(frozen=True)
class Panel:
    label: str | tuple[str, ...]  # the quantity and its unit; for paths, one for each axis
    curves: Sequence[Curve]
    marks: Sequence[Level | Moment] = ()
    title: str = ""
    log: bool = False
    from_s: float = 0.0
    to_s: float = inf
    span: tuple[float, float] | None = None  # of the vertical axis, if it is not to show all

    def series(self, curve: Curve) -> Series:
        signals = curve.signal if isinstance(curve.signal, tuple) else (curve.signal,)
        return Series(signals, self.from_s, self.to_s, curve.summed)


@dataclass(frozen=True)
class Plot:
    """It is drawn if the table flies all its cases, so none is ever flown for a plot alone."""

    number: str  # in the paper, such as "Fig. 4"
    title: str
    caption: str  # what was flown, what it rests on, and how it differs from the paper's
    panels: Sequence[Panel]  # row by row
    rows: tuple[str, ...] = ()  # how the names of the table's rows that judge it begin
    columns: int = 3

    def sources(self) -> Iterator[tuple[Case, Series]]:
        return ((curve.case, panel.series(curve)) for panel in self.panels for curve in panel.curves)

    @property
    def cases(self) -> list[Case]:
        return list({case.key: case for case, _ in self.sources()}.values())

    def is_judged_by(self, figure: Figure) -> bool:
        keys = {case.key for case in self.cases}
        return figure.name.startswith(self.rows) and any(case.key in keys for case, _ in figure.ours.sources)


def case_labelled(figures: Iterable[Figure], label: str) -> Case:
    """One of those that a paper's table flies."""
    return {case.label: case for figure in figures for case, _ in figure.ours.sources}[label]


def signal_of_row(figures: Iterable[Figure], name: str) -> Signal:
    """The very signal that the first row of this name measures."""
    for figure in figures:
        if figure.name == name and (signal := figure.ours.sources[0][1].signal):
            return signal
    raise KeyError(name)
