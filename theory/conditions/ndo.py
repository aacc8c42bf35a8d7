"""What a first-order disturbance observer needs."""

from collections.abc import Iterator, Sequence

from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ._facts import assumed, disturbance, judged
from ._tracking import alike, observer_periods_s


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    bounds = disturbance(scenario, followers)
    for subject, gains, names in alike(scenario, followers, "observer"):
        fix_s = max(observer_periods_s(scenario, name)[1] for name in names)
        text = f"l_per_s times the {fix_s:g} s between fixes is {gains.l_per_s * fix_s:.3g}, and must be below 2"
        yield judged(subject, "tick", gains.l_per_s * fix_s < 2, text)
        rate = max(bounds[name][1] for name in names)
        lag = [f"it changes by up to {rate:.3g} m/s^3, so the estimate lags by up to {rate / gains.l_per_s:.3g} m/s^2"]
        yield assumed(subject, "disturbance", "the estimate converges only on a constant", lag if rate else [])
