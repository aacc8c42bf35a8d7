"""The plant's socket. Every message is one msgpack array that starts with a word for its kind."""

from collections import Counter
from pathlib import Path
from typing import Any

import zmq

from .codec import packer, unpack
from .security import Gate, Keys
from .sockets import MAX_FRAME_BYTES, MORE, NOBLOCK, bind, new_context, new_socket

_RCVMORE = int(zmq.RCVMORE)
_MAX_REPORT_BYTES = MAX_FRAME_BYTES // 4  # a node with a thousand links reports on them all in one message


class Gone(Exception):
    """The peer's connection has closed."""


class Hub:
    def __init__(self, address: str, keys: Keys | None) -> None:
        self.refused: Counter[str] = Counter()
        self.key_of_sender: str | None = None  # of the last message, where keys are in use
        self._pack, self._gate, self.address = packer(), None, ""
        self._context = new_context()
        try:
            self._socket = new_socket(self._context, zmq.ROUTER)
            self._socket.router_mandatory = True
            self._gate = Gate(self._socket, keys, keys.trusted.values()) if keys else None
            self.address = bind(self._socket, address)
        except BaseException:
            self.close()
            raise

    def send(self, peer: bytes, message: Any) -> bool:
        """False if the peer has stopped reading and its queue is full."""
        try:
            self._socket.send(peer, MORE | NOBLOCK)
        except zmq.Again:
            return False
        except zmq.ZMQError:
            raise Gone from None
        self._socket.send(self._pack(message), NOBLOCK)
        return True

    def receive(self, timeout_ms: int | None = None) -> tuple[bytes, tuple[Any, ...]] | None:
        """A peer and its message, or None if it is refused or none comes in time (one slice by default)."""
        socket = self._socket
        try:
            if timeout_ms is not None and not socket.poll(timeout_ms):
                return None
            peer = socket.recv()
        except zmq.Again:
            return None
        if self._gate:
            part = socket.recv(copy=False)
            frame, self.key_of_sender = part.bytes, str(part.get("User-Id"))
        else:
            frame = socket.recv()
        if socket.get(_RCVMORE):
            socket.recv_multipart()
        elif len(frame) > _MAX_REPORT_BYTES:
            self.refused["oversized"] += 1
            return None
        else:
            try:
                message = unpack(frame)
                if type(message) is tuple and type(message[0]) is str:
                    return peer, message
            except (ValueError, TypeError, IndexError):
                pass
        self.refused["malformed"] += 1
        return None

    def refusals(self) -> Counter[str]:
        return self.refused + Counter(unknown_key=self._gate.refused if self._gate else 0)

    def close(self) -> None:
        if self._gate:
            self._gate.close()
        self._context.destroy(linger=300)
        if self.address.startswith("ipc://"):
            Path(self.address.removeprefix("ipc://")).unlink(missing_ok=True)
