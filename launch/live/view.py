"""What the live page shows of a flight. None of it grows with the run's length."""

from collections import Counter, deque
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic_core import to_json

from ...core.arrays.blocks import Array, Block
from ...core.settings import plain
from ...maths.formulas import FormulaError
from ...plant.events import Event
from ...results import palette
from ...results.evaluation.slots import Slots
from ...results.evaluation.traffic import dropped
from ...results.recording.topics import Message
from ...topologies.edges import LEADER, edge_name
from ..flight import Flight
from ..node_groups.remote import RemoteNodes
from .actions import in_words
from .board import Picture

BINS = 512
_LOG_LINES = 40


class Peaks:
    """Each follower's largest error in every bin of ticks. When the bins are full, neighbours merge."""

    def __init__(self, followers: int) -> None:
        self.bin_ticks, self._used = 1, 0
        self._peaks_m = np.zeros((BINS, followers))

    def add(self, first_tick: int, distance_m: Array) -> None:
        ticks = first_tick + np.arange(len(distance_m))
        while ticks[-1] >= BINS * self.bin_ticks:
            merged = np.maximum(self._peaks_m[0::2], self._peaks_m[1::2])
            self._peaks_m, self.bin_ticks = np.vstack([merged, np.zeros_like(merged)]), 2 * self.bin_ticks
        bins, starts = np.unique(ticks // self.bin_ticks, return_index=True)
        self._peaks_m[bins] = np.maximum(self._peaks_m[bins], np.maximum.reduceat(distance_m, starts))
        self._used = int(bins[-1]) + 1

    def copy(self) -> Array:
        return self._peaks_m[: self._used].copy()


class View:
    def __init__(self, flight: Flight) -> None:
        self._flight, scenario = flight, flight.scenario
        self._wiring, self._tick_s = scenario.wiring, scenario.settings.tick_s
        self._edges = {edge_name(edge): edge for edge in [*self._wiring.links, *scenario.weights]}
        self._slots = Slots(scenario)
        self._slots_m: list[Any] = list(scenario.starts.values())
        self._peaks = Peaks(len(scenario.followers))
        self._causes: dict[str, str] = {}
        self._cut: set[str] = set()  # which a link that is also switched off does not show as its cause
        self._delays: dict[str, str] = {}
        self._crashes: Counter[str] = Counter()
        self._pending: dict[str, tuple[int, str]] = {}  # by link or node: what will act on it at that tick
        self._log: deque[tuple[int, str, str]] = deque(maxlen=_LOG_LINES)
        self._marks: deque[tuple[int, str]] = deque(maxlen=_LOG_LINES)
        flight.evaluator.on_block.append(self._on_block)
        flight.evaluator.on_message.append(self._on_message)

    def layout(self) -> bytes:
        """What never changes, as JSON."""
        scenario, wiring = self._flight.scenario, self._wiring
        place = {name: index for index, name in enumerate(wiring.followers)} | {LEADER: -1}
        settled = scenario.settings.require.settled
        links = [
            {"name": name, "ends": [place[end] for end in edge] if edge in scenario.weights else None}
            | {"carries": edge in wiring.links, "delay": self._scenario_delay(name)}
            for name, edge in self._edges.items()
        ]
        colours = {
            key: getattr(palette, key.upper()) for key in ("ink", "muted", "grid", "paper", "card", "link", "fault")
        }
        layout = {
            "name": scenario.name.encode(errors="replace").decode(),
            "tick_s": self._tick_s,
            "ticks": scenario.ticks,
            "settled": plain(settled) if settled and settled.of != "shape" else None,  # for the distance from the slot
            "free_run": self._flight.options.free_run,
            "followers": [{"name": name, "colour": palette.colour(place[name])} for name in wiring.followers],
            "nodes": [{"name": node.name, "follower": place[node.follower]} for node in wiring.nodes],
            "links": links,
            "style": colours | palette.VERDICTS | {"font": palette.FONT},
        }
        return to_json(layout)

    def picture(self, controls: Mapping[str, Any]) -> Picture:
        world = self._flight.plant.world
        with suppress(FormulaError):  # the flight finds it too, and says so
            self._slots_m = self._slots.at(*world.leader_now())[0, :, 0].tolist()
        self._pending = {name: due for name, due in self._pending.items() if due[0] >= world.tick}
        state = {
            **controls,
            "tick": world.tick,
            "positions_m": world.positions(),
            "slots_m": self._slots_m,
            "links": self._links(),
            "nodes": self._nodes(),
            "pending": {name: words for name, (_, words) in self._pending.items()},
            "log": sorted(self._log, key=lambda line: line[0]),
            "marks": list(self._marks),
        }
        return Picture(to_json(state, inf_nan_mode="null"), self._peaks.bin_ticks, self._peaks.copy())

    def note(self, kind: str, text: str) -> None:
        self._log.append((self._flight.plant.world.tick, kind, text[:300].encode(errors="replace").decode()))

    def expect(self, event: Event) -> None:
        """Show an event that has just been injected."""
        tick, (nodes, edges) = self._flight.plant.world.tick, event.targets(self._wiring)
        names = [edge_name(edge) for edge in edges]
        if event.cut:
            self._cut.update(names)
        elif event.restore:
            self._cut.difference_update(names)
        self._pending |= dict.fromkeys([*names, *(self._wiring.nodes[node].name for node in nodes)], (tick, event.kind))
        self._marks.append((tick, in_words(event)))

    def may_be_cut(self, name: str) -> bool:
        return name in self._cut or self._causes.get(name) == "switched_off"

    def _scenario_delay(self, name: str) -> str:
        scenario, edge = self._flight.scenario, self._edges[name]
        link = scenario.links.get(edge) or scenario.followers[edge[0].partition(".")[0]].onboard_bus
        return "0" if not link else "a trace" if link.delay_trace else str(plain(link.delay_s))

    def _links(self) -> list[Any]:
        """For each: why it is down, whether it is cut, its forced delay, messages sent and lost, its data's age."""
        reports, links, rows = self._flight.node_group.reports, self._wiring.links, []
        for name, edge in self._edges.items():
            counts, link = (None, None, None), links.get(edge)
            if link and (sending := reports[link.sender]) and (receiving := reports[link.receiver]):
                sent, received = sending.outlets[link.outlet], receiving.inlets[link.inlet]
                age_s = round(received.age * self._tick_s, 9) if received.age >= 0 else None
                counts = (sent.sent, dropped(sent, received), age_s)
            rows.append((self._causes.get(name), name in self._cut, self._delays.get(name), *counts))
        return rows

    def _nodes(self) -> list[Any]:
        """For each: its mode, its process, how often it has crashed, and in a free run the ticks that it missed."""
        node_group, faults, rows = self._flight.node_group, self._flight.plant.faults, []
        connected = node_group.connected() if isinstance(node_group, RemoteNodes) else range(len(node_group.pids))
        for index, node in enumerate(self._wiring.nodes):
            pids, crashes = node_group.pids[index], self._crashes[node.name]
            mode = "joining" if not pids else faults.mode(index) if index in connected else "gone"
            pid = pids[-1] if pids and mode not in ("off", "gone") else None
            rows.append((mode, pid, crashes, node_group.misses[index] if node_group.misses else None))
        return rows

    def _on_block(self, block: Block) -> None:
        self._peaks.add(block.first_tick, block.distance_m)

    def _on_message(self, tick: int, topic: str, message: Message) -> None:
        if topic != "/events":
            return
        kind, subject, cause = message["kind"], message["subject"], message["cause"]
        before = self._causes.get(subject)
        if kind in ("link_down", "link_up"):
            self._causes[subject] = cause
            if cause != "switched_off":
                (self._cut.add if cause == "cut" else self._cut.discard)(subject)
            if "switched_off" in (cause, before) and not (cause and before):
                return  # a switching graph would crowd all else out of the log
        elif kind == "delay":
            self._delays[subject] = cause.removesuffix(" s") if cause[0].isdecimal() else ""
        elif kind in ("crash", "watchdog"):
            self._crashes[subject] += 1
        words = f"{subject}: {kind.removeprefix('link_')}" + (f" ({cause.replace('_', ' ')})" if cause else "")
        self._log.append((tick, "event", words))
