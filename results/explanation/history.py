"""Follows a flight's faults through its graph. It grows with the faults in the scenario, and not with the run."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import groupby
from math import inf

import numpy as np

from ...core.arrays.blocks import Block
from ...maths.ticks import ticks_from_seconds
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, Edge, edge_name
from .faults import SWITCHED_OFF, Fault, Spread
from .news import News

Event = tuple[int, str, str, str]  # its tick, kind, subject and cause
_Receivers = dict[str, dict[str, None]]  # by sender; a mapping keeps their order
_ROUNDING = 1e-12
_LIMITS = {"thrust": ("commanded_force_n", "max_force_n"), "torque": ("commanded_torque_n_m", "max_torque_n_m")}


def owner(computer: str) -> str:
    return computer.partition(".")[0]


class History:
    def __init__(self, scenario: Scenario) -> None:
        names, weights, chief = list(scenario.followers), scenario.weights, scenario.settings.chief
        self.faults: list[Fault] = []
        self.spread = Spread(names)  # its marks are the faults, and each follower's name
        self.hardware = _Hardware(scenario)
        self._events = deque[Event]()
        self._edges = {edge_name(edge): edge for edge in weights}
        self._touching = defaultdict[str, list[Edge]](list)
        for edge in weights:
            for name in edge:
                self._touching[name].append(edge)
        self._radios = {node.follower: node.name for node in scenario.wiring.nodes if node.has_radio}
        self._down: dict[str, Fault] = {}  # by link or computer: why it is down now
        self._lasting: dict[tuple[str, bool], Fault] = {}  # by subject, and whether it is a delay
        self._hung_while_off: dict[str, bool] = {}
        self._carrying: _Receivers = {name: {} for name in (LEADER, *names)}
        for sender, receiver in weights:
            self._carrying[sender][receiver] = None
        # The frame rides on a chief, so all feel what it does.
        self._feeling: _Receivers = {name: dict(self._carrying[name]) for name in names}
        self._chief = chief
        if chief:
            self._feeling[chief] = dict.fromkeys(names)
        self.news = News(names, self._carrying) if self._carrying[LEADER] else None
        self._untold = [(name, self.spread.bit(name)) for name in names]

    def add_events(self, events: Iterable[Event]) -> None:
        """Before the block that holds their ticks."""
        self._events += events

    def update(self, block: Block) -> None:
        due = list(self.hardware.onsets(block))
        while self._events and self._events[0][0] < block.first_tick + len(block):
            due.append(self._events.popleft())
        due.sort(key=lambda event: event[0])
        if self._untold and not (due and due[0][0] == 0):
            self._step(0, ())
        for tick, events in groupby(due, key=lambda event: event[0]):
            self._step(tick, events)

    def _step(self, tick: int, events: Iterable[Event]) -> None:
        given, self._untold = self._untold, []
        touched: dict[Edge, None] = {}
        for _, kind, subject, cause in events:
            fault = self._note(tick, kind, subject, cause)
            if subject in self._edges:
                touched[self._edges[subject]] = None
                continue
            follower = owner(subject.partition("->")[0])
            touched |= dict.fromkeys(self._touching[follower])
            if fault:
                given.append((follower, self.spread.bit(fault)))
        lost, gained = dict[Edge, Fault](), list[Edge]()
        for edge in touched:
            sender, receiver = edge
            obstacle = self._obstacle(edge)
            if obstacle and receiver in self._carrying[sender]:
                lost[edge] = obstacle
                del self._carrying[sender][receiver]
            elif not obstacle and receiver not in self._carrying[sender]:
                gained.append(edge)
                self._carrying[sender][receiver] = None
            given += [(receiver, bits) for bits in self._felt_over(edge)]
        self.spread.give(tick, given, self._feeling)
        if self.news and (lost or gained):
            self.news.change(tick, self._carrying, lost, gained)

    def _note(self, tick: int, kind: str, subject: str, cause: str) -> Fault | None:
        """The fault that this event begins, if it begins one."""
        if kind in ("no_fix", "empty_tank", *_LIMITS):
            self.faults.append(Fault(kind, subject, tick, int(cause) if cause else None))
            return self.faults[-1]
        key = subject, kind == "delay"
        lasting, down = self._lasting.get(key), self._down.get(subject)
        if cause == SWITCHED_OFF:  # which hides any fault on the link, until it is switched on again
            self._down[subject] = Fault(cause, subject, tick)
            return None
        if lasting and kind == "link_down" and lasting.kind == cause:
            self._down[subject] = lasting
            return None
        if lasting and lasting.kind in ("crash", "watchdog"):
            if kind != "restart":  # it is off, and a hang that outlasts that begins at the restart
                self._hung_while_off[subject] = kind == "hang"
                return None
            kind = "hang" if self._hung_while_off.pop(subject, False) else kind
        elif lasting and lasting.kind == kind == "hang":
            return None
        if lasting:
            self._lasting.pop(key).end = tick
        if kind in ("link_up", "restart", "resume"):
            self._down.pop(subject, None)
            return None
        if cause == "as in the scenario":
            return None
        fault = Fault(cause if kind == "link_down" else kind, subject, tick, detail=cause if kind == "delay" else "")
        self.faults.append(fault)
        self._lasting[key] = fault
        if kind != "delay":
            fault.off_since = down.start if down and down.kind == SWITCHED_OFF else None
            self._down[subject] = fault
        return fault

    def _radio_down(self, follower: str) -> Fault | None:
        return self._down.get(self._radios.get(follower, ""))

    def _obstacle(self, edge: Edge) -> Fault | None:
        return self._radio_down(edge[0]) or self._radio_down(edge[1]) or self._down.get(edge_name(edge))

    def _felt_over(self, edge: Edge) -> Iterator[int]:
        """Opens or closes the edge to marks, and gives those that its receiver gets by it now."""
        (sender, receiver), name = edge, edge_name(edge)
        down, listening = self._down.get(name), not self._radio_down(receiver)
        mute = self._radio_down(sender)
        if sender != LEADER and listening and not down and not mute:
            self._feeling[sender][receiver] = None
            yield self.spread.held_by(sender)
        elif sender not in (LEADER, self._chief):
            self._feeling[sender].pop(receiver, None)
        if mute and listening and not down:  # its silence is felt, and nothing else that happens to it
            yield self.spread.bit(mute)
        fault = down or self._lasting.get((name, True))
        if fault and fault.kind != SWITCHED_OFF and listening and not mute:
            yield self.spread.bit(fault)


class _Hardware:
    """Faults that are no events: thrusters at their limit, an empty tank, and outages of the position fix."""

    def __init__(self, scenario: Scenario) -> None:
        self._names, tick_s = list(scenario.followers), scenario.settings.tick_s
        actuators = [follower.actuators for follower in scenario.followers.values()]
        limits = {
            kind: np.array([getattr(each, key) or inf for each in actuators]) for kind, (_, key) in _LIMITS.items()
        }
        self._limits = {kind: values * (1 - _ROUNDING) for kind, values in limits.items() if values.min() < inf}
        self._dry_kg = np.array([each.dry_mass_kg or 0.0 for each in actuators]) * (1 + _ROUNDING)
        self._ticks = {kind: np.zeros(len(actuators), int) for kind in ("empty_tank", *_LIMITS)}
        windows = [
            (
                *(
                    ticks_from_seconds(min(max(0, time_s), 2 * scenario.settings.duration_s), tick_s)
                    for time_s in window
                ),
                name,
            )
            for name, follower in scenario.followers.items()
            for window in follower.sensors.outages_s
        ]
        self._outages = deque(sorted((start, "no_fix", name, str(end)) for start, end, name in windows if end > start))

    def ticks(self, kind: str, follower: str) -> int:
        """For how many the follower has had this fault."""
        return int(self._ticks[kind][self._names.index(follower)])

    def onsets(self, block: Block) -> Iterator[Event]:
        found = {kind: abs(block[_LIMITS[kind][0]]).max(axis=2) >= limit for kind, limit in self._limits.items()}
        if self._dry_kg.any():
            found["empty_tank"] = block["mass_kg"] <= self._dry_kg
        for kind, having in found.items():
            counts = having.sum(axis=0)
            for index in np.flatnonzero((counts > 0) & (self._ticks[kind] == 0)):
                yield block.first_tick + int(having[:, index].argmax()), kind, self._names[index], ""
            self._ticks[kind] += counts
        while self._outages and self._outages[0][0] < block.first_tick + len(block):
            yield self._outages.popleft()
