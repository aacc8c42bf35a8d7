"""A plot as one chart of a report: its panels in a grid, under one legend."""

from collections.abc import Mapping
from math import ceil, log10, nan
from typing import Any

import numpy as np

from ....results import palette
from ....results.report import charts
from ....results.report.charts import axis, packed, plain
from .._flying import Flown
from ._form import Curve, Level, Moment, Panel, Plot
from ._series import Samples

_ROW_PX, _PATH_ROW_PX, _GAP_PX = 190, 330, 72
_MARGIN = {"l": 70, "r": 16, "t": 58, "b": 46}
_GAP_SHARE = 0.09  # of the width
_LOG_DECADES = 12  # below the peak, where a log axis stops: rounding noise would otherwise squash the rest
_MARK = {"color": palette.FAULT, "width": 1.2, "dash": "dash"}


def chart_of(plot: Plot, flights: Mapping[str, Flown]) -> dict[str, Any]:
    """`flights` are by their cases' keys."""
    chart = _Chart(plot, flights)
    for place, panel in enumerate(plot.panels):
        chart.add(place, panel)
    return chart.finished()


class _Chart:
    def __init__(self, plot: Plot, flights: Mapping[str, Flown]) -> None:
        self._flights, self._columns = flights, min(plot.columns, len(plot.panels))
        has_paths = any(isinstance(panel.label, tuple) for panel in plot.panels)
        self._row_px = _PATH_ROW_PX if has_paths else _ROW_PX if len(plot.panels) > self._columns else _ROW_PX + 50
        self._height_px = ceil(len(plot.panels) / self._columns) * (self._row_px + _GAP_PX) - _GAP_PX
        names = dict.fromkeys(curve.name for panel in plot.panels for curve in panel.curves if not curve.reference)
        self._colours = {name: palette.colour(at) for at, name in enumerate(names)}
        self._traces: list[dict[str, Any]] = []
        self._layout: dict[str, Any] = {"annotations": [], "shapes": []}
        self._in_legend: set[str] = set()

    def add(self, place: int, panel: Panel) -> None:
        row, column = divmod(place, self._columns)
        width = (1 + _GAP_SHARE) / self._columns
        top = 1 - row * (self._row_px + _GAP_PX) / self._height_px
        across = [column * width, min(1, (column + 1) * width - _GAP_SHARE)]
        up = [max(0, top - self._row_px / self._height_px), top]
        number = str(place + 1) if place else ""
        drawn = [(curve, self._flights[curve.case.key].samples[panel.series(curve)]) for curve in panel.curves]
        if panel.title:
            where = {"xref": "paper", "x": across[0], "yref": "paper", "y": top, "xanchor": "left", "yanchor": "bottom"}
            self._write(panel.title, palette.INK, where)
        if isinstance(panel.label, tuple) and len(panel.label) == 3:
            self._add_scene(panel, drawn, {"x": across, "y": up}, f"scene{number}")
            return
        if isinstance(panel.label, tuple):
            horizontal, vertical = axis(panel.label[0]), axis(panel.label[1], scaleanchor=f"x{number}")
            for curve, samples in drawn:
                self._add_path(curve, samples, {"xaxis": f"x{number}", "yaxis": f"y{number}"})
        else:
            horizontal, vertical = self._add_time_curves(panel, panel.label, drawn, number)
        self._layout[f"xaxis{number}"] = horizontal | {"domain": across, "anchor": f"y{number}"}
        self._layout[f"yaxis{number}"] = vertical | {"domain": up, "anchor": f"x{number}"}

    def finished(self) -> dict[str, Any]:
        legend = {"orientation": "h", "x": 0, "y": 1 + 24 / self._height_px, "yanchor": "bottom"}
        height = self._height_px + _MARGIN["t"] + _MARGIN["b"]
        return charts.figure(self._traces, height, margin=_MARGIN, showlegend=True, legend=legend, **self._layout)

    def _add_time_curves(
        self, panel: Panel, label: str, drawn: list[tuple[Curve, Samples]], number: str
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """Gives the panel's two axes."""
        x, y = f"x{number}", f"y{number}"
        end_s = min(panel.to_s, max(self._flights[curve.case.key].end_s for curve in panel.curves))
        if end_s <= panel.from_s:  # it diverged before the panel begins, and an axis needs a length
            end_s = panel.from_s + 1
        for curve, samples in drawn:
            trace = self._trace(curve, samples) | {"xaxis": x, "yaxis": y}
            # Plotly drops a trace with no points, and then fails to draw the axes of a panel that has no other.
            time_s, values = (samples.time_s, samples.values[0]) if samples.taken else ([panel.from_s], [nan])
            hover = "%{y:.4~g} at %{x:.6~g} s"
            self._traces.append(trace | {"x": packed(time_s), "y": packed(values), "hovertemplate": hover})
        for case in {curve.case.key: curve.case for curve in panel.curves}.values():
            if (flown := self._flights[case.key]).diverged and flown.end_s <= end_s:
                moment = Moment(max(flown.end_s, panel.from_s), f"diverged at {flown.end_s:g} s")
                self._add_moment(moment, x, y, palette.VERDICTS["diverged"], "right")
        for mark in panel.marks:
            if isinstance(mark, Moment) and mark.time_s <= end_s:
                self._add_moment(mark, x, y, palette.FAULT, "left")
        if levels := [mark for mark in panel.marks if isinstance(mark, Level) and mark.from_s < end_s]:
            for level in levels:
                self._add_level(level, [max(level.from_s, panel.from_s), min(level.to_s, end_s)], x, y)
            # Above the panel, since beside its line the text would hide the curves that come nearest to it.
            corner = {"xref": f"{x} domain", "x": 1, "yref": f"{y} domain", "y": 1}
            text = "; ".join(level.text for level in levels)
            self._write(text, palette.FAULT, corner | {"xanchor": "right", "yanchor": "bottom"})
        vertical = axis(label, type="log" if panel.log else "linear")
        if span := panel.span or (panel.log and _log_span(panel, [samples for _, samples in drawn])):
            vertical["range"] = [log10(end) if panel.log else end for end in span]
        return axis("time (s)", range=[panel.from_s, end_s], minexponent=6), vertical

    def _add_level(self, level: Level, time_s: list[float], x: str, y: str) -> None:
        """As a trace, so that the axis makes room for it."""
        line = {"mode": "lines", "line": _MARK, "showlegend": False, "hoverinfo": "skip"}
        self._traces.append(line | {"x": time_s, "y": [level.value] * 2, "xaxis": x, "yaxis": y})

    def _add_moment(self, moment: Moment, x: str, y: str, colour: str, anchor: str) -> None:
        frame = {"xref": x, "yref": f"{y} domain"}
        ends = {"x0": moment.time_s, "x1": moment.time_s, "y0": 0, "y1": 1}
        self._layout["shapes"].append({"type": "line", "line": _MARK | {"color": colour}} | frame | ends)
        self._write(moment.text, colour, frame | {"x": moment.time_s, "y": 1, "xanchor": anchor, "yanchor": "top"})

    def _add_scene(self, panel: Panel, drawn: list[tuple[Curve, Samples]], domain: Any, scene: str) -> None:
        style = {"nticks": 5, "tickfont": {"size": 10}}
        axes = {f"{key}axis": style | {"title": {"text": plain(x)}} for key, x in zip("xyz", panel.label, strict=True)}
        camera = {"eye": {"x": -1.6, "y": -1.3, "z": 0.9}, "center": {"x": 0, "y": 0, "z": -0.25}}
        self._layout[scene] = axes | {"domain": domain, "aspectmode": "cube", "camera": camera}
        for curve, samples in drawn:
            self._add_path(curve, samples, {"type": "scatter3d", "scene": scene})

    def _add_path(self, curve: Curve, samples: Samples, frame: dict[str, Any]) -> None:
        """A ring marks its start, and a dot its end."""
        trace, solid = self._trace(curve, samples) | frame, "scene" in frame
        trace["line"]["width"] = 3 if solid else 1.5
        marker = {"symbol": ["circle-open", "circle"], "size": 4 if solid else 8, "color": trace["line"]["color"]}
        ends = {"mode": "markers", "marker": marker, "legendgroup": trace["legendgroup"], "showlegend": False}
        for style, values in (
            (trace, samples.values),
            (ends | frame | {"name": trace["name"]}, np.hstack([samples.values[:, :1], samples.values[:, -1:]])),
        ):
            self._traces.append(style | {key: packed(each) for key, each in zip("xyz", values, strict=False)})

    def _trace(self, curve: Curve, samples: Samples) -> dict[str, Any]:
        name = plain(f"{curve.name} {curve.detail}".strip())
        first = name not in self._in_legend
        self._in_legend.add(name)
        colour = palette.INK if curve.reference else self._colours[curve.name]
        line = {"color": colour, "width": 2.2 if curve.dash == "dot" else 1.3, "dash": curve.dash}
        return {
            **{"meta": curve.name, "name": name, "legendgroup": name, "showlegend": first},
            "mode": "lines" if len(samples.time_s) > 1 else "markers",
            "line": line | {"shape": "hv"} if curve.held else line,
        }

    def _write(self, text: str, colour: str, where: dict[str, Any]) -> None:
        style = {"showarrow": False, "font": {"size": 12, "color": colour}, "bgcolor": "rgba(255,255,255,0.8)"}
        self._layout["annotations"].append({"text": plain(text)} | style | where)


def _log_span(panel: Panel, drawn: list[Samples]) -> tuple[float, float] | None:
    values = np.concatenate([samples.values[0] for samples in drawn])
    values = values[values > 0]
    if not len(values):
        return None
    levels = [mark.value for mark in panel.marks if isinstance(mark, Level)]
    top = max([values.max(), *levels])
    floor = max(float(np.quantile(values, 0.02)), top / 10**_LOG_DECADES)  # a zero crossing would set the floor
    return min([floor, *levels]) / 3, top * 3
