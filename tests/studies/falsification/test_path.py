"""Which schedules the search proposes, given made-up results."""

from dataclasses import replace
from random import Random

from support import PAIR

from formflight.scenarios.scenario import load_scenario
from formflight.studies import Budget, falsify
from formflight.studies.falsification.schedules import Space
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
