"""The units in which a page offers its time axes. Figures hold seconds, and assets/report_time.js converts them."""

from typing import Any

_HOUR_S, _DAY_S = 3600, 86400
_MOST_ORBITS = 10


def time_units(end_s: float, period_s: float | None = None) -> dict[str, Any]:
    """Those that the run is long enough for, and the one that suits it."""
    seconds = {"s": 1.0, "h": _HOUR_S, "orbits": period_s, "days": _DAY_S}
    offered = {name: size for name, size in seconds.items() if size and (name == "s" or end_s >= size / 4)}
    if period_s and 2 <= end_s / period_s <= _MOST_ORBITS:
        chosen = "orbits"
    else:
        chosen = "days" if end_s > 3 * _DAY_S else "h" if end_s >= 2 * _HOUR_S else "s"
    return {"chosen": chosen, "seconds": offered}
