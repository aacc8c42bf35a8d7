import json
from math import asin, pi

import pytest
from support import PAIR, fly, formflight
from support.probes import LIMIT_M_S, PUSH, json_in, probe_scenario, rows_in

from formflight.core.errors import BadInput
from formflight.results.report import study_charts
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario
from formflight.studies import margin
from formflight.studies.execution.campaigns import Campaign
from formflight.studies.grids import grid_of

DELAY = "network.every_link.delay_s"
PANIC = "every_follower.law.panic_n"
ONE_DELAY = {"network.links": {}, "network.every_link.loss": 0}


def test_the_command_traces_a_known_boundary_in_the_plane(tmp_path):
    options = ["--vary", PUSH, "--low", 0, "--high", 2, "--tolerance", 0.01, "--vary", "every_follower.mass_kg=10:30:3"]
    done = formflight("margin", probe_scenario(tmp_path), *options, "--out", tmp_path / "out", "-j", 1, "--no-report")
    assert done.returncode == 0, done.stderr
    found = json_in(tmp_path / "out", "margin.json")
    flown = {
        (float(row[PUSH]), int(row["every_follower.mass_kg"])): row["verdict"] for row in rows_in(tmp_path / "out")
    }
    for line in found["plane"][:2]:
        assert line["passes_at"] <= LIMIT_M_S * line["at"] / 10 + 1e-9 <= line["fails_at"] + 2e-9
        assert line["fails_at"] - line["passes_at"] <= 0.01
        assert [flown[line[side], line["at"]] for side in ("passes_at", "fails_at")] == ["pass", "fail"]
    assert [found["plane"][2][key] for key in ("outcome", "passes_at", "fails_at")] == ["all pass", 2, None]
    assert (found["passes_at"], found["requirement"]) == (found["plane"][0]["passes_at"], "max_delta_v_m_s")
    assert repr(found["passes_at"]) in done.stdout


def test_every_boundary_is_found_whichever_way_it_faces(tmp_path):
    result = margin(probe_scenario(tmp_path), "every_follower.law.wave", 0, 4.5, out=tmp_path / "out", jobs=1)
    assert result.outcome == "several boundaries"
    assert "more than one boundary" in result.reason
    edge = asin(LIMIT_M_S)
    for boundary, truth, rising in zip(result.boundaries, (edge, pi - edge, pi + edge), (1, -1, 1), strict=True):
        assert (
            0
            < (truth - boundary.passes_at) * rising
            < (boundary.fails_at - boundary.passes_at) * rising
            <= result.tolerance
        )


@pytest.mark.slow
def test_a_range_with_no_pass_says_so(tmp_path):
    options = ["--vary", PUSH, "--low", 1, "--high", 2, "--scan", 2, "--out", tmp_path / "out", "-j", 1]
    done = formflight("margin", probe_scenario(tmp_path), *options, "--json", "--no-report")
    found = json.loads(done.stdout)
    assert (done.returncode, found["outcome"], found["passes_at"], found["fails_at"]) == (1, "none pass", None, 1)
    assert "no boundary" in found["reason"]


@pytest.mark.slow
def test_looking_ahead_changes_nothing_and_a_finer_tolerance_resumes(tmp_path, monkeypatch):
    source, asked = probe_scenario(tmp_path), {"scan": 3, "jobs": 1}
    margin(source, PUSH, 0, 1, tolerance=0.1, out=tmp_path / "one", **asked)
    alone = margin(source, PUSH, 0, 1, tolerance=0.003, out=tmp_path / "one", **asked)
    monkeypatch.setattr(Campaign, "width", lambda _: 7)
    ahead = margin(source, PUSH, 0, 1, tolerance=0.003, out=tmp_path / "seven", **asked)
    assert ahead.as_json() | {"notices": []} == alone.as_json() | {"notices": []}
    assert len(alone.cases) == len(alone.curve) == 3 + 8 < len(ahead.cases)


def test_a_whole_number_is_bisected_in_whole_numbers(tmp_path):
    # Neighbours on a circle of 100 m are 200 sin(pi / n) apart: 41.6 m for 15, and 39.0 m for 16.
    ring = {"formation": {"shape": "circle", "count": 3, "radius_m": 100}, "require": {"min_separation_m": 40}}
    scenario = {key: PAIR[key] for key in ("tick_s", "orbit", "every_follower")} | ring | {"duration_s": 0.2}
    result = margin(scenario, "formation.count", 2, 40, scan=4, out=tmp_path, jobs=1)
    assert (result.passes_at, result.fails_at, result.requirement) == (15, 16, "min_separation_m")


def test_a_value_is_judged_by_its_worst_seed(tmp_path):
    scenario = load_scenario(probe_scenario(tmp_path), {"network.every_link.loss": 0.35, "seed": 1})
    result = margin(scenario, PANIC, 1, 10, scan=2, seeds=6, tolerance=10, out=tmp_path / "out", jobs=1)
    gentle, harsh = (
        [fly(scenario.changed({PANIC: value, "seed": seed}))["requirements"][0]["margin"] for seed in range(1, 7)]
        for value in (1, 10)
    )
    assert 0 < min(gentle) < min(gentle[0], gentle[-1]) and min(harsh) < 0 < max(harsh)
    assert [(point.passed, point.margin) for point in result.curve] == [(True, min(gentle)), (False, min(harsh))]
    assert (result.passes_at, result.fails_at, result.seeds_flown) == (1, 10, [1, 2, 3, 4, 5, 6])
    line = study_charts.margin_curve([vars(case) for case in result.cases], PANIC, {})["data"][0]
    assert list(line["y"]) == [min(gentle), min(harsh)]
    by_seed = margin(scenario.changed({PANIC: 10}), "seed", 1, 6, out=tmp_path / "seed", jobs=1)
    assert [(point.value, point.margin) for point in by_seed.curve] == list(enumerate(harsh, 1))


def late(tmp_path, changes=None):
    """It fails if b's news is more than 0.15 s old."""
    return load_scenario(probe_scenario(tmp_path, panic_n=10), changes)


def test_a_delay_is_searched_in_ticks_and_no_flight_is_flown_twice(tmp_path):
    result = margin(late(tmp_path, {"tick_s": 0.04}), DELAY, 0, 0.33, scan=20, out=tmp_path / "out", jobs=1)
    assert (result.passes_at, result.fails_at, result.step, result.tolerance) == (0.12, 0.16, 0.04, 0.04)
    assert [case.values[DELAY] for case in result.cases] == [0, 0.08, 0.12, 0.16, 0.2, 0.24, 0.28, 0.32, 0.36]
    assert any(each.kind == "rounded" and "steps of 0.04 s" in each.text for each in result.notices)


def test_each_line_of_a_plane_has_the_grid_of_its_own_tick(tmp_path):
    result = margin(late(tmp_path), DELAY, 0, 1, scan=3, against=("tick_s", [0.04, 0.1]), out=tmp_path / "out", jobs=1)
    assert [(line.passes_at, line.fails_at) for line in result.plane] == [(0.12, 0.16), (0.1, 0.2)]


def test_a_second_key_is_flown_on_its_grid_too(tmp_path):
    against = (DELAY, [0, 0.05, 0.22, 0.27])
    result = margin(late(tmp_path), PANIC, 0, 9, scan=2, tolerance=9, against=against, out=tmp_path / "out", jobs=1)
    assert [(line.at, line.outcome) for line in result.plane] == [(0, "all pass"), (0.3, "one boundary")]
    assert any("were flown as 0, 0.3" in each.text for each in result.notices)


@pytest.mark.parametrize(("low", "high"), [(0.15, 2.95), (1, 5)])
def test_a_period_is_searched_in_whole_ticks(tmp_path, low, high):
    period, tasks = "every_follower.partitions.c.period_s", ["navigation", "guidance", "law"]
    scenario = load_scenario(
        PAIR | {"network": None, "followers": {"a": {"position_m": [0, 55, 0], "slot_m": [0, 50, 0]}}},
        {"every_follower.law": "pd", "every_follower.partitions.c.tasks": tasks, "duration_s": 30},
    ).changed({"require.settled.within_m": 0.5})
    result = margin(scenario, period, low, high, scan=3, out=tmp_path, jobs=1)
    assert result.fails_at == round(result.passes_at + 0.1, 1)
    assert {case.verdict for case in result.cases} == {"pass", "fail"}
    assert all(low <= point.value <= high for point in result.curve)
    assert [fly(scenario.changed({period: at}))["verdict"] for at in (result.passes_at, result.fails_at)] == [
        "pass",
        "fail",
    ]


@pytest.mark.parametrize("key", ["every_follower.law.wave", "followers.a.law.wave"])
def test_the_scenarios_own_value_is_flown_where_the_scan_would_miss_it(tmp_path, key):
    source = probe_scenario(tmp_path, wave=3.1)
    result = margin(source, key, 1.5, 4.6, scan=2, tolerance=0.3, out=tmp_path / "out", jobs=1)
    assert [each.passes_at for each in result.boundaries] == pytest.approx(
        [pi - asin(LIMIT_M_S), pi + asin(LIMIT_M_S)], abs=0.3
    )
    assert 3.1 in [point.value for point in result.curve]


def test_the_own_value_may_be_a_default_and_one_outside_the_range_is_named():
    scenario = load_scenario(PAIR, {"every_follower.law": "pd", DELAY: 0.3})
    assert 0.8 in grid_of(scenario, "every_follower.law.kd_per_s", 0.05, 20, {}).scan(9)
    outside = grid_of(scenario, "network.links.a->b.delay_s", 1, 2, {})
    assert outside.scan(2) == [1, 2]
    assert any("own value, 0.3, is outside" in each.text for each in outside.notices())


def test_a_theorems_bound_stands_beside_the_measured_one(tmp_path):
    # The proof has messages arrive at once, which here is at the next tick.
    scenario = load_scenario("demo", ONE_DELAY | {"duration_s": 1})
    (bound,) = margin(scenario, DELAY, 0, 1, scan=2, out=tmp_path, jobs=1).theorem
    assert (bound.subject, bound.topic, bound.status) == ("predefined-time", "delay", "outside the theorem")
    assert (bound.holds_at, bound.stops_at) == (0.05, 0.1)
    beyond = margin(scenario, DELAY, 1, 2, scan=2, out=tmp_path / "beyond", jobs=1)
    assert (beyond.theorem, [(each.topic, each.status) for each in beyond.theorem_throughout]) == (
        [],
        [("delay", bound.status)],
    )


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (("network.every_link.dealy_s", 0, 1), {}, "did you mean 'delay_s'"),
        ((DELAY, -1, 1), {}, "cannot be negative"),
        ((DELAY, 1, 1), {}, "below --high"),
        ((DELAY, 0, float("inf")), {}, "finite"),
        ((DELAY, 0, 1), {"tolerance": 0}, "above 0"),
        (("every_follower.law", 0, 1), {}, "needs a name"),
        ((DELAY, 0, 1), {"against": ("network.every_link.los", [0])}, "did you mean 'loss'"),
        ((DELAY, 0, 1), {"against": (DELAY, [0])}, "another key"),
        ((DELAY, 0, 1), {"against": ("tick_s", "normal(1, 1)")}, "not a distribution"),
        (("followers.*.mass_kg", 1, 2), {}, "is for `sweep`"),
        (("network.every_link.queue_messages", 1.2, 1.8), {}, "whole numbers, and there is none"),
        ((DELAY, 0, 1), {}, "no requirement"),
    ],
)
def test_bad_requests_are_refused_before_anything_is_written(tmp_path, arguments, options, words):
    with pytest.raises((ScenarioError, BadInput), match=words):
        margin(PAIR, *arguments, out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("more", "high", "accepted"), [([], 40, (22, 25)), (["f5->f1"], 8, (3, 5))])
def test_the_demos_delay_margin(tmp_path, more, high, accepted):
    edges = [*load_scenario("demo").topology.edges, *more]
    scenario = load_scenario("demo", ONE_DELAY | {"network.topology.edges": edges})
    result = margin(scenario, DELAY, 0, high, scan=3, tolerance=high / 64, out=tmp_path)
    assert accepted[0] <= result.passes_at < result.fails_at <= accepted[1]
    assert result.requirement == "settled"


@pytest.mark.slow
def test_avoidance_fed_from_late_links_collides(tmp_path):
    changes = {"every_follower.law.avoidance": "links", "require": {"min_separation_m": 12}, "duration_s": 150}
    result = margin(load_scenario("zhang2019-safe", changes), DELAY, 0, 8, scan=3, tolerance=0.25, out=tmp_path)
    assert 1 <= result.passes_at < result.fails_at <= 5
    assert "collision" in result.reason
