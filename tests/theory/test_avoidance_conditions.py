"""What `formflight check` says of the laws and observers of Zhang 2019 and Jia 2023."""

import re

import pytest

from formflight.scenarios.scenario import load_scenario
from formflight.theory.checks import conditions

LAW, OBSERVER, DELAY = "every_follower.law", "every_follower.observer", "network.every_link.delay_s"
OUTSIDE = "outside the theorem"
ZHANG, SAFE, JIA = "zhang2019", "zhang2019-safe", "jia2023"
LINKS, PAPER = {f"{LAW}.avoidance": "links"}, {f"{LAW}.profile": "paper"}
RING = {"network.links": {}, "network.topology": {"shape": "ring", "directed": True}}


def said(source, changes, topic):
    return [finding for finding in conditions(load_scenario(source, changes)) if finding.topic == topic]


@pytest.mark.parametrize(
    ("source", "changes", "topic", "status", "words"),
    [
        (ZHANG, {}, "coupling", "met", "2, must be at least k_neighbour, 0.8"),
        (ZHANG, {f"{LAW}.k_own": 20, f"{LAW}.k_neighbour": 30}, "coupling", "not met", "20"),
        (ZHANG, {f"{LAW}.alpha": 0.4}, "gains", "not met", "0.4"),
        (ZHANG, {DELAY: 3}, "delay", OUTSIDE, "11 against 2.4 .* no delay destabilises"),
        (ZHANG, RING | {DELAY: 3}, "delay", OUTSIDE, "11 against 0.8"),
        (ZHANG, RING, "graph", "met", "run one way"),
        (
            ZHANG,
            {"network.links": {}, "network.topology": {"edges": [{"f1->f2": 3}]}},
            "graph",
            OUTSIDE,
            "none for f1->f2",
        ),
        (ZHANG, {}, "distances", "met", "slots, 35.36 m"),
        (ZHANG, {"followers.f1.slot_m": [25, 20, 0]}, "distances", "not met", "slots, 20 m"),
        (ZHANG, {}, "tick", "met", "0.68:"),  # 0.1 (0.03 + 0.05 * 100 * 2/3 + (6 + 6 + 400) / 120)
        (ZHANG, {"tick_s": 0.2}, "tick", "warning", "1.36"),
        (ZHANG, {"tick_s": 0.5}, "tick", "not met", "3.4"),
        (ZHANG, {}, "torque", "met", "0.0004 N m"),
        (ZHANG, {}, "disturbance", "met", r"0\.003"),
        (ZHANG, {"followers.f1.slot_m": [3000, 0, 0]}, "disturbance", "not met", r"0\.23"),  # 3 n^2 x by 20 kg
        (ZHANG, {"every_follower.sensors.relative": None}, "avoidance", "not met", "none on f1"),
        (ZHANG, {}, "braking", "warning", r"f1 and f3 .* need 13 m to stop, and have 4\.[78]"),
        (SAFE, {}, "braking", "met", r"no guarantee: .* have 9\.[45]"),
        (SAFE, {}, "separation", OUTSIDE, r"2\.2 N .* guarantees no distance"),
        (SAFE, {f"{LAW}.k_avoid_n_m": 0}, "separation", "warning", "nothing keeps"),
        (SAFE, LINKS, "avoidance", "met", "known at once"),
        (SAFE, LINKS | {DELAY: 3}, "avoidance", OUTSIDE, "delay up to 3 s"),
        (SAFE, LINKS | {"followers.f4.law": "pd"}, "avoidance", "not met", "3 are missing"),
        (JIA, {}, "distances", "met", "slots, 433 m"),
        (JIA, {}, "separation", OUTSIDE, r"about 32[012]\."),  # it flies to 321.3 m
        (JIA, PAPER, "separation", "warning", r"299\.9.* inside the 300 m"),
        (JIA, PAPER, "gains", OUTSIDE, r"8\.64e\+05"),
        (JIA, PAPER | {"tick_s": 0.002}, "tick", "not met", r"below 0\.0014"),
        (JIA, {"every_follower.actuators.max_force_n": 0.2}, "steady force", "not met", r"0\.27"),
        (JIA, {"network.topology.shape": "line"}, "graph", "not met", "2 links are missing"),
        (JIA, {}, "learning", "met", r"0\.0505 %"),
        (JIA, {f"{OBSERVER}.q": 1}, "learning", "not met", " 0 %"),
        (JIA, {"every_follower.sensors.period_s": 5}, "tick", "not met", "a fix every 5 s"),
        (JIA, {OBSERVER: "ndo"}, "disturbance", OUTSIDE, "lags"),
        (JIA, {OBSERVER: {"name": "ndo", "l_per_s": 25}}, "tick", "not met", r"is 2\.5"),
        (JIA, {LAW: "lsmc"}, "gains", "met", r"0\.017"),
        (JIA, {LAW: {"name": "lsmc", "switching_n": 0.01}}, "gains", "not met", r"0\.017"),
        (JIA, {LAW: "ntsmc"}, "gains", "met", r"1\.87 N"),
    ],
)
def test_findings(source, changes, topic, status, words):
    found = said(source, changes, topic)
    assert any(finding.status == status and re.search(words, finding.text) for finding in found), found


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("law", "observer"), [("adaptive-6dof", "nildo"), ("terminal-sliding", "ndo"), ("lsmc", None), ("ntsmc", None)]
)
@pytest.mark.parametrize(
    "changes",
    [
        {"formation.count": 1},
        {"formation.count": 40, "network": {"topology": {"shape": "ring", "directed": True}}},
        {"duration_s": 1},
        {"duration_s": 1e9, "plant.j2": True},
        {"followers.f2.law": "coast", "followers.f1.believed.j2": True},
        {"followers.f1.slot_m": [-7e6, 0, 0]},
        {"followers.f1.slot_m": ["sqrt(50 - t)", 0, 0]},
        {"followers.f1.mass_kg": 1e-6, "followers.f2.actuators.max_force_n": None},
    ],
)
def test_odd_scenarios_get_findings_and_never_an_error(law, observer, changes):
    craft = {
        "mass_kg": 9,
        "inertia_kg_m2": [1, 1, 1],
        "actuators": {"max_force_n": 1},
        "law": law,
        "observer": observer,
    }
    scenario = {"tick_s": 1, "duration_s": 100, "orbit": {"semi_major_axis_km": 7000}, "every_follower": craft}
    scenario |= {"plant": {"model": "inertial"}, "formation": {"count": 3, "shape": "in-train", "spacing_m": 30}}
    found = conditions(load_scenario(scenario, changes))
    assert {law, observer or law} <= {finding.subject for finding in found}
    assert all(finding.status != "error" and not re.search(r"\b(nan|inf)\b", finding.text) for finding in found), found
