"""The verdicts of the shipped scenarios of Zhang 2019 and Jia 2023, and of the CubeSat swarm."""

import pytest
from support import fly

from formflight.scenarios.scenario import load_scenario

LAW = "every_follower.law"


def missed(summary):
    return [requirement["name"] for requirement in summary["requirements"] if not requirement["met"]]


def test_the_two_zhang_scenarios_differ_only_in_the_repulsion():
    printed, safe = load_scenario("zhang2019", {f"{LAW}.k_avoid_n_m": 24}), load_scenario("zhang2019-safe")
    assert (printed.settings, printed.followers) == (safe.settings, safe.followers)


@pytest.mark.parametrize(
    ("source", "changes", "low_m", "high_m"),
    [
        ("zhang2019", {}, 8.2, 8.5),
        ("zhang2019-safe", {}, 14.0, 14.4),
        ("zhang2019-safe", {f"{LAW}.avoidance": "links", "network.every_link.delay_s": 1}, 13.0, 13.6),
        ("zhang2019-safe", {f"{LAW}.avoidance": "links", "network.every_link.delay_s": 5}, 9.0, 10.5),
    ],
)
def test_zhangs_first_encounter(source, changes, low_m, high_m):
    assert low_m < fly(source, changes | {"duration_s": 45})["min_separation_m"] < high_m


@pytest.mark.slow
def test_zhang_as_printed_fails_by_its_collision_alone():
    summary = fly("zhang2019")
    assert (summary["verdict"], missed(summary)) == ("fail", ["min_separation_m"])
    assert "collision: f1 and f3" in summary["reason"]


@pytest.mark.slow
@pytest.mark.parametrize(("source", "least_m"), [("zhang2019-safe", 13.5), ("jia2023", 310), ("cubesat-swarm", 400)])
def test_it_passes_and_fails_when_coasting(source, least_m):
    summary = fly(source)
    assert summary["verdict"] == "pass" and summary["min_separation_m"] > least_m
    quicker = {"tick_s": 10, "every_follower.observer": None, "every_follower.navigation": None}  # no matter to coast
    coasting = fly(source, {f"{LAW}.name": "coast"} | quicker)
    assert coasting["verdict"] == "fail" and "settled" in missed(coasting)
