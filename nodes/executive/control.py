"""The tasks that give commands: the law, and the safety filter between it and the thrusters."""

from typing import Any

from ...bus.messages import Actuation, with_burns
from ...maths.attitude import body_from_lvlh
from ...maths.vectors import ZERO, Vec3
from ..interfaces import Burn, Command, Inputs, SafetyInputs, State
from ..setup import TaskSetup
from .errors import WrongOutput, finite_burns, finite_vector
from .mailbox import Arrivals, Mailbox
from .ports import MESSAGE_PORTS, ReadPorts, Request
from .runner import Board, Runner

_new = tuple.__new__  # makes a NamedTuple in half the time, on the path that runs every tick
_ROUNDING_N = 1e-12  # a smaller change of the force is not an action
_NO_REQUEST = Request(float("-inf"), ZERO, ZERO, (), None)


class CommandRunner(Runner):
    """For a part that hears its neighbours, and returns a `Command`."""

    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        super().__init__(setup, part, board)
        software, channel = board.software, board.software.channels[setup.name]
        self._dt_s = setup.period * software.tick_s
        self._mailbox = Mailbox(part, software, channel, self.warn)
        self._write = self._mailbox.record.write
        self._message_port, self._neighbours_port, inbox_port = MESSAGE_PORTS[setup.name]
        self._reads = [port for port in part.reads if port != "inbox" or port in software.own_tasks]
        self._arrivals = None
        if len(self._reads) < len(part.reads):
            self._arrivals = board.inboxes[inbox_port] = Arrivals(len(channel.peers))
        self._no_ports = None if part.reads else ReadPorts()
        self._stale_after, self._limited = software.stale_after, software.max_force_n is not None

    def _other_ports(self) -> ReadPorts:
        board, others = self.board, self.read_ports(self._reads)
        if self._arrivals:
            others["inbox"] = self._mailbox.inbox(self._arrivals, board.tick, board.time_s)
        return others

    def _accept(self, command: Any) -> tuple[Vec3, Vec3]:
        """Post its messages, and give its force and torque."""
        if not isinstance(command, Command):
            raise WrongOutput(f"step must return a Command, not {command!r:.80}")
        force, message, torque = command
        force = finite_vector(force, "its force")
        torque = ZERO if torque is ZERO else finite_vector(torque, "its torque")
        ports, port, time_s = self.board.ports, self._message_port, self.board.time_s
        if command.to is not None:
            ports[port] = self._mailbox.addressed(time_s, message, command.to, ports.get(port))
        elif message:
            ports[port] = (time_s,) + self._write(message)  # noqa: RUF005  # a third of the time
        elif message is not None:
            ports[port] = (time_s,)
        elif type(ports.get(port)) is not dict:  # addressed messages may still wait for the radio
            ports[port] = ()
        return force, torque

    def _give(self, force: Vec3, torque: Vec3, burns: Any, state: State, sensed_tick: int | None) -> None:
        """To the thrusters."""
        board = self.board
        board.ports["force"] = board.onboard.limit(force, state) if self._limited else force
        thrust = force if state.attitude_mrp is None else body_from_lvlh(state.attitude_mrp, force)
        board.actuation = _new(Actuation, (thrust, torque, sensed_tick))
        if burns:
            rate = board.software.tick_s / board.clock_tick_s
            timed = [(delta_v, (at_s - board.offset_s) * rate) for delta_v, at_s in finite_burns(burns)]
            board.actuation = with_burns(board.actuation, timed)


class LawRunner(CommandRunner):
    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        super().__init__(setup, part, board)
        self._needs, self._fed = {"state", "reference", *self._reads}, False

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
                ports["message"] = ()
                self._give(ZERO, ZERO, (), ports["state"]._replace(attitude_mrp=None), None)
            return board.software.coast_when_stale
        state, time_s, heard, others = ports["state"], board.time_s, ports.get("neighbours"), self._no_ports
        if others is None:
            others = self._other_ports()
        neighbours = self._mailbox.neighbours(heard, board.tick, time_s) if heard else ()
        inputs = (time_s, self._dt_s, state, ports["reference"], ports.get("disturbance", ZERO), neighbours, others)
        command = self.part.step(_new(Inputs, inputs))
        force, torque = self._accept(command)
        self._give(force, torque, command.burns, state, board.sensed_tick)
        return True

    def _is_stale(self, limit: int) -> bool:
        board = self.board
        inputs = (at for port, at in board.received_at.items() if port in self._needs or port == "disturbance")
        return any(board.tick - at > limit for at in inputs)


class FilteredLawRunner(LawRunner):
    """A law whose commands go to the safety filter."""

    def _give(self, force: Vec3, torque: Vec3, burns: Any, state: State, sensed_tick: int | None) -> None:
        board = self.board
        request = Request(board.time_s, force, torque, finite_burns(burns) if burns else (), sensed_tick)
        board.ports["command"] = request
        if burns and "command" not in board.software.routes:
            board.burns.append(request)


class SafetyRunner(CommandRunner):
    """Runs at every release from the first fix on, whatever has become of the law, and counts what it changes."""

    def __init__(self, setup: TaskSetup, part: Any, board: Board) -> None:
        super().__init__(setup, part, board)
        self._needs = {"state", *self._reads}
        self._steps = self._acted = self._infeasible = 0
        self._first_acted_s: float | None = None
        self._first_infeasible_s: float | None = None
        self._change_n = self._max_change_n = 0.0

    def run(self) -> bool:
        board = self.board
        ports = board.ports
        if not ports.keys() >= self._needs:
            return False
        state, request, heard = ports["state"], self._request(), ports.get(self._neighbours_port)
        asked = Command(request.force_n, None, request.torque_n_m, self._new_burns(request))
        neighbours = self._mailbox.neighbours(heard, board.tick, board.time_s) if heard else ()
        command = self.part.step(SafetyInputs(board.time_s, self._dt_s, state, asked, neighbours, self._other_ports()))
        force, torque = self._accept(command)
        self._give(force, torque, command.burns, state, request.sensed_tick)
        change_n = (ports["force"] - board.onboard.limit(request.force_n, state)).norm()
        self._count(change_n, torque != request.torque_n_m or finite_burns(command.burns) != finite_burns(asked.burns))
        return True

    def signals(self) -> dict[str, float]:
        """The times are running totals, so that a recording misses nothing between its samples."""
        acted_s, infeasible_s = self._acted * self._dt_s, self._infeasible * self._dt_s
        return {"safety_acted_s": acted_s, "safety_infeasible_s": infeasible_s, "safety_change_n": self._change_n}

    def account(self) -> dict[str, Any]:
        """Since this boot."""
        return {
            "steps": self._steps,
            "acted_steps": self._acted,
            "infeasible_steps": self._infeasible,
            "first_acted_s": self._first_acted_s,
            "first_infeasible_s": self._first_infeasible_s,
            "max_change_n": self._max_change_n,
        }

    def _request(self) -> Request:
        board, limit = self.board, self._stale_after
        if limit is not None and board.tick - board.received_at.get("command", board.tick) > limit:
            board.stale_steps += 1
            if board.software.coast_when_stale:
                return board.ports["command"]._replace(force_n=ZERO, torque_n_m=ZERO, sensed_tick=None)
        return board.ports.get("command", _NO_REQUEST)

    def _new_burns(self, newest: Request) -> list[Burn]:
        """Without those of a job of the law that has not ended. A later burn for the same time replaces an earlier."""
        waiting, burns = self.board.burns, dict[float, Vec3]()
        while waiting and waiting[0].time_s <= newest.time_s:
            burns.update((time_s, delta_v) for delta_v, time_s in waiting.pop(0).burns)
        return [Burn(delta_v, time_s) for time_s, delta_v in burns.items()]

    def _count(self, change_n: float, changed_more: bool) -> None:
        time_s = round(self.board.tick * self.board.software.tick_s, 9)
        self._steps += 1
        self._change_n, self._max_change_n = change_n, max(change_n, self._max_change_n)
        if change_n > _ROUNDING_N or changed_more:
            self._acted += 1
            self._first_acted_s = time_s if self._first_acted_s is None else self._first_acted_s
        if self.part.infeasible:
            self._infeasible += 1
            self._first_infeasible_s = time_s if self._first_infeasible_s is None else self._first_infeasible_s
