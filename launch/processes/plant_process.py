"""The plant as the launcher starts it. The two talk over a private channel, whose closing means the launcher has gone.

The plant leads the process group that holds the run's nodes, so that it can end them all in the launcher's place.
"""

import os
import shutil
import signal
import socket
import sys
import threading
import time
import traceback
from typing import Any

from ...core.errors import Broken, RunEnded, failure_from_wire, failure_to_wire
from ...core.subprocesses import death
from ...scenarios.errors import ScenarioError
from ..engines import attend, plant_flight
from ..flight import Flight
from ..node_groups.remote import RemoteNodes
from ..options import Listener, Progress
from .channel import Channel
from .engine import CLOSING_S

_PARTING_S = 0.3  # for nodes that are well to leave by themselves


class _Launcher(Listener):
    def __init__(self, channel: Channel, sockets: str) -> None:
        self.channel, self.sockets = channel, sockets

    def progress(self, progress: Progress) -> None:
        if self.channel.unsent:  # a suspended launcher must not hold up the run, nor fill its memory
            self.channel.push()
        else:
            self.channel.send("progress", progress)

    def notice(self, text: str) -> None:
        self.channel.send("notice", text)

    def hear(self) -> tuple[Any, ...]:
        while not (message := self.channel.receive(None)):
            pass
        return message

    def obey(self, flight: Flight) -> None:
        try:
            while True:
                flight.stop(failure_from_wire(*self.hear()))
        except EOFError:
            flight.stop(Broken("the launcher died"))
        time.sleep(CLOSING_S)
        self.take_over()

    def take_over(self) -> None:
        """End what is left of the run, this process included."""
        for _ in range(2):  # a node may bind its socket during the first
            shutil.rmtree(self.sockets, ignore_errors=True)
        os.killpg(os.getpid(), signal.SIGKILL)


def _fly(launcher: _Launcher) -> None:
    scenario, folder, options = launcher.hear()
    flight = plant_flight(scenario, "processes", f"ipc://{launcher.sockets}/plant", None, options, launcher)
    flight.folder = folder
    assert isinstance(flight.node_group, RemoteNodes)
    flight.node_group.on_linked = lambda: launcher.channel.send("flying", None)
    threading.Thread(target=launcher.obey, args=[flight], daemon=True).start()
    launcher.channel.send("summary", attend(flight, lambda n: flight.stop(death("the plant", os.getpid(), -n))))


def main(channel: str, sockets: str) -> None:
    launcher = _Launcher(Channel(socket.socket(fileno=int(channel))), sockets)
    try:
        _fly(launcher)
    except RunEnded as failure:
        launcher.channel.send("failed", failure_to_wire(failure))
    except ScenarioError as error:
        launcher.channel.send("failed", (2, str(error), ""))
    except EOFError:
        pass  # the launcher went before it had said what to fly
    except Exception as error:
        failure = Broken(f"the plant raised {type(error).__name__}: {error}", traceback.format_exc())
        launcher.channel.send("failed", failure_to_wire(failure))
    shutil.rmtree(sockets, ignore_errors=True)
    launcher.channel.flush()
    if launcher.channel.closed():
        time.sleep(_PARTING_S)
        launcher.take_over()


if __name__ == "__main__":
    main(*sys.argv[1:])
