"""A part's messages: from the radio's ports to what the part reads, and from what it returns to the radio's port.

On those ports a message is in its wire form: a time stamp, and then its fields or nothing.
"""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from ..interfaces import Inbox, Neighbour
from ..records.record import Record, Warn
from ..setup import Channel, Software
from .errors import WrongOutput

INBOX_MESSAGES = 256  # for each in-neighbour
OTHERS = ""  # among addressed messages, the key of the one for each neighbour that is not named

_new = tuple.__new__  # makes a NamedTuple in half the time, on the path that runs every tick

Arrived = tuple[str, int, Any]  # the sender, the tick at which the radio heard it, and the message


class Arrivals:
    """The messages that wait to be read, oldest first. When it is full, the oldest is discarded."""

    def __init__(self, neighbours: int) -> None:
        self.waiting: deque[Arrived] = deque(maxlen=INBOX_MESSAGES * max(1, neighbours))
        self._count = 0
        self._radios_count: int | None = None

    def add(self, arrived: Arrived) -> None:
        self.waiting.append(arrived)
        self._count += 1

    def add_from_bus(self, batch: tuple[int, Sequence[Arrived]]) -> None:
        """A radio on another computer sends its running count too, which shows what the bus has lost."""
        count, messages = batch
        expected = len(messages) if self._radios_count is None else count - self._radios_count
        self.waiting.extend(messages)
        self._count += max(expected, len(messages))
        self._radios_count = count

    def take(self) -> tuple[list[Arrived], int]:
        """All that wait, and how many were discarded since this was last called."""
        messages, count = list(self.waiting), self._count
        self.waiting.clear()
        self._count = 0
        return messages, count - len(messages)


@dataclass(slots=True)
class _Sender:
    """An in-neighbour whose Message has every field of ours, with its last message that was converted."""

    name: str
    weight: float
    places: list[int]  # of our fields in its messages
    read: Callable[[Any, list[int]], Any]
    wire: Any = None
    message: Any = None


class Mailbox:
    """For any part that declares a `Message`."""

    def __init__(self, part: Any, software: Software, channel: Channel, warn: Warn) -> None:
        owner = getattr(part, "declared_by", type(part))  # an external program stands in for a class
        self.record = record = Record(part.Message, owner, "its message", warn)
        self._software, self._warn, self._has_message = software, warn, part.Message is not None
        self._outlets = channel.outlets
        self._senders: dict[str, _Sender] = {}
        for name, peer in channel.peers.items():
            if set(record.names) <= set(peer.fields):
                places = [1 + peer.fields.index(key) for key in record.names]
                alike = tuple(peer.types[place - 1] for place in places) == record.types
                self._senders[name] = _Sender(name, peer.weight, places, record.read if alike else record.read_other)
        self._in_order = tuple(self._senders.values())

    def neighbours(self, heard: Mapping[str, Any], tick: int, time_s: float) -> list[Neighbour]:
        """The newest message of each."""
        neighbours = []
        for sender in self._in_order:
            name = sender.name
            if name in heard:
                heard_tick, wire = heard[name]
                if wire is not sender.wire and self._has_message:
                    if len(wire) == 1:
                        continue  # a time stamp alone
                    sender.message = sender.read(wire, sender.places)
                    if not self.record.mutable:
                        sender.wire = wire
                silence_s = 0.0 if heard_tick == tick else _seconds(tick - heard_tick, self._software.tick_s)
                neighbours.append(_new(Neighbour, (name, sender.weight, sender.message, time_s - wire[0], silence_s)))
        return neighbours

    def inbox(self, arrivals: Arrivals, tick: int, time_s: float) -> Inbox:
        arrived, discarded = arrivals.take()
        if discarded:
            cause = f"its inbox holds {arrivals.waiting.maxlen}, and the onboard bus may lose some"
            self._warn("inbox", f"messages were discarded before it read them, first {discarded} ({cause})")
        messages = []
        for name, heard_tick, wire in arrived:
            sender = self._senders.get(name)
            if sender and (len(wire) > 1 or not self._has_message):
                message = sender.read(wire, sender.places) if self._has_message else None
                silence_s = _seconds(tick - heard_tick, self._software.tick_s)
                messages.append(Neighbour(name, sender.weight, message, time_s - wire[0], silence_s))
        return Inbox(messages, discarded)

    def addressed(self, time_s: float, for_others: Any, to: Any, before: Any) -> dict[str, tuple[Any, ...]]:
        """The newest message for each neighbour. Those from `before` stay, for a radio that has not yet run."""
        if not isinstance(to, Mapping):
            raise WrongOutput(f"`to` must be a dict from a neighbour's name to its message, not {to!r:.80}")
        software = self._software
        messages: dict[str, tuple[Any, ...]]
        if for_others:
            messages = {OTHERS: (time_s, *self.record.write(for_others))}
        else:
            messages = dict(before) if type(before) is dict else {}
        for name, message in to.items():
            if name in self._outlets:
                if message is not None:
                    is_stamp = type(message) is tuple and not message
                    messages[name] = (time_s,) if is_stamp else (time_s, *self.record.write(message))
                elif for_others:
                    messages[name] = ()
            elif name not in software.roster:
                raise WrongOutput(f"it addresses {name!r:.80}, which is no follower's name")
            elif message is not None:
                linked = name in software.channels["law"].outlets
                cause = "it has no filter that reads it" if linked else f"there is no link {software.follower}->{name}"
                self._warn("no link", f"a message to {name} was not sent: {cause}")
        return messages


@lru_cache(maxsize=256)
def _seconds(ticks: int, tick_s: float) -> float:
    """Rounded, so that three ticks of 0.1 s are not above 0.3 s."""
    return round(ticks * tick_s, 12)
