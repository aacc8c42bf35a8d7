"""What a search says of itself, above all when it finds nothing."""

import json

import pytest
from support import PAIR, formflight

from formflight.cli.study_tables import print_falsification
from formflight.results.report.study_page import _untried
from formflight.scenarios.scenario import load_scenario
from formflight.studies import Budget, falsify

# They coast apart, and no fault of a link changes their flight.
TRIO = load_scenario(
    PAIR
    | {
        "followers": {name: {"position_m": [0, 50 * at, 0]} for at, name in enumerate("abc")},
        "network": {"topology": {"edges": ["leader->a", "leader->c", "a<->b", "b<->c"]}},
        "require": {"min_separation_m": 49},
    }
)


def warned(result):
    return {notice.subject: notice.text for notice in result.notices if notice.kind == "warning"}


def test_it_names_what_the_budget_leaves_out_and_prints_the_budget_as_flown(tmp_path, capsys):
    links = ["a->b", "leader->a"]
    budget = Budget(links=links, followers=["b"], outages=1, crashes=1, silences=1, max_delay_s=0.7, resolution_s=0.5)
    result = falsify(TRIO, budget, runs=2, out=tmp_path, jobs=1)
    assert (
        "In the budget, with nothing to act on: silence. Not in the budget: split, sensor_outage; "
        "the leader's edges leader->c; the links b->a, b->c, c->b; the followers a, c."
    ) in result.reason
    assert "leader->a may only be cut" in warned(result)["--link"]
    assert "--max-delay" not in warned(result)
    assert "ended short" not in result.reason
    print_falsification(result)
    assert capsys.readouterr().out.splitlines()[0] == (
        "budget: at most 1 outage on a->b, leader->a; 2 delays of up to 0.5 s on a->b; 1 crash of b; "
        "3 s in all, from 0 to 10 s"
    )


def test_delays_that_are_no_longer_than_the_links_own_are_warned_of(tmp_path):
    scenario = TRIO.changed({"network.links": {"a->b": {"delay_s": 0.5}}})
    result = falsify(scenario, Budget(outages=0, max_delay_s=0.55), runs=3, out=tmp_path, jobs=1)
    assert "0.5 s is not above that of a->b (up to 0.5 s)" in warned(result)["--max-delay"]
    assert result.unchanged == 3
    assert "3 changed nothing" in result.reason
    assert warned(result)["budget"].startswith("3 of the 3 schedules changed nothing")
    assert result.reason.endswith("no closer than with no faults")


def test_where_the_least_margins_tie_the_closest_call_used_up_the_most_slack(tmp_path):
    scenario = TRIO.changed({"require.limits": {"links.a->b.dropped": {"at_most": 40}}})
    result = falsify(scenario, Budget(outages=1, total_s=3), runs=8, out=tmp_path, jobs=1)
    assert len(set(result.margins)) == 1
    assert result.closest.case > 2
    assert result.reason.endswith(
        "was 30 (at most 40 allowed), which used up 75 % of the slack that there is with no faults"
    )
    assert result.unchanged == sum(
        "a<->b" not in str(x.values) and "a->b" not in str(x.values) for x in result.cases[1:]
    )


def test_a_search_that_runs_out_of_schedules_says_so(tmp_path):
    budget = Budget(links=["a->b"], outages=1, from_s=5, resolution_s=5, total_s=5)
    result = falsify(TRIO, budget, runs=30, out=tmp_path, jobs=1)
    assert result.search_runs == 1
    assert "ended short of its 30 runs, since it could find no other schedule" in result.reason


def test_a_schedule_that_is_not_judged_covers_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("formflight.studies.Case.judged", property(lambda case: not case.values["events"]))
    result = falsify(TRIO, runs=2, out=tmp_path, jobs=1)
    assert (result.unjudged, [row.tried for row in result.coverage]) == (2, [0])


def test_the_report_cuts_a_long_list_between_names_and_says_where_the_rest_is():
    assert _untried(["a->b", "b->a"]) == "a->b; b->a"
    assert _untried(["f10->f11"] * 100) == "f10->f11; " * 60 + "40 more in falsify.json"


@pytest.mark.slow
def test_a_link_of_an_onboard_bus_may_be_named(tmp_path):
    scenario = load_scenario("partitioned", {"duration_s": 2, "require": {"min_separation_m": 1}})
    link = "->".join(next(edge for edge, each in scenario.wiring.links.items() if each.onboard))
    (source := tmp_path / "bus.yaml").write_text(json.dumps(scenario.document.data))
    flags = ["--link", link, "--max-delay", 0.5, "--runs", 12, "-j", 1, "--json", "--no-report"]
    done = formflight("falsify", source, *flags, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    result = json.loads(done.stdout)
    assert [(row["names"], row["tried"]) for row in result["coverage"]] == [([link], 1)] * 2
    assert "the onboard links" in result["reason"]
