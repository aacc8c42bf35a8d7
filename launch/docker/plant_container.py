"""The plant in its container: chiefly as the docker engine starts it, with the run's folder mounted."""

import signal
import sys
import threading
import time
from contextlib import closing, suppress
from dataclasses import astuple, replace
from pathlib import Path

from ...bus.transport.hub import Gone, Hub
from ...core.errors import Broken, RunEnded, failure_to_wire
from ...results.folders import SUMMARY
from ...scenarios.errors import ScenarioError
from ...scenarios.reading.documents import open_document
from ...scenarios.scenario import Scenario
from ..engines import attend, by_number, plant_flight
from ..flight import Flight
from ..options import Listener, Options, Progress
from .mailbox import Mailbox

_LOOK_S = 0.05
_TURNING_AWAY_S = 5.0


class _Launcher(Listener):
    def __init__(self, mailbox: Mailbox) -> None:
        self._mailbox = mailbox

    def progress(self, progress: Progress) -> None:
        self._mailbox.tell("progress", astuple(progress))

    def notice(self, text: str) -> None:
        self._mailbox.tell("notice", text)

    def obey(self, flight: Flight) -> None:
        while not (cause := self._mailbox.stop_cause()):
            time.sleep(_LOOK_S)
        flight.stop(cause)


def main(folder: Path) -> int:
    mailbox = Mailbox(folder)
    launcher, orders = _Launcher(mailbox), mailbox.orders()
    try:
        scenario = _scenario_in(folder, orders["name"], Path(orders["folder"]))
        flight = plant_flight(scenario, "docker", orders["address"], None, Options(**orders["options"]), launcher)
    except RunEnded as failure:
        mailbox.tell("failed", failure_to_wire(failure))
        return failure.exit_status
    except ScenarioError as error:
        mailbox.tell("failed", (2, f"the scenario does not load in the container: {error}", ""))
        return 2
    flight.folder = folder
    threading.Thread(target=launcher.obey, args=[flight], daemon=True).start()
    summary = attend(
        flight, lambda number: flight.stop(Broken(f"the plant was ended by {signal.Signals(number).name}"))
    )
    mailbox.tell("summary", summary)
    if not (folder / SUMMARY).exists():  # on a full disk, the container's log is the one way out
        print(summary["reason"], file=sys.stderr)
    return summary["exit_status"]


def turn_nodes_away(address: str) -> None:
    """After bad input under plain Compose, where they would otherwise wait out their start deadline."""
    until = time.monotonic() + _TURNING_AWAY_S
    with suppress(RunEnded, KeyboardInterrupt), closing(Hub(by_number(address), None)) as hub:
        while time.monotonic() < until:
            if heard := hub.receive():
                with suppress(Gone):
                    hub.send(heard[0], ("refused", "it could not start, and its own output says why"))


def _scenario_in(folder: Path, name: str, on_the_host: Path) -> Scenario:
    """With the paths that the host knows, for tracebacks."""
    document = open_document(folder)
    for file in (folder / "files").glob("*"):
        if file.is_file():
            document.files[f"files/{file.name}"] = file.read_bytes()
    return Scenario(replace(document, name=name, folder=on_the_host))
