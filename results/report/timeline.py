"""Outages, switches, delays and crashes, as bars along the time axis."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from .. import palette
from ..recording.samples import Event
from .charts import Figure, axis, over_time, packed, plain

SWITCHED_OFF, DELAYED = "switched off", "delay changed"
_COLOURS = {SWITCHED_OFF: "#b4bdc9", DELAYED: "#f0c36d", "hung": "#7b1fa2", "crashed": palette.INK}
_STATES = {"crash": "crashed", "watchdog": "crashed", "hang": "hung"}
MOST_ROWS, _FINEST = 30, 1 / 1000  # gaps narrower than this share of the run are closed up


class Interval(NamedTuple):
    """A time for which a link or a computer was out of the ordinary."""

    subject: str
    state: str
    start_s: float
    end_s: float


def intervals(events: Iterable[Event], end_s: float) -> list[Interval]:
    """Each event ends its subject's last interval, and may start another. Delays overlap the rest."""
    found: list[Interval] = []
    running: dict[tuple[str, bool], Interval] = {}
    for time_s, kind, subject, cause in events:
        key = subject, kind == "delay"
        if last := running.pop(key, None):
            found.append(last._replace(end_s=time_s))
        if kind == "delay":
            state = None if cause == "as in the scenario" else DELAYED
        else:
            state = cause.replace("_", " ") if kind == "link_down" else _STATES.get(kind)
        if state:
            running[key] = Interval(subject, state, time_s, max(time_s, end_s))
    return sorted([*found, *running.values()], key=lambda interval: interval.start_s)


def timeline(
    found: Sequence[Interval], end_s: float, colours: Mapping[str, str] | None = None, listed: Sequence[str] = ()
) -> Figure | None:
    """A row for each subject, and None if nothing happened. Faults get rows before mere switching does.

    `colours` are for states other than faults, in the order they are drawn. Each of the `listed` subjects has a row.
    """
    if not found:
        return None
    faulty = (interval.subject for interval in found if interval.state != SWITCHED_OFF)
    subjects = list(dict.fromkeys([*listed, *faulty, *sorted({each.subject for each in found}, key=_in_order)]))
    rows = {subject: min(at, MOST_ROWS - 1) for at, subject in enumerate(subjects)}
    if len(subjects) > MOST_ROWS:
        subjects[MOST_ROWS - 1 :] = [f"{len(subjects) - MOST_ROWS + 1} others"]
    bars = defaultdict[str, dict[int, list[list[float]]]](dict)
    for subject, state, start_s, stop_s in sorted(found, key=lambda interval: interval.start_s):
        row = bars[state].setdefault(rows[subject], [])
        if row and start_s - row[-1][1] < _FINEST * end_s:
            row[-1][1] = max(row[-1][1], stop_s)
        else:
            row.append([start_s, stop_s])
    traces = []
    order = colours or sorted(bars, key=lambda state: (state != SWITCHED_OFF, state != DELAYED, state))
    for state in filter(bars.__contains__, order):
        places, starts, stops = zip(*((at, *bar) for at, row in bars[state].items() for bar in row), strict=True)
        colour = (colours or _COLOURS).get(state, palette.FAULT)
        traces.append(
            {
                **{"type": "bar", "orientation": "h", "name": plain(state), "width": 0.6, "y": packed(places, "u1")},
                **{"base": starts, "x": packed([b - a for a, b in zip(starts, stops, strict=True)])},
                "marker": {"color": colour, "line": {"color": colour, "width": 0.7}},  # so the briefest still shows
                "hovertemplate": "%{base:.6~g} s to %{x:.6~g} s",
            }
        )
    labels = [plain(name if len(name) <= 18 else f"{name[:8]}\N{HORIZONTAL ELLIPSIS}{name[-9:]}") for name in subjects]
    vertical = axis("", tickvals=list(range(len(labels))), ticktext=labels, range=[len(labels) - 0.5, -0.5])
    vertical |= {"fixedrange": True, "tickfont": {"size": 11}}
    chart = over_time(traces, end_s, 88 + 20 * len(labels), yaxis=vertical, barmode="overlay", showlegend=True)
    chart["layout"]["margin"]["t"] = 34  # for the legend
    if sum(len(row) for state in bars.values() for row in state.values()) < len(found):
        chart["note"] = f"Bars that are close together are joined. {_share_switched_on(found, end_s)}".strip()
    return chart


def _share_switched_on(found: Sequence[Interval], end_s: float) -> str:
    off_s = defaultdict[str, float](float)
    for subject, state, start_s, stop_s in found:
        if state == SWITCHED_OFF:
            off_s[subject] += stop_s - start_s
    if not off_s:
        return ""
    shares = dict.fromkeys(f"{100 * (1 - pick(off_s.values()) / end_s):.3g}" for pick in (max, min))
    return f"Links that switch were switched on for {' to '.join(shares)} % of the time."


def _in_order(name: str) -> str:
    """So that f2 comes before f10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(8), name)
