"""What a study's row takes from a run's summary."""

import pytest
from support import fly
from support.motions import FREE

from formflight.studies.cases import findings_in


@pytest.mark.parametrize(
    ("separation_m", "within_m", "cause", "margin"),
    [(4, 10, "steady_error", -2), (12, 20, "min_separation_m", -0.75), (1, 40, None, 0.25), (2.5, 60, None, 0.2)],
)
def test_the_cause_and_the_margin_are_those_of_the_tightest_requirement(separation_m, within_m, cause, margin):
    """The two pass at 3 m, and a is 30 m from its slot at 7 s."""
    require = {"min_separation_m": separation_m, "steady_error": {"within_m": within_m, "from_s": 7}}
    found = findings_in(fly(FREE, {"require": require}))
    assert (found["cause"], found["margin"]) == (cause, pytest.approx(margin, abs=1e-3))


def test_a_metric_is_that_of_the_worst_follower():
    metrics = findings_in(fly(FREE, {"duration_s": 4}))["metrics"]
    assert metrics["final_error_m"] == pytest.approx(60, abs=1e-3)  # b is in its slot
