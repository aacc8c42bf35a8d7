"""formflight reproduce"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from .common import PATH, json_option, print_json

if TYPE_CHECKING:
    from ..studies.reproduce import Paper, Reproduction, Row


@click.command("reproduce")
@click.argument("names", metavar="[PAPER]...", nargs=-1)
@click.option("--full", is_flag=True, help="Fly every figure, not only the quick ones.")
@click.option("--jobs", "-j", type=click.IntRange(min=1), metavar="N", help="Cases at once. [default: one a core]")
@click.option("--report/--no-report", default=None,
              help="Write a page with the tables, and the papers' plots drawn from our flights. "
                   "[default: only with --out]")  # fmt: skip
@click.option("--out", type=PATH, metavar="DIR|FILE.html",
              help="The report's folder or file. [default: runs/reproduce-DATE-TIME]")  # fmt: skip
@json_option
def reproduce_command(
    names: tuple[str, ...], full: bool, jobs: int | None, report: bool | None, out: Path | None, as_json: bool
) -> int:
    """Fly the papers' cases, and set our figures beside theirs.

    PAPER is a name such as li2020; with none, all are flown. The exit status is 0 if all our figures are inside their
    acceptance bounds, whether or not the papers' claims reproduce.
    """
    from ..launch.signals import interruption, on_signals
    from ..studies.reproduce import fly_papers, load_paper, paper_names
    from .terminal import Meter

    def stop(number: int) -> None:
        raise interruption(number)

    if out and report is False:
        raise click.UsageError("--out names the report, so it does not go with --no-report")
    report = bool(report or out)
    papers = {name: load_paper(name, full, report) for name in names or paper_names()}
    with _reserved(out) if report else nullcontext() as path:
        with on_signals(stop), Meter("reproduce") as meter:
            result = fly_papers(papers, jobs, meter.show)
        if not as_json:
            _print_tables(papers, result)
        written = _write_report(papers, result, path) if path else None
    if as_json:
        listing = {
            name: {"title": papers[name].title, "figures": list(map(_as_data, rows))}
            for name, rows in result.rows.items()
        }
        print_json({"inside": result.inside, "full": full, "papers": listing, "report": written})
    elif written:
        click.echo(f"report: {written}")
    return 0 if result.inside else 1


@contextmanager
def _reserved(out: Path | None) -> Iterator[Path]:
    """The report's path, refused before any flight if it cannot be written."""
    from ..studies.papers.plots._page import destination

    path = destination(out)
    try:
        yield path
    finally:
        if not out:
            with suppress(OSError):
                path.parent.rmdir()  # if no report came to be in it


def _write_report(papers: Mapping[str, "Paper"], result: "Reproduction", path: Path) -> str | None:
    """Nothing that goes wrong here loses the table or changes the exit status."""
    from ..studies.papers.plots._page import reproduction_page

    try:
        return click.format_filename(reproduction_page(papers, result).save(path))
    except (Exception, KeyboardInterrupt) as error:
        cause = "interrupted" if isinstance(error, KeyboardInterrupt) else str(error) or type(error).__name__
        click.echo(f"warning: no report was written ({cause})", err=True)
        return None


def _as_data(row: "Row") -> dict[str, Any]:
    figure = row.figure
    return {
        "figure": figure.name,
        "case": row.case,
        "paper": figure.paper,
        "ours": row.ours,
        "shown": row.shown,
        "accept": figure.accept and str(figure.accept),
        "inside": row.inside,
        "reproduces": row.reproduces,
        "verdict": row.verdict,
        "rests_on": figure.rests_on,
        "flown": [{"scenario": case.scenario, "changes": case.changes} for case, _ in figure.ours.sources],
    }


def _print_tables(papers: Mapping[str, "Paper"], result: "Reproduction") -> None:
    from ..studies.reproduce import HEADINGS, footnotes, tally
    from .terminal import COLOURS, print_table

    for name, paper in papers.items():
        notes = footnotes(paper)
        print_table(HEADINGS, [row.cells(notes) for row in result.rows[name]], paper.title)
        for choice, mark in notes.items():
            click.echo(f" {mark} rests on {choice}")
    verdict = "pass" if result.inside else "fail"
    counts = "\n".join(tally([row for rows in result.rows.values() for row in rows]))
    click.echo(f"{click.style(verdict.upper(), COLOURS[verdict], bold=True)}: {counts}")
    for name, rows in result.rows.items():
        for row in filter(lambda row: row.inside is False, rows):
            click.echo(f"outside: {name}, {row.case}: {row.figure.name} is {row.shown}, not {row.figure.accept}")
