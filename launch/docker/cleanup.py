"""Clears a run's containers away. As a process, it waits to do so for a launcher that dies before it can."""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...core.errors import Broken, RunEnded
from .containers import Project
from .mailbox import Mailbox
from .privileges import hand_back

_CLOSING_S = 2.5  # for the plant to finish its recording, once told to stop


def clear_away(project: Project, folder: Path, clients: int, cause: RunEnded | None, half_started: bool) -> None:
    """`clients` is the process group of the launcher's docker commands. With a cause, the plant is asked to stop."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(clients, signal.SIGKILL)
    mailbox = Mailbox(folder)
    if cause:
        mailbox.ask_to_stop(cause)
        give_up = time.monotonic() + _CLOSING_S
        while mailbox.plant_has_begun() and not (folder / "summary.json").exists() and time.monotonic() < give_up:
            time.sleep(0.02)
    project.remove(folder / "logs", half_started)
    shutil.rmtree(mailbox.folder, ignore_errors=True)
    # Which a plant that was killed has not done.
    hand_back(folder / name for name in ("run.mcap", "summary.json", "scenario.yaml", "logs"))
    with suppress(OSError):
        (folder / "watch-url.txt").unlink(missing_ok=True)


def main(project: str, run_folder: str, scenario_name: str, clients: str) -> None:
    sys.stdin.buffer.read()  # until the launcher's end of the pipe closes
    folder = Path(run_folder)
    cause = Mailbox(folder).stop_cause() or Broken("the launcher died")
    clear_away(Project(project), folder, int(clients), cause, half_started=True)

    from ...results.recording.recovery import recover
    from ...scenarios.reading.documents import open_document
    from ...scenarios.scenario import Scenario

    recover(Scenario(replace(open_document(folder), name=scenario_name)), folder, "docker", cause)


if __name__ == "__main__":
    main(*sys.argv[1:])
