"""The standard tasks. Each reads its ports, calls its part, and writes its ports."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from ...bus.codec import packer, unpack
from ...bus.messages import Actuation, with_burns
from ...core.truth import Reading
from ...maths.attitude import body_from_lvlh
from ...maths.vectors import ZERO, Vec3, vec
from ..interfaces import Command, Inputs, Neighbour, Onboard, Reference, State
from ..setup import Software, TaskSetup
from .errors import WrongOutput, check_record, finite_burns, finite_vector
from .ports import ReadPorts, measurement, picked, typed

_new = tuple.__new__  # makes a NamedTuple in half the time, on the path that runs every tick


@dataclass(slots=True)
class Board:
    """One computer's memory: what came in this tick, the ports' newest values, and what goes out."""

    software: Software
    onboard: Onboard
    offset_s: float  # the follower's own clock reads offset_s + tick * clock_tick_s
    clock_tick_s: float
    tick: int = 0
    steps: int = 0  # the ticks that this computer has lived through, which leaves out a hang
    time_s: float = 0.0
    reading: Reading | None = None
    leader_weight: float = 0.0
    ports: dict[str, Any] = field(default_factory=dict)
    sensed_tick: int | None = None  # of the sensor frame behind the state port
    received_at: dict[str, int] = field(default_factory=dict)  # for the ports that come over the onboard bus
    actuation: Actuation | None = None
    broadcast: bytes | None = None
    stale_steps: int = 0
    force_sum: Vec3 = ZERO  # of the force port over the ticks, kept where not every task runs at every tick
    force_count: int = 0


class Runner:
    """A task on its computer. `run` says whether it wrote its ports."""

    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        self.setup, self.part, self.board = setup, part, board
        self._force_seen = (ZERO, 0)

    def run(self) -> bool:
        raise NotImplementedError

    def mean_force(self) -> Vec3:
        """Since this was last asked."""
        board = self.board
        if not board.force_count:
            return board.ports["force"]
        (total, count), self._force_seen = self._force_seen, (board.force_sum, board.force_count)
        return (
            board.ports["force"]
            if board.force_count - count == 1
            else (board.force_sum - total) / (board.force_count - count)
        )


class NavigationRunner(Runner):
    def run(self) -> bool:
        board = self.board
        assert board.reading is not None
        fix_tick, position, velocity, attitude, rate, nearby, others = board.reading
        if fix_tick is None or position is None or velocity is None:
            return False
        if board.onboard.inertia_kg_m2 is not None and (attitude is None or rate is None):
            return False
        state = _new(
            State,
            (
                board.offset_s + fix_tick * board.clock_tick_s,
                vec(position),
                vec(velocity),
                board.leader_weight,
                attitude and vec(attitude),
                rate and vec(rate),
                tuple((name, vec(offset)) for name, offset in nearby) if nearby else (),
            ),
        )
        if self.part:
            state = self.part.step(board.time_s, state, self.mean_force())
            if not isinstance(state, State):
                raise WrongOutput(f"step must return a State, not {state!r:.80}")
            position, velocity = finite_vector(state[1], "its position"), finite_vector(state[2], "its velocity")
            state = state._replace(position_m=position, velocity_m_s=velocity)
        for port, (tick, values) in others.items() if others else ():
            board.ports[port] = measurement(board.offset_s + tick * board.clock_tick_s, values)
        board.ports["state"], board.sensed_tick = state, board.tick
        return True


class ObserverRunner(Runner):
    _last_state: State | None = None
    _last_step = 0

    def run(self) -> bool:
        board = self.board
        ports = board.ports
        state = ports.get("state")
        if state is None:
            return False
        # Advancing here, not at the end of the last step, lets the law that gave the force run on another computer.
        force = self.mean_force() if board.force_count else ports["force"]
        if self._last_state:
            elapsed_s = (board.steps - self._last_step) * board.software.tick_s
            self.part.advance(self._last_state, force, elapsed_s)
        ports["disturbance"] = finite_vector(self.part.estimate(state), "its estimate")
        self._last_state, self._last_step = state, board.steps
        return True


class GuidanceRunner(Runner):
    def run(self) -> bool:
        board = self.board
        if not self.part:
            board.ports["reference"] = board.onboard.slot(board.time_s)
        elif "state" in board.ports:
            reference = self.part.step(board.time_s, board.ports["state"])
            if not isinstance(reference, Reference):
                raise WrongOutput(f"step must return a Reference, not {reference!r:.80}")
            board.ports["reference"] = Reference(*(finite_vector(vector, "its reference") for vector in reference))
        return "reference" in board.ports


class OwnRunner(Runner):
    """A user's other task."""

    def run(self) -> bool:
        board, part = self.board, self.part
        if not all(port in board.ports for port in part.reads):
            return False
        output = part.step(board.time_s, ReadPorts({port: board.ports[port] for port in part.reads}))
        check_record(part.Output, output, "its output")
        board.ports[self.setup.name] = typed(part.Output, unpack(packer()(output)))  # as if it had crossed the bus
        return True


class LawRunner(Runner):
    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        super().__init__(setup, part, board)
        self._dt_s = setup.period * board.software.tick_s
        self._needs, self._fed = {"state", "reference", *part.reads}, False
        # For each neighbour whose Message has every field of ours: where those fields are, after its time stamp.
        wanted = part.Message._fields if part.Message else ()
        self._readable = [
            (name, peer.weight, [1 + peer.fields.index(key) for key in wanted])
            for name, peer in board.software.peers.items()
            if set(wanted) <= set(peer.fields)
        ]

    def run(self) -> bool:
        board, law = self.board, self.part
        ports = board.ports
        self._fed = self._fed or ports.keys() >= self._needs
        if not self._fed:
            return False
        if board.software.stale_after is not None and self._is_stale(board.software.stale_after):
            board.stale_steps += 1
            if board.software.coast_when_stale:
                board.actuation, ports["force"], ports["message"] = Actuation(ZERO, ZERO, None), ZERO, ()
            return board.software.coast_when_stale
        state, time_s = ports["state"], board.time_s
        others = ReadPorts({port: ports[port] for port in law.reads}) if law.reads else ReadPorts()
        estimate, neighbours = ports.get("disturbance", ZERO), self._neighbours(ports.get("neighbours"))
        command = law.step(_new(Inputs, (time_s, self._dt_s, state, ports["reference"], estimate, neighbours, others)))
        if not isinstance(command, Command):
            raise WrongOutput(f"step must return a Command, not {command!r:.80}")
        force, message, torque = command
        force = finite_vector(force, "its force")
        if torque is not ZERO:
            torque = finite_vector(torque, "its torque")
        if message:
            check_record(law.Message, message, "its message")
        ports["force"] = force if board.onboard.max_force_n is None else board.onboard.limit(force, state)
        ports["message"] = () if message is None else (time_s, *message)
        thrust = force if state.attitude_mrp is None else body_from_lvlh(state.attitude_mrp, force)
        board.actuation = _new(Actuation, (thrust, torque, board.sensed_tick))
        if command.burns:
            rate = board.software.tick_s / board.clock_tick_s
            burns = [(delta_v, (at_s - board.offset_s) * rate) for delta_v, at_s in finite_burns(command.burns)]
            board.actuation = with_burns(board.actuation, burns)
        return True

    def _is_stale(self, limit: int) -> bool:
        board = self.board
        inputs = (at for port, at in board.received_at.items() if port in self._needs or port == "disturbance")
        return any(board.tick - at > limit for at in inputs)

    def _neighbours(self, heard: dict[str, Any] | None) -> Sequence[Neighbour]:
        if not heard:
            return ()
        board, kind, neighbours = self.board, self.part.Message, []
        for name, weight, places in self._readable:
            if name in heard:
                arrived_tick, fields = heard[name]
                if kind and len(fields) == 1:
                    continue  # a time stamp alone
                message = kind and picked(kind, fields, places)
                silence_s = _seconds(board.tick - arrived_tick, board.software.tick_s)
                neighbours.append(_new(Neighbour, (name, weight, message, board.time_s - fields[0], silence_s)))
        return neighbours


@lru_cache(maxsize=256)
def _seconds(ticks: int, tick_s: float) -> float:
    """Rounded, so that three ticks of 0.1 s are not above 0.3 s."""
    return round(ticks * tick_s, 12)


class RadioRunner(Runner):
    """Listens at the start of each frame that it is part of, and transmits at its place in the order."""

    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        super().__init__(setup, part, board)
        self._pack = packer()
        self._newest_tick: dict[str, int] = {}
        self._waiting: dict[str, bytes] = {}
        self._last_sent: Any = None
        self._heard = board.ports["neighbours"] = {}

    def accept(self, neighbour: str, sent_tick: int, payload: bytes) -> None:
        if sent_tick > self._newest_tick.get(neighbour, -1):
            self._newest_tick[neighbour], self._waiting[neighbour] = sent_tick, payload

    def listen(self) -> None:
        for neighbour, payload in self._waiting.items():
            self._heard[neighbour] = (self.board.tick, unpack(payload))
        self._waiting.clear()

    def run(self) -> bool:
        message = self.board.ports.get("message")
        if message and message is not self._last_sent:
            self.board.broadcast, self._last_sent = self._pack(message), message
        return True


RUNNERS: dict[str, type[Runner]] = {
    "navigation": NavigationRunner,
    "observer": ObserverRunner,
    "guidance": GuidanceRunner,
    "law": LawRunner,
    "radio": RadioRunner,
}
