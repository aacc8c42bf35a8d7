"""Removes a run's containers. As a process, it waits to do so for a launcher that dies before it can."""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...core.errors import Broken
from ...core.notices import Notice
from ...core.system.subprocesses import run_main
from ...results.folders import LOGS, RECORDING, SUMMARY, WATCH_URL
from ...scenarios.reading.documents import RUN_SCENARIO, open_document
from ...scenarios.scenario import Scenario
from .containers import Project
from .mailbox import Mailbox
from .privileges import hand_back

_CLOSING_S = 2.5  # for the plant to finish its recording, once told to stop


def end_clients(group: int) -> None:
    """The launcher's docker commands, which could otherwise start more containers."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


def remove_run(project: Project, folder: Path, half_started: bool) -> list[Notice]:
    """A notice names whatever is left."""
    problem = project.remove(folder / LOGS, half_started)
    shutil.rmtree(Mailbox(folder).folder, ignore_errors=True)
    # Which a plant that was killed has not done.
    hand_back(folder / name for name in (RECORDING, SUMMARY, RUN_SCENARIO, LOGS))
    with suppress(OSError):
        (folder / WATCH_URL).unlink(missing_ok=True)
    return [Notice("warning", "docker", problem)] if problem else []


def main(project: str, run_folder: str, scenario_name: str, clients: str) -> int:
    sys.stdin.buffer.read()  # until the launcher's end of the pipe closes
    folder = Path(run_folder)
    mailbox = Mailbox(folder)
    cause = mailbox.stop_cause() or Broken("the launcher died")
    end_clients(int(clients))
    mailbox.ask_to_stop(cause)
    give_up = time.monotonic() + _CLOSING_S
    while mailbox.plant_has_begun() and not (folder / SUMMARY).exists() and time.monotonic() < give_up:
        time.sleep(0.02)
    for notice in remove_run(Project(project), folder, half_started=True):
        print(notice, file=sys.stderr)  # into docker.log

    from ...results.recording.recovery import recover

    recover(Scenario(replace(open_document(folder), name=scenario_name)), folder, "docker", cause)
    return 0


if __name__ == "__main__":
    run_main(lambda: main(*sys.argv[1:]))
