import json
from random import Random

import pytest
from support import PAIR, fly, formflight
from support.probes import json_in, probe_scenario

from formflight.core.errors import BadInput, Broken
from formflight.scenarios.scenario import load_scenario
from formflight.studies import Budget, falsify, sweep
from formflight.studies.execution.campaigns import Campaign
from formflight.studies.falsification.schedules import Space
from formflight.studies.falsification.search import Search

DEMO = load_scenario("demo")
# With a panic of 5 N, each stale tick between 4 and 6 s costs 0.05 m/s, so the 15th breaks the limit of 0.73 m/s.
PANIC = {"panic_n": 5}


def test_with_no_flags_it_finds_and_shrinks_a_schedule_that_fails_on_both_engines(tmp_path):
    source = probe_scenario(tmp_path / "mine", **PANIC)
    done = formflight(
        "falsify", source, "--set", "events=[{at_s: 1, for_s: 1, cut: a->b}]", "--no-report", cwd=tmp_path
    )
    assert done.returncode == 1, done.stderr
    (folder,) = (tmp_path / "runs").iterdir()
    found = json_in(folder, "falsify.json")
    assert found["nominal"]["verdict"] == "pass"
    assert sum(fault["for_s"] for fault in found["smallest"]["faults"]) == pytest.approx(1.5)
    (source.parent / "probe.py").unlink()
    written = folder / found["scenario_file"]
    assert load_scenario(written).settings.events[0].at_s == 1
    in_processes = json.loads(formflight("run", written, "--json", "--no-report", cwd=tmp_path).stdout)
    for summary in (fly(written), in_processes):
        assert (summary["verdict"], summary["digest"]) == ("fail", found["smallest"]["digest"])


@pytest.mark.slow
def test_delays_shrink_to_the_least_and_the_result_does_not_depend_on_the_workers(tmp_path, monkeypatch):
    source, budget = probe_scenario(tmp_path, **PANIC), Budget(outages=0, delays=1, max_delay_s=3, total_s=5)
    alone = falsify(source, budget, out=tmp_path / "one", jobs=1)
    (fault,) = alone.smallest.faults
    assert fault.for_s <= 1.5 < alone.first.faults[0].for_s
    event = fault.as_event()
    shorter = {"for_s": fault.for_s - 0.1}
    assert fly(source, {"events": [event]})["verdict"] == "fail"
    for less in (shorter, shorter | {"at_s": fault.at_s + 0.1}, {"delay_s": fault.delay_s - 0.1}):
        assert fly(source, {"events": [event | less]})["verdict"] == "pass"

    monkeypatch.setattr(Campaign, "width", lambda _: 3)
    ahead = falsify(source, budget, out=tmp_path / "three", jobs=1)
    assert (ahead.smallest.faults, ahead.margins, ahead.shrink_runs) == ([fault], alone.margins, alone.shrink_runs)


def test_finding_none_gives_the_closest_call_and_more_runs_go_on_from_there(tmp_path):
    source, budget, where = probe_scenario(tmp_path, **PANIC), Budget(total_s=1.4), {"out": tmp_path / "out", "jobs": 1}
    short = falsify(source, budget, runs=5, **where)
    longer = falsify(source, budget, runs=40, **where)
    assert (longer.found, longer.smallest, longer.scenario_file, longer.search_runs) == (False, None, None, 40)
    assert "no proof" in longer.reason
    assert longer.margins[:5] == short.margins
    assert len(longer.cases) == 41
    assert longer.closest.margin == min(longer.margins) == pytest.approx(1 - 14 * 0.05 / 0.73)


def test_fewer_runs_still_report_the_find_that_the_folder_holds(tmp_path):
    source, budget, where = probe_scenario(tmp_path, **PANIC), Budget(total_s=2), {"out": tmp_path / "out", "jobs": 1}
    found = falsify(source, budget, **where)
    assert found.search_runs > 1
    again = falsify(source, budget, runs=1, **where)
    assert (again.found, again.smallest, again.scenario_file) == (True, found.smallest, "falsified.yaml")
    assert any(notice.subject == "--runs" for notice in again.notices)


def test_a_find_that_the_search_does_not_come_to_again_is_still_reported(tmp_path, monkeypatch):
    source, budget, where = probe_scenario(tmp_path, **PANIC), Budget(total_s=2), {"out": tmp_path / "out", "jobs": 1}
    found = falsify(source, budget, **where)
    monkeypatch.setattr(Search, "generation", lambda *_: [])
    again = falsify(source, budget, **where)
    assert (again.found, again.first.faults, again.smallest.faults) == (True, found.first.faults, found.smallest.faults)

    (tmp_path / "out/cases.jsonl").write_text("")
    assert not falsify(source, budget, **where).found
    assert not (tmp_path / "out/falsified.yaml").exists()


@pytest.mark.slow
def test_a_small_space_is_used_up(tmp_path):
    budget = Budget(outages=0, crashes=1, followers=["b"], total_s=5, resolution_s=5)
    result = falsify(probe_scenario(tmp_path), budget, out=tmp_path / "out", jobs=1)
    flown = [case.values["events"] for case in result.cases[1:]]
    assert sorted(flown, key=str) == [[{"at_s": at_s, "crash": "b", "restart_after_s": 5}] for at_s in (0, 5)]


@pytest.mark.slow
def test_a_law_that_raises_under_a_fault_is_falsified(tmp_path):
    result = falsify(probe_scenario(tmp_path, vice="raise if stale"), out=tmp_path / "out", jobs=1)
    assert (result.smallest.cause, [fault.for_s for fault in result.smallest.faults]) == ("error", [0.1])


def test_a_scenario_that_fails_or_breaks_by_itself(tmp_path):
    result = falsify(probe_scenario(tmp_path, push_n=1), out=tmp_path / "fails", jobs=1)
    assert (result.found, result.smallest.faults, len(result.cases)) == (True, [], 1)
    with pytest.raises(Broken, match=r"even with no faults.*oops"):
        falsify(probe_scenario(tmp_path, vice="raise"), out=tmp_path / "breaks", jobs=1)


@pytest.mark.parametrize(
    ("budget", "words"),
    [
        (Budget(links=["b->a"]), "not a link"),
        (Budget(crashes=1, followers=["c"]), "no follower 'c'"),
        (Budget(followers=["a"]), "needs --crashes"),
        (Budget(outages=0), "allows no fault"),
        (Budget(outages=-1), "whole number"),
        (Budget(splits=1.5), "splits must be a whole number"),
        (Budget(outages=0, silences=1, links=["leader->a"]), "allows no fault"),
        (Budget(sensor_outages=1, followers=["c"]), "no follower 'c'"),
        (Budget(delays=1), "needs --max-delay"),
        (Budget(total_s=0.01), "no room"),
        (Budget(total_s=float("nan")), "above 0"),
        ({"outages": 1}, "must be a Budget"),
        (Budget(total_s="30"), "total_s must be a number"),
        (Budget(from_s=None), "from_s must be a number"),
        (Budget(links=[("a", "b")]), "links must be a list of names"),
        (Budget(crashes=1, followers=3), "followers must be a list of names"),
        (Budget(from_s=10), "no part of the run"),
    ],
)
def test_a_bad_budget_is_refused(tmp_path, budget, words):
    with pytest.raises(BadInput, match=words):
        falsify(PAIR | {"require": {"min_separation_m": 1}}, budget, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_demo_is_falsified_within_a_budget_that_most_random_schedules_survive(tmp_path):
    demo = DEMO.changed({"tick_s": 0.2, "duration_s": 160, "require.settled.within_m": 1})
    budget, chance = Budget(total_s=20, resolution_s=1), Random(0)
    space = Space(demo, budget)
    schedules = [[fault.as_event() for fault in space.faults(space.random(chance))] for _ in range(8)]
    assert sweep(demo, {"events": schedules}, out=tmp_path / "random").overall.passed >= 6
    result = falsify(demo, budget, out=tmp_path / "worst")
    assert sum(fault.for_s for fault in result.smallest.faults) < 20
    assert fly(result.folder / result.scenario_file)["verdict"] == "fail"
