"""The standard tasks. Each reads its ports, calls its part, and writes its ports."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ...bus.codec import packer, unpack
from ...bus.links.ends import MAX_PAYLOAD_BYTES
from ...bus.messages import Actuation, with_burns
from ...core.truth import Reading
from ...maths.attitude import body_from_lvlh
from ...maths.formulas import varies
from ...maths.vectors import ZERO, Vec3, vec
from ..interfaces import Command, Inputs, Onboard, Reference, State
from ..records.record import Record
from ..setup import Software, TaskSetup
from .errors import WrongOutput, finite_burns, finite_vector
from .mailbox import OTHERS, Arrivals, Mailbox
from .ports import ReadPorts, measurement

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
    broadcast: Sequence[tuple[Sequence[int], bytes, float]] | None = None  # from the radio: links, payload, 0.0
    stale_steps: int = 0
    force_sum: Vec3 = ZERO  # of the force port over the ticks, kept where not every task runs at every tick
    force_count: int = 0
    outputs: dict[str, Record] = field(default_factory=dict)  # of the user's tasks, on any of the follower's computers
    arrivals: Arrivals | None = None  # if the law runs here, and reads the inbox
    warnings: dict[str, str] = field(default_factory=dict)  # for the summary; the first of each kind


class Runner:
    """A task on its computer. `run` says whether it wrote its ports."""

    constant = False  # whether every run writes the same

    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        self.setup, self.part, self.board = setup, part, board
        self._force_seen = (ZERO, 0)

    def run(self) -> bool:
        raise NotImplementedError

    def warn(self, key: str, text: str) -> None:
        task, board = self.setup.name, self.board
        when = f"t = {board.tick * board.software.tick_s:g} s"
        board.warnings.setdefault(f"{task} {key}", f"{task}, first at {when}: {text}")

    def read_ports(self, names: Sequence[str]) -> ReadPorts:
        """A user's task's output is made anew for each reader, so that none can change what another sees."""
        ports, outputs = self.board.ports, self.board.outputs
        return ReadPorts({n: outputs[n].read_all(ports[n]) if n in outputs else ports[n] for n in names})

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
        if others:
            for port, (tick, values) in others.items():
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
    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        super().__init__(setup, part, board)
        software = board.software
        self.constant = not (part or software.slot_elements_m or varies(software.slot_m, software.i))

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

    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        super().__init__(setup, part, board)
        self._output, self._pack = Record(part.Output, type(part), "its output", self.warn), packer()

    def run(self) -> bool:
        board, part = self.board, self.part
        if not all(port in board.ports for port in part.reads):
            return False
        output = self._output.write(part.step(board.time_s, self.read_ports(part.reads)))
        board.ports[self.setup.name] = unpack(self._pack(output))  # as if it had crossed the bus
        return True


class LawRunner(Runner):
    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        super().__init__(setup, part, board)
        software = board.software
        self._dt_s = setup.period * software.tick_s
        self._mailbox = Mailbox(part, software, self.warn)
        self._write = self._mailbox.record.write
        self._reads = [port for port in part.reads if port != "inbox" or port in software.own_tasks]
        if len(self._reads) < len(part.reads):
            board.arrivals = Arrivals(len(software.peers))
        self._needs, self._fed = {"state", "reference", *self._reads}, False
        self._no_ports = None if part.reads else ReadPorts()
        self._stale_after, self._limited = software.stale_after, software.max_force_n is not None

    def run(self) -> bool:
        board = self.board
        ports = board.ports
        if not self._fed:
            self._fed = ports.keys() >= self._needs
            if not self._fed:
                return False
        if self._stale_after is not None and self._is_stale(self._stale_after):
            board.stale_steps += 1
            if board.software.coast_when_stale:
                board.actuation, ports["force"], ports["message"] = Actuation(ZERO, ZERO, None), ZERO, ()
            return board.software.coast_when_stale
        state, time_s, heard, others = ports["state"], board.time_s, ports.get("neighbours"), self._no_ports
        if others is None:
            others = self.read_ports(self._reads)
            if board.arrivals:
                others["inbox"] = self._mailbox.inbox(board.arrivals, board.tick, time_s)
        neighbours = self._mailbox.neighbours(heard, board.tick, time_s) if heard else ()
        inputs = (time_s, self._dt_s, state, ports["reference"], ports.get("disturbance", ZERO), neighbours, others)
        command = self.part.step(_new(Inputs, inputs))
        if not isinstance(command, Command):
            raise WrongOutput(f"step must return a Command, not {command!r:.80}")
        force, message, torque = command
        force = finite_vector(force, "its force")
        if torque is not ZERO:
            torque = finite_vector(torque, "its torque")
        if command.to is not None:
            ports["message"] = self._mailbox.addressed(time_s, message, command.to, ports.get("message"))
        elif message:
            ports["message"] = (time_s,) + self._write(message)  # noqa: RUF005  # a third of the time
        elif message is not None:
            ports["message"] = (time_s,)
        elif type(ports.get("message")) is not dict:  # addressed messages may still wait for the radio
            ports["message"] = ()
        ports["force"] = board.onboard.limit(force, state) if self._limited else force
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


class RadioRunner(Runner):
    """Listens at the start of each frame that it is part of, and transmits at its place in the order."""

    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        super().__init__(setup, part, board)
        self._pack = packer()
        software = board.software
        self._newest_tick = dict.fromkeys(software.peers, -1)
        self._waiting: list[tuple[str, int, bytes]] = []
        self._heard = board.ports["neighbours"] = {}
        self._for_the_bus = None  # the inbox of a law on another computer
        if "inbox" in setup.writes and "inbox" in software.routes:
            self._for_the_bus = Arrivals(len(software.peers))
        self._heard_count = 0
        self._crosslinks = software.crosslinks
        self._last_sent: Any = None
        self._sent_until_s: dict[str, float] | None = None  # by neighbour, the newest time stamp that was addressed

    def accept(self, neighbour: str, sent_tick: int, payload: bytes) -> None:
        self._waiting.append((neighbour, sent_tick, payload))

    def listen(self) -> None:
        tick, newest_tick, arrivals = self.board.tick, self._newest_tick, self._for_the_bus or self.board.arrivals
        for neighbour, sent_tick, payload in self._waiting:
            message = unpack(payload)
            if sent_tick >= newest_tick[neighbour]:
                newest_tick[neighbour], self._heard[neighbour] = sent_tick, (tick, message)
            if arrivals:
                arrivals.add((neighbour, tick, message))
        self._waiting.clear()

    def run(self) -> bool:
        board = self.board
        if self._for_the_bus:
            board.ports["inbox"] = self._batch(self._for_the_bus)
        message = board.ports.get("message")
        if message and message is not self._last_sent and self._crosslinks:
            self._last_sent = message
            if type(message) is dict:
                board.broadcast = self._addressed(message)
            else:
                board.broadcast = ((self._crosslinks, self._pack(message), 0.0),)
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
        names = board.software.out_neighbours
        if self._sent_until_s is None:  # what was written before this computer booted is not sent again
            self._sent_until_s = dict.fromkeys(names, board.time_s - (board.steps - 0.5) * board.clock_tick_s)
        for name, link in zip(names, self._crosslinks, strict=True):
            message = messages.get(name, messages.get(OTHERS))
            if message and message[0] > self._sent_until_s[name]:
                self._sent_until_s[name] = message[0]
                departures.append(((link,), self._pack(message), 0.0))
        return departures


RUNNERS: dict[str, type[Runner]] = {
    "navigation": NavigationRunner,
    "observer": ObserverRunner,
    "guidance": GuidanceRunner,
    "law": LawRunner,
    "radio": RadioRunner,
}
