"""A node's ZeroMQ connections to its neighbours: a PUSH socket for each outgoing link, one PULL for all incoming.

A frame is [run, token, number, sent tick, due tick, payload]. The plant gives each link's token to its two ends and
to nobody else. A link starts with an empty frame, which proves the connection, and ends with another.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from math import inf

import zmq

from ...core.errors import Broken
from ..codec import packer, unpack
from ..links.ends import Inlet
from .answers import MALFORMED
from .security import Gate, Keys, trust
from .sockets import MAX_MESSAGE_BYTES, NOBLOCK, RCVMORE, bind, explained, new_socket, send_frame

_MOST_WAITING = 32


class Crosslinks:
    def __init__(
        self,
        run: bytes,
        tokens: tuple[Sequence[bytes], Sequence[bytes]],
        names: tuple[Sequence[str], Sequence[str]],
        inlets: Sequence[Inlet],
        checks: Sequence[Callable[[bytes], None]],
        lockstep: bool,
    ) -> None:
        """`tokens` and `names` are those of the outgoing links, then of the incoming ones.

        Each incoming link has a check, which raises for a payload that its flight software could not read.
        """
        self._run, self._inlets, self._checks, self._lockstep = run, inlets, checks, lockstep
        self._out_tokens, self._inlet_of = tokens[0], {token: index for index, token in enumerate(tokens[1])}
        self._out_names, self._in_names = names
        self.sent, self._received = [0] * len(tokens[0]), [0] * len(tokens[1])
        self._waiting: list[list[tuple[int, int, bytes]]] = [[] for _ in tokens[0]]
        self._first_due = [inf] * len(tokens[0])
        self._greetings = [0] * len(tokens[1])
        self._refused: Counter[str] = Counter()
        self._pack = packer()
        self._context: zmq.Context[zmq.Socket[bytes]] | None = None
        self._outgoing: dict[int, zmq.Socket[bytes]] = {}
        self._keys: Keys | None = None
        self._gate: Gate | None = None

    def listen(
        self, context: zmq.Context[zmq.Socket[bytes]], address: str, keys: Keys | None, allowed: Sequence[str]
    ) -> str:
        self._incoming = new_socket(context, zmq.PULL)
        self._context, self._keys = context, keys
        self._gate = Gate(self._incoming, keys, allowed) if keys and self._inlets else None
        return bind(self._incoming, address) if self._inlets else ""

    def connect(self, link: int, address: str, key: str | None) -> None:
        """Open an outgoing link, or move it to a neighbour that has rejoined."""
        assert self._context
        if link in self._outgoing:
            self._outgoing[link].close()
        socket = self._outgoing[link] = new_socket(self._context, zmq.PUSH)
        if self._keys and key:
            trust(socket, self._keys, key)
        with explained(f"connect {self._out_names[link]} to {address}"):
            socket.connect(address)
        self._put(link, -1, -1, b"")

    def send(self, tick: int, transmissions: Sequence[tuple[int, int, bytes]]) -> None:
        """Call it at every tick, with each new message's link, due tick and payload.

        In lockstep a link's frames wait until one is due at the next tick, and then go together: waking the
        receiver's I/O thread costs more than all else that is done to a message.
        """
        first_due = self._first_due
        for link, due_tick, payload in transmissions:
            waiting = self._waiting[link]
            waiting.append((tick, due_tick, payload))
            if len(waiting) >= _MOST_WAITING or not self._lockstep:
                first_due[link] = 0
            elif len(waiting) == 1 or due_tick < first_due[link]:
                first_due[link] = due_tick
        for link, due_tick in enumerate(first_due):
            if due_tick <= tick + 1:
                self._flush(link)

    def say_farewell(self, waiting: Callable[[list[str]], None]) -> None:
        """Send all that is left, and receive until each in-neighbour has done the same."""
        for link in self._outgoing:
            self._flush(link)
            self._put(link, -1, -1, b"")
        while self._lockstep and (silent := [at for at, count in enumerate(self._greetings) if count < 2]):
            try:
                self._take(self._incoming.recv())
            except zmq.Again:
                waiting([self._in_names[at] for at in silent])
        self.drain()

    def _flush(self, link: int) -> None:
        for message in self._waiting[link]:
            self._put(link, *message)
        self._waiting[link].clear()
        self._first_due[link] = inf

    def _put(self, link: int, tick: int, due_tick: int, payload: bytes) -> None:
        frame = self._pack((self._run, self._out_tokens[link], self.sent[link], tick, due_tick, payload))
        self.sent[link] += 1
        try:
            send_frame(self._outgoing[link], frame, NOBLOCK)
        except (zmq.Again, KeyError):
            if self._lockstep:
                raise Broken(f"the transport under {self._out_names[link]} is not taking messages") from None

    def collect(self, counts: Sequence[int], waiting: Callable[[list[str]], None]) -> None:
        """Receive until each incoming link has brought this many frames. `waiting` is told, often, which have not."""
        received = self._received
        for link, count in enumerate(counts):
            while received[link] < count:
                try:
                    self._take(self._incoming.recv())
                except zmq.Again:
                    waiting([self._in_names[at] for at, wanted in enumerate(counts) if received[at] < wanted])

    def drain(self) -> None:
        """Receive what has come, without waiting."""
        for _ in range(10_000):
            try:
                self._take(self._incoming.recv(NOBLOCK))
            except zmq.Again:
                return

    def refusals(self) -> dict[str, int]:
        return dict(self._refused + Counter(unknown_key=self._gate.refused if self._gate else 0))

    def close(self) -> None:
        for socket in (self._incoming, *self._outgoing.values()) if self._context else ():
            socket.close(linger=0)
        if self._gate:
            self._gate.close()

    def _take(self, frame: bytes) -> None:
        if self._incoming.get(RCVMORE):
            self._incoming.recv_multipart()
            self._refused["malformed"] += 1
        elif cause := self.accept(frame):
            self._refused[cause] += 1

    def accept(self, frame: bytes) -> str | None:
        """Hold the frame's message in its link's inlet, or say why not."""
        if len(frame) > MAX_MESSAGE_BYTES:
            return "oversized"
        try:
            run, token, number, sent_tick, due_tick, payload = unpack(frame)
            link = self._inlet_of.get(token)
        except MALFORMED:
            return "malformed"
        if not (type(number) is type(sent_tick) is type(due_tick) is int and type(payload) is bytes):
            return "malformed"
        if run != self._run:
            return "another_run"
        if link is None:
            return "not_a_neighbour"
        try:
            if payload and (content := self._inlets[link].content(payload)):
                self._checks[link](content)
        except MALFORMED:
            return "malformed"
        if not (0 <= sent_tick < due_tick if payload else sent_tick == due_tick == -1):
            return "malformed"
        if self._lockstep and number != self._received[link]:
            if number < self._received[link]:
                return "repeated"
            raise Broken(f"the transport under {self._in_names[link]} lost a message, which no injected fault explains")
        self._received[link] = number + 1
        if payload:
            self._inlets[link].hold(sent_tick, due_tick, payload)
        else:
            self._greetings[link] += 1
        return None
