"""Zhang 2024, Theorem 1, with its condition on K3 corrected and what sampling adds."""

from collections.abc import Iterator, Sequence
from math import exp, log
from typing import Any

from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ._facts import assumed, disturbance, judged, period_s, sensor_faults

_NAME = "fixed-time"


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    gains = {name: observer.settings for name in followers if (observer := scenario.followers[name].observer)}
    rates = {name: rate for name, (_, rate) in disturbance(scenario, followers).items()}
    who = max(gains, key=lambda name: rates[name] / gains[name].k3_m_s3)
    k3, aside = gains[who].k3_m_s3, " without drag" if scenario.settings.plant.drag else ""
    text = f"K3 must exceed the disturbance's rate, {rates[who]:.2g} m/s^3 at {who}{aside}; it is {k3:g}"
    yield judged(_NAME, "gains", k3 > rates[who], text)

    periods_s = {name: period_s(scenario, name, "observer") for name in gains}
    who = max(gains, key=lambda name: periods_s[name] * _least_gain(gains[name]))
    dt, least = periods_s[who], _least_gain(gains[who])
    text = (
        f"Euler steps shrink an error only if dt times the least gain, {least:.3g} /s, is below 2; it is"
        f" {dt * least:.3g}, and the estimate ripples by up to {3 * gains[who].k3_m_s3 * dt:.2g} m/s^2"
    )
    yield judged(_NAME, "tick", dt * least < 2, text)
    yield assumed(_NAME, "sensors", "the proof takes the velocity as exact", sensor_faults(scenario, followers))


def _least_gain(gains: Any) -> float:
    """The minimum over x of K1 x^(a - 1) + K2 x^(b - 1), by the inequality of weighted means."""
    first, second = (gains.b - 1) / (gains.b - gains.a), (1 - gains.a) / (gains.b - gains.a)
    return exp(first * (log(gains.k1) - log(first)) + second * (log(gains.k2) - log(second)))
