"""A node group: all the nodes of a run, as the plant reaches them. Each engine has one."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from ...bus.messages import Actuation, Frame, Report
from ...core.notices import Notice
from ...nodes.setup import NodeSetup
from ...plant.wiring import Wiring

Pulse = Callable[[], None]  # to be called while waiting; it raises if the run is to end


class NodeGroup:
    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.address = ""  # where it listens, if it does
        self.logs: Path | None = None  # the folder for those of nodes that have no process of their own
        self.reports: list[Report | None] = [None] * len(wiring.nodes)  # the latest
        self.pids: list[list[int]] = [[] for _ in wiring.nodes]
        self.misses: list[int] | None = None  # in a free run
        self.running: int | None = None  # the node whose code this process is running, if it runs any
        self.notices: list[Notice] = []  # for the summary

    def asked_to_wait(self) -> AbstractContextManager[None]:
        """Meanwhile, nodes that call are told that the plant is being compiled. It comes before `start`."""
        return nullcontext()

    def start(self, setups: Sequence[NodeSetup], pulse: Pulse, notice: Callable[[str], None]) -> None:
        """Return when every node is ready for tick 0."""
        raise NotImplementedError

    def exchange(self, frames: Sequence[Frame], until: float | None) -> Sequence[Actuation | None]:
        """One tick. A free run waits only `until` this time on the monotonic clock."""
        raise NotImplementedError

    def idle(self) -> None:
        """Called while the plant is ahead of the wall clock, or paused."""

    def finish(self) -> None:
        """Gather the final reports."""

    def dismiss(self, exit_status: int, reason: str) -> None:
        """Let the nodes go, however the run ended."""

    def children(self) -> set[int]:
        """The processes that this one has started for the nodes, and `dismiss` ends."""
        return set()

    def refusals(self) -> dict[str, int]:
        """How many frames were refused, by cause."""
        return {}
