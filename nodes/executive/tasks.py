"""The tasks before the law. Each reads its ports, calls its part, and writes its ports."""

from typing import Any

from ...bus.codec import packer, unpack
from ...maths.formulas import varies
from ...maths.vectors import vec
from ..interfaces import Reference, State
from ..records.record import Record
from ..setup import TaskSetup
from .errors import WrongOutput, finite_vector
from .ports import measurement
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
