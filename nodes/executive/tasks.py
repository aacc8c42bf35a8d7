"""The standard tasks. Each reads its ports, calls its part, and writes its ports."""

from typing import Any

from ...bus.codec import packer, unpack
from ...bus.messages import Actuation, with_burns
from ...maths.attitude import body_from_lvlh
from ...maths.formulas import varies
from ...maths.vectors import ZERO, vec
from ..interfaces import Command, Inputs, Reference, State
from ..records.record import Record
from ..setup import TaskSetup
from .errors import WrongOutput, finite_burns, finite_vector
from .mailbox import Arrivals, Mailbox
from .ports import ReadPorts, measurement
from .radio import RadioRunner
from .runner import Board, Runner

_new = tuple.__new__  # makes a NamedTuple in half the time, on the path that runs every tick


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


RUNNERS: dict[str, type[Runner]] = {
    "navigation": NavigationRunner,
    "observer": ObserverRunner,
    "guidance": GuidanceRunner,
    "law": LawRunner,
    "radio": RadioRunner,
}
