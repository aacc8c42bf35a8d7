"""The node group of a free run: the plant never waits, and a node may die and rejoin."""

import shlex
from collections import Counter
from collections.abc import Sequence
from math import inf
from time import monotonic, sleep
from typing import Any

from ...bus.messages import Actuation, Control, Frame, Received, Report, Sent, with_burns
from ...bus.transport.security import Keys
from ...bus.transport.sockets import SLICE_MS
from ...core.notices import Notice
from ...maths.vectors import ZERO
from ...plant.wiring import Wiring
from ...topologies.edges import few
from ..options import Options
from .remote import RemoteNodes

_COAST = Actuation(ZERO, ZERO, None)
_FINAL_S = 3.0
_MOST_NOTICES = 100


class FreeRunningNodes(RemoteNodes):
    def __init__(self, wiring: Wiring, address: str, keys: Keys | None, options: Options) -> None:
        super().__init__(wiring, address, keys, options)
        self.misses = self._misses = [0] * len(wiring.nodes)
        self._actuations = [None] * len(wiring.nodes)
        self._flying = False
        self._controls: dict[int, Control] = {}  # the latest for each node
        self._owed: set[int] = set()  # the nodes that have not been sent theirs
        self._answered: dict[int, int] = {}  # the last tick
        self._unanswered: dict[int, float] = {}  # since when
        self._earlier: dict[int, Report] = {}  # the counts of processes that have died

    def exchange(self, frames: Sequence[Frame], until: float | None) -> Sequence[Actuation | None]:
        assert until is not None
        self._flying, self._tick, self._awaited = True, frames[0].tick, "done"
        late, self._missing = set(range(len(frames))), set()
        for node, frame in enumerate(frames):
            if frame.control:
                self._controls[node] = frame.control
                self._owed.add(node)
            control = self._controls.get(node) if node in self._owed else None
            if node in self._addresses and self._offer(node, ("tick", frame._replace(control=control), None)):
                self._owed.discard(node)
                self._missing.add(node)
                self._unanswered.setdefault(node, monotonic())
        late -= self._missing
        self._listen(until)
        self._read_what_has_come()
        self._raise_first_failure()
        for node in late | self._missing:
            self._misses[node] += 1
        actuations = self._actuations
        self._actuations = [None] * len(frames)
        return actuations

    def finish(self) -> None:
        self._failures.clear()
        self._awaited, self._missing = "final", set(self._addresses)
        for node in list(self._addresses):
            self._send(node, ("stop",))
        self._listen(monotonic() + _FINAL_S)  # a node that is stopped spoils nothing
        if self._missing:
            names = few(self.names[node] for node in sorted(self._missing))
            self._note("free run", f"no final report from {names}, so the counts of messages are those last reported")

    def _note(self, subject: str, text: str) -> None:
        """Keep a notice for the summary."""
        if len(self.notices) < _MOST_NOTICES:
            self.notices.append(Notice("warning", subject, text))

    def _listen(self, until: float) -> None:
        while self._missing and (left_s := until - monotonic()) > 0:
            if heard := self._hub.receive(min(int(1000 * left_s), SLICE_MS)):
                self._handle(*heard)
            elif left_s < 0.001:  # ZeroMQ waits in whole milliseconds, and to spin would starve the nodes
                sleep(left_s)
            elif left_s > 2 * SLICE_MS / 1000:
                self._pulse()
                self._ping()

    def _done(self, node: int, tick: int, actuation: Any, sent: Any, report: Report | None) -> None:
        if not (self._flying and node in self._addresses and self._answered.get(node, -1) < tick <= self._tick):
            return self._refuse("out_of_turn")
        self._answered[node] = tick
        self._unanswered.pop(node, None)
        if report:
            self._keep(node, report)
        control = self._controls.get(node)
        if actuation and not (control and control.mode == "off"):
            # If it is late, it acts from the next tick that is flown. It takes over the burns of one that it overtakes.
            self._actuations[node] = with_burns(actuation, (self._actuations[node] or ())[3:])
        if tick == self._tick and self._awaited == "done":
            self._missing.discard(node)
        return None

    def _keep(self, node: int, report: Report) -> None:
        self.reports[node] = _together(self._earlier.get(node), report)

    def _welcome(self, node: int, address: str, pid: int) -> None:
        super()._welcome(node, address, pid)
        if self._flying:
            self._notice(f"{self.names[node]} rejoined at tick {self._tick}")
            self._note(self.names[node], f"it rejoined at tick {self._tick}, with fresh flight software")
            self._owed.add(node)
            self._send(node, ("peers", self._roster.routes(node), False))
            for sender in {sender for sender, _ in self._sources[node]} & set(self._addresses):
                self._send(sender, ("peers", self._roster.routes(sender, to=node), False))

    def _challenge(self, node: int) -> None:
        """A board that lost its power closes no connection, so silence past the deadline frees its name too."""
        if monotonic() - self._unanswered.get(node, inf) <= self._options.deadline_s:
            return super()._challenge(node)
        self._send(node, ("bye", 3, f"another {self.names[node]} took this one's place"))
        return self._lose(node) if node in self._peers else None

    def _lose(self, node: int) -> None:
        if not self._flying:
            return super()._lose(node)
        self._forget(node)
        self._missing.discard(node)
        self._unanswered.pop(node, None)
        if report := self.reports[node]:
            self._earlier[node] = self.reports[node] = report._replace(telemetry={})
        if self.wiring.nodes[node].actuates:
            self._actuations[node] = _COAST
        name = self.names[node]
        command = shlex.join(["formflight", "node", name, "--plant", self.address])
        if self._keys:
            command += " --keys DIR"
        self._note(name, f"its process was lost at tick {self._tick}, which is no event of the scenario")
        advice = self.how_to_rejoin.format(name=name, command=command)
        self._notice(f"{name} died at tick {self._tick}; to rejoin: {advice}")
        return None


def _together(earlier: Report | None, later: Report) -> Report:
    if earlier is None:
        return later
    outlets = [
        Sent(a.sent + b.sent, a.bytes + b.bytes, dict(Counter(a.dropped) + Counter(b.dropped)))
        for a, b in zip(earlier.outlets, later.outlets, strict=True)
    ]
    inlets = [
        Received(*map(sum, zip(a, b, strict=True)))._replace(
            in_flight=b.in_flight, age=b.age, delay_max=max(a.delay_max, b.delay_max), age_max=max(a.age_max, b.age_max)
        )
        for a, b in zip(earlier.inlets, later.inlets, strict=True)
    ]
    return later._replace(outlets=outlets, inlets=inlets)
