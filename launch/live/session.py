"""A flight with its live page: `formflight run --watch`."""

import os
from contextlib import ExitStack, suppress
from pathlib import Path

from ...core.errors import BadInput
from ...results.folders import WATCH_URL
from ...scenarios.summary import Summary
from ..flight import Flight
from .address import is_loopback
from .server import Server
from .steering import Steering

_LINGER_S = 2.0  # less than the launcher gives a plant to close


def fly_watched(flight: Flight) -> Summary:
    listener, summary = flight.listener, None  # told directly, since the flight's log must not hold the token
    steering = Steering(flight)
    try:
        server = Server(flight.options.watch_at, steering.board, steering.view.layout())
    except BadInput as error:
        flight.stop(error)
        flight.before_tick = flight.pulse  # so the run ends as any other does, and before its first tick
        return flight.fly()
    with server, ExitStack() as resources:
        server.start()
        resources.callback(server.shutdown)
        if flight.folder:
            with suppress(OSError):  # the address is printed too
                _write_private(flight.folder / WATCH_URL, server.url + "\n")
                resources.callback((flight.folder / WATCH_URL).unlink, missing_ok=True)
        for line in _invitation(flight, server):
            listener.notice(line)
        try:
            summary = flight.fly()
            return summary
        finally:
            steering.close(summary)
            steering.board.linger(_LINGER_S)


def _invitation(flight: Flight, server: Server) -> list[str]:
    lines, options = [f"live page: {server.url}"], flight.options
    if not is_loopback(server.host):
        lines.append(
            f"it listens on {server.host}, unencrypted: from a container, publish port {server.port} to the host's "
            "127.0.0.1; from another machine, put this one's IP address in the URL"
        )
    if options.watch_wait_s:
        lines.append(
            f"the run starts paused; it goes on by itself if the page is not opened in {options.watch_wait_s:g} s"
        )
    elif not options.pace:
        lines.append("the pace is max, so the run may be over before you see it: add --pace 1 for real time")
    return lines


def _write_private(path: Path, text: str) -> None:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(text)
