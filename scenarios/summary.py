"""The summary's keys and their types: summary.json is written from these classes, and checked against them when read.

None is what is not known. A key with a default may be missing from a stored summary, so every new key has one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from json import dumps, loads
from typing import Any

from ..core.version import FORMAT
from .requirements.base import Judgement

Summary = dict[str, Any]  # as `as_data` gives it, and as users get it


def _where_it_applies() -> Any:
    """A key that is left out, where another would be null."""
    return field(default=None, metadata={"optional": True})


@dataclass(kw_only=True)
class Latency:
    min: float | None = None
    mean: float | None = None
    max: float


@dataclass(kw_only=True)
class FollowerFigures:
    pids: list[int] = field(default_factory=list)
    final_position_m: list[float | None] | None = None
    final_velocity_m_s: list[float | None] | None = None
    final_inertial_position_m: list[float | None] | None = None
    final_inertial_velocity_m_s: list[float | None] | None = None
    final_elements_m: list[float] | None = None
    final_error_m: float | None = None
    settle_s: float | None = None
    delta_v_m_s: float | None = None
    burns: int | None = None
    propellant_kg: float | None = None
    peak_force_n: float | None = None
    peak_commanded_force_n: float | None = None
    final_attitude_error_deg: float | None = _where_it_applies()
    misses: int | None = _where_it_applies()
    sensor_to_thrust_s: Latency | None = None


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
    dropped_by_cause: dict[str, int] | None = None


@dataclass(kw_only=True)
class ComputerFigures:
    pids: list[int] = field(default_factory=list)
    tasks: list[str] = field(default_factory=list)
    declared_load: float | None = None
    frames: int | None = None
    slips: int | None = None
    stale_steps: int | None = None
    cpu_per_step_s: float | None = None
    memory_mb: float | None = None
    bus_bytes: int | None = None
    bus_bit_s: float | None = None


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
    jitter_s: dict[str, float | None] | None = _where_it_applies()
    overruns: int | None = _where_it_applies()
    final_lag_s: float | None = _where_it_applies()


@dataclass(kw_only=True)
class StoredNotice:
    """A `Notice`, of any kind: a later release may have more."""

    kind: str
    subject: str
    text: str


@dataclass(kw_only=True)
class Verdict:
    format: int = FORMAT
    verdict: str
    reason: str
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
    ticks_per_s: float | None = None
    flown_s: float | None = None
    settle_s: float | None = None
    min_separation_m: float | None = None
    closest: Closest | None = None
    min_radial_normal_separation_m: float | None = _where_it_applies()
    closest_radial_normal: Closest | None = _where_it_applies()
    min_working_separation_m: float | None = _where_it_applies()
    closest_working: Closest | None = _where_it_applies()
    final_shape_error_m: float | None = None
    followers: dict[str, FollowerFigures]
    links: dict[str, LinkFigures]
    partitions: dict[str, ComputerFigures]
    onboard_links: dict[str, LinkFigures]
    graph: dict[str, Any] | None = None
    timing: Timing | None = None
    plant_pid: int | None = None
    refused_frames: dict[str, int] = field(default_factory=dict)
    identity: dict[str, Any] | None = None


@dataclass(kw_only=True)
class _Whole(Figures, Verdict):
    """A summary has the keys of both."""


def as_data(value: Any) -> Any:
    """Any of these classes as plain mappings and lists."""
    if value is None or isinstance(value, float | int | str):
        return value
    if is_dataclass(value):
        given = [(each, getattr(value, each.name)) for each in fields(value)]
        return {each.name: as_data(item) for each, item in given if not (item is None and "optional" in each.metadata)}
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
