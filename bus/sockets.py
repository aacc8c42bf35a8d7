"""What every ZeroMQ socket here has in common: limits, addresses and readable errors."""

import errno
import ipaddress
import socket as system_sockets
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

import zmq

from .failures import BadInput, Broken

PROTOCOL = 1
MAX_MESSAGE_BYTES = 65_536  # of anything but a node's set-up; a larger frame is refused and counted
MAX_FRAME_BYTES = 4 * 2**20  # past this, ZeroMQ cuts the connection before it reads the frame
MAX_SETUP_BYTES = 256 * 2**20
SLICE_MS = 100  # how long any one receive blocks

NOBLOCK, MORE = int(zmq.NOBLOCK), int(zmq.SNDMORE)  # plain ints, since the enum's operators are slow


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
    socket.backlog, socket.reconnect_ivl = 4096, 20
    socket.reconnect_ivl_max = 200
    return socket


def bind(socket: zmq.Socket[bytes], address: str) -> str:
    """Returns the address that was bound, with any `*` port filled in."""
    with explained(f"listen on {address}"):
        socket.bind(address)
    return socket.getsockopt_string(zmq.LAST_ENDPOINT)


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
    if address.startswith("ipc://") and len(address) > len("ipc://"):
        return None
    try:
        parts = urlsplit(address.removesuffix("*") + "0" * address.endswith(":*"))
        if parts.scheme == "tcp" and parts.hostname and parts.port is not None and not parts.path:
            return parts.hostname
    except ValueError:
        pass
    raise BadInput(f"{address!r} is not an address: write tcp://HOST:PORT or ipc://PATH")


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


def address_beside(plant_address: str, label: str) -> str:
    """Where a node listens for its neighbours: on the interface that leads to the plant, or beside its socket file."""
    host = host_of(plant_address)
    if host is None:
        return f"{plant_address}-{label}"
    with system_sockets.socket(type=system_sockets.SOCK_DGRAM) as probe:
        probe.connect((host, 9))  # this sends nothing: it only asks for the route
        return f"tcp://{probe.getsockname()[0]}:*"
