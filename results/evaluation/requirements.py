"""Judges a run's metrics against the scenario's `require`."""

from collections.abc import Iterator
from math import log10
from typing import Any

import numpy as np

from ...maths.ticks import seconds_from_ticks
from ...scenarios.scenario import Scenario
from .metrics import Metrics, Worst


def judge(scenario: Scenario, metrics: Metrics) -> list[dict[str, Any]]:
    """For each requirement: name, met, value, limit, unit, a sentence, and the margin as a share of the limit."""
    return list(_judged(scenario, metrics)) if metrics.last else []


def _judged(scenario: Scenario, metrics: Metrics) -> Iterator[dict[str, Any]]:
    require, names = scenario.settings.require, metrics.names
    if require.settled:
        by_s, duration_s = require.settled.by_s, seconds_from_ticks(scenario.ticks, scenario.settings.tick_s)
        yield _settled(metrics, require.settled.within_m, duration_s if by_s is None else min(by_s, duration_s))
    if require.min_separation_m and len(names) > 1:
        (a, b, time_s), value, limit = metrics.closest, metrics.separation_m, require.min_separation_m
        text = (
            f"{names[a]} and {names[b]} came within {value:.4g} m at t = {time_s:g} s (at least {limit:g} m required)"
        )
        text = text if value >= limit else f"too close, which counts as a collision: {text}"
        yield _result("min_separation_m", value, limit, "m", value / limit - 1, text)
    elif limit := require.min_separation_m:
        yield _result("min_separation_m", None, limit, "m", 1.0, "there is only one follower")
    if require.steady_error and metrics.steady_m:
        yield _at_most("steady_error", "position error", metrics.steady_m, names, require.steady_error.within_m, "m")
    if require.attitude_error and metrics.attitude_deg:
        limit = require.attitude_error.within_deg
        yield _at_most("attitude_error", "attitude error", metrics.attitude_deg, names, limit, "deg")
    if limit := require.max_delta_v_m_s:
        who, value = names[int(np.argmax(metrics.delta_v_m_s))], float(metrics.delta_v_m_s.max())
        text = f"{who} spent {value:.4g} m/s of delta-v (at most {limit:g} m/s allowed)"
        yield _result("max_delta_v_m_s", value, limit, "m/s", 1 - value / limit, text)
    if require.inside_envelope:
        yield _at_most("inside_envelope", "error over its law's envelope", metrics.envelope, names, 1.0, "")


def _settled(metrics: Metrics, within_m: float, by_s: float) -> dict[str, Any]:
    assert metrics.last
    settle_s, scale_s = metrics.settle_s(), max(by_s, metrics.last.tick_s)
    if settle_s is not None:
        text = f"settled within {within_m:g} m at t = {settle_s:g} s (required by {by_s:g} s)"
        return _result("settled", settle_s, by_s, "s", (by_s - settle_s) / scale_s, text)
    distances, end_s = metrics.last.distance_m[-1], float(metrics.last.time_s[-1])
    who, final_m = metrics.names[int(np.argmax(distances))], float(distances.max())
    # There is no settling time, so the margin goes on falling by one for each tenfold final error.
    margin = min(0.0, (by_s - end_s) / scale_s) - max(log10(final_m / within_m), 1e-12)
    text = f"never settled within {within_m:g} m: {who} was {final_m:.4g} m from its slot at t = {end_s:g} s"
    return _result("settled", None, by_s, "s", margin, text)


def _at_most(name: str, what: str, worst: Worst, names: list[str], limit: float, unit: str) -> dict[str, Any]:
    if worst.value < 0:
        return _result(name, None, limit, unit, -1.0, f"the {what} was never measured, so this cannot be met")
    value, allowed = f"{worst.value:.4g} {unit}".strip(), f"{limit:g} {unit}".strip()
    text = f"{names[worst.who]}'s {what} reached {value} at t = {worst.time_s:g} s (at most {allowed} allowed)"
    return _result(name, worst.value, limit, unit, 1 - worst.value / limit, text)


def _result(name: str, value: float | None, limit: float, unit: str, margin: float, text: str) -> dict[str, Any]:
    return {
        "name": name,
        "met": margin >= 0,
        "value": value,
        "limit": limit,
        "unit": unit,
        "margin": margin,
        "text": text,
    }
