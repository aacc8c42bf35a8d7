"""Who hears whom, and when, as a scenario states it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Annotated, Literal

from ..core.from_file import FromFile
from ..core.settings import Bounds, Count, NonNegative, Positive, SettingError, Table, Ticks

Shape = Literal["ring", "line", "star", "complete", "tree", "grid", "nearest"]
Weight = Annotated[float, Bounds(ge=0, le=1e12)]
EdgeList = tuple[str | dict[str, Weight], ...]
Time = Annotated[float, Bounds(ge=0, le=1e12)]
Period = Annotated[float, Bounds(ge=1e-6, le=1e12)]

_SOURCES = ("edges", "matrix", "shape", "schedule", "markov")
# Keys that apply only beside some sources or shapes.
_APPLIES_TO = {
    "leader": ("matrix", "shape"),
    "weight": ("shape",),
    "repeat_s": ("schedule",),
    "matrix_rows": ("matrix",),
    "directed": ("matrix", *(f"shape: {shape}" for shape in ("ring", "line", "star", "tree", "grid", "nearest"))),
    "k": ("shape: nearest",),
    "columns": ("shape: grid",),
    "branching": ("shape: tree",),
}


@dataclass(frozen=True, kw_only=True)
class Duty:
    """A link that is on while ((t - offset_s) mod period_s) < on_s."""

    period_s: Annotated[Period, Ticks("each")]
    on_s: Annotated[NonNegative, Ticks("up")]
    offset_s: Annotated[float, Ticks("up")] = 0.0

    def __post_init__(self) -> None:
        if self.on_s > self.period_s:
            raise SettingError(f"a link cannot be on for {self.on_s:g} s of every {self.period_s:g} s", "on_s")


@dataclass(frozen=True, kw_only=True)
class Stage:
    """The edges that exist from this time until the next stage."""

    from_s: Annotated[Time, Ticks("up")]
    edges: EdgeList


@dataclass(frozen=True, kw_only=True)
class Markov:
    """Seeded switching among edge lists, starting with the first."""

    graphs: tuple[EdgeList, ...]
    mean_dwell_s: Annotated[Period, Ticks("none")]
    min_dwell_s: Annotated[Time, Ticks("none")] = 0.0
    transitions: Annotated[Table, FromFile("transitions")] | None = None

    def __post_init__(self) -> None:
        if len(self.graphs) < 2:
            raise SettingError("switching needs at least two edge lists", "graphs")
        if self.min_dwell_s > self.mean_dwell_s:
            raise SettingError(f"the least dwell time is above the mean, {self.mean_dwell_s:g} s", "min_dwell_s")
        if self.transitions is not None:
            try:
                self._check_transitions(self.transitions)
            except SettingError as error:
                if self.transitions.file:
                    raise SettingError(f"{self.transitions.file}: {error}", "transitions") from None
                raise

    def _check_transitions(self, transitions: Table) -> None:
        check_square(transitions.rows, len(self.graphs), "graph", "transitions")
        for index, row in enumerate(transitions.rows):
            if not any(row):
                message = f"row {index + 1} is all zeros: to stay in a graph for good, put 1 on the diagonal"
                raise SettingError(message, "transitions", index)


@dataclass(frozen=True, kw_only=True)
class LineOfSight:
    """A link is off while the straight line between its ends passes below this height over the Earth."""

    min_height_m: NonNegative = 0.0


@dataclass(frozen=True, kw_only=True)
class Topology:
    """Who hears whom. Give one of edges, matrix, shape, schedule and markov."""

    edges: EdgeList | None = None
    matrix_rows: Literal["receivers", "senders"] | None = None
    matrix: Annotated[Table, FromFile("graph", options="matrix_rows")] | None = None
    shape: Shape | None = None
    schedule: tuple[Stage, ...] | None = None
    markov: Markov | None = None
    leader: str | tuple[str, ...] | dict[str, Weight] | None = None
    directed: bool | None = None
    k: Count | None = None
    columns: Count | None = None
    branching: Count | None = None
    weight: Annotated[float, Bounds(gt=0, le=1e12)] | None = None
    repeat_s: Annotated[Period, Ticks("each")] | None = None
    range_m: Positive | None = None
    always_within_m: Positive | None = None
    line_of_sight: LineOfSight | bool | None = None

    def __post_init__(self) -> None:
        given = [source for source in _SOURCES if getattr(self, source) is not None]
        if not given:
            raise SettingError(f"a topology needs one of {', '.join(_SOURCES)}; for no links, write edges: []")
        if len(given) > 1:
            raise SettingError(f"{given[0]} and {given[1]} both give the edges: keep one", given[1])
        chosen = f"shape: {self.shape}" if self.shape else given[0]
        for key, places in _APPLIES_TO.items():
            if getattr(self, key) is not None and chosen not in places and given[0] not in places:
                hint = "write edges such as leader->f1" if key == "leader" else f"it goes with {' or '.join(places)}"
                raise SettingError(f"{key} does not apply to {chosen}: {hint}", key)
        if self.range_m is not None and (self.always_within_m or 0) > self.range_m:
            raise SettingError(f"no link exists beyond range_m, which is {self.range_m:g} m", "always_within_m")
        if self.schedule is not None:
            self._check_times([stage.from_s for stage in self.schedule])

    def _check_times(self, times: list[float]) -> None:
        if not times:
            raise SettingError("a schedule needs at least one {from_s: 0, edges: [...]}", "schedule")
        if times[0] != 0:
            message = "a schedule starts at 0: to begin with no links, put {from_s: 0, edges: []} first"
            raise SettingError(message, "schedule", 0, "from_s")
        for index in range(1, len(times)):
            if times[index] <= times[index - 1]:
                message = f"times must increase, and {times[index]:g} s follows {times[index - 1]:g} s"
                raise SettingError(message, "schedule", index, "from_s")
        if self.repeat_s is not None and self.repeat_s <= times[-1]:
            raise SettingError(f"the schedule must repeat after its last stage starts, at {times[-1]:g} s", "repeat_s")


def check_square(rows: Sequence[Sequence[float]], size: int, each: str, key: str) -> None:
    """Refuses all but `size` rows of `size` weights."""
    if len(rows) != size:
        message = f"there must be a row and a column for each {each}, {size} x {size}, and this has {len(rows)} row(s)"
        if each == "follower" and len(rows) == size + 1:
            message += ": leave out a row of numbers that are labels, and give the leader's edges under `leader`"
        raise SettingError(message, key)
    for i, row in enumerate(rows):
        if len(row) != size:
            raise SettingError(f"row {i + 1} has {len(row)} column(s), and needs {size}, one a {each}", key, i)
        for j, value in enumerate(row):
            if not 0 <= value <= 1e12:
                fault = f"is {value:g}: a weight is from 0 to 1e12" if isfinite(value) else "is empty or not a number"
                raise SettingError(f"row {i + 1}, column {j + 1} {fault}; write 0 for none", key, i, j)
