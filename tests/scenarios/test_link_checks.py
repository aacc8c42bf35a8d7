"""What `check` says of edges and traces, and links behind the Earth."""

import re
from math import acos, cos, pi, radians, sin, sqrt

import pytest
from support import PAIR, fly, formflight
from support.containers import write_scenario

from formflight.scenarios.checks import notices, planned_graph
from formflight.scenarios.reading.yaml_files import write_yaml
from formflight.scenarios.scenario import load_scenario

EARTH_M, MU, RADIUS_M = 6_378_137, 3.986004418e14, 7_200_000


def on_a_circle(radius_m, angle):
    """Position and velocity in LVLH on a circular orbit in the leader's plane, this far ahead of it."""
    speed = radius_m * (sqrt(MU / radius_m**3) - sqrt(MU / RADIUS_M**3))
    position = [radius_m * cos(angle) - RADIUS_M, radius_m * sin(angle), 0]
    return {"position_m": position, "velocity_m_s": [-speed * sin(angle), speed * cos(angle), 0]}


def apart(other, **topology):
    return {
        "tick_s": 5,
        "duration_s": 1500,
        "orbit": {"semi_major_axis_km": RADIUS_M / 1000},
        "every_follower": {"mass_kg": 20, "law": "pd", "actuators": {"max_force_n": 1e-12}},
        "followers": {"a": {"position_m": [0, 0, 0]}, "b": other},
        "network": {"topology": {"edges": ["leader->b", "a<->b"], **topology}},
    }


def about_the_earth(scenario):
    return [notice.text for notice in notices(load_scenario(scenario)) if "the Earth is between" in notice.text]


@pytest.mark.parametrize(("beyond_deg", "hidden"), [(-0.01, False), (0.01, True), (100, True)])
def test_the_earth_is_in_the_way_past_twice_the_angle_to_the_horizon(beyond_deg, hidden):
    other = on_a_circle(RADIUS_M, 2 * acos(EARTH_M / RADIUS_M) + radians(beyond_deg))
    assert [("a->b, b->a at the start" in text) for text in about_the_earth(apart(other))] == [True] * hidden
    assert not about_the_earth(apart(other, line_of_sight=True))
    assert planned_graph(load_scenario(apart(other, line_of_sight=True)))["edges"] == (0 if hidden else 2)


def test_a_slot_that_moves_behind_the_earth_is_said():
    slot = [f"{RADIUS_M} * (cos(t / 1000) - 1)", f"{RADIUS_M} * sin(t / 1000)", 0]
    (text,) = about_the_earth(apart({"position_m": [0, 10, 0], "slot_m": slot}))
    assert "in their slots at 1031.25 s" in text and "line_of_sight" in text


def test_a_follower_straight_above_is_seen_though_the_line_through_both_meets_the_earth():
    scenario = apart({"position_m": [-600e3, 0, 0]}, line_of_sight={"min_height_m": 200e3})
    scenario["followers"]["c"] = on_a_circle(RADIUS_M, pi)
    assert planned_graph(load_scenario(scenario))["edges"] == 2


@pytest.mark.parametrize("height_m", [0, 100e3])
def test_a_link_is_cut_when_a_lower_craft_sets_below_the_horizon(height_m):
    low_m, start = 6_700_000, radians(34)
    sets_at = acos((EARTH_M + height_m) / RADIUS_M) + acos((EARTH_M + height_m) / low_m)
    sets_s = (sets_at - start) / (sqrt(MU / low_m**3) - sqrt(MU / RADIUS_M**3))
    scenario = apart(on_a_circle(low_m, start), line_of_sight={"min_height_m": height_m}) | {"duration_s": 2000}
    link = fly(load_scenario(scenario))["links"]["a->b"]
    assert 0 < sets_s < 2000
    assert link["sent"] - link["dropped_by_cause"]["switched_off"] == sets_s // 5 + 1


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("86400,1\n86401,2", "86400 to 86401 s, so only its first row is flown: see delay_trace_format.from_first_row"),
        ("0,1\n1000,2", "only its first row is flown"),
        ("7,1\n8,2\n9,1", "its first row holds until 8 s"),
        ("-5,1\n-4,2", "only its last row is flown"),
        ("0,1\n2,NaN", "it ends at 2 s, and its last loss holds"),
        ("0,1\n0.01,2\n0.02,1\n0.03,1\n" + "".join(f"{n / 20},1\n" for n in range(1, 200)), "closer than the tick"),
        ("".join(f"{n / 10},1\n" for n in range(101)), None),
    ],
    ids=range(7),
)
def test_a_trace_that_does_not_fit_the_run_is_said(tmp_path, rows, words):
    (tmp_path / "t.csv").write_text("time_s,delay_s\n" + rows)
    scenario = load_scenario(
        PAIR, {"tick_s": 0.1, "duration_s": 10, "network.every_link": {"delay_trace": str(tmp_path / "t.csv")}}
    )
    said = [notice.text for notice in notices(scenario) if notice.subject.endswith("t.csv")]
    assert [words in text for text in said] == ([True] if words else [])


def test_check_lists_the_edges_and_each_trace_as_it_was_read(tmp_path):
    (tmp_path / "t.csv").write_text("time,delay_ms\n1900000000,25\n1900000004,-1\n1900000030,700\n")
    (tmp_path / "g.csv").write_text("from\\to,a,b\na,0,2\nb,0,0\n")
    network = {"topology": {"matrix": "g.csv"}, "every_link": {"delay_trace": "t.csv"}}
    (tmp_path / "s.yaml").write_text(write_yaml(PAIR | {"network": network}))
    printed = formflight("check", str(tmp_path / "s.yaml")).stdout
    assert "leader->a, a->b (weight 2)\n" in printed
    assert "t.csv: 3 row(s) from 0 to 30 s; delays from 0.025 to 0.7 s; it loses messages in 1 row(s)" in printed


@pytest.mark.parametrize(("duration_s", "warned"), [(20, True), (40, False)])
def test_an_outage_that_the_run_does_not_reach_is_said(tmp_path, duration_s, warned):
    (tmp_path / "log.csv").write_text("time_s,delay_s\n0,0.2\n10,0.4\n30,NaN\n50,0.2\n")
    changes = {"duration_s": duration_s, "network.every_link": {"delay_trace": str(tmp_path / "log.csv")}}
    said = [notice.text for notice in notices(load_scenario(PAIR, changes))]
    assert ("its first loss is at 30 s, which the run does not reach" in said) == warned


def test_a_warning_is_pointed_out_under_the_verdict(tmp_path):
    (tmp_path / "log.csv").write_text("time_s,rtt\n0,0.2\n1,0.3\n")
    changes = ["--set", "duration_s=1", "--set", "network.every_link.delay_trace=log.csv"]
    scenario = write_scenario(tmp_path / "pair.yaml")
    shown = formflight("run", scenario, *changes, "--engine", "inline", "--no-report", cwd=tmp_path).stdout
    assert re.search(
        r"^(PASS|FAIL): .*\nthe verdict may rest on (a warning|\d warnings), about .*log\.csv", shown, re.MULTILINE
    )
