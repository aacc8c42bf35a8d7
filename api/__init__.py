"""formflight from Python, for notebooks and test suites. docs/python.md is the manual.

from formflight import api

run = api.run(api.load("demo", {"network.every_link.loss": 0.3}))
assert run.passed, run.summary["reason"]
run.time_s, run.followers["f1"].error_m
"""

import logging
from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from typing import Any, Literal

from ..core.errors import BadInput, Interrupted, RunEnded
from ..launch.engines import fly
from ..launch.options import Listener, Options
from ..results.compare import comparison
from ..results.compare.comparison import Comparison
from ..results.compare.differences import Difference
from ..results.export import formats as exports
from ..results.recording.samples import Event, LinkTrack, Track
from ..results.report import write_comparison, write_report
from ..results.runs import Run, open_run
from ..scenarios.checks import warnings
from ..scenarios.errors import ScenarioError
from ..scenarios.scenario import Scenario, load_scenario
from ..studies import Budget, Case, Falsification, Margin, Sweep, falsify, margin, sweep

__all__ = [
    "BadInput",
    "Budget",
    "Case",
    "Comparison",
    "Difference",
    "Event",
    "Falsification",
    "LinkTrack",
    "Margin",
    "Run",
    "RunEnded",
    "Scenario",
    "ScenarioError",
    "Sweep",
    "Track",
    "compare",
    "export",
    "falsify",
    "load",
    "margin",
    "open_run",
    "report",
    "run",
    "sweep",
]

_log = logging.getLogger("formflight")


def load(source: Scenario | str | Path | Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Scenario:
    """A scenario from a file, a shipped name, a run's folder, a mapping or another scenario, with dotted keys set.

    Raises ScenarioError. If the scenario names a law in a Python file, that file is executed.
    """
    if isinstance(source, Scenario):
        return source.changed(changes) if changes else source
    return load_scenario(source, changes)


def run(
    scenario: Scenario | str | Path | Mapping[str, Any],
    changes: Mapping[str, Any] | None = None,
    *,
    engine: Literal["inline", "processes", "docker"] = "inline",
    out: str | Path | None = None,
    pace: float | None = None,
    free_run: bool = False,
    deadline_s: float = Options.deadline_s,
) -> Run:
    """Fly a scenario into `out`, or a new folder under runs/, and open the result.

    A run that fails, diverges or breaks is returned with that verdict. Ctrl-C closes the run in good order and then
    raises KeyboardInterrupt. Raises ScenarioError or RunEnded if the run cannot be started.
    """
    for name, value in (("pace", pace), ("deadline_s", deadline_s)):
        if value is not None and not (isinstance(value, int | float) and isfinite(value) and value > 0):
            raise BadInput(f"{name} must be a number above 0, not {value!r}")
    scenario = load(scenario, changes)
    for warning in warnings(scenario):
        _log.warning("%s: %s", warning.subject, warning.text)
    options = Options(pace=pace, free_run=free_run, deadline_s=deadline_s)
    folder, summary = fly(scenario, engine, None if out is None else Path(out), options, _Logged())
    if summary["exit_status"] == Interrupted.exit_status:
        raise KeyboardInterrupt(f"what was flown is in {folder}")
    return open_run(folder)


def compare(*runs: Run | str | Path) -> Comparison:
    """Two runs or more, side by side, with where each first differs from the first."""
    return comparison.compare([_opened(each) for each in runs])


def report(subject: Run | Comparison | str | Path, out: str | Path | None = None) -> Path:
    """Write the report of a run, a comparison, or a run's or a study's folder. Returns its path."""
    return write_comparison(subject, out) if isinstance(subject, Comparison) else write_report(subject, out)


def export(run: Run | str | Path, format: exports.Format = "csv", out: str | Path | None = None) -> list[Path]:
    """Write a run's data into the folder `out`, or the run's `exports`, overwriting nothing. Returns the files."""
    return exports.export(_opened(run), format, out)


def _opened(source: Run | str | Path) -> Run:
    return source if isinstance(source, Run) else open_run(source)


class _Logged(Listener):
    def notice(self, text: str) -> None:
        _log.warning("%s", text)
