"""How a run is flown. Apart from `free_run`, nothing here changes its result."""

from dataclasses import dataclass, replace

from ..core.errors import RunEnded

# For the environment, before numpy starts a thread for every core.
ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}
_OWN_WORK_S = 10.0  # what the plant is allowed beyond the deadline, for work such as its summary


@dataclass(frozen=True, kw_only=True)
class Options:
    pace: float | None = None  # simulated seconds per wall second; None is as fast as it goes
    free_run: bool = False
    deadline_s: float = 10.0  # for a node to answer one tick; infinite for no deadline
    start_deadline_s: float = 120.0  # for all nodes to join
    debug: bool = False  # no deadlines, and the nodes share the terminal
    watch: bool = False  # serve the live page
    watch_at: str = "127.0.0.1:0"
    watch_wait_s: float = 0.0  # how long tick 0 waits for the page to be opened

    def paced(self) -> "Options":
        """A free run has no pace of its own, so it keeps real time unless told otherwise."""
        return replace(self, pace=1.0) if self.free_run and not self.pace else self

    def plant_patience_s(self, flying: bool) -> float:
        """How long the plant may be silent. Until the first tick, it competes with every node that is starting."""
        return _OWN_WORK_S + (self.deadline_s if flying else self.start_deadline_s)


@dataclass(frozen=True)
class Progress:
    tick: int
    ticks: int
    time_s: float
    worst_error_m: float | None


class Listener:
    """Told how a run is going. This one says nothing."""

    def progress(self, progress: Progress) -> None:
        """Called several times a second, even while the run waits for somebody."""

    def notice(self, text: str) -> None:
        """Something that the user should read now."""

    def compiling(self, busy: bool) -> None:
        """The plant has begun to be compiled, or has finished."""

    def alive(self) -> None:
        """Called from another thread while an inline flight is within its deadlines."""

    def failing(self, cause: RunEnded) -> None:
        """The run is to end for this cause, and may be too stuck to write its summary. Called from any thread."""
