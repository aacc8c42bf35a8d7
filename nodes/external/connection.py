"""The socket at which a node waits for its external program, and takes one caller. docs/wire.md gives the messages."""

from collections.abc import Callable
from typing import Any

import zmq
from zmq.utils.monitor import parse_monitor_message

from ...bus.codec import packer, unpack
from ...bus.transport.sockets import MAX_FRAME_BYTES, NOBLOCK, bind, by_number, new_context, new_socket

PROTOCOL = 1


class Connection:
    def __init__(self, follower: str, address: str, notice: Callable[[str], None]) -> None:
        self._follower, self._notice, self._pack = follower, notice, packer()
        self._context = new_context()
        self._envelope: list[bytes] = []
        self._closed = False
        self._descriptor: object = None  # of the program's connection, as the monitor names it
        self.last_refusal = ""
        try:
            self._socket = new_socket(self._context, zmq.ROUTER, MAX_FRAME_BYTES)
            self._socket.router_mandatory = True
            self._closings = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
            self.address = bind(self._socket, by_number(address))
        except BaseException:
            self.close()
            raise

    @property
    def greeted(self) -> bool:
        return bool(self._envelope)

    def close(self) -> None:
        self._context.destroy(linger=200)

    def send(self, message: Any, envelope: list[bytes] | None = None) -> bool:
        try:
            self._socket.send_multipart([*(envelope or self._envelope), self._pack(message)], NOBLOCK)
        except zmq.ZMQError:
            return False
        return True

    def connected(self) -> bool:
        while self._closings.poll(0):
            if parse_monitor_message(self._closings.recv_multipart())["value"] == self._descriptor:
                self._closed = True
        return not self._closed

    def receive(self) -> tuple[Any, ...] | None:
        """The program's next message after its hello, or None after one slice of time."""
        try:
            *parts, frame = self._socket.recv_multipart(copy=False)
        except zmq.Again:
            return None
        envelope = [part.bytes for part in parts]
        try:
            message = unpack(frame.bytes)
        except (ValueError, TypeError):
            message = None
        if not (isinstance(message, tuple) and message):
            message = ("something that is no msgpack array",)
        if envelope == self._envelope:
            return message
        if refusal := self._refusal(message, envelope):
            self.last_refusal = refusal
            self._notice(f"refused a program: {refusal}")
            self.send(("refused", refusal), envelope)
        else:
            self.connected()  # forgets earlier callers, one of which may have had the same descriptor
            self._envelope, self._descriptor = envelope, frame.get(zmq.SRCFD)
        return None

    def _refusal(self, message: tuple[Any, ...], envelope: list[bytes]) -> str | None:
        if envelope[1:] != [b""] or len(message) < 2 or message[0] != "hello":
            return 'the first message must be ["hello", version, follower], from a REQ socket'
        if message[1] != PROTOCOL:
            return f"this formflight speaks protocol version {PROTOCOL}, and the program {message[1]!r:.20}"
        if message[2:] != (self._follower,):
            return f"this address is for {self._follower}"
        return f"another program already flies {self._follower}" if self._envelope else None
