"""A run's charts against time. Each is drawn only where it applies."""

from collections import defaultdict

import numpy as np

from ...core.formatting import number_text
from .. import palette
from ..recording.signals import Array, Track
from ..runs import Run, follower_settings
from .charts import Figure, Line, peak
from .drawing import AXES, Drawing, labelled, required
from .page import Page
from .safety_charts import drawn_signals, kept_distances
from .timeline import Interval, timeline

RADIAL_AND_NORMAL = (0, 2)
_MOST_NAMED = 12  # charts of signals
_MOST_ESTIMATES = 8  # followers whose estimates are drawn axis by axis
_BUT_THE_LAST = slice(None, -1)  # the closing sample has no command, and its estimates are a tick old


def size(vectors: Array) -> Array:
    return np.hypot(np.hypot(vectors[:, 0], vectors[:, 1]), vectors[:, 2])


def busiest_axis(vectors: Array) -> Array:
    return np.abs(vectors).max(axis=1)


def attitude_error_deg(track: Track) -> Array:
    return np.degrees(4 * np.arctan(size(track.attitude_mrp)))


def nearest_m(run: Run, axes: tuple[int, ...] = (0, 1, 2)) -> Array:
    """By follower and sample: the distance to the nearest other one, on these axes."""
    places = np.stack([track.position_m.T[list(axes)] for track in run.followers.values()], axis=1)
    squares = np.full(places.shape[1:], np.inf)
    for at in range(len(squares) - 1):
        later = slice(at + 1, None)
        apart = ((places[:, later] - places[:, at, np.newaxis]) ** 2).sum(axis=0)
        squares[at], squares[later] = np.fmin(squares[at], apart.min(axis=0)), np.fmin(squares[later], apart)
    return np.sqrt(squares)


def spans_decades(lines: list[Line]) -> bool:
    """Whether a linear axis would flatten most of these, and a log axis lose little."""
    values = np.concatenate([line.values for line in lines])
    values = values[np.isfinite(values)]
    return bool(len(values) and np.mean(values > 0) > 0.9 and values.max() > 30 * np.median(values))


class RunCharts:
    def __init__(self, page: Page, drawing: Drawing) -> None:
        self._page, self._run, self._drawing = page, drawing.run, drawing
        self._line, self._lines, self._chart = drawing.line, drawing.lines, drawing.chart

    def faults(self, found: list[Interval]) -> None:
        page = self._page
        page.figure("Outages, switches and crashes", timeline(found, self._drawing.end_s))
        if not found:
            page.text("No link went down and no computer failed.")

    def ages_and_envelopes(self) -> None:
        page = self._page
        crosslinks, onboard = self._ages()
        note = "From the neighbour that a follower has the oldest news of."
        limits = labelled("s", {"at most": required(self._run, "limits", "links.*.max_age_s", "at_most")})
        page.figure("Age of neighbours' data", self._chart(crosslinks, "age (s)", height=200, limits=limits), note)
        note = "The oldest that any of a follower's partitions holds."
        page.figure("Age of data on the onboard bus", self._chart(onboard, "age (s)", height=200), note)
        envelopes = [
            self._line(name, values, key)
            for name, track in self._run.followers.items()
            for key, values in track.envelope.items()
        ]
        chart = self._chart(envelopes, "error / bound (1)", limits={"the edge": 1.0})
        page.figure("Envelopes", chart, "Each error over the bound that its law promises.")

    def separations(self) -> None:
        run, page = self._run, self._page
        if len(run.followers) < 2:
            return
        page.section("Separation")
        page.figure("Distance to the nearest other follower", self._separation("min_separation_m", "closest"))
        if required(run, key := "min_radial_normal_separation_m"):
            chart = self._separation(key, "closest_radial_normal", RADIAL_AND_NORMAL)
            page.figure("Radial-normal distance to the nearest other follower", chart)

    def effort(self) -> None:
        page, run = self._page, self._run
        page.section("Thrust and fuel")
        if not run.burns or any(peak(abs(track.commanded_force_n)) > 0 for track in run.followers.values()):
            self._actuator("Thrust", "force_n", "N")
            self._thrust_by_axis()
        elif any(each.get("peak_commanded_force_n") for each in run.summary["followers"].values()):
            page.text("A force was commanded only between samples. Its peak is in the summary.")
        else:  # samples would catch a few of the burns, by chance
            page.text("No force was commanded, only burns.")
        limits = labelled("m/s", {"at most": required(run, "max_delta_v_m_s")})
        page.figure("Delta-v spent", self._chart(self._lines(lambda t: t.delta_v_m_s), "delta-v (m/s)", limits=limits))
        burnt = self._lines(lambda track: track.mass_kg[0] - track.mass_kg)
        if _any_above_zero(burnt):
            limits = labelled("kg", {"at most": required(run, "limits", "followers.*.propellant_kg", "at_most")})
            page.figure("Propellant burnt", self._chart(burnt, "propellant (kg)", limits=limits, height=200))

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
        for key in drawn_signals(self._run):
            groups.pop(key, None)
        lively = [key for key, lines in groups.items() if any(peak(x.values) > -peak(-x.values) for x in lines)]
        if lively:
            self._page.section("Signals")
        for key in lively[:_MOST_NAMED]:
            self._page.figure(key, self._chart(groups[key], key[:30], height=200), "Recorded by the flight software.")
        if rest := lively[_MOST_NAMED:]:
            self._page.text(f"{len(rest)} more signals are in the exports: {', '.join(rest[:50])}.")

    def _separation(self, key: str, closest_key: str, axes: tuple[int, ...] = (0, 1, 2)) -> Figure | None:
        """`key` is that of the requirement and of the summary's figure."""
        run = self._run
        lines = [self._line(name, values) for name, values in zip(run.followers, nearest_m(run, axes), strict=True)]
        limits = labelled("m", {"at least": required(run, key)})
        if key == "min_separation_m":
            limits |= labelled("m", {"working": required(run, "min_working_separation_m")}) | kept_distances(run)
        least = min([-peak(-line.values) for line in lines] + list(limits.values()))
        log = 0 < 30 * least < max(peak(line.values) for line in lines)
        chart = self._chart(lines, "distance (m)", log=log, limits=limits, low_is_bad=True, height=230)
        if chart and (closest := run.summary.get(closest_key)):
            distance_m, pair = run.summary[key], " and ".join(closest["followers"])
            marker = {"symbol": "circle-open", "size": 11, "color": palette.INK, "line": {"width": 2}}
            point = {"x": [closest["time_s"]], "y": [distance_m], "mode": "markers", "marker": marker}
            chart["data"].append(point | {"name": "closest"})
            rest = chart.get("note", "")
            chart["note"] = f"The ring is the closest at any time: {pair}, {number_text(distance_m)} m. {rest}"
        return chart

    def _thrust_by_axis(self) -> None:
        tracks = self._run.followers.values()
        if not any(peak(abs(track.force_n)) > 0 for track in tracks):
            return
        rigid = any(np.isfinite(track.attitude_mrp).any() for track in tracks)
        note = (
            "As delivered: in body axes for a craft with an inertia, otherwise in LVLH." if rigid else "As delivered."
        )
        for at, direction in enumerate(("x", "y", "z") if rigid else AXES):
            lines = self._lines(lambda track, at=at: track.force_n[:, at], _BUT_THE_LAST)
            chart = self._chart(lines, "thrust (N)", height=170, signed=True)
            self._page.figure(f"Thrust, {direction}", chart, "" if at else note)

    def _disturbances(self, worst: list[Line]) -> None:
        note = "Pale: the observer's estimate. Dashed: the truth."
        if len(worst) < len(self._run.followers):
            note += f" The {len(worst)} followers with the largest errors are drawn."
        for at, direction in enumerate(AXES):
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
        between, within = (
            [self._line(name, ages[name]) for name in self._run.followers if name in ages] for ages in oldest
        )
        return between, within


def _any_above_zero(lines: list[Line]) -> bool:
    return any(peak(line.values) > 0 for line in lines)
