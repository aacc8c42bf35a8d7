"""formflight run"""

import sys
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from pathlib import Path
from typing import Any

import click

from ..core.notices import Notice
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
    **flags: Any,
) -> int:
    """Fly a scenario: a file, a shipped name, or an earlier run's folder."""
    from ..core.system.children import adopt_orphans
    from ..launch.checks import flies_users_code
    from ..launch.engines import fly
    from ..launch.notices import notices_before_flight
    from .terminal import RunMeter, print_notices

    adopt_orphans()
    options = options_from(flags)
    with users_prints(as_json):
        scenario = open_scenario(source, changes, seed)
        print_notices(shown := notices_before_flight(scenario, options))
    # A bar that redraws itself would overwrite a debugger's prompt.
    may_stop_in_a_debugger = options.debug or (engine == "inline" and flies_users_code(scenario))
    with RunMeter(scenario.name, plain=may_stop_in_a_debugger) as meter, users_prints(as_json):
        folder, summary = fly(scenario, engine, out, options, meter, isolate=True)
    return conclude(folder, summary, report, as_json, shown)


def users_prints(as_json: bool) -> AbstractContextManager[object]:
    """Keeps what users' code prints out of the JSON."""
    return redirect_stdout(sys.stderr) if as_json else nullcontext()


def conclude(folder: Path, summary: Mapping[str, Any], report: bool, as_json: bool, shown: Sequence[Notice]) -> int:
    """Print how a run went, with the notices not yet `shown`, write its report, and give its exit status."""
    from ..results.figures import as_notices
    from .terminal import print_notices, print_summary

    if as_json:
        print_notices(notice for notice in as_notices(summary["notices"]) if notice not in shown)
    else:
        print_summary(summary, folder, shown)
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
