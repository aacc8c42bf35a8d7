"""formflight from Python, for notebooks and test suites. docs/python.md is the manual.

```python
from formflight import api

run = api.run(api.load("demo", {"network.every_link.loss": 0.3}))
assert run.passed, run.summary["reason"]
run.time_s, run.followers["f1"].error_m
```
"""

import logging
from collections.abc import Mapping
from math import inf
from numbers import Real
from pathlib import Path
from typing import Any, Literal

from ..core.arrays.element_arrays import relative_elements_from_states, state_from_relative_elements
from ..core.errors import BadInput, Interrupted, RunEnded
from ..core.notices import Notice
from ..core.system.overrides import directory_kept, exit_refused
from ..core.truth import FiredBurn
from ..launch.engines import fly
from ..launch.notices import notices_before_flight
from ..launch.options import Listener, Options
from ..results.compare import comparison
from ..results.compare.comparison import Comparison
from ..results.compare.differences import Difference
from ..results.export import formats as exports
from ..results.recording.samples import Event
from ..results.recording.signals import LeaderTrack, LinkTrack, Track
from ..results.report import write_comparison, write_report
from ..results.runs import Run, open_run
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
    "FiredBurn",
    "LeaderTrack",
    "LinkTrack",
    "Margin",
    "Notice",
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
    "relative_elements_from_states",
    "report",
    "run",
    "state_from_relative_elements",
    "sweep",
]

_log = logging.getLogger("formflight")


def load(source: Scenario | str | Path | Mapping[str, Any], changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a scenario. If it names a law in a Python file, that file is executed.

    Args:
        source: A file, a shipped name, a run's folder, a mapping or another scenario.
        changes: Values by dotted key, as `--set` gives them.

    Returns:
        The scenario. A `source` that is one is not changed.

    Raises:
        ScenarioError: It cannot be flown. The message has the place and cause of each fault.
    """
    with exit_refused, directory_kept():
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
    deadline_s: float | None = Options.deadline_s,
) -> Run:
    """Fly a scenario and open the result. Each of the run's notices is logged as a warning, on `formflight`.

    Args:
        scenario: Whatever `load` takes.
        changes: Values by dotted key, as `--set` gives them.
        engine: `inline` flies in this process, `processes` with one for each follower, and `docker` in containers.
        out: The run's folder, which must not hold an earlier run. The default is a new one under `runs/`.
        pace: Simulated seconds for each second of wall time. None is as fast as it goes.
        free_run: Never wait for a late follower. Such a run is not repeatable, and cannot be inline.
        deadline_s: How long a follower may take over one tick. None is without limit.

    Returns:
        The run, even if it failed, diverged or broke: its verdict says which. No report is written.

    Raises:
        ScenarioError: The scenario cannot be flown.
        BadInput: An argument or the folder is unusable.
        RunEnded: The machine cannot start the run, as when Docker is missing.
        KeyboardInterrupt: After Ctrl-C, once the run has been closed with its summary.
    """
    pace, deadline_s = _above_zero("pace", pace), _above_zero("deadline_s", deadline_s)
    options = Options(pace=pace, free_run=free_run, deadline_s=deadline_s or inf)
    scenario = load(scenario, changes)
    for notice in (logged := notices_before_flight(scenario, options)):
        _log.warning("%s", notice)
    folder, summary = fly(scenario, engine, None if out is None else Path(out), options, _Logged())
    if summary["exit_status"] == Interrupted.exit_status:
        raise KeyboardInterrupt(f"what was flown is in {folder}")
    flown = open_run(folder)
    for notice in flown.notices:
        if notice not in logged:
            _log.warning("%s", notice)
    return flown


def compare(*runs: Run | str | Path) -> Comparison:
    """Set runs side by side, and find where each first differs from the first.

    Args:
        *runs: Two or more runs, or their folders.

    Returns:
        The comparison, which `report` takes.

    Raises:
        BadInput: There are fewer than two, or a folder holds no run.
    """
    return comparison.compare([_opened(each) for each in runs])


def report(subject: Run | Comparison | str | Path, out: str | Path | None = None) -> Path:
    """Write a report: one HTML file that needs no network.

    Args:
        subject: A run, a comparison, or the folder of a run or a study.
        out: The file to write. For a run or a study, the default is `report.html` in its folder.

    Returns:
        The file's path.

    Raises:
        BadInput: The folder holds no run or study, or the file cannot be written.
    """
    return write_comparison(subject, out) if isinstance(subject, Comparison) else write_report(subject, out)


def export(run: Run | str | Path, format: exports.Format = "csv", out: str | Path | None = None) -> list[Path]:
    """Write a run's data for other tools, overwriting nothing.

    Args:
        run: A run, or its folder.
        format: Any format of `formflight export`, such as `csv`, `parquet`, `mat` or `oem`.
        out: The folder to write in. The default is `exports` in the run's folder.

    Returns:
        The files that were written.

    Raises:
        BadInput: The format is unknown, or a file exists already or cannot be written.
    """
    return exports.export(_opened(run), format, out)


def _above_zero(name: str, value: Any) -> float | None:
    if value is None:
        return None
    if not (isinstance(value, Real) and 0 < float(value) < inf):
        raise BadInput(f"{name} must be a number above 0, or None, not {value!r}")
    return float(value)


def _opened(source: Run | str | Path) -> Run:
    return source if isinstance(source, Run) else open_run(source)


class _Logged(Listener):
    def notice(self, text: str) -> None:
        _log.warning("%s", text)
