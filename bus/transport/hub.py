"""The plant's socket. Every message is one msgpack array that starts with a word for its kind."""

from collections import Counter
from typing import Any

import zmq

from ..codec import packer
from .answers import MALFORMED, decode
from .security import Gate, Keys
from .sockets import (
    MAX_FRAME_BYTES,
    MORE,
    NOBLOCK,
    RCVMORE,
    bind,
    new_context,
    new_socket,
    remove_socket_file,
    send_frame,
)

_MAX_REPORT_BYTES = MAX_FRAME_BYTES // 4  # a node with a thousand links reports on them all in one message
_LINGER_MS = 1000
_HEAD = MORE | NOBLOCK


class Gone(Exception):
    """The peer's connection has closed."""


class Hub:
    def __init__(self, address: str, keys: Keys | None) -> None:
        self.refused: Counter[str] = Counter()
        self.key_of_sender: str | None = None  # of the last message, where keys are in use
        self._pack, self._gate, self.address = packer(keep_paths=True), None, ""
        self._context = new_context()
        self._socket = new_socket(self._context, zmq.ROUTER)
        try:
            self._socket.router_mandatory = True
            self._gate = Gate(self._socket, keys, keys.trusted.values()) if keys else None
            self.address = bind(self._socket, address)
        except BaseException:
            self.close()
            raise

    def send(self, peer: bytes, message: Any) -> bool:
        """False if the peer has stopped reading and its queue is full."""
        frame = self._pack(message)
        try:
            send_frame(self._socket, peer, _HEAD)
        except zmq.Again:
            return False
        except zmq.ZMQError:
            raise Gone from None
        send_frame(self._socket, frame, NOBLOCK)
        return True

    def receive(self, timeout_ms: int | None = None) -> tuple[bytes, tuple[Any, ...]] | None:
        """A peer and its message, or None if none comes in time (one slice by default).

        A message that is refused is counted, and given as the kind "".
        """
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
        cause = "malformed"
        if socket.get(RCVMORE):
            socket.recv_multipart()
        elif len(frame) > _MAX_REPORT_BYTES:
            cause = "oversized"
        else:
            try:
                message = decode(frame)
                if message[0]:
                    return peer, message
            except MALFORMED:
                pass
        self.refused[cause] += 1
        return peer, ("",)

    def refusals(self) -> Counter[str]:
        return self.refused + Counter(unknown_key=self._gate.refused if self._gate else 0)

    def close(self) -> None:
        self._socket.close(linger=_LINGER_MS)  # first, since a socket without its gate would admit any key
        if self._gate:
            self._gate.close()
        self._context.term()
        remove_socket_file(self.address)
