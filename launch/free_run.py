"""The crew of a free run: the plant never waits, and a node may die and rejoin."""

from collections import Counter
from collections.abc import Sequence
from time import monotonic
from typing import Any

from ..bus.messages import Actuation, Control, Frame, Received, Report, Sent, report_from_wire
from ..bus.security import Keys
from ..maths.vectors import ZERO
from ..plant.wiring import Wiring
from .options import Options
from .remote import RemoteCrew

_COAST = Actuation(ZERO, ZERO, None)


class FreeCrew(RemoteCrew):
    def __init__(self, wiring: Wiring, address: str, keys: Keys | None, options: Options) -> None:
        super().__init__(wiring, address, keys, options)
        self.misses = self._misses = [0] * len(wiring.nodes)
        self._actuations = [None] * len(wiring.nodes)
        self._flying = False
        self._controls: dict[int, Control] = {}  # the latest for each node
        self._owed: set[int] = set()  # the nodes that have not been sent theirs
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
            if node in self._addresses and self._send(node, ("tick", frame._replace(control=control), None)):
                self._owed.discard(node)
                self._missing.add(node)
        late -= self._missing
        # Past the deadline, it still reads what has already come.
        while (heard := self._hub.receive(int(1000 * max(0, until - monotonic())) if self._missing else 0)) or (
            self._missing and monotonic() < until
        ):
            if heard:
                self._handle(*heard)
        self._raise_first_failure()
        for node in late | self._missing:
            self._misses[node] += 1
        actuations, self._actuations = self._actuations, [None] * len(frames)
        return actuations

    def finish(self) -> None:
        for node in set(self._peers) - set(self._addresses):
            self._forget(node)
        self._failures.clear()
        for node in list(self._peers):
            self._send(node, ("stop", None))
        until = monotonic() + 2.0  # a node that is stopped, or far behind, spoils nothing
        self._awaited, self._missing = "final", set(self._peers)
        while self._missing and monotonic() < until:
            if heard := self._hub.receive():
                self._handle(*heard)
        if self._missing:
            self._notice(f"no final report from {', '.join(self.names[node] for node in sorted(self._missing))}")

    def _done(self, node: int, tick: int, actuation: Any, sent: Any, report: Any) -> None:
        if report:
            self.reports[node] = _together(self._earlier.get(node), report_from_wire(report))
        control = self._controls.get(node)
        if actuation and not (control and control.mode == "off"):
            self._actuations[node] = actuation  # if it is late, it acts from the next tick that is flown
        if tick == self._tick:
            self._missing.discard(node)

    def _other(self, node: int, kind: str, fields: tuple[Any, ...]) -> None:
        super()._other(node, kind, fields)
        if kind == "final" and (report := self.reports[node]):
            self.reports[node] = _together(self._earlier.get(node), report)
        if kind == "ready" and self._flying:
            self._notice(f"{self.names[node]} rejoined at tick {self._tick}")
            self._owed.add(node)
            self._send(node, ("peers", self._routes(node), False))
            for sender in {sender for sender, _ in self._sources[node]} & set(self._addresses):
                self._send(sender, ("peers", self._routes(sender, to=node), False))

    def _lose(self, node: int) -> None:
        if not self._flying:
            return super()._lose(node)
        self._forget(node)
        self._missing.discard(node)
        if report := self.reports[node]:
            self._earlier[node] = self.reports[node] = report._replace(telemetry={})
        if self.wiring.nodes[node].actuates:
            self._actuations[node] = _COAST
        name = self.names[node]
        self._notice(f"{name} died at tick {self._tick}; to rejoin: formflight node {name} --plant {self.address}")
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
