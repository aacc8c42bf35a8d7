"""What the tasks of one computer share, and the base class of what runs each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from ...bus.messages import Actuation
from ...core.truth import Reading
from ...maths.vectors import ZERO, Vec3, vec
from ..interfaces import Onboard
from ..records.record import Record
from ..setup import Software, TaskSetup
from .mailbox import Arrivals
from .ports import ReadPorts, Request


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
    inboxes: dict[str, Arrivals] = field(default_factory=dict)  # by port, of the parts here that read one
    burns: list[Request] = field(default_factory=list)  # the law's requests with burns that the filter has not seen
    warnings: dict[str, str] = field(default_factory=dict)  # for the summary; the first of each kind

    def request_from_bus(self, fields: Sequence[Any]) -> Request:
        time_s, force, torque, burns, sensed_tick = fields
        request = Request(time_s, vec(force), vec(torque), [(vec(dv), at_s) for dv, at_s in burns], sensed_tick)
        if burns:
            self.burns.append(request)
        return request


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
