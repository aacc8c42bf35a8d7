"""What is left to do when the plant did not close its own run."""

import json
from contextlib import suppress
from pathlib import Path

from ...core.errors import RunEnded
from ...core.files import write_json
from ...scenarios.scenario import Scenario
from ...scenarios.summary import Summary
from ..evaluation.summary import summary_of_lost_run
from ..folders import RECORDING, SUMMARY
from .copies import mend


def recover(scenario: Scenario, folder: Path, engine: str, cause: RunEnded) -> Summary:
    """Make the recording whole, and write the summary that the plant could not."""
    with suppress(OSError, ValueError):
        return json.loads((folder / SUMMARY).read_bytes())  # the run was over by then
    flown_s = 0.0
    with suppress(OSError, RunEnded):
        flown_s = mend(folder / RECORDING)
    summary = summary_of_lost_run(scenario, engine, cause, flown_s)
    with suppress(OSError):
        write_json(folder / SUMMARY, summary)
    return summary
