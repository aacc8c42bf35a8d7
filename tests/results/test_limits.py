"""Limits on any figure of the summary, and the paths that name them."""

from dataclasses import dataclass, field

import pytest
from support import fly
from support.motions import FREE, open_loop

from formflight import api
from formflight.scenarios import figure_paths
from formflight.scenarios.requirements import requirement_notices
from formflight.scenarios.summary import ComputerFigures, Figures

SPLIT = {"followers.a.partitions": {"nav": {"tasks": ["navigation"]}, "control": {"tasks": ["guidance", "law"]}}}
TALKING = {"every_follower.law.name": "pd", "network.every_link.outages_s": [[2, 4]]}


def judged(path, limit, changes=None):
    summary = fly(FREE, {"require.limits": {path: limit}} | (changes or {}))
    (found,) = summary["requirements"]
    assert found["name"] == f"limits.{path}" and summary["verdict"] == ("pass" if found["margin"] >= 0 else "fail")
    return found["value"], found["margin"], found["text"]


@pytest.mark.parametrize(
    ("path", "limit", "value", "margin"),
    [
        ("min_separation_m", {"at_least": 2}, 3, 0.5),
        ("min_separation_m", {"at_least": 1, "at_most": 2.5}, 3, -0.2),
        ("followers.*.final_position_m.1", {"at_least": -50}, -57, -0.14),
        ("followers.*.final_position_m.1", {"at_most": 10}, 0, 1),
        ("followers.a.final_velocity_m_s.*", {"at_least": 0}, -10, -10),
        ("closest.time_s", {"at_most": 8.6}, 4.3, 0.5),
        ("graph.edges", {"at_most": 1}, 1, 0),
        ("partitions.*.slips", {"at_most": 0}, 0, 1),
        ("followers.*.burns", {"at_least": 2}, 0, -1),
    ],
)
def test_the_worst_match_is_judged_against_the_nearer_bound(path, limit, value, margin):
    assert judged(path, limit)[:2] == pytest.approx((value, margin), abs=1e-3)


def test_a_count_that_the_summary_leaves_out_is_zero():
    assert judged("links.*.dropped_by_cause.queue_full", {"at_most": 0}, TALKING)[:2] == (0, 1)
    found = judged("links.a->*.dropped_by_cause.*", {"at_most": 0}, TALKING)
    assert found[:2] == (20, -20) and found[2].startswith("links.a->b.dropped_by_cause.outage was 20, the worst of")


def test_a_name_may_have_dots_in_it():
    changes = SPLIT | {"network": None, "events": [{"at_s": 4, "crash": "a.nav"}]}
    text = "partitions.a.nav.frames was 40, the worst of 3 (at least 80 required)"
    assert judged("partitions.*.frames", {"at_least": 80}, changes) == (40, -0.5, text)
    assert "the worst of 2" in judged("partitions.a.*.frames", {"at_least": 80}, changes)[2]
    assert judged("partitions.a.control.frames", {"at_least": 80}, changes)[0] == 100


def test_a_signal_is_judged_on_its_last_value_and_never_passes_without_one(tmp_path):
    law = {"every_follower.law.name": open_loop(tmp_path, signals="{'t': t, 'bad.one': float('nan')}")}
    assert judged("followers.*.signals.t", {"at_most": 19.8}, law)[:2] == pytest.approx((9.9, 0.5))
    assert judged("followers.*.signals.bad.one", {"at_most": 1}, law)[:2] == (None, -1)
    assert judged("followers.*.signals.other", {"at_most": 1}, law)[:2] == (None, -1)
    down = judged("followers.*.signals.t", {"at_most": 99}, law | {"events": [{"at_s": 9, "crash": "b"}]})
    assert down == (None, -1, "followers.b.signals.t is missing or not a finite number, so its limit cannot be met")


@pytest.mark.parametrize("path", ["links.*.max_age_s", "followers.*.final_attitude_error_deg", "graph.unreachable"])
def test_what_is_missing_or_no_number_never_passes(path):
    cut = {"events": [{"at_s": 0, "cut": "a->b"}]}
    assert judged(path, {"at_most": 1e9}, cut)[:2] == (None, -1)


@pytest.mark.parametrize(
    ("path", "hint"),
    [
        ("partitions.*.slip", "did you mean 'slips'"),
        ("partition.*.slips", "did you mean 'partitions'"),
        ("partitions.a.nva.slips", "did you mean 'a.nav'"),
        ("followers.c.burns", "the choices are a, b"),
        ("delta_v_m_s", "did you mean 'followers.*.delta_v_m_s'"),
        ("followers.delta_v_m_s", "did you mean 'followers.*.delta_v_m_s'"),
        ("followers.a.final_position_m.3", "the choices are 0, 1, 2"),
        ("followers.a.final_position_m", "is not one number"),
        ("followers.*.sensor_to_thrust_s", "try followers.a.sensor_to_thrust_s.min"),
        ("followers.*.signals.gain", "there are none here"),
        ("links.*.sent", "there are none here"),
        ("onboard_links.*.dropped_by_cause.los", "did you mean 'loss'"),
        ("graph.switchs", "did you mean 'switches'"),
        ("metrics.baseline_m", "there are none here"),
        ("digest", "is text"),
        ("ticks.max", "is a single value"),
        ("settle_s", "only if require.settled is given"),
        ("followers..burns", "expected a path"),
    ],
)
def test_a_path_that_matches_nothing_is_refused_with_a_suggestion(path, hint):
    with pytest.raises(api.ScenarioError) as refusal:
        api.load(FREE | {"require": {"limits": {path: {"at_most": 1}}}}, SPLIT | {"network": None})
    (fault,) = refusal.value.faults
    assert fault.key == ("require", "limits", path) and hint in fault.cause


@pytest.mark.parametrize("limit", [{}, 5, {"at_least": 2, "at_most": 1}, {"most": 1}, {"at_most": float("nan")}])
def test_a_limit_that_bounds_nothing_is_refused(limit):
    with pytest.raises(api.ScenarioError, match=r"require\.limits\.ticks"):
        api.load(FREE | {"require": {"limits": {"ticks": limit}}})


def test_a_key_that_is_added_to_the_summarys_classes_can_be_named(monkeypatch):
    @dataclass(kw_only=True)
    class Computer(ComputerFigures):
        response_s: dict[str, float] = field(default_factory=dict)

    @dataclass(kw_only=True)
    class More(Figures):
        partitions: dict[str, Computer]

    monkeypatch.setattr(figure_paths, "Figures", More)
    path = figure_paths.FigurePath("partitions.*.response_s.law", api.load(FREE))
    summary = {"partitions": {"a.nav": {"response_s": {"navigation": 1}}, "a.control": {"response_s": {"law": 2}}}}
    assert path.values(summary) == {"partitions.a.control.response_s.law": 2}


@pytest.mark.parametrize("path", ["timing.wall_s", "partitions.*.cpu_per_step_s", "ticks_per_s"])
def test_a_limit_on_a_wall_clock_figure_is_said_not_to_repeat(path):
    limits = {path: {"at_most": 1}, "partitions.*.slips": {"at_most": 0}}
    (notice,) = requirement_notices(api.load(FREE, {"require.limits": limits}))
    assert notice.subject == f"require.limits.{path}" and "does not repeat" in notice.text


def test_a_limit_can_be_set_changed_and_taken_off_by_its_dotted_key():
    key = "require.limits.followers.*.burns"
    scenario = api.load(FREE, {f"{key}.at_most": 3}).changed({f"{key}.at_least": 1})
    assert vars(scenario.settings.require.limits["followers.*.burns"]) == {"at_least": 1, "at_most": 3}
    assert fly(scenario.changed({key: None}))["requirements"] == []


def test_a_misspelt_figure_is_not_taken_for_a_signal(tmp_path):
    law = {"every_follower.law.name": open_loop(tmp_path, signals="{'t': t}")}
    with pytest.raises(api.ScenarioError, match="did you mean 'burns'"):
        api.load(FREE | {"require": {"limits": {"followers.a.burn": {"at_most": 1}}}}, law)
