"""Watches, from a thread, for the reasons why a node must leave, and sees that it does even if its code is stuck."""

import os
import sys
import threading
from collections.abc import Callable

import zmq

GRACE_S = 1.5


class Lookout:
    """`lifeline` is a pipe whose other end the launcher holds. `clean_up` is called if the exit has to be forced."""

    def __init__(self, plant: zmq.Socket[bytes], lifeline: int | None, clean_up: Callable[[], None]) -> None:
        self.joined = False
        self.lost: str | None = None  # why the run is over for this node
        self.handshake_trouble = ""
        self._lifeline, self._clean_up = lifeline, clean_up
        self._left = threading.Event()
        self._monitor = plant.get_monitor_socket()
        self._monitor.linger = 0
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Call it before the context is ended, which is what wakes the thread."""
        self._left.set()

    def _watch(self) -> None:
        poller = zmq.Poller()
        poller.register(self._monitor, zmq.POLLIN)
        if self._lifeline is not None:
            poller.register(self._lifeline, zmq.POLLIN)
        try:
            while not self.lost:
                ready = dict(poller.poll())
                if self._monitor in ready:
                    self._note(int.from_bytes(self._monitor.recv_multipart()[0][:2], sys.byteorder))
                elif ready:
                    self.lost = "the launcher has gone"
        except zmq.ContextTerminated:
            return
        finally:
            self._monitor.close()
        if not self._left.wait(GRACE_S):
            self._clean_up()
            os._exit(3)

    def _note(self, event: int) -> None:
        if event == zmq.EVENT_DISCONNECTED and self.joined:
            self.lost = "the plant has gone"
        elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            self.lost = "the plant refused this node's key: it is not the one listed there"
        elif event in (zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL, zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL):
            self.handshake_trouble = "; something answers there, but only one side uses keys, or plant.key is wrong"
