"""Reports: one HTML file, which needs no network, for a run, a study or a comparison."""

from pathlib import Path

from ...core.errors import BadInput
from ..compare.comparison import Comparison
from ..folders import REPORT, cannot_write, dated_folder
from ..journal import STUDY
from ..runs import Run, open_run
from .comparison_page import comparison_page
from .run_page import run_page
from .study_page import study_page


def write_report(source: str | Path | Run, out: str | Path | None = None) -> Path:
    """Report on a run's or a study's folder, in its report.html or in `out`. Raises BadInput."""
    if not isinstance(source, Run) and (Path(source) / STUDY).is_file():
        return study_page(Path(source)).save(Path(out or Path(source) / REPORT))
    run = source if isinstance(source, Run) else open_run(source)
    return run_page(run).save(Path(out or run.folder / REPORT))


def write_comparison(comparison: Comparison, out: str | Path | None = None) -> Path:
    """In `out`, or in a new folder under runs/."""
    page = comparison_page(comparison)
    try:
        path = Path(out or dated_folder(Path("runs"), "compare") / REPORT)
    except OSError as error:
        raise BadInput(cannot_write(Path("runs"), error)) from None
    return page.save(path)
