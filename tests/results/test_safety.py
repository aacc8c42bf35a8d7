"""What a run keeps and shows of its safety filters. Most use a filter whose actions are scripted."""

import csv
import json
import re

import pytest
from support import fly, formflight, sets
from support.browser import browser, page  # noqa: F401
from support.reports import figures

from formflight import api
from formflight.results.compare.comparison import detailed_tables, overall_tables
from formflight.results.report.safety_charts import activity
from formflight.scenarios.errors import ScenarioError

# ruff: noqa: F811

SCRIPTED = """
from formflight.nodes import Safety

class Scripted(Safety):
    def step(self, now):
        self.infeasible = 12 <= now.time_s < 13
        if 2 <= now.time_s < 5 or 12 <= now.time_s < 16:
            return now.command._replace(force_n=(0.003, 0.004 if now.time_s < 10 else 0.0, 0.0))
        return now.command
"""
APART = {"main": {"tasks": ["navigation", "guidance", "law", "radio"]}, "guard": {"tasks": ["safety"]}}
THREE = {"nav": {"tasks": ["navigation"]}, "main": {"tasks": ["guidance", "law", "radio"]}, "guard": APART["guard"]}
REBOOT = {"events": [{"at_s": 4, "crash": "a", "restart_after_s": 9}]}


@pytest.fixture(scope="module")
def scripted(tmp_path_factory):
    """a has the filter, and passes b, which has none, at 3 m at 10 s."""
    folder = tmp_path_factory.mktemp("scripted")
    (folder / "scripted.py").write_text(SCRIPTED)
    a = {"position_m": [0, 3, -10], "velocity_m_s": [0, 0, 1], "safety": "scripted.py:Scripted"}
    scenario = {
        "tick_s": 0.5,
        "duration_s": 20,
        "orbit": {"semi_major_axis_km": 100_000},
        "every_follower": {"mass_kg": 1000, "law": "coast"},
        "followers": {"a": a, "b": {"position_m": [0, 0, 0]}},
    }
    (folder / "scripted.yaml").write_text(json.dumps(scenario))
    return folder / "scripted.yaml"


def warnings(summary):
    return "\n".join(each["text"] for each in summary["notices"] if each["kind"] == "warning")


def test_the_summary_counts_what_the_filter_did(scripted):
    summary = fly(scripted)
    assert summary["followers"]["a"]["safety"] == {
        "steps": 40,
        "acted_s": 7,
        "acted_share": 0.35,
        "infeasible_s": 1,
        "first_acted_s": 2,
        "first_infeasible_s": 12,
        "max_change_n": pytest.approx(0.005),
    }
    assert "safety" not in summary["followers"]["b"]
    assert "the filter of a was infeasible for 1 s, first at 12 s" in warnings(summary)


def test_it_adds_up_the_lives_of_the_filters_computer_at_its_own_period(scripted):
    slow = {"followers.a.partitions": APART | {"guard": {"tasks": ["safety"], "period_s": 1}}}
    summary = fly(scripted, slow | {"events": [{"at_s": 4, "crash": "a.guard", "restart_after_s": 9}]})
    safety = summary["followers"]["a"]["safety"]
    assert [safety[key] for key in ("acted_s", "infeasible_s", "first_acted_s", "first_infeasible_s")] == [
        5,
        0,
        2,
        None,
    ]
    assert "infeasible" not in warnings(summary)
    assert safety["max_change_n"] == pytest.approx(0.005), "which was in its first life"


def test_limits_and_columns_take_the_followers_that_have_a_filter(scripted, tmp_path):
    (limit,) = fly(scripted, {"require.limits": {"followers.*.safety.infeasible_s": {"at_most": 2}}})["requirements"]
    assert (limit["met"], limit["value"]) == (True, 1)
    with pytest.raises(ScenarioError, match=r"has followers\.b\.safety only if b's safety is given"):
        fly(scripted, {"require.limits": {"followers.b.safety.acted_s": {"at_most": 2}}})
    column = "sum(followers.*.safety.acted_s)"
    done = formflight("sweep", scripted, "--vary", "duration_s=4,20", "--column", column, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    with (tmp_path / "cases.csv").open(encoding="utf-8-sig") as table:
        assert [float(case[column]) for case in csv.DictReader(table)] == [2, 7]


def test_a_filter_that_never_ran_is_warned_of_and_the_law_is_not_blamed(scripted):
    summary = fly(scripted, {"followers.a.partitions": APART, "events": [{"at_s": 0, "crash": "a.guard"}]})
    assert "the filter of a never ran" in warnings(summary) and "never gave a command" not in warnings(summary)


def test_a_craft_that_is_held_throughout_is_warned_of_and_the_filter_is_the_why():
    changes = {"duration_s": 40, "require.settled.by_s": 40, "events": [{"at_s": 0, "silence": "f1"}]}
    summary = fly("swap", changes)
    assert "changed every command" in warnings(summary) and "f6 never did" in warnings(summary)
    assert summary["explanation"]["text"].startswith(
        "the safety filter of f1, f2, f3, f4 and 2 more changed up to 100 %"
    )


def test_a_craft_that_is_only_slowed_throughout_is_not_said_to_wait():
    summary = fly("swap", {"duration_s": 20, "require": None, "every_follower.safety.max_speed_m_s": 0.01})
    assert "changed every command" in warnings(summary) and "holds a craft still" not in warnings(summary)


def test_a_collision_with_a_craft_that_is_down_passes_with_a_warning(scripted):
    changes = {"require.min_working_separation_m": 4}
    summary = fly(scripted, changes | {"events": [{"at_s": 6, "crash": "b", "restart_after_s": 9}]})
    assert summary["verdict"] == "pass"
    assert re.search(
        r"a and b came within 3\S* m at t = (10|9.99)\S* s.* does not count, since b was down", warnings(summary)
    )
    crashed = {"events": [{"at_s": 6, "crash": "b"}]}
    assert "was down" not in warnings(fly(scripted, crashed | {"require.min_working_separation_m": 2.9}))
    spare = {"followers.a.partitions": APART, "events": [{"at_s": 6, "crash": "a.main"}]}
    assert "was down" not in warnings(fly(scripted, changes | spare)), "that collision counts"


def test_the_why_of_a_collision_begins_with_a_users_filter_or_the_lack_of_one(scripted):
    changes = {"require.min_separation_m": 4}
    text = fly(scripted, changes)["explanation"]["text"]
    assert text.startswith("a and b were not protected (b has no filter)")
    assert "infeasible" not in text, "that came after the collision"
    changes |= {"followers.b.safety": "scripted.py:Scripted", "network.topology.edges": ["a<->b"]}
    assert fly(scripted, changes)["explanation"]["text"].startswith("a and b were not kept apart by the safety filter")


def test_a_stale_command_at_the_filter_is_not_a_skipped_law(scripted):
    changes = {"followers.a.partitions": APART | {"guard": {"tasks": ["safety"], "stale_after_s": 1}}}
    changes |= {"require.steady_error": {"within_m": 1, "from_s": 0}}
    summary = fly(scripted, changes | {"followers.a.onboard_bus": {"loss": 0.8}})
    for text in (summary["explanation"]["text"], warnings(summary)):
        assert "the safety filter at times had a stale command on a.guard" in text and "skipped" not in text


def test_a_filter_that_hardly_acted_is_not_the_why():
    still = {f"followers.f{i}.slot_m": None for i in range(1, 7)}
    summary = fly("swap", still | {"duration_s": 100, "require.settled": {"within_m": 0.001, "by_s": 100}})
    assert summary["verdict"] == "fail" and "filter" not in summary["explanation"]["text"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"network.topology": {"edges": ["f1->f2"]}}, "were not protected (they have no link"),
        ({"every_follower.safety": "barrier", "network.every_link.delay_s": 20}, "they have delay up to 20 s"),
        ({"require.min_separation_m": 60}, "keep 15 m"),
        ({"every_follower.sensors.position_sigma_m": 1.5, "require.min_separation_m": 90}, "was first infeasible at"),
    ],
)
def test_the_why_of_a_collision_says_what_the_filters_could_do_for_the_pair(changes, words):
    summary = fly("swap", {"duration_s": 200, "require.settled": None} | changes)
    assert words in summary["explanation"]["text"] and "% of the law's" not in summary["explanation"]["text"]


@pytest.mark.parametrize(
    ("event", "least_m"),
    [({"crash": "a.main"}, 3), ({"hang": "a.nav"}, 3), ({"crash": "a.guard"}, 5), ({"hang": "a.guard"}, 5)],
)
def test_a_craft_with_a_filter_works_while_the_filters_computer_runs(scripted, event, least_m):
    changes = {"followers.a.partitions": THREE, "events": [{"at_s": 6} | event], "require.min_working_separation_m": 4}
    summary = fly(scripted, changes)
    assert summary["min_working_separation_m"] == pytest.approx(least_m, abs=0.01)
    assert summary["followers"]["a"]["signals"] is None, "one of its computers was down at the end"


@pytest.mark.parametrize(
    ("changes", "acted", "infeasible"),
    [
        ({}, [(2, 5), (12, 16)], [(12, 13)]),
        ({"record.every_s": 5}, [(0.5, 5.5), (10.5, 20)], [(10.5, 15.5)]),
        (REBOOT, [(2, 4), (13, 16)], []),
        # The total is 2 s at the sample before the crash, and 1.5 s at the one after.
        ({"record.every_s": 7, "events": [{"at_s": 8, "crash": "a", "restart_after_s": 5}]}, [(0.5, 20)], []),
        (
            {"followers.a.partitions": APART | {"guard": {"tasks": {"safety": {"period_s": 2}}}}},
            [(2, 6), (12, 16)],
            [(12, 14)],
        ),
    ],
)
def test_the_bars_cover_every_step_in_which_it_acted(scripted, tmp_path, changes, acted, infeasible):
    found = list(activity(api.run(api.load(scripted, changes), out=tmp_path / "run"), "a"))
    bars = [[(x.start_s, x.end_s) for x in found if x.state == state] for state in ("acted", "infeasible")]
    assert bars == [acted, infeasible]


def test_the_terminal_and_compare_show_it(scripted, tmp_path):
    done = formflight(
        "run", scripted, "--engine", "processes", "--out", tmp_path / "with", "--no-report", *sets(REBOOT)
    )
    assert "safety: the filter acted on 1 of 1 followers, longest on a (5 s, 45.5 % of its steps)" in done.stdout
    plain = api.run(api.load(scripted, {"followers.a.safety": None}), out=tmp_path / "without")
    comparison = api.compare(tmp_path / "with", plain)
    assert ["longest that a filter acted (s)", 5, None] in overall_tables(comparison)[0][2]
    assert {title: rows for title, _, rows in detailed_tables(comparison)}["Safety filters"][0][:3] == ["a", "with", 5]
    assert not any("filter" in title for title in figures(api.report(plain)))


def test_the_report_lines_the_filters_actions_up_with_the_separation_and_the_faults(page, tmp_path):
    changes = {
        "duration_s": 150,
        "require": {"min_separation_m": 10},
        "events": [{"at_s": 60, "hang": "f5", "for_s": 20}],
    }
    run = api.run(api.load("swap", changes), out=tmp_path / "run")
    page.goto(api.report(run).as_uri())
    page.wait_for_selector("body[data-drawn]")
    titles = ("Distance to the nearest other follower", "When the safety filter acted", "Faults at the same times")
    distance, acted, faults = plots = [
        page.locator("figure", has=page.get_by_role("heading", name=title)).locator(".plot") for title in titles
    ]
    assert "filter 15 m" in distance.inner_text() and "at least 10 m" in distance.inner_text()
    assert acted.locator(".ytick").all_text_contents() == [f"f{i}" for i in range(1, 7)]
    assert acted.locator(".legendtext").all_text_contents() == ["acted", "waiting for partners", "infeasible"]

    def pixels(bar):
        """Without its outline."""
        script = "bar => [bar.getBBox().x, bar.getBBox().x + bar.getBBox().width].map(x => x + bar.getScreenCTM().e)"
        return tuple(bar.evaluate(script))

    # The filter is first infeasible as the hang ends.
    assert run.summary["followers"]["f5"]["safety"]["first_infeasible_s"] == 80
    infeasible, hung = acted.locator(".bars").last.locator(".point").first, faults.locator(".bars .point")
    assert pixels(infeasible)[0] == pytest.approx(pixels(hung)[1], abs=0.5)
    distance.evaluate("plot => Plotly.relayout(plot, {'xaxis.range[0]': 50, 'xaxis.range[1]': 90})")
    page.wait_for_function("plot => plot.layout.xaxis.range[0] == 50", arg=acted.element_handle())
    assert len({pixels(plot.locator(".nsewdrag")) for plot in plots}) == 1
    assert (
        "first infeasible at (s)" in page.inner_text("body")
        and "assumption 1 is not met" in page.inner_text("body").lower()
    )
