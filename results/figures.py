"""The summary's figures as they are tabulated, in reports and by `compare`: a heading for each key."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..core.notices import Notice

FOLLOWER = {
    "final_error_m": "final error (m)",
    "final_attitude_error_deg": "final attitude error (deg)",
    "settle_s": "settled at (s)",
    "delta_v_m_s": "delta-v (m/s)",
    "propellant_kg": "propellant (kg)",
    "peak_force_n": "peak thrust (N)",
    "sensor_to_thrust_s.min": "sensor to thrust, min (s)",
    "sensor_to_thrust_s.mean": "sensor to thrust, mean (s)",
    "sensor_to_thrust_s.max": "sensor to thrust, max (s)",
    "misses": "missed ticks",
}
SAFETY = {
    "safety.acted_s": "acted (s)",
    "safety.acted_share": "acted (% of steps)",
    "safety.first_acted_s": "first acted at (s)",
    "safety.max_change_n": "largest change (N)",
    "safety.infeasible_s": "infeasible (s)",
    "safety.first_infeasible_s": "first infeasible at (s)",
}
LINK = {
    "sent": "sent",
    "delivered": "delivered",
    "dropped": "dropped",
    "in_flight": "in flight",
    "mean_delay_s": "mean delay (s)",
    "max_delay_s": "longest delay (s)",
    "max_age_s": "oldest data (s)",
    "bytes": "bytes",
    "dropped_by_cause": "dropped by",
}
PARTITION = {
    "tasks": "tasks",
    "declared_load": "declared load (%)",
    "cpu_per_step_s": "CPU per step (µs)",
    "memory_mb": "memory (MB)",
    "slips": "slips",
    "missed_deadlines": "missed deadlines",
    "stale_steps": "stale steps",
    "bus_bit_s": "bus traffic (bit/s)",
}
_SCALES = {"declared_load": 100, "cpu_per_step_s": 1e6, "safety.acted_share": 100}
_ONLY_IF_USED = ("final_attitude_error_deg", "propellant_kg", "misses", "dropped_by_cause")


def tabulated(columns: Mapping[str, str], subjects: list[Mapping[str, Any]]) -> tuple[list[str], list[list[Any]]]:
    """The headings, and a row for each subject. A column that says nothing is left out."""
    cells = {key: [_cell(figures, key) for figures in subjects] for key in columns}
    kept = [
        key
        for key, values in cells.items()
        if (any(values) if key in _ONLY_IF_USED else any(value is not None for value in values))
    ]
    return [columns[key] for key in kept], [[cells[key][at] for key in kept] for at in range(len(subjects))]


def as_notices(notices: Iterable[Notice | Mapping[str, Any]]) -> list[Notice]:
    """From notices, or from their data in a summary or a study's result. Each is given once."""
    found = (n if isinstance(n, Notice) else Notice(n["kind"], n["subject"], n["text"]) for n in notices)
    return list(dict.fromkeys(found))


def margin_text(requirement: Mapping[str, Any] | None) -> str | None:
    if requirement is None:
        return None
    if requirement["value"] is None or requirement["margin"] is None:
        return "nothing to judge" if requirement["met"] else "never met"
    return f"{100 * requirement['margin']:+,.1f} %"


def _cell(figures: Mapping[str, Any], key: str) -> Any:
    value: Any = figures
    for step in key.split("."):
        value = (value or {}).get(step)
    if isinstance(value, dict):
        return ", ".join(f"{cause.replace('_', ' ')} {count}" for cause, count in value.items())
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return value * _SCALES[key] if key in _SCALES and value is not None else value
