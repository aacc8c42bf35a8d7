"""The plant in its container: chiefly as the docker engine starts it, with the run's folder mounted."""

import sys
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...bus.transport.hub import Gone, Hub
from ...bus.transport.sockets import by_number
from ...core.errors import RunEnded
from ...results.folders import SUMMARY
from ...scenarios.reading.documents import open_document
from ...scenarios.scenario import Scenario
from ..flight import Flight
from ..options import Options
from ..plant import plant_flight
from ..supervised import Launcher, fly_for
from ..supervisor import POLL_S
from .mailbox import Mailbox

_TURNING_AWAY_S = 5.0


class _Launcher(Launcher):
    def __init__(self, folder: Path) -> None:
        self._folder, self._mailbox = folder, Mailbox(folder)

    def tell(self, kind: str, content: Any = None, droppable: bool = False) -> None:
        self._mailbox.tell(kind, content)

    def obey(self, flight: Flight) -> None:
        while not (cause := self._mailbox.stop_cause()):
            time.sleep(POLL_S)
        flight.stop(cause)

    def ordered_flight(self) -> Flight:
        orders = self._mailbox.orders()
        scenario = _scenario_in(self._folder, orders["name"], Path(orders["folder"]))
        flight = plant_flight(scenario, "docker", orders["address"], None, Options(**orders["options"]), self)
        flight.folder = self._folder
        return flight


def main(folder: Path) -> int:
    launcher = _Launcher(folder)
    result = fly_for(launcher, launcher.ordered_flight)
    failed = isinstance(result, RunEnded)
    if not (folder / SUMMARY).exists():  # on a full disk, the container's log is the one way out
        print(result.reason if failed else result["reason"], file=sys.stderr)
    return result.exit_status if failed else result["exit_status"]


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
    Scenario(document)  # reads the files that it names into the document
    return Scenario(replace(document, name=name, folder=on_the_host))
