"""A run's folder: making one without overwriting anything, and the names of what it holds."""

import errno
import re
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from ..core.errors import BadInput
from ..scenarios.reading.documents import RUN_SCENARIO
from ..scenarios.resolved import save_scenario
from ..scenarios.scenario import Scenario

RECORDING, SUMMARY, REPORT, LOGS = "run.mcap", "summary.json", "report.html", "logs"
WATCH_URL = "watch-url.txt"  # while a run is being watched
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_ADVICE = {
    errno.ENOSPC: "free some space, or choose another disk with --out",
    errno.EDQUOT: "free some space, or choose another disk with --out",
    errno.EFBIG: "raise the limit on file size (ulimit -f), or record less often with record.every_s",
    errno.EMFILE: "raise the limit on open files (ulimit -n)",
}


def new_run_folder(scenario: Scenario, out: Path | None = None, under: Path = Path("runs")) -> Path:
    """`out`, or a new folder named after the scenario and the time, holding the resolved scenario."""
    folder = None
    try:
        folder = out or dated_folder(under, scenario.name)
        if any((folder / name).exists() for name in (RUN_SCENARIO, RECORDING, SUMMARY, REPORT)):
            raise FileExistsError
        if folder.exists() and not folder.is_dir():
            raise BadInput(f"{folder} is a file: choose a folder with --out")
        (folder / LOGS).mkdir(parents=True, exist_ok=True)
        save_scenario(scenario, folder / RUN_SCENARIO)  # exclusive, so of two runs racing for a folder one is refused
    except FileExistsError as error:
        if folder and Path(error.filename or RUN_SCENARIO).name != LOGS:
            problem = f"{folder} holds an earlier run or its files, which are never overwritten"
        else:
            problem = f"{error.filename} is a file, where a folder is needed"
        raise BadInput(f"{problem}: choose another --out") from None
    except OSError as error:
        if folder and error.errno in _NO_ROOM:
            with suppress(OSError):  # half a scenario would make the folder look used
                (folder / RUN_SCENARIO).unlink()
        raise BadInput(cannot_write(out or under, error)) from None
    return folder


def dated_folder(under: Path, name: str) -> Path:
    stem = re.sub(r"-\d{8}-\d{6}(-\d+)?$", "", re.sub(r"[^\w.-]+", "_", name)).lstrip(".-")[:60] or "run"
    stem += time.strftime("-%Y%m%d-%H%M%S")
    under.mkdir(parents=True, exist_ok=True)
    for attempt in count(1):
        folder = under / (stem if attempt == 1 else f"{stem}-{attempt}")
        try:
            folder.mkdir()
        except FileExistsError:
            continue
        return folder
    raise AssertionError("unreachable")


def cannot_write(path: Path, error: OSError) -> str:
    advice = _ADVICE.get(error.errno or 0, "choose a folder that you may write to with --out")
    return f"cannot write to {path}: {error.strerror}; {advice}"
