"""What all charts of one run share: its time axis, and each follower's colour and label."""

from collections.abc import Callable, Mapping
from typing import Any

from .. import palette
from ..recording.signals import Array, Track
from ..runs import Run
from .charts import Figure, Line, plain, time_chart

AXES = ("radial", "along-track", "normal")
_FEW = 8  # followers, whose lines are all labelled


def culprits(run: Run) -> list[str]:
    """Those that its explanation names."""
    return (run.summary.get("explanation") or {}).get("followers") or []


def follower_colours(run: Run) -> dict[str, str]:
    """Where a run has culprits, the others are grey."""
    names, blamed = run.followers or run.summary["followers"], set(culprits(run))
    return {name: palette.colour(at) if name in blamed or not blamed else palette.GREY for at, name in enumerate(names)}


def required(run: Run, *keys: str) -> float | None:
    """A number under the scenario's `require`."""
    value: Any = run.settings.get("require")
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, int | float) and value > 0 else None


def labelled(unit: str, values: Mapping[str, float | None]) -> dict[str, float]:
    return {f"{words} {value:g} {unit}": value for words, value in values.items() if value}


class Drawing:
    def __init__(self, run: Run) -> None:
        self.run, self.colours = run, follower_colours(run)
        self.end_s = float(run.time_s[-1]) or run.settings["tick_s"]
        self.labelled = culprits(run) or (list(run.followers) if len(run.followers) <= _FEW else [])

    def line(self, name: str, values: Array, detail: str = "") -> Line:
        return Line(name, self.colours[name], self.run.time_s[: len(values)], values, detail)

    def lines(self, values: Callable[[Track], Array], samples: slice = slice(None)) -> list[Line]:
        return [self.line(name, values(track)[samples]) for name, track in self.run.followers.items()]

    def chart(self, lines: list[Line], label: str, **options: Any) -> Figure | None:
        chart = time_chart(lines, label, self.end_s, **options)
        return chart and chart | {"labels": {name: plain(name) for name in self.labelled}}
