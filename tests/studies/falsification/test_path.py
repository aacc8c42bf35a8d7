"""Which schedules the search proposes, and what it makes of their results."""

import json
from dataclasses import replace
from random import Random

import pytest
from support import PAIR, formflight
from support.probes import probe_scenario

from formflight.scenarios.scenario import load_scenario
from formflight.studies import Budget, Case, falsify
from formflight.studies.falsification.hunt import Hunt, breaks
from formflight.studies.falsification.schedules import Interval, Space
from formflight.studies.falsification.search import Search

APART = load_scenario(PAIR, {"require.min_separation_m": 1})


def test_a_false_lead_does_not_take_the_runs_of_chance(tmp_path, monkeypatch):
    nominal = falsify(APART, runs=1, out=tmp_path, jobs=1).cases[0]
    space, drawn, tried, random = Space(APART, Budget(crashes=2)), [], [], Space.random
    monkeypatch.setattr(Space, "random", lambda *given: drawn.append(random(*given)) or drawn[-1])
    search = Search(APART, space, [nominal], Random(0))
    while len(tried) < 100:
        tried += (generation := search.generation(8))
        ever_better = replace(nominal, measures={"false lead": {"b": [0.5 + len(tried) / 250, 5.0]}})
        search.learn({schedule: [ever_better] for schedule in generation})
    assert 18 <= len(set(drawn) & set(tried[:100])) <= 30


def test_shorter_faults_are_tried_once_those_that_spend_the_budget_are_used_up(tmp_path):
    result = falsify(APART, Budget(outages=1, total_s=9, until_s=9, resolution_s=3), out=tmp_path, jobs=1)
    flown = [(event["at_s"], event["for_s"]) for case in result.cases for event in case.values["events"]]
    assert sorted(flown) == [(0, 3), (0, 6), (0, 9), (3, 3), (3, 6), (6, 3)]


def case(**fields):
    return Case(**{"case": 1, "values": {}, "seed": 0, "verdict": "pass", "cause": None, "reason": ""} | fields)


def test_a_flight_that_was_not_judged_is_no_find():
    causes = ("error", "invalid", "time-out", "worker died")
    assert [breaks(case(verdict="aborted", cause=cause)) for cause in causes] == [True, False, False, False]


def test_the_last_generation_is_drawn_as_in_a_longer_search(tmp_path, monkeypatch):
    batches, generation = [], Search.generation
    monkeypatch.setattr(Search, "generation", lambda self, batch: batches.append(batch) or generation(self, batch))
    assert falsify(APART, runs=3, batch=8, out=tmp_path, jobs=1).search_runs == 3
    assert batches == [8, 8]


def test_the_search_learns_from_the_worst_seed(tmp_path):
    nominal = falsify(APART, runs=1, out=tmp_path, jobs=1).cases[0]
    nominals = [replace(nominal, seed=seed) for seed in range(3)]
    search = Search(APART, Space(APART, Budget()), nominals, Random(0))
    flown = [replace(x, measures={"x": {"b": [score, 5]}}) for x, score in zip(nominals, (0.1, 0.6, 0.2), strict=True)]
    assert search._scores(flown) == {("x", "b"): (0.6, 5)}


def test_a_wide_fault_is_not_narrowed_to_one_cut_more_than_the_budget_has(monkeypatch):
    space = Space(APART, Budget(outages=1, silences=1))
    hunt = Hunt(APART, space, [0], type("Flights", (), {"expect": lambda *_: None})())
    monkeypatch.setattr(hunt, "fly", lambda schedules: 0 if schedules else None)
    cut, silence = Interval(0, 5, "cut", "a->b"), Interval(20, 5, "silence", "b")
    assert [fault.kind for fault in hunt._narrowed((silence,), 0)] == ["cut"]
    assert [fault.kind for fault in hunt._narrowed((cut, silence), 1)] == ["cut", "silence"]


def test_where_no_margin_moves_the_closest_call_goes_by_each_followers_own_slack():
    hunt = Hunt(APART, Space(APART, Budget()), [0], None)
    schedules = [(Interval(start, 5, "cut", "a->b"),) for start in range(3)]
    hunt.tried[()] = [case()]
    for schedule, used, strayed_m in zip(schedules, (0.1, 0.4, 0.2), (9, 1, 1), strict=True):
        hunt.tried[schedule] = [case(measures={"min_separation_m": {"b": [used, 5]}, "stray": {"b": [strayed_m, 5]}})]
    assert hunt.closest(schedules) == schedules[1]
    assert "b used up 40 % of its own slack under min_separation_m" in hunt.how_close(schedules[1])


@pytest.mark.slow
def test_the_path_does_not_depend_on_the_order_of_sets(tmp_path, monkeypatch):
    source, paths = probe_scenario(tmp_path, panic_n=5), []
    flags = ["--set", "network.topology.edges=[leader->a, a<->b]", "--total", 1.2, "--max-delay", 1, "--runs", 24]
    flags += ["--silences", 1, "--splits", 1, "--sensor-outages", 1, "-j", 1, "--no-report"]
    for seed in "12":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        done = formflight("falsify", source, *flags, "--out", seed, cwd=tmp_path)
        assert done.returncode == 0, done.stderr
        paths.append(
            [json.loads(line)["values"] for line in (tmp_path / seed / "cases.jsonl").read_text().splitlines()]
        )
    assert paths[0] == paths[1]
