"""Flies the papers' cases, and sets each figure beside the paper's value and its acceptance bound."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from math import isnan, nan
from pathlib import Path
from typing import Literal

from ..scenarios.errors import ScenarioError, suggestion
from ..scenarios.scenario import load_scenario
from .papers._figures import Figure, Value
from .papers._flying import Job, fly_all


@dataclass(frozen=True)
class Paper:
    title: str
    figures: Sequence[Figure]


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


def paper_names() -> list[str]:
    return sorted(file.stem for file in (Path(__file__).parent / "papers").glob("[!_]*.py"))


def load_paper(name: str, full: bool = False) -> Paper:
    if name not in paper_names():
        raise ScenarioError(f"there is no paper {name!r}: {suggestion(name, paper_names())}")
    module = import_module(f".papers.{name}", __package__)
    title = (module.__doc__ or name).partition("\n")[0]
    return Paper(title, [figure for figure in module.FIGURES if full or not figure.full])


def jobs_of(papers: Mapping[str, Paper]) -> dict[str, Job]:
    """One for each distinct case, by its key, with all that is to be measured on it."""
    jobs: dict[str, Job] = {}
    for name, paper in papers.items():
        for case, measure in (source for figure in paper.figures for source in figure.ours.sources):
            if case.key not in jobs:
                jobs[case.key] = Job(f"{name} ({case.label})", load_scenario(case.scenario, case.changes), [])
            if measure not in jobs[case.key].measures:
                jobs[case.key].measures.append(measure)
    return jobs


def reproduce(
    papers: Mapping[str, Paper], workers: int | None = None, show: Callable[[float, float, str], None] = lambda *_: None
) -> dict[str, list[Row]]:
    """`show` is told the work done, the whole of it, and a few words."""
    jobs = jobs_of(papers)
    results = dict(zip(jobs, fly_all(list(jobs.values()), workers, show), strict=True))

    def ours(value: Value) -> float:
        numbers = [results[case.key][jobs[case.key].measures.index(measure)] for case, measure in value.sources]
        try:
            return nan if any(map(isnan, numbers)) else float(value.combine(*numbers))
        except ZeroDivisionError:
            return nan

    return {name: [Row(figure, ours(figure.ours)) for figure in paper.figures] for name, paper in papers.items()}
