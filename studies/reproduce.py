"""Flies the papers' cases, and sets each figure beside the paper's value and its acceptance bound."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from math import inf, isnan, nan
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from ..scenarios.errors import ScenarioError, suggestion
from ..scenarios.scenario import load_scenario
from .papers._figures import Figure, Value
from .papers._flying import Flown, Job, fly_all

if TYPE_CHECKING:  # only a report loads the plots
    from .papers.plots._form import Plot

HEADINGS = ("case", "figure", "paper", "ours", "accept", "inside", "reproduces")
_INSIDE = {True: "yes", False: "NO", None: "-"}
_VERDICTS = {"reproduced": "yes", "conditional": "conditional", "not reproduced": "NO", None: "-"}


@dataclass(frozen=True)
class Paper:
    title: str
    figures: Sequence[Figure]  # the rows of its table
    plots: Sequence["Plot"] = ()

    def flies(self, plot: "Plot") -> bool:
        """Whether the table flies every case of the plot."""
        keys = {case.key for figure in self.figures for case, _ in figure.ours.sources}
        return all(case.key in keys for case in plot.cases)


@dataclass(frozen=True)
class Row:
    figure: Figure
    ours: float  # infinite for what never happened, and NaN if the run diverged

    @property
    def case(self) -> str:
        return " against ".join(dict.fromkeys(case.label for case, _ in self.figure.ours.sources))

    @property
    def inside(self) -> bool | None:
        return None if self.figure.accept is None else self.ours in self.figure.accept

    @property
    def verdict(self) -> Literal["reproduced", "conditional", "not reproduced"] | None:
        """On the paper's claim, if there is one. `conditional` agrees with it, but only given `figure.rests_on`."""
        if self.figure.claim is None:
            return None
        if self.ours not in self.figure.claim:
            return "not reproduced"
        return "conditional" if self.figure.rests_on else "reproduced"

    @property
    def reproduces(self) -> bool | None:
        return None if self.verdict in (None, "conditional") else self.verdict == "reproduced"

    @property
    def shown(self) -> str:
        return "diverged" if isnan(self.ours) else "never" if self.ours == inf else f"{self.ours:.4g}"

    def cells(self, notes: Mapping[str, str]) -> list[str]:
        """One for each of HEADINGS. `notes` are its paper's `footnotes`."""
        figure = self.figure
        verdict = f"{_VERDICTS[self.verdict]} {notes.get(figure.rests_on or '', '')}".strip()
        claim, accept = figure.paper or "-", str(figure.accept or "-")
        return [self.case, figure.name, claim, self.shown, accept, _INSIDE[self.inside], verdict]


@dataclass(frozen=True)
class Reproduction:
    rows: dict[str, list[Row]]  # by paper
    flights: dict[str, Flown]  # by the key of the case

    @property
    def inside(self) -> bool:
        return all(row.inside is not False for rows in self.rows.values() for row in rows)


def footnotes(paper: Paper) -> dict[str, str]:
    """A mark such as [1] for each choice of ours that a row rests on."""
    choices = dict.fromkeys(figure.rests_on for figure in paper.figures if figure.rests_on)
    return {choice: f"[{number}]" for number, choice in enumerate(choices, 1)}


def tally(rows: Sequence[Row]) -> list[str]:
    """The counts of the verdicts, in one line or two."""
    inside, claims = [row.inside for row in rows], [row.verdict for row in rows if row.verdict]
    lines = [
        f"{inside.count(True)} of {len(inside) - inside.count(None)} figures are inside their bounds;"
        f" {claims.count('reproduced')} of {len(claims)} published figures reproduce"
    ]
    if conditional := claims.count("conditional"):
        lines.append(f"conditional: {conditional} more agree only given a fitted value, or gains or a case of our own")
    return lines


def paper_names() -> list[str]:
    return sorted(file.stem for file in (Path(__file__).parent / "papers").glob("[!_]*.py"))


def load_paper(name: str, full: bool = False, with_plots: bool = False) -> Paper:
    if name not in paper_names():
        raise ScenarioError(f"there is no paper {name!r}: {suggestion(name, paper_names())}")
    module = import_module(f".papers.{name}", __package__)
    title = (module.__doc__ or name).partition("\n")[0]
    plots = f"{__package__}.papers.plots.{name}"
    return Paper(
        title,
        [figure for figure in module.FIGURES if full or not figure.full],
        import_module(plots).PLOTS if with_plots and find_spec(plots) else (),
    )


def jobs_of(papers: Mapping[str, Paper]) -> dict[str, Job]:
    """One for each distinct case, by its key, with all that is to be measured and drawn of it."""
    jobs: dict[str, Job] = {}
    for name, paper in papers.items():
        for case, measure in (source for figure in paper.figures for source in figure.ours.sources):
            if case.key not in jobs:
                jobs[case.key] = Job(f"{name} ({case.label})", load_scenario(case.scenario, case.changes), [], [])
            if measure not in jobs[case.key].measures:
                jobs[case.key].measures.append(measure)
        for case, series in (source for plot in filter(paper.flies, paper.plots) for source in plot.sources()):
            if series not in jobs[case.key].series:
                jobs[case.key].series.append(series)
    return jobs


def reproduce(
    papers: Mapping[str, Paper], workers: int | None = None, show: Callable[[float, float, str], None] = lambda *_: None
) -> dict[str, list[Row]]:
    """`show` is told the work done, the whole of it, and a few words."""
    return fly_papers(papers, workers, show).rows


def fly_papers(
    papers: Mapping[str, Paper], workers: int | None = None, show: Callable[[float, float, str], None] = lambda *_: None
) -> Reproduction:
    """As `reproduce`, with what the plots need of the same flights."""
    jobs = jobs_of(papers)
    flights = dict(zip(jobs, fly_all(list(jobs.values()), workers, show), strict=True))

    def ours(value: Value) -> float:
        numbers = [flights[case.key].numbers[jobs[case.key].measures.index(each)] for case, each in value.sources]
        try:
            return nan if any(map(isnan, numbers)) else float(value.combine(*numbers))
        except ZeroDivisionError:
            return nan

    rows = {name: [Row(figure, ours(figure.ours)) for figure in paper.figures] for name, paper in papers.items()}
    return Reproduction(rows, flights)
