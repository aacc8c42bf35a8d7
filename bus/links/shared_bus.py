"""An onboard bus that all of a follower's partitions share, with arbitration by priority as on CAN.

No process stands for the bus. A sender tells every listening partition of each message that it queues, by the next
tick, whatever faults its links have. At a tick each listener therefore knows all that was queued before it, and works
out the same arbitration as the others. The payload goes only to the partitions that read it.
"""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count
from math import isfinite

from ...core.errors import Broken
from ...core.fine_time import TICK, fine_from_seconds, ticks_from_fine
from ..codec import packer, unpack
from ..messages import Received
from .ends import MAX_PAYLOAD_BYTES, Inlet, Outlet

_ENVELOPE_BYTES = 40
_LONGEST_S = 1e12  # no run lasts as long


@dataclass(frozen=True, kw_only=True)
class SharedBusSetup:
    ports: tuple[str, ...]  # from the highest priority to the lowest
    rate_bit_s: float
    frame_bytes: int | None
    frame_overhead_bits: int
    queue_messages: int  # of each port
    reorder: bool  # whether jitter may let a message overtake another
    outlets: tuple[int, ...]  # those of this node's links that are part of the bus
    inlets: tuple[int, ...]


@dataclass(slots=True)
class _Message:
    rank: int  # its port's place in `ports`
    bytes_left: int
    sent_tick: int
    delay_s: float  # after its last bit
    payload: bytes  # empty unless it is to be delivered here
    inlet: "BusInlet | None"


class SharedBus:
    """One node's view of it. Whenever the bus is free, the waiting frame of the highest priority is sent whole."""

    def __init__(self, setup: SharedBusSetup, tick_s: float) -> None:
        self.setup, self.bits_sent = setup, 0
        self._tick_s, self._pack, self._numbers = tick_s, packer(), count()
        # A port has one sender, so the running number orders only that sender's messages, as every node sees them.
        self._announced: list[tuple[int, int, int, _Message]] = []  # by the time that each is ready, in fine time
        self._queues = [deque[_Message]() for _ in setup.ports]
        self._free = 0  # when the last frame ends
        self._last_ends = Counter[int]()  # of each port's last message

    def send(
        self, outlets: Sequence[Outlet], readers: Sequence[int], tick: int, payload: bytes, ready_s: float
    ) -> list[tuple[int, int, bytes]]:
        """Queue a port's value. Gives what to tell each listener: the link, the due tick and the envelope."""
        port, size = unpack(payload)[0], len(payload)
        if size > MAX_PAYLOAD_BYTES - _ENVELOPE_BYTES:
            raise Broken(f"the port {port} has {size} bytes, over the shared bus's limit of 64 KiB")
        rank, envelopes = self.setup.ports.index(port), []
        frames = -(-size // (self.setup.frame_bytes or size))
        self.bits_sent += 8 * size + frames * self.setup.frame_overhead_bits
        for link in self.setup.outlets:
            arrives = link in readers and outlets[link].send(tick, size, ready_s) is not None
            delivery = (min(max(0.0, outlets[link].last_delay_s), _LONGEST_S), payload) if arrives else (0.0, b"")
            envelopes.append((link, tick + 1, self._pack((rank, size, ready_s, *delivery))))
        if self.setup.inlets:
            self.announce(_Message(rank, size, tick, 0.0, b"", None), ready_s)
        return envelopes

    def announce(self, message: _Message, ready_s: float) -> None:
        ready = message.sent_tick * TICK + fine_from_seconds(ready_s, self._tick_s)
        heappush(self._announced, (ready, message.rank, next(self._numbers), message))

    def advance(self, tick: int) -> None:
        """Send every frame that starts before this tick."""
        announced, now = self._announced, tick * TICK
        while self._free < now:
            while announced and announced[0][0] <= self._free:
                ready, _, _, message = heappop(announced)
                self._enqueue(message, ready)
            if queue := next(filter(None, self._queues), None):
                self._send_frame(queue)
            elif announced and announced[0][0] < now:
                self._free = announced[0][0]
            else:
                return

    def _enqueue(self, message: _Message, ready: int) -> None:
        queue = self._queues[message.rank]
        if len(queue) + (ready < self._last_ends[message.rank]) < self.setup.queue_messages:
            queue.append(message)
        elif message.inlet:
            message.inlet.overflow()

    def _send_frame(self, queue: deque[_Message]) -> None:
        setup, message = self.setup, queue[0]
        size = min(message.bytes_left, setup.frame_bytes or message.bytes_left)
        message.bytes_left -= size
        frame_s = min((8 * size + setup.frame_overhead_bits) / setup.rate_bit_s, _LONGEST_S)
        self._free += fine_from_seconds(frame_s, self._tick_s)
        if not message.bytes_left:
            queue.popleft()
            self._last_ends[message.rank] = self._free
            if message.inlet:
                arrival = self._free + fine_from_seconds(message.delay_s, self._tick_s)
                message.inlet.deliver(message, max(message.sent_tick + 1, ticks_from_fine(arrival)))


class BusInlet(Inlet):
    """The receiving end of a link that is part of a shared bus. What it is given to hold are envelopes."""

    def __init__(self, ticks: int, bus: SharedBus) -> None:
        super().__init__(ticks)
        self._bus = bus
        self._queued = self._overflowed = self._last_due = 0

    def content(self, payload: bytes) -> bytes:
        rank, size, ready_s, delay_s, content = unpack(payload)
        if not (type(rank) is type(size) is int and type(content) is bytes and isfinite(ready_s + delay_s)):
            raise TypeError
        if not (0 <= rank < len(self._bus.setup.ports) and 0 < size <= MAX_PAYLOAD_BYTES):
            raise ValueError
        if not (0 <= ready_s <= 1e30 and 0 <= delay_s <= _LONGEST_S):
            raise ValueError
        return content

    def hold(self, sent_tick: int, due_tick: int, payload: bytes) -> None:
        rank, size, ready_s, delay_s, content = unpack(payload)
        self._queued += bool(content)
        self._bus.announce(_Message(rank, size, sent_tick, delay_s, content, self if content else None), ready_s)

    def take(self, tick: int, listening: bool) -> list[tuple[int, bytes]]:
        self._bus.advance(tick)
        return super().take(tick, listening)

    def deliver(self, message: _Message, due_tick: int) -> None:
        self._queued -= 1
        if not self._bus.setup.reorder:
            due_tick = self._last_due = max(due_tick, self._last_due)
        super().hold(message.sent_tick, due_tick, message.payload)

    def overflow(self) -> None:
        self._queued -= 1
        self._overflowed += 1

    def counts(self) -> Received:
        counts = super().counts()
        return counts._replace(in_flight=counts.in_flight + self._queued, overflowed=self._overflowed)
