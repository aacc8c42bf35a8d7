"""The recording's topics: the JSON Schema of each, and its messages."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...bus.messages import Report
from ...core.arrays.blocks import Block
from ...core.truth import FiredBurn
from ...maths.relative_elements import is_inclined
from ...maths.vectors import Vec3
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, Edge, edge_name
from .schemas import NUMBER, Schema, object_schema, signal_schema
from .signals import (
    BURNS,
    COMMANDS,
    ESTIMATES,
    EVENTS,
    LEADER_SIGNALS,
    LEADER_TOPIC,
    LINK_SIGNALS,
    LINKS,
    SIGNALS,
    TRUTH,
    LinkEnds,
    Signal,
)

Message = dict[str, Any]
EVENT_CODES = ("link_down", "link_up", "delay", "crash", "restart", "hang", "resume", "watchdog")


class Snapshot(NamedTuple):
    """What a recorded tick holds beside the truth."""

    reports: Sequence[Report | None]
    links_down: frozenset[Edge]


class Topics:
    def __init__(self, scenario: Scenario) -> None:
        self._wiring, self._tick_s = scenario.wiring, scenario.settings.tick_s
        self._rigid = {name: follower.inertia_kg_m2 is not None for name, follower in scenario.followers.items()}
        self._signals = [signal for signal in SIGNALS if not signal.is_elements or has_elements(scenario)]
        self._links = [(edge_name(edge), edge, link) for edge, link in self._wiring.links.items()]
        self._leader_edges = [(edge_name(edge), edge) for edge in scenario.weights if edge[0] == LEADER]
        self._link_sources = [(signal.key, signal.source) for signal in LINK_SIGNALS if signal.source]

    def schemas(self) -> dict[str, Schema]:
        """By topic. The names that the flight code chooses are added by the recorder, as they come."""

        def of(signals: Iterable[Signal]) -> Schema:
            return object_schema({signal.key: signal_schema(signal.width) for signal in signals})

        schemas = {
            topic: object_schema({name: of(self._in_topic(topic, rigid)) for name, rigid in self._rigid.items()})
            for topic in (TRUTH, COMMANDS, ESTIMATES)
        }
        links = dict.fromkeys((name for name, *_ in self._links), of(LINK_SIGNALS))
        links |= {name: object_schema({"up": NUMBER}) for name, _ in self._leader_edges}
        event = {"code": NUMBER} | {key: {"type": "string"} for key in ("kind", "subject", "cause")}
        schemas[LEADER_TOPIC] = object_schema({LEADER: of(LEADER_SIGNALS)})
        by_type = {str: {"type": "string"}, float: NUMBER, Vec3: signal_schema(3)}
        schemas[BURNS] = object_schema({key: by_type[kind] for key, kind in FiredBurn.__annotations__.items()})
        return schemas | {LINKS: object_schema(links), EVENTS: object_schema(event)}

    def samples(self, block: Block, snapshots: Mapping[int, Snapshot]) -> Iterator[tuple[int, dict[str, Message]]]:
        """Each recorded tick of the block, with its messages by topic."""
        rows, names = [tick - block.first_tick for tick in snapshots], list(self._rigid)
        truths, commands = (self._of_followers(topic, block, rows) for topic in (TRUTH, COMMANDS))
        leader = {signal.key: block.stretch.leader[signal.name][rows].tolist() for signal in LEADER_SIGNALS}
        for at, (row, (tick, snapshot), truth, command) in enumerate(
            zip(rows, snapshots.items(), truths, commands, strict=True)
        ):
            for index, ratios in block.envelopes.items():
                truth[names[index]]["envelope"] = {key: float(ratio[row]) for key, ratio in ratios.items()}
            estimates, links = self._estimates(snapshot.reports), self._link_states(snapshot)
            origin = {LEADER: {key: values[at] for key, values in leader.items()}}
            yield tick, {TRUTH: truth, LEADER_TOPIC: origin, COMMANDS: command, ESTIMATES: estimates, LINKS: links}

    def _in_topic(self, topic: str, rigid: bool) -> list[Signal]:
        return [signal for signal in self._signals if signal.topic == topic and (rigid or not signal.needs_inertia)]

    def _of_followers(self, topic: str, block: Block, rows: list[int]) -> list[Message]:
        messages: list[Message] = [{name: {} for name in self._rigid} for _ in rows]
        for signal in self._in_topic(topic, any(self._rigid.values())):
            values, key = signal.source(block) if signal.source else block[signal.name], signal.key
            having = [
                (at, name) for at, name in enumerate(self._rigid) if self._rigid[name] or not signal.needs_inertia
            ]
            for message, by_follower in zip(messages, values[rows].tolist(), strict=True):
                for at, name in having:
                    message[name][key] = by_follower[at]
        return messages

    def _estimates(self, reports: Sequence[Report | None]) -> Message:
        estimates: Message = {}
        for node, report in zip(self._wiring.nodes, reports, strict=True):
            if report and report.telemetry:
                if other := estimates.get(node.follower):
                    signals = other.get("signals", {}) | report.telemetry.get("signals", {})
                    estimates[node.follower] = other | report.telemetry | ({"signals": signals} if signals else {})
                else:
                    estimates[node.follower] = report.telemetry
        return estimates

    def _link_states(self, snapshot: Snapshot) -> Message:
        reports, down = snapshot
        states: Message = {name: {"up": int(edge not in down)} for name, edge in self._leader_edges}
        for name, edge, link in self._links:
            states[name] = state = {"up": int(edge not in down)}
            if (sending := reports[link.sender]) and (receiving := reports[link.receiver]):
                ends = LinkEnds(sending.outlets[link.outlet], receiving.inlets[link.inlet], self._tick_s)
                for key, source in self._link_sources:
                    if (value := source(ends)) is not None:
                        state[key] = value
        return states


def has_elements(scenario: Scenario) -> bool:
    """Whether relative elements are worth recording. They say little of a flight that is much shorter than an orbit."""
    settings, orbit = scenario.settings, scenario.orbit
    given = any(follower.elements_m or follower.slot_elements_m for follower in scenario.followers.values())
    wanted = bool(given or settings.chief or settings.duration_s >= orbit.period_s)
    return wanted and is_inclined(orbit.elements.inclination_rad)


def burn_message(burn: FiredBurn) -> Message:
    return {key: list(value) if isinstance(value, Vec3) else value for key, value in burn._asdict().items()}


def event_message(kind: str, subject: str, cause: str) -> Message:
    """The code is for viewers that plot numbers only."""
    return {"kind": kind, "code": EVENT_CODES.index(kind), "subject": subject, "cause": cause}
