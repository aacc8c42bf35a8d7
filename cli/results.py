"""formflight report and export"""

import shlex
from pathlib import Path

import click

from .common import PATH, json_option, print_json


@click.command("report")
@click.argument("folder", type=PATH, metavar="FOLDER")
@click.option("--out", type=PATH, metavar="FILE", help="Where to write it. [default: FOLDER/report.html]")
@json_option
def report_command(folder: Path, out: Path | None, as_json: bool) -> int:
    """Write the report of a run or a study: one HTML file that needs no network."""
    from ..results.report import write_report

    path = write_report(folder, out)
    if as_json:
        print_json({"report": click.format_filename(path)})
    else:
        click.echo(f"report: {click.format_filename(path)}")
    return 0


@click.command("export")
@click.argument("folder", type=PATH, metavar="RUN")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["csv", "parquet", "mat", "oem", "mcap", "foxglove"], case_sensitive=False),
    default="csv",
    show_default=True,
    help="Tidy tables, a MATLAB file, a CCSDS ephemeris for each craft, an indexed recording, or a 3D scene.",
)
@click.option("--out", type=PATH, metavar="DIR", help="No file in it is overwritten. [default: RUN/exports]")
@json_option
def export_command(folder: Path, kind: str, out: Path | None, as_json: bool) -> int:
    """Write a run's data for other tools."""
    from ..results.export.formats import export
    from ..results.runs import open_run, shortfall

    run = open_run(folder)
    files = [click.format_filename(file) for file in export(run, kind, out)]
    if run.cut_short:
        click.echo(f"warning: this run was {shortfall(run)}", err=True)
    if as_json:
        print_json({"files": files, "cut_short": run.cut_short})
    else:
        click.echo("\n".join(files))
    return 0


def report_on(folder: Path) -> str | None:
    """The report after a run or a study, and its path. Nothing that goes wrong here changes how the work ended."""
    try:
        from ..results.report import write_report

        return click.format_filename(write_report(folder))
    except (Exception, KeyboardInterrupt) as error:
        cause = "interrupted" if isinstance(error, KeyboardInterrupt) else str(error) or type(error).__name__
        click.echo(f"warning: no report was written ({cause}); to try again: {report_hint(folder)}", err=True)
        return None


def report_hint(folder: Path) -> str:
    name = click.format_filename(folder)
    return f"formflight report {shlex.quote(f'./{name}' if name.startswith('-') else name)}"
