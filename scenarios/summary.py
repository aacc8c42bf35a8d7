"""The summary's keys and their types: summary.json is written from these classes, and checked against them when read.

None is what is not known. A key with a default may be missing from a stored summary, so every new key has one.
Limits and studies reach any number here by its path. `_figure` declares what they cannot tell from a key's type.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from json import dumps, loads
from typing import Any

from ..bus.messages import DROP_CAUSES, REFUSALS
from ..core.version import FORMAT
from ..topologies.edges import edge_name
from ..topologies.properties import GraphHistory

Summary = dict[str, Any]  # as `as_data` gives it, and as users get it


Names = Callable[[Any, Sequence[str]], Iterable[Any] | None]  # from the scenario and the path to a key


def _figure(
    empty: Callable[[], Any] | None = None,
    *,
    optional: bool = False,
    by_wall_clock: bool = False,
    needs: str | None = None,
    names: Names | None = None,
    absent: int | None = None,
    part: str | None = None,
) -> Any:
    """A key that is null by default, or what `empty` makes.

    Args:
        empty: Makes its default.
        optional: It is left out, where another would be null.
        by_wall_clock: It depends on the machine and the moment, and so does all that is under it.
        needs: It has a value only if `require` has this key.
        names: Gives the names in its mapping, or the indices in its list. Without it, any name passes the check.
        absent: What a name that its mapping leaves out stands for.
        part: Only a follower that has this part has the key.
    """
    notes = {"optional": optional, "by_wall_clock": by_wall_clock, "needs": needs, "names": names, "absent": absent}
    notes["part"] = part
    return field(default_factory=empty, metadata=notes) if empty else field(default=None, metadata=notes)


def _where_it_applies() -> Any:
    return _figure(optional=True)


def _vector(length: int) -> Any:
    return _figure(names=lambda *_: range(length))


def _group(names: Callable[[Any], Iterable[str]]) -> Any:
    """A mapping that every summary has."""
    return field(metadata={"names": lambda scenario, _: names(scenario)})


def _links(scenario: Any, onboard: bool) -> list[str]:
    return [edge_name(edge) for edge, link in scenario.wiring.links.items() if link.onboard == onboard]


def _tasks(scenario: Any, path: Sequence[str]) -> list[str]:
    follower, _, partition = path[-2].partition(".")
    placement = next(each for each in scenario.placements[follower] if each.name == (partition or None))
    return [task.name for task in placement.tasks]


def _signals(scenario: Any, path: Sequence[str]) -> Iterable[str] | None:
    """Flight code names them as it flies, so all that is known before is whether it has any."""
    return None if scenario.followers[path[-2]].has_signals else ()


@dataclass(frozen=True, kw_only=True)
class Judgement:
    """One of the summary's `requirements`. The margin is a share of the limit, and negative if it is missed."""

    name: str
    met: bool
    value: float | None
    limit: float | None
    unit: str
    margin: float | None
    text: str


@dataclass(kw_only=True)
class Latency:
    min: float | None = None
    mean: float | None = None
    max: float


@dataclass(kw_only=True)
class SafetyFigures:
    steps: int | None = None
    acted_s: float | None = None
    acted_share: float | None = None
    infeasible_s: float | None = None
    first_acted_s: float | None = None
    first_infeasible_s: float | None = None
    max_change_n: float | None = None


@dataclass(kw_only=True)
class FollowerFigures:
    pids: list[int] = _figure(list, by_wall_clock=True)
    final_position_m: list[float | None] | None = _vector(3)
    final_velocity_m_s: list[float | None] | None = _vector(3)
    final_inertial_position_m: list[float | None] | None = _vector(3)
    final_inertial_velocity_m_s: list[float | None] | None = _vector(3)
    final_elements_m: list[float] | None = _vector(6)
    final_error_m: float | None = None
    settle_s: float | None = _figure(needs="settled")
    delta_v_m_s: float | None = None
    burns: int | None = None
    propellant_kg: float | None = None
    peak_force_n: float | None = None
    peak_commanded_force_n: float | None = None
    final_attitude_error_deg: float | None = _where_it_applies()
    misses: int | None = _figure(optional=True, by_wall_clock=True)
    sensor_to_thrust_s: Latency | None = None
    safety: SafetyFigures | None = _figure(optional=True, part="safety")
    signals: dict[str, float | None] | None = _figure(names=_signals)

    @property
    def law_was_idle(self) -> bool:
        """Whether it never gave a command. Behind a filter that never ran, that cannot be told."""
        return not self.sensor_to_thrust_s and not (self.safety and not self.safety.steps)


@dataclass(kw_only=True)
class LinkFigures:
    sent: int | None = None
    delivered: int | None = None
    dropped: int | None = None
    in_flight: int | None = None
    mean_delay_s: float | None = None
    max_delay_s: float | None = None
    mean_age_s: float | None = None
    max_age_s: float | None = None
    bytes: int | None = None
    dropped_by_cause: dict[str, int] | None = _figure(names=lambda *_: DROP_CAUSES, absent=0)


@dataclass(kw_only=True)
class CpuTime:
    median: float
    p99: float
    max: float
    samples: int


@dataclass(kw_only=True)
class ScheduleSlice:
    task: str
    release_s: float
    start_s: float
    end_s: float


@dataclass(kw_only=True)
class WorstFrameFigures:
    task: str
    release_s: float
    response_s: float
    major_frame_s: float | None
    windows_s: list[list[float]]
    slices: list[ScheduleSlice]


@dataclass(kw_only=True)
class ComputerFigures:
    pids: list[int] = _figure(list, by_wall_clock=True)
    tasks: list[str] = field(default_factory=list)
    declared_load: float | None = None
    frames: int | None = None
    slips: int | None = None
    stale_steps: int | None = None
    cpu_per_step_s: float | None = _figure(by_wall_clock=True)
    memory_mb: float | None = _figure(by_wall_clock=True)
    bus_bytes: int | None = None
    bus_bit_s: float | None = None
    deadline_s: dict[str, float] | None = _figure(names=_tasks)
    max_response_s: dict[str, float] | None = _figure(names=_tasks)
    missed_deadlines: int | None = None
    missed_deadlines_by_task: dict[str, int] | None = _figure(names=_tasks)
    task_cpu_s: dict[str, CpuTime] | None = _figure(names=_tasks, by_wall_clock=True)
    worst_frame: WorstFrameFigures | None = _where_it_applies()


@dataclass(kw_only=True)
class Closest:
    followers: list[str]
    time_s: float


@dataclass(kw_only=True)
class Timing:
    wall_s: float | None = None
    free_run: bool | None = None
    started_unix_s: float | None = _where_it_applies()
    pace: float | str | None = _where_it_applies()
    jitter_s: dict[str, float | None] | None = _figure(optional=True, names=lambda *_: ("p50", "p90", "p99", "max"))
    overruns: int | None = _where_it_applies()
    final_lag_s: float | None = _where_it_applies()


@dataclass(kw_only=True)
class StoredNotice:
    """A `Notice`, of any kind: a later release may have more."""

    kind: str
    subject: str
    text: str


@dataclass(kw_only=True)
class Explanation:
    """Why a run failed, and the followers that missed a requirement or diverged."""

    text: str
    followers: list[str]


@dataclass(kw_only=True)
class Verdict:
    format: int = FORMAT
    verdict: str
    reason: str
    explanation: Explanation | None = _where_it_applies()
    details: str | None = _where_it_applies()
    exit_status: int | None = None
    requirements: list[Judgement]
    notices: list[StoredNotice] = field(default_factory=list)


@dataclass(kw_only=True)
class Figures:
    """All that requirements may be judged on."""

    scenario: str | None = None
    seed: int | None = None
    engine: str | None = None
    version: str | None = None
    digest: str | None = None
    repeatable: bool | None = None
    ticks: int | None = None
    ticks_per_s: float | None = _figure(by_wall_clock=True)
    flown_s: float | None = None
    settle_s: float | None = _figure(needs="settled")
    min_separation_m: float | None = None
    closest: Closest | None = None
    min_radial_normal_separation_m: float | None = _figure(optional=True, needs="min_radial_normal_separation_m")
    closest_radial_normal: Closest | None = _figure(optional=True, needs="min_radial_normal_separation_m")
    min_working_separation_m: float | None = _figure(optional=True, needs="min_working_separation_m")
    closest_working: Closest | None = _figure(optional=True, needs="min_working_separation_m")
    final_shape_error_m: float | None = None
    metrics: dict[str, float | None] = _figure(dict, names=lambda scenario, _: scenario.settings.chosen_metrics)
    followers: dict[str, FollowerFigures] = _group(lambda scenario: scenario.followers)
    links: dict[str, LinkFigures] = _group(lambda scenario: _links(scenario, onboard=False))
    partitions: dict[str, ComputerFigures] = _group(lambda scenario: (node.name for node in scenario.wiring.nodes))
    onboard_links: dict[str, LinkFigures] = _group(lambda scenario: _links(scenario, onboard=True))
    graph: dict[str, Any] | None = _figure(names=lambda scenario, _: GraphHistory(scenario.followers, {}, 1).summary(0))
    timing: Timing | None = _figure(by_wall_clock=True)
    plant_pid: int | None = _figure(by_wall_clock=True)
    refused_frames: dict[str, int] = _figure(dict, by_wall_clock=True, names=lambda *_: sorted(REFUSALS), absent=0)
    identity: dict[str, Any] | None = _figure(names=lambda *_: ())


@dataclass(kw_only=True)
class _Whole(Figures, Verdict):
    """A summary has the keys of both."""


def as_data(value: Any) -> Any:
    """Any of these classes as plain mappings and lists."""
    if value is None or isinstance(value, float | int | str):
        return value
    if is_dataclass(value):
        given = [(each, getattr(value, each.name)) for each in fields(value)]
        return {
            each.name: as_data(item) for each, item in given if item is not None or not each.metadata.get("optional")
        }
    if isinstance(value, dict):
        return {key: as_data(item) for key, item in value.items()}
    return [as_data(item) for item in value] if isinstance(value, list) else value


def unusable_key(summary: Mapping[str, Any]) -> str | None:
    """The first that is missing or of the wrong type. Keys that the classes do not have are allowed."""
    from pydantic import ValidationError

    text = dumps(loads(dumps(summary), parse_float=_whole_as_int), ensure_ascii=False).encode(errors="replace")
    try:
        _validator().validate_json(text, strict=True)  # only in JSON does a mapping count as a dataclass
    except ValidationError as error:
        return ".".join(map(str, error.errors()[0]["loc"])) or "structure"
    return None


def _whole_as_int(text: str) -> float:
    """Other tools write a count as 3.0."""
    return int(number) if (number := float(text)).is_integer() and abs(number) < 2**53 else number


@cache
def _validator() -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(_Whole)
