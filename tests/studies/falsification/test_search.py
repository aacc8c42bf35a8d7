import json
import shutil
from runpy import run_path

import pytest
from support import PAIR, ROOT, fly, formflight
from support.probes import json_in, probe_scenario

from formflight.core.errors import BadInput
from formflight.scenarios.scenario import load_scenario
from formflight.studies import Budget, falsify
from formflight.studies.execution.campaigns import Campaign

# Three coasting craft, in which only the counts of messages can go wrong.
TRIO = PAIR | {
    "followers": {name: {"position_m": [0, 50 * at, 0]} for at, name in enumerate("abc")},
    "network": {"topology": {"shape": "complete", "leader": "all"}},
    "require": {"min_separation_m": 1},
}


def weakness(name):
    case = run_path(str(ROOT / f"benchmarks/falsify/first/{name}.py"))
    return case["SCENARIO"], case["BUDGET"]


def replays(result):
    summary = fly(result.folder / result.scenario_file)
    return (summary["verdict"], summary["digest"]) == ("fail", result.smallest.digest)


def test_the_default_budget_first_tries_the_pair_that_comes_close_and_cuts_it_both_ways(tmp_path):
    result = falsify(weakness("crossing")[0], Budget(resolution_s=4), out=tmp_path, jobs=1)
    assert result.search_runs <= 3
    assert [(fault.kind, fault.target) for fault in result.smallest.faults] == [("cut", "f2<->f4")]
    assert replays(result)


def test_it_cuts_every_path_of_the_leaders_news_at_once(tmp_path):
    scenario, budget = weakness("both_paths")
    result = falsify(scenario, Budget(**budget, resolution_s=3), runs=8, out=tmp_path, jobs=1)
    assert len(result.smallest.faults) == 2


def test_a_sensor_outage_is_found_among_other_kinds(tmp_path):
    scenario, budget = weakness("blind_burn")
    result = falsify(scenario, Budget(**budget), runs=25, out=tmp_path, jobs=1)
    assert [(fault.kind, fault.target) for fault in result.smallest.faults] == [("sensor_outage", "f3")]
    assert replays(result)


@pytest.mark.parametrize(("flag", "cause"), [("--silences", "radio_silent"), ("--splits", "split")])
def test_a_silence_or_a_split_is_found_reported_and_flown_again(tmp_path, flag, cause):
    source = tmp_path / "trio.yaml"
    source.write_text(json.dumps(TRIO | {"require": {"limits": {"links.c->b.dropped": {"at_most": 19}}}}))
    done = formflight(
        "falsify", source, "--outages", 0, flag, 1, "--resolution", 1, "-j", 1, "--out", "out", cwd=tmp_path
    )
    assert done.returncode == 1, done.stderr
    assert "The falsifying schedule" in (tmp_path / "out/report.html").read_text()
    assert fly(tmp_path / "out/falsified.yaml")["links"]["c->b"]["dropped_by_cause"] == {cause: 20}


def test_a_wide_fault_shrinks_to_the_one_link_that_matters(tmp_path):
    scenario = TRIO | {"require": {"limits": {"links.c->b.dropped": {"at_most": 19}}}}
    result = falsify(scenario, Budget(silences=1, splits=1, resolution_s=1), out=tmp_path, jobs=1)
    assert result.first.faults[0].kind != "cut"
    assert [(fault.kind, fault.target, fault.for_s) for fault in result.smallest.faults] == [("cut", "c->b", 2)]


@pytest.mark.slow
def test_link_faults_break_the_barrier_filter(tmp_path):
    swap = load_scenario("swap", {"every_follower.safety.name": "barrier"})
    budget = Budget(silences=1, splits=1, max_delay_s=60, resolution_s=50)
    result = falsify(swap.changed({"require.settled": None}), budget, runs=20, out=tmp_path, jobs=1)
    assert result.nominal.verdict == "pass"
    assert "separation" in result.smallest.cause
    assert replays(result)


def test_a_schedule_fails_if_it_does_on_any_seed(tmp_path):
    lossy = load_scenario(PAIR, {"network.every_link.loss": 0.3})
    whole_cut = {"events": [{"at_s": 0, "for_s": 1, "cut": "a->b"}]}
    dropped = [fly(lossy.changed(whole_cut | {"seed": seed}))["links"]["a->b"]["dropped"] for seed in range(20)]
    first = next(seed for seed in range(19) if dropped[seed] < dropped[seed + 1])
    limit = {"links.a->b.dropped": {"at_most": dropped[first + 1] - 1}}
    scenario = lossy.changed({"seed": first, "require.limits": limit})
    budget = Budget(total_s=1, until_s=1, resolution_s=1)
    assert not falsify(scenario, budget, out=tmp_path / "one", jobs=1).found
    result = falsify(scenario, budget, seeds=2, out=tmp_path / "two", jobs=1)
    assert (result.seeds_flown, result.smallest.seed, len(result.smallest.faults)) == ([first, first + 1], first + 1, 1)
    assert f"on seed {first + 1}" in result.reason
    assert replays(result)
    with pytest.raises(BadInput, match=r"asked for differently \(seeds: 2"):
        falsify(scenario, budget, out=tmp_path / "two")


def test_finding_none_says_what_was_tried_and_what_was_not(tmp_path):
    (source := tmp_path / "trio.yaml").write_text(json.dumps(TRIO))
    done = formflight("falsify", source, "--crashes", 1, "--runs", 1, "-j", 1, "--out", "out", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    result = json_in(tmp_path / "out", "falsify.json")
    (fault,) = result["closest"]["faults"]
    assert [(row["kind"], row["targets"]) for row in result["coverage"]] == [("cut", 9), ("crash", 3)]
    for row in result["coverage"]:
        assert row["tried"] == (row["kind"] == fault["kind"]) == row["targets"] - len(row["untried"])
        assert fault["target"] not in row["untried"]
        assert row["untried"][0] in done.stdout
    assert "1 of the budget's 2 kinds of fault and 1 of its 12 targets (8 %); falsify.json lists" in result["reason"]
    assert "Not in the budget: silence, split, delay, sensor_outage" in result["reason"]
    assert "targets tried" in done.stdout
    assert "targets tried" in (tmp_path / "out/report.html").read_text()


def test_with_no_sign_of_an_effect_every_target_is_soon_tried(tmp_path):
    budget = Budget(silences=1, splits=1, crashes=1, sensor_outages=1)
    result = falsify(TRIO, budget, runs=70, out=tmp_path, jobs=1)
    assert [row.untried for row in result.coverage] == [[]] * 5


def test_a_kind_with_nothing_to_act_on_is_named(tmp_path):
    result = falsify(TRIO, Budget(links=["a->b"], silences=1), runs=1, out=tmp_path, jobs=1)
    assert [notice.subject for notice in result.notices if "no silence is tried" in notice.text] == ["--silences"]


def test_the_path_is_the_same_when_resumed_and_with_spare_workers(tmp_path, monkeypatch):
    source, budget = probe_scenario(tmp_path, panic_n=5), Budget(total_s=1.2, silences=1, max_delay_s=1)
    falsify(source, budget, runs=9, seeds=2, out=tmp_path / "resumed", jobs=1)
    resumed = falsify(source, budget, runs=16, seeds=2, out=tmp_path / "resumed", jobs=1)
    monkeypatch.setattr(Campaign, "width", lambda _: 3)
    at_once = falsify(source, budget, runs=16, seeds=2, out=tmp_path / "at once", jobs=1)
    assert [case.values for case in resumed.cases] == [case.values for case in at_once.cases]
    assert any(notice.text.startswith("20 of the 34 were not flown again") for notice in resumed.notices)


def test_a_folder_of_the_first_release_is_set_aside_whole_by_the_same_request(tmp_path):
    stored = ROOT / "tests/fixtures/format1/falsify"
    shutil.copytree(stored, tmp_path / "pair")
    result = falsify(tmp_path / "pair", Budget(outages=2, total_s=16, resolution_s=4), out=tmp_path / "pair", jobs=1)
    assert result.found
    assert any("is kept in" in notice.text for notice in result.notices)
    for name in ("cases.jsonl", "falsify.json", "falsified.yaml"):
        assert (tmp_path / "pair/earlier/1" / name).read_bytes() == (stored / name).read_bytes()


def test_a_small_effect_of_wide_faults_does_not_keep_the_other_kinds_waiting(tmp_path):
    moving = {"every_follower.law.name": "pd", "followers.a.slot_m": [0, 0, 1], "network.topology.leader": ["a"]}
    scenario = load_scenario(TRIO, moving | {"require": {"max_delta_v_m_s": 1000}})
    budget = Budget(silences=1, splits=1, crashes=1, sensor_outages=1, max_delay_s=2)
    result = falsify(scenario, budget, runs=24, out=tmp_path, jobs=1)
    assert [row.tried > 0 for row in result.coverage] == [True] * 6
