"""A run's charts against time. Each is drawn only where it applies."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...core.formatting import number_text
from .. import palette
from ..recording.signals import Array, Track
from ..runs import Run, follower_settings
from .charts import Figure, Line, peak, time_chart
from .page import Page
from .timeline import Interval, timeline

_MOST_NAMED = 12  # charts of signals
_MOST_ESTIMATES = 8  # followers whose estimates are drawn axis by axis
_BUT_THE_LAST = slice(None, -1)  # the closing sample has no command, and its estimates are a tick old


def size(vectors: Array) -> Array:
    return np.hypot(np.hypot(vectors[:, 0], vectors[:, 1]), vectors[:, 2])


def busiest_axis(vectors: Array) -> Array:
    return np.abs(vectors).max(axis=1)


def attitude_error_deg(track: Track) -> Array:
    return np.degrees(4 * np.arctan(size(track.attitude_mrp)))


def nearest_m(run: Run) -> Array:
    """By follower and sample: the distance to the nearest other one."""
    x, y, z = np.stack([track.position_m.T for track in run.followers.values()], axis=1)
    squares = np.full(x.shape, np.inf)
    for at in range(len(x) - 1):
        later = slice(at + 1, None)
        apart = (x[later] - x[at]) ** 2 + (y[later] - y[at]) ** 2 + (z[later] - z[at]) ** 2
        squares[at], squares[later] = np.fmin(squares[at], apart.min(axis=0)), np.fmin(squares[later], apart)
    return np.sqrt(squares)


def required(run: Run, *keys: str) -> float | None:
    """A number under the scenario's `require`."""
    value: Any = run.settings.get("require")
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, int | float) and value > 0 else None


def labelled(unit: str, values: Mapping[str, float | None]) -> dict[str, float]:
    return {f"{words} {value:g} {unit}": value for words, value in values.items() if value}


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


def spans_decades(lines: list[Line]) -> bool:
    """Whether a linear axis would flatten most of these, and a log axis lose little."""
    values = np.concatenate([line.values for line in lines])
    values = values[np.isfinite(values)]
    return bool(len(values) and np.mean(values > 0) > 0.9 and values.max() > 30 * np.median(values))


class RunCharts:
    def __init__(self, page: Page, run: Run, end_s: float) -> None:
        self._page, self._run, self._end_s = page, run, end_s
        self._colours = {name: palette.colour(at) for at, name in enumerate(run.followers)}

    def errors(self, found: list[Interval]) -> None:
        page, run = self._page, self._run
        page.section("Errors and faults", half=True)
        errors = self._chart(self._lines(lambda t: t.error_m), "error (m)", log=True, height=340, **error_marks(run))
        page.figure("Distance from the slot", errors)
        if (marks := error_marks(run, of_shape=True))["limits"]:
            lines = [self._line(name, values) for name, values in zip(run.followers, shape_errors_m(run), strict=True)]
            note = "The largest difference between a follower's error from its slot and another's."
            page.figure("Shape error", self._chart(lines, "shape error (m)", log=True, **marks), note)
        page.figure("Outages, switches and crashes", timeline(found, self._end_s))
        crosslinks, onboard = self._ages()
        note = "From the neighbour that a follower has the oldest news of."
        page.figure("Age of neighbours' data", self._chart(crosslinks, "age (s)", height=220), note)
        note = "The oldest that any of a follower's partitions holds."
        page.figure("Age of data on the onboard bus", self._chart(onboard, "age (s)", height=220), note)
        if not found:
            page.text("No link went down and no computer failed.")
        envelopes = [
            self._line(name, values, key)
            for name, track in run.followers.items()
            for key, values in track.envelope.items()
        ]
        chart = self._chart(envelopes, "error / bound (1)", limits={"the edge": 1.0})
        page.figure("Envelopes", chart, "Each error over the bound that its law promises.")

    def separations(self) -> None:
        run = self._run
        if len(run.followers) < 2:
            return
        lines = [self._line(name, values) for name, values in zip(run.followers, nearest_m(run), strict=True)]
        limits = labelled("m", {"at least": required(run, "min_separation_m")})
        least = min([-peak(-line.values) for line in lines] + list(limits.values()))
        log = 0 < 30 * least < max(peak(line.values) for line in lines)
        chart = self._chart(lines, "distance (m)", log=log, limits=limits, low_is_bad=True)
        if chart and (closest := run.summary.get("closest")):
            distance_m, pair = run.summary["min_separation_m"], " and ".join(closest["followers"])
            marker = {"symbol": "circle-open", "size": 11, "color": palette.INK, "line": {"width": 2}}
            point = {"x": [closest["time_s"]], "y": [distance_m], "mode": "markers", "marker": marker}
            chart["data"].append(point | {"name": "closest"})
            rest = chart.get("note", "")
            chart["note"] = f"The ring is the closest at any tick: {pair}, {number_text(distance_m)} m. {rest}"
        self._page.section("Separation")
        self._page.figure("Distance to the nearest other follower", chart)

    def effort(self) -> None:
        page = self._page
        page.section("Thrust and fuel")
        self._actuator("Thrust", "force_n", "N")
        limits = labelled("m/s", {"at most": required(self._run, "max_delta_v_m_s")})
        page.figure("Delta-v spent", self._chart(self._lines(lambda t: t.delta_v_m_s), "delta-v (m/s)", limits=limits))
        burnt = self._lines(lambda track: track.mass_kg[0] - track.mass_kg)
        if _any_above_zero(burnt):
            page.figure("Propellant burnt", self._chart(burnt, "propellant (kg)"))

    def attitude(self) -> None:
        run, page = self._run, self._page
        limits = labelled("deg", {"within": required(run, "attitude_error", "within_deg")})
        deadlines = labelled("s", {"from": required(run, "attitude_error", "from_s")})
        lines = self._lines(attitude_error_deg)
        if chart := self._chart(lines, "angle (deg)", log=True, limits=limits, deadlines=deadlines):
            page.section("Attitude")
            page.figure("Angle between the body's axes and LVLH", chart)
            rates = self._lines(lambda track: np.degrees(size(track.relative_rate_rad_s)))
            page.figure("Rate relative to LVLH", self._chart(rates, "rate (deg/s)", log=spans_decades(rates)))
            self._actuator("Torque", "torque_n_m", "N m")

    def estimates(self) -> None:
        position, velocity, disturbance = (
            self._lines(lambda t, key=key: size(getattr(t, f"estimated_{key}") - getattr(t, key)), _BUT_THE_LAST)
            for key in ("position_m", "velocity_m_s", "disturbance_m_s2")
        )
        if not _any_above_zero(position + velocity + disturbance):
            return
        page = self._page
        page.section("Estimates")
        if _any_above_zero(disturbance):
            page.figure("Error of the disturbance estimate", self._chart(disturbance, "error (m/s²)", log=True))
            self._disturbances(sorted(disturbance, key=lambda line: -peak(line.values))[:_MOST_ESTIMATES])
        for title, lines, unit in (("position", position, "m"), ("velocity", velocity, "m/s")):
            if _any_above_zero(lines):
                chart = self._chart(lines, f"error ({unit})", log=spans_decades(lines), height=220)
                page.figure(f"Navigation's error in {title}", chart, "What the flight software holds, less the truth.")

    def signals(self) -> None:
        groups = defaultdict[str, list[Line]](list)
        for name, track in self._run.followers.items():
            for key, values in track.signals.items():
                groups[key].append(self._line(name, values))
        lively = [key for key, lines in groups.items() if any(peak(x.values) > -peak(-x.values) for x in lines)]
        if lively:
            self._page.section("Signals")
        for key in lively[:_MOST_NAMED]:
            self._page.figure(key, self._chart(groups[key], key[:30], height=200), "Recorded by the flight software.")
        if rest := lively[_MOST_NAMED:]:
            self._page.text(f"{len(rest)} more signals are in the exports: {', '.join(rest[:50])}.")

    def _disturbances(self, worst: list[Line]) -> None:
        note = "Pale: the observer's estimate. Dashed: the truth."
        if len(worst) < len(self._run.followers):
            note += f" The {len(worst)} followers with the largest errors are drawn."
        for at, direction in enumerate(("radial", "along-track", "normal")):
            lines = []
            for name, *_ in worst:
                track = self._run.followers[name]
                estimate = self._line(name, track.estimated_disturbance_m_s2[_BUT_THE_LAST, at], "estimate")
                truth = self._line(name, track.disturbance_m_s2[:, at], "truth")
                lines += [estimate._replace(faint=True), truth._replace(dash="dash")]
            self._page.figure(f"Disturbance, {direction}", self._chart(lines, "acceleration (m/s²)", height=200), note)

    def _actuator(self, title: str, key: str, unit: str) -> None:
        run, note = self._run, "On the busiest axis."
        lines = self._lines(lambda track: busiest_axis(getattr(track, key)), _BUT_THE_LAST)
        given = [(follower_settings(run, name).get("actuators") or {}).get(f"max_{key}") for name in run.followers]
        limits = {f"limit {limit:g} {unit}": limit for limit in sorted(set(filter(None, given)))[-3:]}
        log = spans_decades(lines)
        asked = self._lines(lambda track: busiest_axis(getattr(track, f"commanded_{key}")), _BUT_THE_LAST)
        label = f"{title.lower()} ({unit})"
        self._page.figure(f"{title} delivered", self._chart(lines, label, log=log, limits=limits), note)
        if not all(np.allclose(a.values, b.values, equal_nan=True) for a, b in zip(asked, lines, strict=True)):
            chart = self._chart(asked, label, log=spans_decades(asked), limits=limits, height=220)
            self._page.figure(f"{title} commanded", chart, "On the busiest axis, before limits and faults.")

    def _ages(self) -> tuple[list[Line], list[Line]]:
        oldest: tuple[dict[str, Array], dict[str, Array]] = {}, {}
        for name, link in self._run.links.items():
            follower, partition, _ = name.partition("->")[2].partition(".")
            ages = oldest[bool(partition)]
            ages[follower] = np.fmax(ages.get(follower, np.nan), link.age_s)
        between, within = ([self._line(name, ages[name]) for name in self._colours if name in ages] for ages in oldest)
        return between, within

    def _line(self, name: str, values: Array, detail: str = "") -> Line:
        return Line(name, self._colours[name], self._run.time_s[: len(values)], values, detail)

    def _lines(self, values: Callable[[Track], Array], samples: slice = slice(None)) -> list[Line]:
        return [self._line(name, values(track)[samples]) for name, track in self._run.followers.items()]

    def _chart(self, lines: list[Line], label: str, **options: Any) -> Figure | None:
        return time_chart(lines, label, self._end_s, **options)


def _any_above_zero(lines: list[Line]) -> bool:
    return any(peak(line.values) > 0 for line in lines)
