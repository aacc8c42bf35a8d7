"""Reports: one HTML file, which needs no network, for a run, a study or a comparison."""

from pathlib import Path

from ..folders import REPORT
from ..runs import open_run
from .run_page import run_page


def write_report(folder: str | Path, out: str | Path | None = None) -> Path:
    """Report on a run's or a study's folder, in its report.html or in `out`. Raises BadInput."""
    folder = Path(folder)
    run = open_run(folder)
    return run_page(run).save(Path(out or run.folder / REPORT))
