"""When each follower's safety filter acted, from the running totals that it records."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .. import palette
from ..recording.signals import Array
from ..runs import Run, follower_settings
from .drawing import Drawing, labelled
from .page import Page
from .timeline import MOST_ROWS, Interval, timeline

ACTED, HOLDING, INFEASIBLE = "acted", "waiting for partners", "infeasible"
_COLOURS = {ACTED: "#f0c36d", HOLDING: palette.LINK, INFEASIBLE: palette.FAULT}  # each lies over those before it
_TOTALS = {ACTED: "safety_acted_s", INFEASIBLE: "safety_infeasible_s"}
_CHANGE, _HOLDING = "safety_change_n", "walls_holding"
_SHIPPED = ("walls", "barrier")


def filtered(run: Run) -> list[str]:
    """The followers that have a filter."""
    return [name for name in run.followers if follower_settings(run, name).get("safety")]


def drawn_signals(run: Run) -> set[str]:
    """Those that need no chart of their own."""
    return {*_TOTALS.values(), _CHANGE, _HOLDING} if filtered(run) else set()


def kept_distances(run: Run) -> dict[str, float]:
    """The `separation_m` of the shipped filters, labelled: the least and the greatest, if they differ."""
    given = (follower_settings(run, name)["safety"] for name in filtered(run))
    shipped = (each for each in given if isinstance(each, dict) and each.get("name") in _SHIPPED)
    distances = sorted(value for each in shipped if isinstance(value := each.get("separation_m"), int | float))
    return {label: m for m in distances[:1] + distances[-1:] for label in labelled("m", {"filter": m})}


def add_filter_activity(page: Page, drawing: Drawing, faults: list[Interval]) -> None:
    """It goes below the separation's chart, with the faults again below it."""
    run = drawing.run
    if not (names := filtered(run)):
        return
    if len(run.followers) == 1:
        page.section("Safety filter")
    found = [interval for name in names for interval in activity(run, name)]
    if len(names) > MOST_ROWS:  # the last row is for all the rest, so those that were infeasible come first
        infeasible = {interval.subject for interval in found if interval.state == INFEASIBLE}
        names.sort(key=lambda name: (name not in infeasible, name not in drawing.labelled))
    note = "A bar spans the samples between which the filter changed the law's command, however briefly."
    page.figure("When the safety filter acted", timeline(found, drawing.end_s, _COLOURS, names), note)
    if not found:
        page.text("No safety filter changed a command.")
        return
    page.figure("Faults at the same times", timeline(faults, drawing.end_s))
    changes = [
        drawing.line(name, values) for name in names if (values := run.followers[name].signals.get(_CHANGE)) is not None
    ]
    note = "At the samples. The summary has the largest at any step."
    page.figure("The filter's change to the law's force", drawing.chart(changes, "change (N)", height=180), note)


def activity(run: Run, name: str) -> Iterator[Interval]:
    """A sample is taken after its tick's step, whose command holds for one period of the filter."""
    signals, time_s, tick_s = run.followers[name].signals, run.time_s, run.settings["tick_s"]
    computer, period_s = _home(run, name)
    restarts_s = [at_s for at_s, kind, subject, _ in run.events if (kind, subject) == ("restart", computer)]
    marked = {state: _rose(signals[key], time_s, restarts_s) for state, key in _TOTALS.items() if key in signals}
    after_s = np.concatenate([time_s[:1], time_s[:-1] + tick_s])  # the first tick that each sample accounts for
    for state, flags in marked.items():
        yield from _joined(name, state, after_s[flags], np.minimum(time_s[flags] + period_s, time_s[-1]), tick_s)
    if _HOLDING in signals:
        flags = signals[_HOLDING] > 0
        yield from _joined(name, HOLDING, after_s[flags], np.minimum(time_s[flags] + tick_s, time_s[-1]), tick_s)


def _joined(name: str, state: str, starts_s: Array, ends_s: Array, tick_s: float) -> Iterator[Interval]:
    breaks = np.flatnonzero(starts_s[1:] > ends_s[:-1] + tick_s / 2)
    for first, last in zip([0, *breaks + 1], [*breaks, -1], strict=True) if len(starts_s) else ():
        yield Interval(name, state, float(starts_s[first]), float(ends_s[last]))


def _rose(totals: Array, time_s: Array, restarts_s: list[float]) -> NDArray[np.bool_]:
    """By sample, whether the total rose since the last. It starts again at a reboot, and has gaps while it is down."""
    known = np.flatnonzero(np.isfinite(totals))
    boots = np.searchsorted(restarts_s, time_s[known] + 1e-9)
    before = np.where(np.diff(boots, prepend=-1) == 0, np.roll(totals[known], 1), 0.0)
    rose = np.zeros(len(totals), np.bool_)
    rose[known] = totals[known] > before
    return rose


def _home(run: Run, name: str) -> tuple[str, float]:
    """The computer that the filter runs on, and its period."""
    tick_s = run.settings["tick_s"]
    for partition, keys in (follower_settings(run, name).get("partitions") or {}).items():
        if keys and "safety" in (tasks := keys.get("tasks") or ()):
            own = tasks["safety"] or {} if isinstance(tasks, dict) else {}
            return f"{name}.{partition}", own.get("period_s") or keys.get("period_s") or tick_s
    return name, tick_s
