"""Watches, from a thread, for the reasons why a node must leave, and sees that it does even if its code is stuck."""

import os
import struct
import threading
from collections.abc import Callable
from contextlib import suppress

import zmq

from ...core.system.children import end_own_children

_GRACE_S = 1.5
_POLL_MS = 200
_MISMATCH = "only one of this node and the plant uses keys: give both --keys, or neither"
_EVENTS = (
    zmq.EVENT_DISCONNECTED
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


def die_if_signalled(exit_status: int) -> None:
    """End by the signal that was caught, since a launcher could not tell 128 + its number from flight code's exit."""
    if exit_status > 128:
        os.kill(os.getpid(), exit_status - 128)


class ExitMonitor:
    """`lifeline` is a pipe whose other end the launcher holds. `clean_up` is called if the exit has to be forced."""

    def __init__(self, name: str, plant: zmq.Socket[bytes], lifeline: int | None, clean_up: Callable[[], None]) -> None:
        self.joined = False
        self.lost: tuple[int, str] | None = None  # an exit status, and why the run is over for this node
        self.connections = self.failed_handshakes = 0
        self._name, self._lifeline, self._clean_up = name, lifeline, clean_up
        self._connected = False
        self._left = threading.Event()
        self._monitor = plant.get_monitor_socket(_EVENTS)
        self._monitor.linger = 0
        threading.Thread(target=self._watch, daemon=True).start()

    def close(self) -> None:
        """Call it before the context is ended, which is what wakes the thread."""
        self._left.set()

    def insist(self, exit_status: int, reason: str) -> None:
        """Force the exit, unless the node leaves by itself in time."""
        if not self._left.wait(_GRACE_S):
            with suppress(OSError):
                os.write(2, f"{self._name}: {reason}\n".encode())
            self._clean_up()
            end_own_children()
            if self._lifeline is not None:
                die_if_signalled(exit_status)
            os._exit(exit_status)

    def _watch(self) -> None:
        poller = zmq.Poller()
        poller.register(self._monitor, zmq.POLLIN)
        if self._lifeline is not None:
            poller.register(self._lifeline, zmq.POLLIN)
        try:
            while not self.lost:
                joined = self.joined  # the plant may have gone before this node read its welcome
                ready = dict(poller.poll(None if self._connected else _POLL_MS))
                if self._monitor in ready:
                    self._note(*struct.unpack("=HI", self._monitor.recv_multipart()[0]))
                elif ready:
                    self.lost = 3, "the launcher has gone"
                elif joined:
                    self.lost = 3, "the plant has gone"
            self.insist(*self.lost)
        except zmq.ContextTerminated:
            pass
        finally:
            self._monitor.close()  # no sooner, since an event with nobody to take it blocks all of ZeroMQ

    def _note(self, event: int, value: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
            self._connected = True
            self.connections += 1
        elif event == zmq.EVENT_DISCONNECTED:
            self._connected = False
            if self.joined:
                self.lost = 3, "the plant has gone"
        elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            self.lost = 2, f"the plant refused this node's key: copy the {self._name}.key that goes with it there"
        elif event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL and value == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
            self.lost = 2, _MISMATCH
        else:
            self.failed_handshakes += 1
