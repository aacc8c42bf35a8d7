"""The recording's topics: the JSON Schema of each, and its messages."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ...bus.messages import Report
from ...core.truth import COLUMNS
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, Edge, edge_name
from ..evaluation.blocks import Block
from ..evaluation.metrics import Series
from ..evaluation.traffic import dropped

Message = dict[str, Any]
EVENT_CODES = ("link_down", "link_up", "delay", "crash", "restart", "hang", "resume", "watchdog")

_NUMBER = {"type": "number"}
_VECTOR = {"type": "array", "items": _NUMBER, "minItems": 3, "maxItems": 3}
_POSITION, _VELOCITY, _MASS = COLUMNS["position_m"], COLUMNS["velocity_m_s"], COLUMNS["mass_kg"]
_DISTURBANCE, _COMMANDED, _FORCE = COLUMNS["disturbance_m_s2"], COLUMNS["commanded_force_n"], COLUMNS["force_n"]
_ATTITUDE_TRUTH, _ATTITUDE_COMMANDS = ("attitude_mrp", "relative_rate_rad_s"), ("commanded_torque_n_m", "torque_n_m")


class Snapshot(NamedTuple):
    """What a recorded tick holds beside the truth."""

    reports: Sequence[Report | None]
    links_down: frozenset[Edge]


def _object(properties: Mapping[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": dict(properties)}


class Topics:
    def __init__(self, scenario: Scenario) -> None:
        self._wiring, self._tick_s = scenario.wiring, scenario.settings.tick_s
        self._rigid = {name: follower.inertia_kg_m2 is not None for name, follower in scenario.followers.items()}
        self._links = [(edge_name(edge), edge, *vars(link).values()) for edge, link in self._wiring.links.items()]
        self._leader_edges = [(edge_name(edge), edge) for edge in scenario.weights if edge[0] == LEADER]

    def schemas(self, first: Mapping[str, Message]) -> dict[str, dict[str, Any]]:
        """Signals and envelopes are named by the flight code, so their names come from the first messages."""

        def per_follower(topic: str, vectors: Sequence[str], numbers: Sequence[str], turning: Sequence[str]) -> Any:
            followers = {}
            for name, rigid in self._rigid.items():
                fields: dict[str, Any] = dict.fromkeys((*vectors, *turning[: 2 * rigid]), _VECTOR)
                for group, values in first.get(topic, {}).get(name, {}).items():
                    if isinstance(values, dict):
                        fields[group] = _object(dict.fromkeys(values, _NUMBER))
                followers[name] = _object(fields | dict.fromkeys(numbers, _NUMBER))
            return _object(followers)

        state = ("position_m", "velocity_m_s", "disturbance_m_s2")
        link = _object(dict.fromkeys(("up", "sent", "delivered", "dropped", "age_s"), _NUMBER))
        links = {name: link for name, *_ in self._links} | {
            name: _object({"up": _NUMBER}) for name, _ in self._leader_edges
        }
        return {
            "/truth": per_follower("/truth", (*state, "slot_m"), ("error_m", "mass_kg"), _ATTITUDE_TRUTH),
            "/commands": per_follower(
                "/commands", ("commanded_force_n", "force_n"), ("delta_v_m_s",), _ATTITUDE_COMMANDS
            ),
            "/estimates": per_follower("/estimates", state, (), ()),
            "/links": _object(links),
            "/events": _object({"code": _NUMBER} | {key: {"type": "string"} for key in ("kind", "subject", "cause")}),
        }

    def samples(self, block: Block, series: Series, snapshots: Mapping[int, Snapshot]) -> Iterator[tuple[int, Message]]:
        """Each recorded tick of the block, with its messages by topic."""
        picked = [tick - block.first_tick for tick in snapshots]
        rows = block.rows if any(self._rigid.values()) else block.rows[:, :, : _DISTURBANCE.stop]
        arrays = (rows, block.slots[:, :, :3], block.distance_m, series.delta_v_m_s)
        names, columns = list(self._rigid), [array[picked].tolist() for array in arrays]
        for at, (tick, snapshot), *values in zip(picked, snapshots.items(), *columns, strict=True):
            truth, commands = {}, {}
            for name, row, slot, distance, delta_v in zip(names, *values, strict=True):
                truth[name] = {
                    "position_m": row[_POSITION],
                    "velocity_m_s": row[_VELOCITY],
                    "slot_m": slot,
                    "error_m": distance,
                    "mass_kg": row[_MASS],
                    "disturbance_m_s2": row[_DISTURBANCE],
                }
                commands[name] = {"commanded_force_n": row[_COMMANDED], "force_n": row[_FORCE], "delta_v_m_s": delta_v}
                if self._rigid[name]:
                    truth[name].update((key, row[COLUMNS[key]]) for key in _ATTITUDE_TRUTH)
                    commands[name].update((key, row[COLUMNS[key]]) for key in _ATTITUDE_COMMANDS)
            for index, ratios in series.envelopes.items():
                truth[names[index]]["envelope"] = {key: float(ratio[at]) for key, ratio in ratios.items()}
            onboard = {"/estimates": self._estimates(snapshot.reports), "/links": self._link_states(snapshot)}
            yield tick, {"/truth": truth, "/commands": commands} | onboard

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
        for name, edge, sender, outlet, receiver, inlet, _ in self._links:
            states[name] = state = {"up": int(edge not in down)}
            if (sending := reports[sender]) and (receiving := reports[receiver]):
                sent, received = sending.outlets[outlet], receiving.inlets[inlet]
                state["sent"], state["delivered"] = sent.sent, received.delivered
                state["dropped"] = dropped(sent, received)
                if received.age >= 0:
                    state["age_s"] = received.age * self._tick_s
        return states


def event_message(kind: str, subject: str, cause: str) -> Message:
    """The code is for viewers that plot numbers only."""
    return {"kind": kind, "code": EVENT_CODES.index(kind), "subject": subject, "cause": cause}
