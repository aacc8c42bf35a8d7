"""A run's errors from its slots and in its shape, with what judges each."""

from typing import Any

import numpy as np

from ..recording.signals import Array
from ..runs import Run, follower_settings
from .charts import Figure, Line, peak
from .drawing import AXES, Drawing, labelled, required
from .page import Page

_BY_LIMITS = ("final_error_m", "final_position_m", "*")


def _judges_shape(run: Run, name: str) -> bool:
    setting = (run.settings.get("require") or {}).get(name)
    return isinstance(setting, dict) and (name == "shape_error" or setting.get("of") == "shape")


def shape_errors_m(run: Run) -> list[Array]:
    """For each follower, the largest difference between its error from its slot and another's."""
    errors_m = np.stack([track.position_m - track.slot_m for track in run.followers.values()])
    return [np.linalg.norm(errors_m - own, axis=2).max(axis=0) for own in errors_m]


def error_marks(run: Run, of_shape: bool = False) -> dict[str, Any]:
    """The limits and deadlines that go with the distance from the slot, or with the shape error."""

    def given(name: str, key: str) -> float | None:
        return required(run, name, key) if _judges_shape(run, name) == of_shape else None

    steady_key = "shape_error" if of_shape and required(run, "shape_error", "within_m") else "steady_error"
    settled, steady = given("settled", "within_m"), given(steady_key, "within_m")
    times = {"settle by": given("settled", "by_s"), "steady from": given(steady_key, "from_s")}
    limits = {"settled:": settled} | ({} if steady == settled else {"steady:": steady})
    return {"limits": labelled("m", limits), "deadlines": labelled("s", times)}


def _limited_paths(run: Run) -> list[str]:
    return [path for path, limit in ((run.settings.get("require") or {}).get("limits") or {}).items() if limit]


def is_shape_judged(run: Run) -> bool:
    return bool(error_marks(run, of_shape=True)["limits"]) or "final_shape_error_m" in _limited_paths(run)


def unjudged_error(run: Run) -> str:
    """What the distance from the slot is, where no requirement bounds it. Otherwise nothing."""
    steps = [path.split(".") for path in _limited_paths(run) if path.startswith("followers.")]
    if error_marks(run)["limits"] or any(step in _BY_LIMITS for each in steps for step in each[2:]):
        return ""
    text = "No requirement bounds the distance from the slot."
    if (run.settings.get("require") or {}).get("inside_envelope"):
        text = "The distance from the slot is judged only through the law's envelope."
    if is_shape_judged(run):
        text += " The shape is judged, and a shift of the whole formation does not count in it."
    given = [follower_settings(run, name) for name in run.followers if name != run.settings.get("chief")]
    if not run.settings.get("formation") and not all(x.get("slot_m") or x.get("slot_elements_m") for x in given):
        text += " A follower that is given no slot is measured from where it started."
    return text


def add_errors(page: Page, drawing: Drawing) -> None:
    """What is judged comes first."""
    run, shape = drawing.run, is_shape_judged(drawing.run)
    if shape:
        lines = [drawing.line(name, values) for name, values in zip(run.followers, shape_errors_m(run), strict=True)]
        chart = _error_chart(drawing, lines, "shape error (m)", 280, error_marks(run, of_shape=True))
        page.figure("Shape error", chart, "The largest difference between a follower's error and another's.")
    lines, height = drawing.lines(lambda track: track.error_m), 200 if shape else 340
    chart = _error_chart(drawing, lines, "distance (m)", height, error_marks(run))
    page.figure("Distance from the slot", chart, unjudged_error(run))


def _error_chart(drawing: Drawing, lines: list[Line], label: str, height: int, marks: dict[str, Any]) -> Figure | None:
    """On a log scale, unless the errors are about as large as their limits, or are neither judged nor falling."""
    top_m = max(peak(line.values) for line in lines)
    late_m = max(peak(line.values[len(line.values) * 3 // 4 :]) for line in lines)
    linear = top_m < 10 * min(marks["limits"].values()) if marks["limits"] else late_m > top_m / 2
    return drawing.chart(lines, label, log=not linear, height=height, **marks)


def add_errors_by_axis(page: Page, drawing: Drawing) -> None:
    page.section("Errors by axis")
    for at, direction in enumerate(AXES):
        lines = drawing.lines(lambda track, at=at: track.position_m[:, at] - track.slot_m[:, at])
        note = "" if at else "The position less the slot, in LVLH."
        page.figure(f"Error, {direction}", drawing.chart(lines, "error (m)", height=170, signed=True), note)
