"""formflight compare"""

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from .common import PATH, json_option, print_json

_MOST_ROWS = 60
_WIDEST = 30  # more than any number takes; longer text can be folded


@click.command("compare")
@click.argument("folders", type=PATH, nargs=-1, required=True, metavar="RUN RUN...")
@click.option("--out", type=PATH, metavar="FILE", help="The report. [default: runs/compare-DATE-TIME/report.html]")
@click.option("--report/--no-report", default=True, help="Write a report with the runs overlaid. [default: report]")
@json_option
def compare_command(folders: tuple[Path, ...], out: Path | None, report: bool, as_json: bool) -> int:
    """Set runs side by side, and name the first recorded time and signal in which each differs from the first."""
    from ..results.compare.comparison import as_data, compare, detailed_tables, findings, overall_tables, warnings
    from ..results.report import write_comparison
    from ..results.runs import open_run
    from .terminal import print_table

    if out and not report:
        raise click.UsageError("--out names the report, so it does not go with --no-report")
    comparison = compare([open_run(folder) for folder in folders])
    for text in warnings(comparison):
        click.echo(f"warning: {text}", err=True)
    if not as_json:
        results, changes = overall_tables(comparison)
        for title, headings, rows in (changes, *detailed_tables(comparison), results):
            if len(rows) > _MOST_ROWS:
                rows[_MOST_ROWS:] = [[f"{len(rows) - _MOST_ROWS} more with --json", *[None] * (len(headings) - 1)]]
            for at, columns in enumerate(_fitted(headings, rows, 2 if headings[1] == "run" else 1) if rows else ()):
                picked, *cells = ([row[column] for column in columns] for row in (headings, *rows))
                print_table(picked, cells, None if at else title)
        click.echo("\n".join(findings(comparison)))
    path = click.format_filename(write_comparison(comparison, out)) if report else None
    if as_json:
        print_json(as_data(comparison) | {"report": path})
    elif path:
        click.echo(f"report: {path}")
    return 0


def _fitted(headings: Sequence[str], rows: Sequence[Sequence[Any]], names: int) -> list[list[int]]:
    """The columns in groups that fit the terminal, so that no number is folded. Each repeats the first `names`."""
    from .terminal import shown

    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else 200
    widths = [3 + max(len(shown(row[at])) for row in (headings, *rows)) for at in range(len(headings))]
    widths[names:] = [min(width, _WIDEST) for width in widths[names:]]
    groups = [list(range(names + 1))]
    for at in range(names + 1, len(headings)):
        if sum(widths[column] for column in groups[-1]) + widths[at] > room:
            groups.append(list(range(names)))
        groups[-1].append(at)
    return groups
