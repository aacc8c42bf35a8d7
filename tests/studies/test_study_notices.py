"""What a study says about its seeds and keys, and that it says so everywhere."""

import json
from html import unescape

import pytest
from support import PAIR, fly, formflight
from support.probes import PUSH, json_in, probe_scenario

from formflight import api
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario
from formflight.studies import axes, sweep
from formflight.studies.notices import before_flying

DELAY, LABEL, MASS = "network.every_link.delay_s", "every_follower.law.label", "every_follower.mass_kg"


def said(notices, subject):
    return " / ".join(notice.text for notice in notices if notice.subject == subject)


def test_each_craft_can_have_a_draw_of_its_own(tmp_path):
    source = probe_scenario(tmp_path, push_n=1)
    each = sweep(source, {"followers.*.mass_kg": "uniform(13, 25)"}, samples=4, out=tmp_path / "each", jobs=1)
    for case in each.cases:
        a_kg, b_kg = case.values["followers.a.mass_kg"], case.values["followers.b.mass_kg"]
        assert a_kg != b_kg
        assert case.metrics["delta_v_m_s"] == pytest.approx(10 / min(a_kg, b_kg))  # 1 N for 10 s
    assert fly(each.folder, {**case.values, "seed": case.seed})["digest"] == case.digest
    assert "set every_follower.believed.mass_kg" in said(each.notices, "followers.*.mass_kg")
    assert "changed no" not in said(each.notices, "followers.*.mass_kg")
    shared = sweep(source, {MASS: "uniform(13, 25)"}, samples=2, out=tmp_path / "shared", jobs=1)
    assert "for a draw each, vary followers.*.mass_kg" in said(shared.notices, MASS)


def test_a_star_stands_for_each_follower_or_link_that_has_no_key_of_its_own():
    pair = load_scenario(PAIR, {"network.topology.edges": ["leader->a", "a<->b"]})
    found = axes.expanded(pair, ["network.links.*.loss", "followers.*.mass_kg", "followers.a.mass_kg"])
    assert sorted(found["network.links.*.loss"]) == ["network.links.a->b.loss", "network.links.b->a.loss"]
    assert found["followers.*.mass_kg"] == ["followers.b.mass_kg"]
    for keys in (["followers.*.mass_kg", "formation.count"], ["network.links.*.loss", "network.topology.edges"]):
        with pytest.raises(ScenarioError, match="may change what"):
            axes.expanded(pair, keys)
    with pytest.raises(ScenarioError, match="no follower or link left"):
        axes.expanded(pair.changed({"network": None}), ["network.links.*.loss"])


@pytest.mark.parametrize(
    ("changes", "keys", "told"),
    [
        ({}, [MASS], "of a, b is told"),
        ({}, ["followers.b.mass_kg"], "set followers.b.believed.mass_kg"),
        ({}, ["every_follower.inertia_kg_m2.0"], "set every_follower.believed.inertia_kg_m2"),
        ({}, ["plant.j2"], "set every_follower.believed.j2"),
        ({}, ["every_follower.actuators.max_force_n"], "is told each value"),
        ({"followers.a.believed.mass_kg": 9}, [MASS], "of b is told"),
        ({"every_follower.believed.mass_kg": 9}, [MASS], None),
        ({}, [MASS, "followers.*.believed.mass_kg"], None),
        ({}, ["every_follower.believed.mass_kg"], None),
    ],
)
def test_a_varied_key_that_the_flight_software_is_told_gets_a_notice(changes, keys, told):
    text = said(before_flying(load_scenario(PAIR, changes), keys), keys[0])
    assert told in text if told else not text


def test_keys_and_seeds_that_change_nothing_are_named(tmp_path):
    source = probe_scenario(tmp_path)
    grid = sweep(source, {LABEL: ["x", "y"], PUSH: [0.1, 0.2]}, seeds=2, out=tmp_path / "grid", jobs=1)
    assert [notice.subject for notice in grid.notices if "changed no" in notice.text] == [LABEL, "seed"]
    assert {point.no_interval for point in grid.points} == {"every case was the same flight"}
    assert "none: every case was the same flight" in api.report(grid.folder).read_text("utf-8")
    drawn = sweep(source, {"every_follower.law.panic_n": "uniform(0, 9)"}, samples=2, out=tmp_path / "drawn", jobs=1)
    assert "changed no" in said(drawn.notices, "every_follower.law.panic_n")


def test_the_seeds_that_flew_are_given_with_the_start_of_an_independent_campaign(tmp_path):
    scenario = load_scenario(probe_scenario(tmp_path), {"seed": 5})
    first = sweep(scenario, {PUSH: "uniform(0, 1)"}, samples=2, seeds=2, out=tmp_path / "first", jobs=1)
    assert first.seeds_flown == [case.seed for case in first.cases] == [5, 6, 7, 8]
    assert "seeds 5 to 8 flew" in said(first.notices, "seed") and "(--seed 9)" in said(first.notices, "seed")


@pytest.mark.parametrize(
    ("kind", "options", "words"),
    [
        ("sweep", ["--vary", f"{DELAY}=0,1"], ["does not reach a->b", "changed no verdict"]),
        ("margin", ["--vary", DELAY, "--low", 0, "--high", 1, "--scan", 2], ["does not reach a->b", "changed no"]),
        ("falsify", ["--set", f"{DELAY}=1", "--runs", 1, "--resolution", 0.25], ["does not reach a->b", "as 0.3 s"]),
    ],
)
def test_one_list_stands_on_the_terminal_in_the_result_and_in_the_report(tmp_path, kind, options, words):
    own = ["--set", "network.links={a->b: {delay_s: 0.2}}", "--out", tmp_path / "out", "-j", 1, "--json"]
    done = formflight(kind, probe_scenario(tmp_path), *options, *own)
    assert done.returncode == 0, done.stderr
    notices = json_in(tmp_path / "out", f"{kind}.json")["notices"]
    assert json.loads(done.stdout)["notices"] == notices
    assert all(any(word in notice["text"] for notice in notices) for word in words)
    report = unescape((tmp_path / "out/report.html").read_text("utf-8"))
    for notice in notices:
        assert done.stderr.splitlines().count("{kind}: {subject}: {text}".format(**notice)) == 1
        assert notice["text"][1:] in report
