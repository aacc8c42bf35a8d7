"""The plant as the launcher starts it. The two talk over a private channel, whose closing means the launcher has gone.

The plant leads the process group that holds the run's nodes, so that it can end them all in the launcher's place.
"""

import os
import shutil
import signal
import socket
import sys
import time
from typing import Any

from ...core.errors import Broken, failure_from_wire
from ...core.system.children import end_own_children
from ...core.system.subprocesses import run_main
from ..flight import Flight
from ..inline import inline_flight
from ..plant import plant_flight
from ..supervised import Launcher, fly_for
from ..supervisor import CLOSING_S
from .channel import Channel

_PARTING_S = 0.3  # for nodes that are well to leave by themselves


class _Launcher(Launcher):
    def __init__(self, channel: Channel, sockets: str) -> None:
        self.channel, self.sockets = channel, sockets

    def tell(self, kind: str, content: Any = None, droppable: bool = False) -> None:
        if droppable and self.channel.unsent:  # a suspended launcher must not hold up the run, nor fill its memory
            self.channel.push()
        else:
            self.channel.send(kind, content)

    def obey(self, flight: Flight) -> None:
        try:
            while True:
                flight.stop(failure_from_wire(*self._hear()))
        except EOFError:
            flight.stop(Broken("the launcher died"))
        time.sleep(CLOSING_S)
        self.take_over()

    def ordered_flight(self) -> Flight:
        scenario, engine, folder, options = self._hear()
        if engine == "inline":
            flight = inline_flight(scenario, options, self)
        else:
            flight = plant_flight(scenario, engine, f"ipc://{self.sockets}/plant", None, options, self)
        flight.folder, flight.supervised = folder, True
        return flight

    def take_over(self) -> None:
        """End what is left of the run, this process included."""
        for _ in range(2):  # a node may bind its socket during the first
            shutil.rmtree(self.sockets, ignore_errors=True)
        end_own_children()
        os.killpg(os.getpid(), signal.SIGKILL)

    def _hear(self) -> tuple[Any, ...]:
        while not (message := self.channel.receive(None)):
            pass
        return message


def main(channel: str, sockets: str) -> int:
    os.set_inheritable(int(channel), False)
    launcher = _Launcher(Channel(socket.socket(fileno=int(channel))), sockets)
    fly_for(launcher, launcher.ordered_flight)
    shutil.rmtree(sockets, ignore_errors=True)
    launcher.channel.flush()
    if launcher.channel.closed():
        time.sleep(_PARTING_S)
        launcher.take_over()
    end_own_children()
    return 0


if __name__ == "__main__":
    run_main(lambda: main(*sys.argv[1:]))
