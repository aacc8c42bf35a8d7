"""What every ZeroMQ socket here has in common: limits, addresses and readable errors."""

import errno
import ipaddress
import os
import socket as system_sockets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import zmq
import zmq.backend

from ...core.errors import BadInput, Broken

PROTOCOL = 2  # raise it whenever a node's setup or messages change
MAX_MESSAGE_BYTES = 65_536  # of anything but a node's set-up; a larger frame is refused and counted
MAX_FRAME_BYTES = 4 * 2**20  # past this, ZeroMQ cuts the connection before it reads the frame
MAX_SETUP_BYTES = 256 * 2**20
SLICE_MS = 100  # how long any one receive blocks

# For the path that runs every tick: plain ints, since the enum's operators are slow, and no Python wrapper.
NOBLOCK, MORE, RCVMORE = int(zmq.NOBLOCK), int(zmq.SNDMORE), int(zmq.RCVMORE)
send_frame: Callable[[Any, bytes, int], Any] = zmq.backend.Socket.send


def new_context() -> zmq.Context[zmq.Socket[bytes]]:
    context = zmq.Context()
    context.set(zmq.MAX_SOCKETS, 8192)
    return context


def new_socket(
    context: zmq.Context[zmq.Socket[bytes]], kind: int, max_bytes: int = MAX_FRAME_BYTES
) -> zmq.Socket[bytes]:
    with explained("open a socket"):
        socket = context.socket(kind)
    socket.linger, socket.rcvtimeo, socket.maxmsgsize = 0, SLICE_MS, max_bytes
    socket.backlog, socket.reconnect_ivl, socket.reconnect_ivl_max = 4096, 20, 60
    # The kernel answers these even for a stopped process, so they fail only when a machine has vanished.
    socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl, socket.tcp_keepalive_cnt = 1, 10, 2, 10
    return socket


def bind(socket: zmq.Socket[bytes], address: str) -> str:
    """Returns the address that was bound, with any `*` port filled in."""
    path = socket_file(address)
    if path and os.path.lexists(path) and not _abandoned(path):  # ZeroMQ would delete it, whatever it is
        raise BadInput(f"cannot listen on {address}: the path is taken; choose another, or end what holds it")
    with explained(f"listen on {address}"):
        socket.bind(address.replace("tcp://localhost:", "tcp://127.0.0.1:"))
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


def socket_file(address: str) -> Path | None:
    return Path(address.removeprefix("ipc://")) if address.startswith("ipc://") else None


def remove_socket_file(address: str, only_if_abandoned: bool = False) -> None:
    with suppress(OSError, ValueError):
        if (path := socket_file(address)) and path.is_socket() and (not only_if_abandoned or _abandoned(path)):
            path.unlink()


def _abandoned(path: Path) -> bool:
    """Whether this is a socket file at which nothing listens."""
    with suppress(OSError), system_sockets.socket(system_sockets.AF_UNIX) as probe:
        probe.setblocking(False)
        return path.is_socket() and probe.connect_ex(str(path)) == errno.ECONNREFUSED
    return False


@contextmanager
def explained(action: str) -> Iterator[None]:
    try:
        yield
    except zmq.ZMQError as error:
        if error.errno == errno.EADDRINUSE:
            raise BadInput(f"cannot {action}: the port is taken; choose another, or end what holds it") from None
        if error.errno in (errno.EMFILE, errno.ENFILE):
            raise Broken(f"cannot {action}: too many open files; raise the limit with ulimit -n") from None
        cause = (
            "this machine has no such address" if error.errno in (errno.ENODEV, errno.EADDRNOTAVAIL) else error.strerror
        )
        raise BadInput(f"cannot {action}: {cause}") from None


def host_of(address: str) -> str | None:
    """The host of a tcp:// address, or None for an ipc:// one."""
    if address.startswith("ipc://") and address.isprintable() and len(address) > len("ipc://"):
        return None
    try:
        parts = urlsplit(address[:-1] + "0" if address.endswith(":*") else address.removesuffix("*"))
        plain = address.startswith("tcp://") and address.isprintable() and not set(parts.netloc) & set("@;[ ")
        if plain and parts.hostname and parts.port is not None and not (parts.path or parts.query or parts.fragment):
            return parts.hostname
    except ValueError:
        pass
    raise BadInput(f"{address!r} is not an address: write tcp://HOST:PORT (a name or IPv4) or ipc://PATH")


def by_number(address: str) -> str:
    """ZeroMQ listens at an address or an interface, and not at a host's name."""
    if (host := host_of(address)) and host not in ("*", *(name for _, name in system_sockets.if_nameindex())):
        with suppress(OSError, UnicodeError):  # listening will fail, and say why
            return f"tcp://{system_sockets.gethostbyname(host)}:{address.rpartition(':')[2]}"
    return address


def check_protected(address: str, keyed: bool, insecure: bool) -> None:
    """Off this machine, a connection needs keys or the user's explicit word."""
    host = host_of(address)
    try:
        local = host is None or host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        local = False
    if not (local or keyed or insecure):
        advice = "give --keys DIR (see `formflight keys`), or --insecure on a network that only you can reach"
        raise BadInput(f"{address} is not on loopback, so it needs protecting: {advice}")


def address_beside(plant_address: str) -> str:
    """Where a node listens for its neighbours: on the interface that leads to the plant, or beside its socket file."""
    host = host_of(plant_address)
    if host is None:
        return f"{plant_address}-{os.urandom(4).hex()}"
    with system_sockets.socket(type=system_sockets.SOCK_DGRAM) as probe:
        probe.connect((host, 9))  # this sends nothing: it only asks for the route
        return f"tcp://{probe.getsockname()[0]}:*"
