"""formflight run"""

import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from .common import flight_options, json_option, open_scenario, options_from, print_json, scenario_options
from .results import report_hint, report_on


@click.command("run")
@scenario_options
@click.option(
    "--engine",
    type=click.Choice(["processes", "inline", "docker"]),
    default="processes",
    show_default=True,
    help="A process for each follower, one process for all, or a container for each.",
)
@flight_options
@json_option
def run_command(
    source: str,
    changes: tuple[str, ...],
    seed: int | None,
    engine: str,
    out: Path | None,
    report: bool,
    as_json: bool,
    **options: Any,
) -> int:
    """Fly a scenario: a file, a shipped name, or an earlier run's folder."""
    from ..launch.engines import fly
    from ..scenarios.checks import warnings
    from .terminal import RunMeter

    kept_off_stdout = redirect_stdout(sys.stderr if as_json else sys.stdout)  # whatever the user's code prints here
    with kept_off_stdout:
        scenario = open_scenario(source, changes, seed)
    # A bar that redraws itself would overwrite a debugger's prompt.
    may_stop_in_a_debugger = options["debug"] or (engine == "inline" and bool(scenario.document.files))
    with RunMeter(scenario.name, plain=may_stop_in_a_debugger) as meter, kept_off_stdout:
        for warning in warnings(scenario):
            meter.notice(f"warning: {warning.subject}: {warning.text}")
        folder, summary = fly(scenario, engine, out, options_from(options), meter)
    return conclude(folder, summary, report, as_json)


def conclude(folder: Path, summary: Mapping[str, Any], report: bool, as_json: bool) -> int:
    """Print how a run went, write its report, and give its exit status."""
    from .terminal import print_summary

    if not as_json:
        print_summary(summary, folder)
    path = _report(folder, summary) if report else None
    if as_json:
        print_json({**summary, "folder": click.format_filename(folder), "report": path})
    elif path:
        click.echo(f"report: {path}")
    return summary["exit_status"]


def _report(folder: Path, summary: Mapping[str, Any]) -> str | None:
    if summary["verdict"] != "aborted":
        return report_on(folder)
    if summary["ticks"]:  # such a run must end at once
        click.echo(f"for a report of what was flown: {report_hint(folder)}", err=True)
    return None
