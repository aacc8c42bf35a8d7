"""The report of a comparison: the runs overlaid, each in a colour of its own."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from .. import palette
from ..compare.comparison import Comparison, detailed_tables, findings, overall_tables, warnings
from ..compare.differences import shared_samples
from ..recording.signals import Array
from ..runs import Run, orbit_period_s
from .charts import Line, peak, time_chart
from .drawing import labelled, required
from .error_charts import error_marks
from .page import Page, Swatch, sentence, verdict_tag
from .run_charts import attitude_error_deg, busiest_axis, nearest_m, size
from .run_page import load_chart
from .timeline import intervals, timeline

_DASHES = ("solid", "dash", "dot", "dashdot")  # so that runs which coincide can both be seen


def comparison_page(comparison: Comparison) -> Page:
    runs = comparison.runs
    page = Page("comparison", " and ".join(runs) if len(runs) == 2 else f"{len(runs)} runs")
    colours = {label: palette.colour(at) for at, label in enumerate(runs)}
    verdicts = [
        [Swatch(label, colours[label]), verdict_tag(run.verdict), sentence(run.summary["reason"])]
        for label, run in runs.items()
    ]
    page.table("Verdicts", ("run", "verdict", ""), verdicts)
    for text in warnings(comparison):
        page.warning(text)
    for text in findings(comparison):
        page.text(f"{text}.")
    page.notices(
        replace(each, subject=f"{label}: {each.subject}") for label, run in runs.items() for each in run.notices
    )
    for table in overall_tables(comparison):
        page.table(*table)
    if any(len(run.time_s) for run in runs.values()):
        page.legend(colours)
        page.section("Overlaid")
        with np.errstate(all="ignore"):  # a diverged run overflows
            _overlay(page, {label: run for label, run in runs.items() if len(run.time_s)}, colours)
    page.section("Followers and computers")
    loads = {
        f"{name} in {label}": (figures.get("declared_load"), colours[label])
        for label, run in runs.items()
        for name, figures in run.summary["partitions"].items()
    }
    page.figure("Declared load", load_chart(loads))
    for title, headings, rows in detailed_tables(comparison):
        rows = [[name, Swatch(label, colours[label]), *rest] for name, label, *rest in rows]
        page.table(title, headings, rows, "compare --json")
    return page


def _overlay(page: Page, runs: dict[str, Run], colours: dict[str, str]) -> None:
    (first_label, first), *others = runs.items()
    end_s = max(float(run.time_s[-1]) for run in runs.values()) or first.settings["tick_s"]
    page.period_s = orbit_period_s(first)
    dashes = {label: _DASHES[at % len(_DASHES)] for at, label in enumerate(runs)}

    def draw(title: str, label: str, each: Callable[[Run], Iterable[Array]], how: Any = np.fmax, **marks: Any) -> None:
        lines = [
            Line(name, colours[name], run.time_s, reduce(how, values), dash=dashes[name])
            for name, run in runs.items()
            if (values := list(each(run)))
        ]
        page.figure(title, time_chart(lines, label, end_s, **marks))

    def tracks(values: Callable[[Any], Array]) -> Callable[[Run], Iterable[Array]]:
        return lambda run: map(values, run.followers.values())

    marks = error_marks(first) if all(error_marks(run) == error_marks(first) for run in runs.values()) else {}
    draw("Worst distance from a slot", "error (m)", tracks(lambda t: t.error_m), log=True, height=320, **marks)
    found = [
        interval._replace(subject=f"{number}: {interval.subject}")
        for number, run in enumerate(runs.values(), 1)
        for interval in intervals(run.events, float(run.time_s[-1]))
    ]
    numbers = "; ".join(f"{number} is {label}" for number, label in enumerate(runs, 1))
    page.figure("Outages, switches and crashes", timeline(found, end_s), f"{numbers}.")
    apart = [Line(label, colours[label], *_apart(first, run), dash=dashes[label]) for label, run in others]
    chart = time_chart([line for line in apart if peak(line.values) > 0], "distance (m)", end_s, log=True)
    page.figure(f"Furthest that a follower is from where it was in {first_label}", chart)
    limits = labelled("m", {"at least": required(first, "min_separation_m")})
    draw("Least separation", "distance (m)", nearest_m, np.fmin, limits=limits)
    draw("Delta-v spent by all", "delta-v (m/s)", tracks(lambda track: track.delta_v_m_s), np.add)
    thrust = tracks(lambda track: np.append(busiest_axis(track.force_n[:-1]), np.nan))
    draw("Highest thrust on any axis", "thrust (N)", thrust)
    draw("Worst attitude error", "angle (deg)", tracks(attitude_error_deg), log=True)
    draw("Oldest data on any link", "age (s)", lambda run: (link.age_s for link in run.links.values()))


def _apart(first: Run, other: Run) -> tuple[Array, Array]:
    ours, theirs = shared_samples(first, other)
    distances = (
        size(track.position_m[ours] - other.followers[name].position_m[theirs])
        for name, track in first.followers.items()
        if name in other.followers
    )
    return first.time_s[ours], reduce(np.fmax, distances, np.full(len(ours), np.nan))
