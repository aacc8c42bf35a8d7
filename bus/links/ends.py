"""The two ends of a link. The sender decides each message's fate; the receiver holds it until it is due."""

from heapq import heappop, heappush
from math import ceil, inf

from ...core.errors import Broken
from ...maths.streams import stream
from ...maths.ticks import SLACK, ticks_from_seconds
from ..messages import Received, Sent
from .impairments import BurstChain, Transmitter, bounded, delay_model, jitter_model
from .settings import Impairments

HEADER_BYTES = 16  # charged on every message, for addresses, a sequence number and a checksum
MAX_PAYLOAD_BYTES = 65_536 - 64  # with the transport's own header, it fits the 64 KiB that a receiver takes
SECOND_STREAM = b"\xc1"  # starts each payload of a link's second stream of messages; msgpack never uses this byte
_NEVER = 2**62  # a due tick that no run reaches and the wire still carries


class Outlet:
    """The sending end."""

    def __init__(self, name: str, settings: Impairments, i: int, seed: int, tick_s: float, ticks: int) -> None:
        self.blocked: str | None = None  # why the plant says that this link is down
        self.forced_delay_s: float | None = None
        self.last_delay_s = 0.0  # of the last message that was not lost, with its jitter
        self._name, self._tick_s, self._ticks = name, tick_s, ticks
        self._delay_s = delay_model(settings, i, name)
        self._loss = bounded(settings.loss, i, f"loss of {name}", most=1.0)
        self._fixed_loss = settings.loss.number  # None for a formula
        self._fixed_delay_s = settings.delay_s.number if settings.delay_trace is None else None
        self._chance = stream(seed, "link", name, "loss").random
        jitter, bursts, rate = settings.jitter, settings.bursts, settings.rate_bit_s
        self._jitter_s = jitter_model(jitter, stream(seed, "link", name, "jitter")) if jitter else None
        self._in_order = jitter is not None and not jitter.reorder
        self._bursts = BurstChain(bursts, stream(seed, "link", name, "bursts")) if bursts else None
        self._burst_loss = bursts.loss if bursts else 0.0
        self._transmitter = Transmitter(rate, settings.queue_messages) if rate else None
        self._period = max(1, ticks_from_seconds(settings.send_period_s or tick_s, tick_s))
        self._last_ticks, self._last_due = [-self._period] * 2, 0
        self._sent = self._bytes = 0
        self._dropped: dict[str, int] = {}

    def send(self, tick: int, payload_bytes: int, ready_s: float = 0.0, stream: int = 0) -> int | None:
        """The tick at which a message, ready this long after `tick`, is usable; None if it never will be.

        `send_period_s` thins each stream by itself, so that neither can starve the other.
        """
        if payload_bytes > MAX_PAYLOAD_BYTES:
            raise Broken(f"a message on {self._name} has {payload_bytes} bytes, over the limit of 64 KiB")
        if self._period > 1:
            if 0 < tick - self._last_ticks[stream] < self._period:
                return None
            self._last_ticks[stream] = tick
        self._sent += 1
        size = payload_bytes + HEADER_BYTES
        self._bytes += size
        t = tick * self._tick_s
        # Draw first, so that one fault never shifts the draws of another.
        chance = self._chance()
        jitter_s = self._jitter_s() if self._jitter_s else 0.0
        if self._transmitter:
            queued_s = self._transmitter.enqueue(t + ready_s, size)
            if queued_s is None:
                return self._drop(self.blocked or "queue_full")
            ready_s += queued_s
        if self.blocked:
            return self._drop(self.blocked)
        if self._bursts and self._bursts.in_burst(t):
            if chance < self._burst_loss:
                return self._drop("burst")
        elif chance < (self._loss(t) if self._fixed_loss is None else self._fixed_loss):
            return self._drop("loss")
        delay_s = self._fixed_delay_s if self.forced_delay_s is None else self.forced_delay_s
        if delay_s is None:
            delay_s = self._delay_s(t)
        if not delay_s < inf:
            return self._drop("trace")
        self.last_delay_s = delay_s = delay_s + jitter_s
        wait = (ready_s + delay_s if delay_s > 0 else ready_s) / self._tick_s - SLACK
        due = tick + (1 if wait <= 1 else ceil(wait) if wait < self._ticks else _NEVER)
        if self._in_order:
            due = self._last_due = max(due, self._last_due)
        return due

    def _drop(self, cause: str) -> None:
        self._dropped[cause] = self._dropped.get(cause, 0) + 1

    def counts(self) -> Sent:
        return Sent(self._sent, self._bytes, dict(self._dropped))


class Inlet:
    """The receiving end."""

    def __init__(self, ticks: int) -> None:
        self._ticks = ticks
        self._held: list[tuple[int, int, int, bytes]] = []
        self._arrived = self._past_the_end = self._delivered = self._missed = 0
        self._delay_sum = self._delay_max = 0
        self._newest = self._age = -1
        self._age_sum = self._age_max = self._aged = 0

    def content(self, payload: bytes) -> bytes:
        """The part of a payload that is for the flight software."""
        return payload

    def hold(self, sent_tick: int, due_tick: int, payload: bytes) -> None:
        self._arrived += 1
        if due_tick < self._ticks:
            heappush(self._held, (due_tick, self._arrived, sent_tick, payload))
        else:
            self._past_the_end += 1

    def take(self, tick: int, listening: bool) -> list[tuple[int, bytes]]:
        """The messages now due, each with the tick it was sent at. They are lost if nobody is listening."""
        held, due = self._held, []
        while held and held[0][0] <= tick:
            _, _, sent_tick, payload = heappop(held)
            if not listening:
                self._missed += 1
                continue
            due.append((sent_tick, payload))
            self._delivered += 1
            delay = tick - sent_tick
            self._delay_sum += delay
            if delay > self._delay_max:
                self._delay_max = delay
            if sent_tick > self._newest:
                self._newest = sent_tick
        if self._newest >= 0:
            self._age = age = tick - self._newest
            self._age_sum += age
            self._aged += 1
            if age > self._age_max:
                self._age_max = age
        return due

    def counts(self) -> Received:
        in_flight = len(self._held) + self._past_the_end
        delays, ages = (self._delay_sum, self._delay_max), (self._age, self._age_sum, self._age_max, self._aged)
        return Received(self._delivered, self._missed, in_flight, *delays, *ages)
