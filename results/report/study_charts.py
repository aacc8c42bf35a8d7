"""The charts of sweeps, margins and searches, from their cases as cases.jsonl has them."""

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import palette
from ..journal import worst_first
from .charts import Figure, axis, figure, limit_line, plain, rules, thinned

Case = Mapping[str, Any]
METRICS = {
    "margin": "least margin (share of its limit)",
    "settle_s": "settled at (s)",
    "min_separation_m": "closest (m)",
    "final_error_m": "final error (m)",
    "steady_error_m": "steady error (m)",
    "attitude_error_deg": "attitude error (deg)",
    "delta_v_m_s": "delta-v (m/s)",
    "peak_force_n": "peak thrust (N)",
}
_LOWEST_MARGIN = -5  # one can be a million times its limit, which would flatten all that is near zero
MARGIN_NOTE = f"Below zero is missed. The scale stops at {_LOWEST_MARGIN}."
_SYMBOLS = {"pass": "circle", "fail": "x", "diverged": "triangle-up", "aborted": "square"}  # colour is not the only cue
_MOST_DOTS, _MOST_LEVELS, _BINS = 3000, 60, 30
_MOST_COLUMNS = 12
_BLUE = palette.colour(0)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def worded(value: Any) -> str:
    """A varied value, which may be a whole law or topology."""
    if is_number(value):
        return f"{value:.6g}" if isinstance(value, float) else str(value)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def metric(case: Case, key: str) -> float | None:
    if key == "margin":
        return case["margin"] and max(case["margin"], _LOWEST_MARGIN)
    return case["metrics"].get(key)


def own_columns(cases: Sequence[Case]) -> list[str]:
    """The first of the figures that the scenario or the user asked for."""
    return list(dict.fromkeys(key for case in cases for key in case["metrics"] if key not in METRICS))[:_MOST_COLUMNS]


def title_of(key: str) -> str:
    return METRICS[key].partition(" (")[0].capitalize() if key in METRICS else key


def pass_map(cases: Sequence[Case], across: str, up: str | None, grid: Mapping[str, Sequence[Any]]) -> Figure:
    """The share that passed at each value of one key or pair of values, over all else that was varied."""
    levels = [list(dict.fromkeys(map(worded, grid[key]))) if key else [""] for key in (across, up)]
    outcomes = defaultdict[tuple[str, str], list[bool]](list)
    for case in cases:
        cell = worded(case["values"][across]), worded(case["values"][up]) if up else ""
        outcomes[cell].append(case["verdict"] == "pass")
    cells = [[outcomes[x, y] for x in levels[0]] for y in levels[1]]
    counts = [[_tally(cell) for cell in row] for row in cells]
    heat = {
        **{"type": "heatmap", "zmin": 0, "zmax": 100, "xgap": 2, "ygap": 2, "hoverongaps": False},
        **{"x": list(map(plain, levels[0])), "y": list(map(plain, levels[1])), "text": counts},
        "z": [[100 * sum(cell) / len(cell) if cell else None for cell in row] for row in cells],
        "colorscale": [[0, palette.FAULT], [0.5, "#f3dfa2"], [1, palette.VERDICTS["pass"]]],
        "showscale": any(len(cell) > 1 for cell in outcomes.values()) and up is not None,
        "colorbar": {"title": {"text": "passed (%)", "side": "right"}, "thickness": 12},
        "texttemplate": "%{text}" if len(levels[0]) <= 25 and len(levels[1]) <= 20 else "",
        "hovertemplate": "%{x} %{y}: %{text}<extra></extra>",
    }
    x, y = (
        _labelled_axis(key or "", level) | {"showgrid": False} for key, level in zip((across, up), levels, strict=True)
    )
    return figure([heat], min(640, max(260 if up else 0, 100 + 36 * len(levels[1]))), xaxis=x, yaxis=y)


def rate_chart(points: Sequence[Mapping[str, Any]], key: str) -> Figure:
    """Pass rates along one key, with a bar for each that has a confidence interval."""
    values = [point["values"][key] for point in points]
    x, horizontal = _placed(key, values)
    up, down = (
        [None if point.get("no_interval") else 100 * abs(point[end] - point["rate"]) for point in points]
        for end in ("high", "low")
    )
    trace = {
        **{"x": x, "y": [100 * point["rate"] for point in points], "mode": "markers", "marker": {"color": _BLUE}},
        "error_y": {"array": up, "arrayminus": down, "color": _BLUE, "thickness": 1},
        "hovertemplate": "%{x}: %{y:.3~g} %<extra></extra>",
    }
    return figure([trace], xaxis=horizontal, yaxis=axis("passed (%)", range=[-5, 105]))


def case_chart(cases: Sequence[Case], across: str, up: str) -> Figure | None:
    """A dot for each case, by verdict. `across` is a varied key, and `up` another or a metric."""
    measured = up not in cases[0]["values"]
    heights = {case["case"]: metric(case, up) if measured else case["values"][up] for case in cases}
    if not (usable := [case for case in cases if heights[case["case"]] is not None]):
        return None
    drawn = usable
    if len(usable) > _MOST_DOTS:
        ranked = sorted(usable, key=worst_first)
        drawn = [ranked[at] for at in np.linspace(0, len(ranked) - 1, _MOST_DOTS).astype(int)]
    x, horizontal = _placed(across, [case["values"][across] for case in drawn])
    y, vertical = _placed(METRICS.get(up, up) if measured else up, [heights[case["case"]] for case in drawn])
    traces = []
    for verdict, symbol in _SYMBOLS.items():
        if chosen := [at for at, case in enumerate(drawn) if case["verdict"] == verdict]:
            traces.append(
                {
                    **{
                        "name": verdict,
                        "mode": "markers",
                        "x": [x[at] for at in chosen],
                        "y": [y[at] for at in chosen],
                    },
                    "marker": {"color": palette.VERDICTS[verdict], "symbol": symbol, "size": 8 if len(x) < 300 else 5},
                    "text": [plain(f"case {drawn[at]['case']}: {drawn[at]['reason'][:100]}") for at in chosen],
                    "hovertemplate": "%{x}, %{y}<br>%{text}<extra></extra>",
                }
            )
    chart = figure(traces, 300 if measured else 420, xaxis=horizontal, yaxis=vertical, showlegend=True)
    notes = []
    if len(usable) < len(cases):
        notes.append(f"{len(cases) - len(usable)} cases with no such value are not drawn.")
    if len(drawn) < len(usable):
        notes.append(f"{len(drawn)} of {len(usable)} are drawn, from worst to best.")
    return chart | {"note": " ".join(notes)}


def histogram(cases: Sequence[Case], key: str) -> Figure | None:
    """Stacked by verdict. None if all the cases have one value."""
    found = [(value, case["verdict"]) for case in cases if (value := metric(case, key)) is not None]
    if len({value for value, _ in found}) < 2:
        return None
    values, verdicts = map(np.array, zip(*found, strict=True))
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        return None
    log = _is_wide(values.tolist())
    values = np.log10(values) if log else values
    edges = _round_edges(values.min(), values.max(), min(_BINS, max(8, 3 * int(np.sqrt(len(values))))))
    ends = 10**edges if log else edges
    traces = [
        {
            **{
                "type": "bar",
                "name": verdict,
                "x": ((ends[:-1] + ends[1:]) / 2).tolist(),
                "width": np.diff(ends).tolist(),
            },
            "y": np.histogram(values[verdicts == verdict], edges)[0].tolist(),
            "marker": {"color": palette.VERDICTS[verdict], "line": {"color": palette.CARD, "width": 1}},
            "hovertemplate": "%{y} cases",
        }
        for verdict in _SYMBOLS
        if verdict in verdicts
    ]
    ticks = {"type": "log"} if log else {"tick0": 0, "dtick": (edges[1] - edges[0]) * (1 + len(edges) // 13)}
    horizontal = axis(METRICS.get(key, key), **ticks)
    chart = figure(traces, 220, xaxis=horizontal, yaxis=axis("cases"), barmode="stack", showlegend=True)
    return chart | ({"note": f"{len(cases) - len(found)} cases have no such value."} if len(found) < len(cases) else {})


def margin_curve(cases: Sequence[Case], key: str, result: Mapping[str, Any]) -> Figure | None:
    """The margin of every case flown, with the measured boundaries and the theorem's."""
    # A case that never reached its end has no margin, and is drawn below all that did.
    floor = max(1.15 * min(0.0, *(case["margin"] or 0.0 for case in cases)) - 0.1, _LOWEST_MARGIN)
    placed = [{**case, "margin": floor if case["margin"] is None else metric(case, "margin")} for case in cases]
    if not (chart := case_chart(placed, key, "margin")):
        return None
    worst: dict[float, float] = {}
    for case in placed:
        worst[case["values"][key]] = min(case["margin"], worst.get(case["values"][key], np.inf))
    x, y = zip(*sorted(worst.items()), strict=True)
    curve = {"x": x, "y": y, "mode": "lines", "line": {"color": palette.LINK, "width": 1}, "hoverinfo": "skip"}
    chart["data"][:0] = [curve | {"showlegend": False}, limit_line("just met", [x[0], x[-1]], [0, 0])]
    measured = {f"passes at {each['passes_at']:.4g}": each["passes_at"] for each in result.get("boundaries", ())}
    chart["layout"]["shapes"] = rules(measured, palette.INK) + rules(_theorem_bounds(result), _BLUE, inside=True)
    chart["layout"]["legend"] |= {"x": 1, "xanchor": "right", "y": 1.07}
    chart["layout"]["margin"] |= {"t": 48}
    unfinished = any(case["margin"] is None for case in cases)
    note = " A case that did not reach its end has no margin, and is drawn at the bottom." if unfinished else ""
    return chart | {"height": 400, "note": chart["note"] + note}


def boundary_plane(cases: Sequence[Case], key: str, against: str, lines: Sequence[Mapping[str, Any]]) -> Figure | None:
    """Every case in the plane of two keys, with the boundary through it."""
    if not (chart := case_chart(cases, against, key)):
        return None
    numeric = all(is_number(line["at"]) for line in lines)
    lines = sorted(lines, key=lambda line: line["at"]) if numeric else lines
    x = _placed(against, [line["at"] for line in lines])[0]
    theorem = [min(_theorem_bounds(line).values(), default=None) for line in lines]
    for name, y, style in (
        ("measured boundary", [line["passes_at"] if line["boundaries"] else None for line in lines], palette.INK),
        ("the theorem's bound", theorem, _BLUE),
    ):
        if any(value is not None for value in y):
            marker = {"symbol": "line-ew-open", "size": 22, "color": style}
            trace = {"name": name, "x": x, "y": y, "mode": "lines+markers" if numeric else "markers", "marker": marker}
            chart["data"].append(trace | {"line": {"color": style, "width": 1.5}})
    return chart


def search_chart(margins: Sequence[float | None]) -> Figure | None:
    values = np.maximum(np.array(margins, float), _LOWEST_MARGIN)
    if np.isfinite(values).sum() < 2:
        return None
    kept, least = thinned(values, _MOST_DOTS), np.fmin.accumulate(values)
    x, y, best = (kept + 1).tolist(), *([None if np.isnan(v) else v for v in each[kept]] for each in (values, least))
    traces = [
        {"name": "each schedule", "x": x, "y": y, "mode": "markers", "marker": {"color": _BLUE, "size": 6}},
        {"name": "least so far", "x": x, "y": best, "mode": "lines", "line": {"color": palette.INK, "shape": "hv"}},
        limit_line("just met", [1, len(values)], [0, 0]),
    ]
    return figure(
        traces,
        300,
        xaxis=axis("schedules tried", dtick=-(-len(values) // 15)),
        yaxis=axis(METRICS["margin"]),
        showlegend=True,
    )


def _theorem_bounds(result: Mapping[str, Any]) -> dict[str, float]:
    bounds = {f"theorem: {each['holds_at']:.4g}": each["holds_at"] for each in result.get("theorem") or ()}
    return dict(list(bounds.items())[:4])


def _round_edges(low: float, high: float, most: int) -> np.ndarray:
    """Multiples of a round number, so that zero is an edge, and a bin never holds margins of both signs."""
    decade = 10 ** np.floor(np.log10((high - low) / most))
    step = next(decade * times for times in (1, 2, 5, 10) if decade * times * most >= high - low)
    first, last = np.floor(low / step), np.floor(high / step) + 1
    return step * np.arange(first - (first * step > low), last + 1 + (last * step < high))


def _tally(passed: Sequence[bool]) -> str:
    return f"{sum(passed)}/{len(passed)}" if len(passed) > 1 else "".join("pass" if one else "fail" for one in passed)


def _is_wide(values: Sequence[float]) -> bool:
    """Whether a linear axis would crowd most of these into its first tenth."""
    return 0 < 100 * min(values, default=0) < max(values) and float(np.median(values)) < max(values) / 10


def _placed(title: str, values: Sequence[Any]) -> tuple[list[Any], dict[str, Any]]:
    """Values as plotly takes them, and their axis."""
    if all(map(is_number, values)):
        return list(values), axis(title, type="log" if _is_wide(values) else "linear")
    words = list(map(worded, values))
    return list(map(plain, words)), _labelled_axis(title, list(dict.fromkeys(words)))


def _labelled_axis(title: str, levels: Sequence[str]) -> dict[str, Any]:
    labels = {
        plain(level): plain(f"{level[:18]}\N{HORIZONTAL ELLIPSIS}{level[-17:]}") for level in levels if level[36:]
    }
    options = {"type": "category", "categoryarray": list(map(plain, levels)), "labelalias": labels, "automargin": True}
    return axis(title, **options) | ({"dtick": 1} if len(levels) <= _MOST_LEVELS / 2 else {})
