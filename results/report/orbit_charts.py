"""The geometry of a formation in orbit: the radial-normal plane, the e and i vectors, and the relative elements."""

from itertools import combinations
from math import ceil, inf
from typing import Any

import numpy as np

from .. import palette
from ..recording.signals import Array
from ..runs import Run, orbit_period_s
from .charts import MOST_LINES, Figure, axis, figure, packed, peak, plain
from .drawing import Drawing, required
from .page import Page
from .run_charts import RADIAL_AND_NORMAL, nearest_m

_ELEMENTS = ("aδa", "aδλ", "aδex", "aδey", "aδix", "aδiy")
_MOST_PAIRS, _MOST_POINTS, _FEW = 10, 30_000, 8
_SAMPLES_FOR_A_CURVE = 20  # in an orbit; with fewer, straight lines would cut across it
_KEEP_OUT = "min_radial_normal_separation_m"


def add_relative_orbits(page: Page, drawing: Drawing) -> None:
    """For a run that records relative elements, or that requires a radial-normal separation."""
    run = drawing.run
    deputies = {
        name: track
        for name, track in run.followers.items()
        if name != run.settings.get("chief") and np.isfinite(track.elements_m).any()
    }
    paired = len(run.followers) > 1
    if not (deputies or (paired and required(run, _KEEP_OUT))):
        return
    page.section("Relative orbits")
    if paired:
        page.figure("Radial-normal plane", radial_normal_plane(drawing))
    if not deputies:
        return
    for letter, first in (("e", 2), ("i", 4)):
        page.figure(f"Relative {letter} vector", _vectors(drawing, list(deputies), first))
    note = "The mean element less the slot's."
    for at, element in enumerate(_ELEMENTS):
        lines = [drawing.line(name, x.elements_m[:, at] - x.slot_elements_m[:, at]) for name, x in deputies.items()]
        page.figure(
            f"Error in {element}", drawing.chart(lines, "error (m)", height=160, signed=True), "" if at else note
        )


def _pairs(run: Run) -> list[tuple[str, str]]:
    """All of a few, or else those that come closest across the track."""
    names = list(run.followers)
    if len(names) * (len(names) - 1) <= 2 * _MOST_PAIRS:
        return list(combinations(names, 2))
    nearest = np.nan_to_num(nearest_m(run, RADIAL_AND_NORMAL), nan=inf)
    closest = (run.summary.get("closest_radial_normal") or {}).get("followers", ())
    found = [tuple(closest)] if closest else []
    for at in nearest.min(axis=1).argsort()[: 2 * _MOST_PAIRS]:
        places = np.array(
            [track.position_m[nearest[at].argmin(), RADIAL_AND_NORMAL] for track in run.followers.values()]
        )
        distances = np.linalg.norm(places - places[at], axis=1)
        distances[at] = inf
        found.append(tuple(names[each] for each in sorted((at, distances.argmin()))))
    return [(first, second) for first, second in dict.fromkeys(found)][:_MOST_PAIRS]


def _closest(run: Run, pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """Without those that stay so far apart that they would only shrink the keep-out circle."""

    def least_m(first: str, second: str) -> float:
        apart = run.followers[second].position_m - run.followers[first].position_m
        return -peak(-np.hypot(apart[:, 0], apart[:, 2]))

    found = {pair: least_m(*pair) for pair in pairs}
    within_m = 2 * max(min(found.values()), required(run, _KEEP_OUT) or inf)
    return [pair for pair in pairs if found[pair] <= within_m]


def radial_normal_plane(drawing: Drawing) -> Figure:
    run, traces, reach_m = drawing.run, [], 0.0
    pairs, period_s = _closest(run, _pairs(run)), orbit_period_s(run) or inf
    sparse = len(run.time_s) > 1 and run.time_s[1] - run.time_s[0] > period_s / _SAMPLES_FOR_A_CURVE
    for at, (first, second) in enumerate(pairs):
        apart = run.followers[second].position_m - run.followers[first].position_m
        apart = _some_stretches(apart[:, ::-2], _MOST_POINTS // len(pairs))
        reach_m = max(reach_m, peak(abs(apart)))
        own = palette.colour(min(len(run.followers), 5) + at)  # not that of one of a few followers
        grey = drawing.colours[first] == drawing.colours[second] == palette.GREY
        colour = palette.GREY if grey else drawing.colours[second] if len(pairs) == 1 else own
        style = {"mode": "markers" if sparse else "lines", "marker": {"size": 3, "color": colour}}
        traces.append(_path(f"{second} \N{MINUS SIGN} {first}", apart, colour) | style | {"zorder": int(not grey)})
    traces.append(_points([[0, 0]], palette.INK, "cross-thin-open"))
    note = "Each craft as seen from the other of its pair."
    if len(pairs) < (count := len(run.followers)) * (count - 1) // 2:
        note += f" Drawn: the closest {len(pairs)} of {count * (count - 1) // 2}."
    if radius_m := required(run, _KEEP_OUT):
        angles = np.linspace(0, 2 * np.pi, 121)
        circle = _path(f"keep out: {radius_m:g} m", radius_m * np.c_[np.cos(angles), np.sin(angles)], palette.FAULT)
        circle["line"]["dash"] = "dash"
        traces.append(circle | {"fill": "toself", "fillcolor": f"{palette.FAULT}14", "hoverinfo": "skip"})
    chart = _plane(traces, "normal (m)", "radial (m)")
    if (reach_m := 1.08 * max(reach_m, radius_m or 0)) > 0:
        chart["layout"]["xaxis"]["range"] = chart["layout"]["yaxis"]["range"] = [-reach_m, reach_m]
    return chart | {"note": note}


def _some_stretches(points: Array, most: int) -> Array:
    """Whole stretches with gaps between, the one nearest the origin among them. Fewer points would cut corners."""
    if len(points) <= most:
        return points
    size = most // 12
    nearest = int(np.nan_to_num(np.hypot(*points.T), nan=inf).argmin())
    starts = [*np.linspace(0, len(points) - size, 10).astype(int), max(0, nearest - size // 2)]
    return np.concatenate([part for start in starts for part in (points[start : start + size], [[np.nan, np.nan]])])


def _vectors(drawing: Drawing, names: list[str], first: int) -> Figure:
    """Each deputy's vector at the end, and the path of its tip."""
    names = names[::-1]  # the first are drawn last, on top
    names = sorted(names, key=lambda name: drawing.colours[name] != palette.GREY)[-MOST_LINES:]
    traces = []
    for name in names:
        track, colour = drawing.run.followers[name], drawing.colours[name]
        tips, slots = track.elements_m[:, first : first + 2], track.slot_elements_m[:, first : first + 2]
        if not len(tips := tips[np.isfinite(tips).all(axis=1)]):
            continue
        path = tips[:: -ceil(len(tips) / min(2000, _MOST_POINTS // len(names)))]
        arrow = _path(name, np.array([[0, 0], tips[-1]]), colour)
        head = {"symbol": "arrow", "angleref": "previous", "size": 12, "color": colour}
        arrow |= {"mode": "lines+markers", "marker": head, "line": {"color": colour, "width": 2}}
        traces += [
            arrow | {"meta": name, "showlegend": name in drawing.labelled[:_FEW]},
            _path(name, path, colour) | {"meta": name, "showlegend": False},
        ]
        if np.isfinite(peak(slots[-1])):
            traces.append(_points([slots[-1].tolist()], colour, "circle-open") | {"meta": name})
    note = "At the end, with the path of its tip. A ring is the slot."
    return _plane(traces, f"{_ELEMENTS[first]} (m)", f"{_ELEMENTS[first + 1]} (m)") | {"note": note}


def _path(name: str, points: Array, colour: str) -> dict[str, Any]:
    return {
        **{"name": plain(name), "x": packed(points[:, 0]), "y": packed(points[:, 1]), "mode": "lines"},
        **{"line": {"color": colour, "width": 1.2}, "hovertemplate": "%{x:.5~g}, %{y:.5~g} m"},
    }


def _points(places: list[list[float]], colour: str, symbol: str) -> dict[str, Any]:
    x, y = np.array(places).T
    marker = {"color": colour, "symbol": symbol, "size": 13}
    return {
        "x": packed(x),
        "y": packed(y),
        "mode": "markers",
        "marker": marker,
        "showlegend": False,
        "hoverinfo": "skip",
    }


def _plane(traces: list[dict[str, Any]], across: str, up: str) -> Figure:
    """With one scale on both axes."""
    zero = {"zeroline": True, "zerolinecolor": palette.GREY}
    layout = {"xaxis": axis(across, **zero), "yaxis": axis(up, scaleanchor="x", **zero), "showlegend": True}
    layout["margin"] = {"l": 60, "r": 10, "t": 26, "b": 44}
    chart = figure(traces, 420, **layout)
    chart["layout"]["legend"]["font"] = {"size": 11}
    return chart | {"narrow": True}
