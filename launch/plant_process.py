"""The plant as the launcher starts it. The two talk over a private pipe, whose closing means the launcher has gone."""

import select
import shutil
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from ..bus.failures import Broken, RunEnded, failure_from_wire, failure_to_wire
from ..scenarios.errors import ScenarioError
from .engines import attend, plant_flight
from .flight import Flight
from .options import Listener, Progress
from .signals import interruption


class _Launcher(Listener):
    def __init__(self, pipe: Connection) -> None:
        self.pipe = pipe

    def progress(self, progress: Progress) -> None:
        self._tell_if_listening("progress", progress)

    def notice(self, text: str) -> None:
        self._tell_if_listening("notice", text)

    def tell(self, *message: Any) -> None:
        with suppress(OSError):
            self.pipe.send(message)

    def _tell_if_listening(self, *message: Any) -> None:
        poller = select.poll()
        poller.register(self.pipe, select.POLLOUT)
        if poller.poll(0):  # a suspended launcher must not hold up the run
            self.tell(*message)

    def obey(self, flight: Flight) -> None:
        try:
            flight.stop(failure_from_wire(*self.pipe.recv()))
        except (EOFError, OSError):
            flight.stop(Broken("the launcher died"))


def _fly(launcher: _Launcher, sockets: Path) -> None:
    scenario, folder, options = launcher.pipe.recv()
    flight = plant_flight(scenario, "processes", f"ipc://{sockets}/plant", None, options, launcher)
    flight.folder = folder
    threading.Thread(target=launcher.obey, args=[flight], daemon=True).start()

    def on_signal(number: int) -> None:
        ended = Broken(f"the plant was ended by {signal.Signals(number).name}")
        flight.stop(interruption(number) if number == signal.SIGINT else ended)

    launcher.tell("summary", attend(flight, on_signal))


def main(pipe: str, sockets: str) -> None:
    launcher = _Launcher(Connection(int(pipe)))
    try:
        _fly(launcher, Path(sockets))
    except RunEnded as failure:
        launcher.tell("failed", failure_to_wire(failure))
    except ScenarioError as error:
        launcher.tell("failed", (2, str(error), ""))
    except (EOFError, ConnectionError):
        pass  # the launcher went before it had said what to fly
    finally:
        shutil.rmtree(sockets, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
