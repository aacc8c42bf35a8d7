"""The report of `formflight reproduce`: each paper's table, and its plots with the rows that judge them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from ....core.errors import BadInput
from ....results import palette
from ....results.folders import REPORT, SUMMARY, cannot_write, dated_folder
from ....results.journal import STUDY
from ....results.report.page import Page, Tag, check_destination, verdict_tag
from ...reproduce import HEADINGS, Paper, Reproduction, Row, footnotes, tally
from .._flying import Flown
from .._measures import Recorded
from ._chart import chart_of
from ._form import Plot

_TONES = {"reproduced": "pass", "conditional": "aborted", "not reproduced": "fail"}
_VERDICT = (
    "PASS or FAIL judges formflight, and not the paper: it says whether our numbers are inside the ranges that a "
    "correct implementation gives. The paper's claims are judged below, where conditional is not counted as reproduced."
)
_CURVES = (
    "Every curve is from a flight that the table uses, and none is copied from a paper. A red dashed line is a value "
    "that the paper states. The axes' ranges and scales are ours. x is radial, y along-track and z normal to the "
    "orbit. A click on a name in a legend hides its curves."
)


def destination(out: Path | None) -> Path:
    """The report's path, in a folder that exists and takes it. Raises BadInput."""
    try:
        place = out or dated_folder(Path("runs"), "reproduce")
        path = place if place.suffix.lower() in (".html", ".htm") and not place.is_dir() else place / REPORT
        if path.parent.exists() and not path.parent.is_dir():
            raise BadInput(f"{path.parent} is a file: choose a folder, or a name that ends in .html, with --out")
        if path.name == REPORT and any((path.parent / name).exists() for name in (SUMMARY, STUDY)):
            raise BadInput(f"{path.parent} holds a run or a study, whose report this is not: choose another --out")
    except OSError as error:
        raise BadInput(cannot_write(out or Path("runs"), error)) from None
    check_destination(path)
    return path


def reproduction_page(papers: Mapping[str, Paper], result: Reproduction) -> Page:
    page = Page("reproduce", ", ".join(papers))
    every = [row for rows in result.rows.values() for row in rows]
    page.verdict(verdict_tag("pass" if result.inside else "fail"), "; ".join(tally(every)))
    page.text(_VERDICT)
    counts = {name: Counter(row.verdict for row in rows) for name, rows in result.rows.items()}
    overview = [[name, papers[name].title, *(counts[name][verdict] for verdict in _TONES)] for name in papers]
    page.table("The papers' claims", ("paper", "", *_TONES), overview)
    page.text(_CURVES)
    for name, paper in papers.items():
        _add_paper(page, name, paper, result)
    return page


def _add_paper(page: Page, name: str, paper: Paper, result: Reproduction) -> None:
    rows, notes = result.rows[name], footnotes(paper)
    page.section(name)
    page.text(f"{paper.title}.")
    claims, others = [row for row in rows if row.verdict], [row for row in rows if not row.verdict]
    _add_rows(page, "The paper's claims", claims, notes)
    outside = any(row.inside is False for row in others)
    _add_rows(page, "Rows on which the paper makes no claim", others, notes, fold=not outside)
    if left_out := [f"{plot.number} ({plot.title})" for plot in paper.plots if not paper.flies(plot)]:
        page.text(f"Only --full flies the cases of: {'; '.join(left_out)}.")
    for plot in filter(paper.flies, paper.plots):
        judging = [row for row in rows if plot.is_judged_by(row.figure)]
        _add_plot(page, name, plot, judging, result.flights)
        _add_rows(page, "Its rows of the table", judging, notes)


def _add_rows(page: Page, title: str, rows: Sequence[Row], notes: Mapping[str, str], fold: bool = False) -> None:
    page.table(title, HEADINGS, [_cells(row, notes) for row in rows], fold=fold)
    choices = {row.figure.rests_on for row in rows}
    if used := [f"{mark} rests on {choice}." for choice, mark in notes.items() if choice in choices]:
        page.text(" ".join(used))


def _add_plot(page: Page, paper: str, plot: Plot, rows: Sequence[Row], flights: Mapping[str, Flown]) -> None:
    page.card()
    counts = Counter(row.verdict for row in rows)
    verdicts = ", ".join(f"{counts[verdict]} {verdict}" for verdict in _TONES if counts[verdict])
    note = f"Claims: {verdicts}." if verdicts else "The table has no verdict on this."
    page.figure(f"{paper}, {plot.number}: {plot.title}", chart_of(plot, flights), note)
    for case in plot.cases:
        if (flown := flights[case.key]).diverged:
            page.warning(f'The case "{case.label}" diverged at {flown.end_s:g} s, and is drawn as far as it flew')
    page.text(f"{plot.caption} {_method(plot, flights)}")


def _method(plot: Plot, flights: Mapping[str, Flown]) -> str:
    """Which flights, and which of their samples."""
    words = ["Flown: " + "; ".join(f'"{case.label}"' for case in plot.cases) + "."]
    sources = [(flights[case.key], series) for case, series in plot.sources()]
    if periods := {flown.recorded_every_s for flown, series in sources if isinstance(series.signals[0], Recorded)}:
        words.append(f"Estimates are sampled every {' or '.join(f'{period:g}' for period in sorted(periods))} s.")
    if any(len(flown.samples[series].time_s) < flown.samples[series].taken for flown, series in sources):
        words.append("Long curves are thinned to the highest and lowest sample of each short stretch.")
    return " ".join(words)


def _cells(row: Row, notes: Mapping[str, str]) -> list[str | Tag]:
    *cells, inside, verdict = row.cells(notes)
    return [
        *cells,
        Tag(inside, palette.FAULT) if row.inside is False else inside,
        verdict_tag(_TONES[row.verdict], verdict) if row.verdict else verdict,
    ]
