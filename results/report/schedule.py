"""Each computer's tasks: their response times and CPU times, and the schedule around the worst frame."""

from collections.abc import Iterator, Mapping
from math import floor
from typing import Any

from .. import palette
from ..folders import SUMMARY
from .charts import Figure, axis, figure, plain
from .page import Page

_MOST_GAPS = 200
_HEADINGS = (
    *("computer", "task", "deadline (ms)", "worst response (ms)", "missed deadlines"),
    *("CPU, median (µs)", "CPU, 99 % (µs)", "CPU, worst (µs)", "CPU samples"),
)
_LEGEND = "Its bars are dark, or red if it was late. Pale bars are waiting, and a triangle is a release."


def add_schedules(page: Page, computers: Mapping[str, Mapping[str, Any]]) -> None:
    """From the summary's `partitions`. It adds nothing for a summary that has no figures by task."""
    for name, computer in computers.items():
        if worst := computer.get("worst_frame"):
            deadline_s = computer["deadline_s"][worst["task"]]
            note = f"{worst['task']}, released at {worst['release_s']:.10g} s, took {1000 * worst['response_s']:.6g} ms"
            note += f" against a deadline of {1000 * deadline_s:.6g} ms. {_LEGEND}"
            note += " Grey is outside the partition's windows." if worst["windows_s"] else ""
            page.figure(f"The worst frame of {name}", schedule_chart(computer["tasks"], worst, deadline_s), note)
    page.table("Tasks", _HEADINGS, _rows(computers), SUMMARY)


def _rows(computers: Mapping[str, Mapping[str, Any]]) -> Iterator[list[Any]]:
    for name, computer in computers.items():
        for task, response_s in (computer.get("max_response_s") or {}).items():
            cpu = computer["task_cpu_s"].get(task)
            measured = [*(1e6 * cpu[key] for key in ("median", "p99", "max")), cpu["samples"]] if cpu else [None] * 4
            missed = computer["missed_deadlines_by_task"][task]
            yield [name, task, 1000 * computer["deadline_s"][task], 1000 * response_s, missed, *measured]


def schedule_chart(tasks: list[str], worst: Mapping[str, Any], deadline_s: float) -> Figure:
    """A row for each task, against the milliseconds since the worst job's release."""

    def ms(time_s: float) -> float:
        return round(1000 * (time_s - worst["release_s"]), 6)

    response_ms, deadline_ms = 1000 * worst["response_s"], 1000 * deadline_s
    running = [(each["task"], ms(each["start_s"]), ms(each["end_s"])) for each in worst["slices"]]
    ends = {(each["task"], ms(each["release_s"])): ms(each["end_s"]) for each in worst["slices"]}
    ends[worst["task"], 0.0] = response_ms
    own = [(ms(each["release_s"]), each["task"]) == (0, worst["task"]) for each in worst["slices"]]
    highlight = palette.FAULT if worst["response_s"] > deadline_s else palette.INK
    colours = [highlight if is_worst else palette.LINK for is_worst in own]
    first = min([0.0, *(start for _, start, _ in running)])
    last = max([response_ms, *(end for _, _, end in running)])
    last = max(last, deadline_ms) if deadline_ms < 4 * last else last
    waiting = [(task, release, end) for (task, release), end in ends.items()]
    releases = {
        **{"x": [release for _, release in ends], "y": [tasks.index(task) - 0.38 for task, _ in ends]},
        **{"mode": "markers", "marker": {"symbol": "triangle-down", "size": 8, "color": palette.INK}},
        "hovertemplate": "released at %{x:.6~g} ms<extra></extra>",
    }
    row = tasks.index(worst["task"])
    deadline = {
        **{"x": [deadline_ms] * 2, "y": [row + 0.45, -0.55], "mode": "lines+text", "hoverinfo": "skip"},
        **{"text": ["", "deadline"], "textposition": "top center", "textfont": {"size": 11, "color": palette.FAULT}},
        **{"line": {"color": palette.FAULT, "width": 1.5, "dash": "dot"}, "cliponaxis": deadline_ms > last},
    }
    gaps = [
        {"type": "rect", "x0": ms(start_s), "x1": ms(end_s), "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
        | {"fillcolor": palette.GRID, "line": {"width": 0}}
        for start_s, end_s in _gaps(worst, worst["release_s"] + first / 1000, worst["release_s"] + last / 1000)
    ]
    margin = 0.02 * (last - first)
    rows = {"tickvals": list(range(len(tasks))), "ticktext": list(map(plain, tasks)), "range": [len(tasks) - 0.5, -0.6]}
    return figure(
        [_bars(tasks, waiting, f"{palette.LINK}44"), _bars(tasks, running, colours), releases, deadline],
        84 + 34 * len(tasks),
        xaxis=axis("time since the release (ms)", range=[first - margin, last + margin]),
        yaxis=axis("", fixedrange=True, showgrid=False, automargin=True, **rows),
        barmode="overlay",
        shapes=gaps,
    )


def _bars(tasks: list[str], spans: list[tuple[str, float, float]], colours: str | list[str]) -> dict[str, Any]:
    rows = [tasks.index(task) for task, _, _ in spans]
    return {
        **{"type": "bar", "orientation": "h", "width": 0.55, "y": rows},
        **{"base": [start for _, start, _ in spans], "x": [end - start for _, start, end in spans]},
        "marker": {"color": colours, "line": {"color": palette.CARD, "width": 0.5}},
        "hovertemplate": "%{base:.6~g} ms to %{x:.6~g} ms<extra></extra>",
    }


def _gaps(worst: Mapping[str, Any], first_s: float, last_s: float) -> list[tuple[float, float]]:
    """Between the partition's windows. None is drawn where there would be too many to tell apart."""
    frame_s, windows = worst["major_frame_s"], worst["windows_s"]
    if not frame_s or (last_s - first_s) / frame_s * len(windows) > _MOST_GAPS:
        return []
    frames = range(floor(first_s / frame_s) - 1, floor(last_s / frame_s) + 2)
    edges = [frame * frame_s + edge for frame in frames for window in windows for edge in window]
    return list(zip(edges[1::2], edges[2::2], strict=False))
