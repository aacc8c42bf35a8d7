"""What is valid, and probably not as the user meant."""

import pytest
from support import fly, formflight, sets

from formflight.scenarios.checks import warnings
from formflight.scenarios.reading.documents import shipped_names
from formflight.scenarios.scenario import load_scenario


def said(name, changes):
    return " ".join(finding.text for finding in warnings(load_scenario(name, changes)))


@pytest.mark.parametrize("name", shipped_names())
def test_a_shipped_scenario_draws_no_warning(name):
    assert said(name, {}) == ""


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("demo", {"followers.f2.slot_m": [162, -235, 280]}, "f1, f2 have the same slot_m"),
        ("demo", {"network.every_link.delay_s": 5}, "does not reach f4->f5"),
        ("demo", {"followers.f3.law": "coast"}, "ignores f3->f4"),
        ("demo", {"duration_s": 1.02}, "ends at 1.05 s"),
        ("reboot", {"duration_s": 10}, "ends before events.0"),
        ("partitioned", {"every_follower.partitions": None}, "no follower has partitions"),
    ],
)
def test_a_likely_mistake_is_warned_of(name, changes, words):
    assert words in said(name, changes)


def test_the_bit_rate_that_is_warned_of_is_the_one_that_is_flown():
    flown = fly("demo", {"duration_s": 1})["links"]["f1->f2"]["bytes"] * 8
    assert f"{flown} bit/s is sent" in said("demo", {"network.every_link.rate_bit_s": flown - 1})
    assert said("demo", {"network.every_link.rate_bit_s": flown}) == ""


def test_a_run_says_when_its_bus_overflowed_and_its_law_never_ran(tmp_path):
    changes = {"duration_s": 4, "every_follower.onboard_bus.rate_bit_s": 100}
    result = formflight("run", "partitioned", "--engine", "inline", "--no-report", "--out", tmp_path, *sets(changes))
    assert "queue overflowed on f1.nav->f1.control" in result.stderr
    assert "the law of f1, f2, f3 never gave a command" in result.stderr
