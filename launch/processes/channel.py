"""The private socket between the launcher and the plant. It never blocks, so a stopped one holds up nobody."""

import pickle
import select
import socket
import threading
from contextlib import suppress
from typing import Any

_LENGTH_BYTES = 8


class Channel:
    """One thread may receive while others send."""

    def __init__(self, end: socket.socket) -> None:
        end.setblocking(False)
        self._socket, self._lock = end, threading.Lock()
        self._incoming, self.unsent = bytearray(), bytearray()

    def send(self, *message: Any) -> None:
        """What does not fit now goes with any later call."""
        data = pickle.dumps(message)
        self.push(len(data).to_bytes(_LENGTH_BYTES) + data)

    def push(self, data: bytes = b"") -> None:
        with self._lock, suppress(BlockingIOError):
            self.unsent += data
            try:
                while self.unsent:
                    del self.unsent[: self._socket.send(self.unsent)]
            except ConnectionError:
                self.unsent.clear()

    def flush(self) -> None:
        """Wait until all is sent, or the other end has gone."""
        while self.unsent:
            self._wait(select.POLLOUT, None)
            self.push()

    def receive(self, timeout_s: float | None) -> tuple[Any, ...] | None:
        """The next message, or None if it is not all there after one wait. Raises EOFError once the other has gone."""
        if message := self._whole_message():
            return message
        self._wait(select.POLLIN | (select.POLLOUT if self.unsent else 0), timeout_s)
        self.push()
        try:
            while data := self._socket.recv(2**20):
                self._incoming += data
                if message := self._whole_message():
                    return message
        except BlockingIOError:
            return None
        except ConnectionError:
            pass
        raise EOFError

    def closed(self) -> bool:
        """Whether the other end has gone."""
        return self._wait(select.POLLHUP, 0)

    def _whole_message(self) -> tuple[Any, ...] | None:
        end = _LENGTH_BYTES + int.from_bytes(self._incoming[:_LENGTH_BYTES])
        if len(self._incoming) < end:
            return None
        message = pickle.loads(self._incoming[_LENGTH_BYTES:end])
        del self._incoming[:end]
        return message

    def _wait(self, events: int, timeout_s: float | None) -> bool:
        poller = select.poll()
        poller.register(self._socket, events)
        return bool(poller.poll(None if timeout_s is None else 1000 * timeout_s))
