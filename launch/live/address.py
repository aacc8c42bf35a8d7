"""Where the live page listens, and the address by which a browser reaches it."""

import errno
import socket
from ipaddress import ip_address

from ...core.errors import BadInput

_ADVICE = {
    errno.EADDRINUSE: "the port is taken. End what holds it, choose another with --watch-at {host}:PORT, "
    "or give port 0 for any free one",
    errno.EACCES: "this port is the system's. Choose one above 1023 with --watch-at {host}:PORT",
    errno.EADDRNOTAVAIL: "this machine has no such address. Leave out --watch-at for a free port on loopback",
}


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host.strip("[]") and port.isdecimal() and len(port) < 6 and int(port) < 2**16):
        raise BadInput(f"--watch-at {address!r:.80}: write HOST:PORT, as in 127.0.0.1:8700, with a port up to 65535")
    return host.strip("[]"), int(port)


def listen(address: str) -> socket.socket:
    """Raises BadInput, saying what to do."""
    host, port = split_address(address)
    try:
        family, *_, place = socket.getaddrinfo(host, port, socket.AF_INET6 if ":" in host else socket.AF_INET)[0]
        return socket.create_server(place, family=family)
    except (OSError, UnicodeError) as error:
        advice = _ADVICE.get(getattr(error, "errno", None) or 0)
        cause = advice.format(host=address.rpartition(":")[0]) if advice else f"{error}. Check --watch-at"
        raise BadInput(f"cannot serve the live page at {address}: {cause}") from None


def check_address(address: str) -> None:
    """Find out early, before a run's folder is made."""
    listen(address).close()


def is_loopback(bound: str) -> bool:
    return ip_address(bound).is_loopback


def page_url(bound: str, port: int, token: str) -> str:
    """Any other address than loopback is taken for a container's, with this port published to its host's loopback."""
    host = "127.0.0.1" if not is_loopback(bound) else f"[{bound}]" if ":" in bound else bound
    return f"http://{host}:{port}/?token={token}"
