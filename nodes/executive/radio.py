"""The radio task, between the crosslinks and the ports."""

from collections.abc import Sequence
from typing import Any

from ...bus.codec import packer, unpack
from ...bus.links.ends import MAX_PAYLOAD_BYTES, SECOND_STREAM
from ..setup import TaskSetup
from .mailbox import OTHERS, Arrivals
from .ports import MESSAGE_PORTS
from .runner import Board, Runner


class RadioRunner(Runner):
    """Listens at the start of each frame that it is part of, and transmits at its place in the order."""

    def __init__(self, setup: TaskSetup, part: Any, board: Board, user: str = "law") -> None:
        super().__init__(setup, part, board)
        self._pack, software = packer(), board.software
        channel, self._ports = software.channels[user], MESSAGE_PORTS[user]
        self._port, self._tag = self._ports.message, SECOND_STREAM if user == "safety" else b""
        self._newest_tick = dict.fromkeys(channel.peers, -1)
        self._waiting: list[tuple[str, int, bytes]] = []
        self._heard = board.ports[self._ports.neighbours] = {}
        self._for_the_bus = None  # the inbox of a part on another computer
        if self._ports.inbox in setup.writes and self._ports.inbox in software.routes:
            self._for_the_bus = Arrivals(len(channel.peers))
        self._heard_count = 0
        self._outlets = {name: link for name, link in channel.outlets.items() if link is not None}
        self._crosslinks = tuple(self._outlets.values())
        self._last_sent: Any = None
        self._sent_until_s: dict[str, float] | None = None  # by neighbour, the newest time stamp that was addressed

    def accept(self, neighbour: str, sent_tick: int, payload: bytes) -> None:
        self._waiting.append((neighbour, sent_tick, payload))

    def listen(self) -> None:
        board, newest_tick = self.board, self._newest_tick
        tick, arrivals = board.tick, self._for_the_bus or board.inboxes.get(self._ports.inbox)
        for neighbour, sent_tick, payload in self._waiting:
            message = unpack(payload)
            if sent_tick >= newest_tick[neighbour]:
                newest_tick[neighbour], self._heard[neighbour] = sent_tick, (tick, message)
            if arrivals:
                arrivals.add((neighbour, tick, message))
        self._waiting.clear()
        if self._for_the_bus:
            board.ports[self._ports.inbox] = self._batch(self._for_the_bus)

    def run(self) -> bool:
        board = self.board
        message = board.ports.get(self._port)
        if message and message is not self._last_sent and self._crosslinks:
            self._last_sent = message
            if type(message) is dict:
                board.broadcast = self._addressed(message)
            else:
                board.broadcast = ((self._crosslinks, self._tag + self._pack(message), 0.0),)
        return True

    def _batch(self, arrivals: Arrivals) -> tuple[int, list[Any]]:
        """The count of all messages heard, and the newest of those that wait which fit in one message on the bus."""
        messages, discarded = arrivals.take()
        self._heard_count += len(messages) + discarded
        room, first = MAX_PAYLOAD_BYTES - 32, len(messages)
        while first and (room := room - len(self._pack(messages[first - 1]))) >= 0:
            first -= 1
        return self._heard_count, messages[first:]

    def _addressed(self, messages: dict[str, Any]) -> list[tuple[Sequence[int], bytes, float]]:
        board, departures = self.board, []
        if self._sent_until_s is None:  # what was written before this computer booted is not sent again
            self._sent_until_s = dict.fromkeys(self._outlets, board.time_s - (board.steps - 0.5) * board.clock_tick_s)
        for name, link in self._outlets.items():
            message = messages.get(name, messages.get(OTHERS))
            if message and message[0] > self._sent_until_s[name]:
                self._sent_until_s[name] = message[0]
                departures.append(((link,), self._tag + self._pack(message), 0.0))
        return departures


class SharedRadioRunner(RadioRunner):
    """Carries the safety filter's messages too, each behind a tag. They go first."""

    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        super().__init__(setup, part, board)
        self._safety = RadioRunner(setup, part, board, "safety")

    def accept(self, neighbour: str, sent_tick: int, payload: bytes) -> None:
        if payload.startswith(SECOND_STREAM):
            self._safety.accept(neighbour, sent_tick, payload[1:])
        else:
            super().accept(neighbour, sent_tick, payload)

    def listen(self) -> None:
        super().listen()
        self._safety.listen()

    def run(self) -> bool:
        board = self.board
        self._safety.run()
        first, board.broadcast = board.broadcast or (), None
        super().run()
        board.broadcast = [*first, *(board.broadcast or ())]
        return True
