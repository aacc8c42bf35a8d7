"""Plotly figures as plain data, of a bounded size."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from html import escape
from math import log10
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import palette
from ..recording.signals import Array

Figure = dict[str, Any]
MOST_LINES = 100  # in one chart
_MOST_POINTS, _MOST_IN_A_LINE = 30_000, 1600
_LOG_DECADES = 12  # below the peak, where a log axis stops: rounding noise would otherwise squash the rest


class Line(NamedTuple):
    name: str  # of a follower or a run, as in the page's legend
    colour: str
    time_s: Array
    values: Array
    detail: str = ""  # tells apart lines of one name
    dash: str = "solid"
    faint: bool = False


def plain(text: Any) -> str:
    """Plotly reads tags in every label, and templates such as %{x} in some."""
    return escape(str(text), quote=False).replace("%{", "&#37;{")


def packed(values: Any, kind: str = "f4") -> dict[str, str]:
    """One of plotly's typed arrays."""
    with np.errstate(over="ignore"):
        return {"dtype": kind, "bdata": b64encode(np.asarray(values).astype(f"<{kind}").tobytes()).decode()}


def thinned(values: Array, most: int) -> NDArray[np.intp]:
    """At most this many indices: the ends, and the lowest, the highest and a gap of each stretch between."""
    if len(values) <= most:
        return np.arange(len(values))
    gaps = np.isnan(values)
    size = -(-len(values) // max(1, (most - 2) // (3 if gaps.any() else 2)))
    stretches = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    missing, starts = np.isnan(stretches), np.arange(len(stretches)) * size
    lowest = starts + np.where(missing, np.inf, stretches).argmin(axis=1)
    highest = starts + np.where(missing, -np.inf, stretches).argmax(axis=1)
    gap = (starts + missing.argmax(axis=1))[missing.any(axis=1)]
    return np.unique(np.concatenate([[0, len(values) - 1], lowest, highest, gap]))


def peak(values: Array) -> float:
    return float(np.max(values, initial=-np.inf, where=np.isfinite(values)))


def axis(title: str, **options: Any) -> dict[str, Any]:
    style = {"gridcolor": palette.GRID, "zeroline": False, "linecolor": palette.LINK, "exponentformat": "power"}
    return (
        style | {"title": {"text": plain(title), "standoff": 8}, "minexponent": 4, "minorloglabels": "none"} | options
    )


def figure(traces: Sequence[Mapping[str, Any]], height: int = 260, **layout: Any) -> Figure:
    style = {
        "font": {"family": palette.FONT, "size": 12, "color": palette.INK},
        "margin": {"l": 110, "r": 130, "t": 26, "b": 44},  # the same for all, so that time axes line up
        "showlegend": False,
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "hovermode": "closest",
        "hoverlabel": {"namelength": -1},
    }
    return {"height": height, "data": list(traces), "layout": style | layout}


def over_time(traces: Sequence[Mapping[str, Any]], end_s: float, height: int, **layout: Any) -> Figure:
    """A figure whose time axis moves with the page's others."""
    return figure(traces, height, xaxis=axis("time (s)", range=[0, end_s]), **layout) | {"end_s": end_s}


def time_chart(
    lines: Sequence[Line],
    label: str,
    end_s: float,
    *,
    log: bool = False,
    limits: Mapping[str, float] | None = None,
    deadlines: Mapping[str, float] | None = None,
    low_is_bad: bool = False,
    signed: bool = False,
    height: int = 260,
) -> Figure | None:
    """None if no line has a value. Of too many lines, the worst are drawn. Grey ones count least, and lie below."""
    lines = [line for line in lines if np.isfinite(line.values).any()]
    if not lines:
        return None
    drawn, limits = lines, limits or {}
    if len(lines) > MOST_LINES:
        badness = np.abs if signed else np.negative if low_is_bad else np.positive
        drawn = sorted(lines, key=lambda line: peak(badness(line.values)))
    drawn = sorted(drawn, key=lambda line: line.colour != palette.GREY)[-MOST_LINES:]
    most, coloured = min(_MOST_IN_A_LINE, _MOST_POINTS // len(drawn)), sum(x.colour != palette.GREY for x in drawn)
    traces = [_trace(line, most, 1.5 if coloured <= 20 and line.colour != palette.GREY else 0.8) for line in drawn]
    traces += [limit_line(name, [0, end_s], [value] * 2) for name, value in limits.items()]
    top = max(peak(line.values) for line in drawn)
    vertical = axis(label, type="log" if log and top > 0 else "linear")
    if signed:
        vertical |= {"zeroline": True, "zerolinecolor": palette.LINK}
    if vertical["type"] == "log":
        # A craft that starts on its slot rises from rounding noise, so the first hundredth does not set the floor.
        later = np.concatenate([line.values[-(-len(line.values) // 100) :] for line in drawn])
        least = later.min(initial=top, where=later > 0) / 3
        floor = min([max(top / 10**_LOG_DECADES, least), *(limit / 10 for limit in limits.values())])
        if any(((line.values > 0) & (line.values < floor)).any() for line in drawn):
            vertical["range"] = [log10(floor), log10(max([top, *limits.values()])) + 0.5]
    chart = over_time(traces, end_s, height, yaxis=vertical, shapes=rules(deadlines or {}))
    if len(drawn) < len(lines):
        chart["note"] = f"The worst {len(drawn)} of {len(lines)} lines are drawn."
    return chart | {"scalable": not signed and top > 0 and max(peak(-line.values) for line in drawn) <= 0}


def rules(places: Mapping[str, float], colour: str = palette.MUTED, inside: bool = False) -> list[dict[str, Any]]:
    """Labelled upright lines. Labels take turns above the chart and at its foot, so near ones do not collide."""
    return [
        {
            **{"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1},
            "line": {"color": colour, "width": 1, "dash": "dash"},
            "label": {
                "text": plain(name),
                "textposition": "start" if (at + inside) % 2 else "end",
                "textangle": 0,
                "yanchor": "bottom",
                "font": {"size": 11, "color": colour},
            },
        }
        for at, (name, x) in enumerate(places.items())
    ]


def _trace(line: Line, most: int, width: float) -> dict[str, Any]:
    kept = thinned(line.values, most)
    return {
        "meta": line.name,
        "name": plain(f"{line.name} {line.detail}".strip()),
        "x": packed(line.time_s[kept]),
        "y": packed(line.values[kept]),
        "mode": "lines" if len(kept) > 1 else "markers",
        "line": {"color": f"{line.colour}66" if line.faint else line.colour, "width": width, "dash": line.dash},
        "hovertemplate": "%{y:.4~g} at %{x:.6~g} s",
    }


def limit_line(name: str, x: Sequence[float], y: Sequence[float]) -> dict[str, Any]:
    """A trace and not a shape, so that the axis makes room for it on either scale."""
    return {
        **{"x": x, "y": y, "mode": "lines+text", "hoverinfo": "skip", "cliponaxis": False, "showlegend": False},
        **{
            "text": ["", plain(f" {name}")],
            "textposition": "middle right",
            "textfont": {"size": 11, "color": palette.FAULT},
        },
        "line": {"color": palette.FAULT, "width": 1, "dash": "dash"},
    }
