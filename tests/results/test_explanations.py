"""Why a run failed. Each case is built so that the right culprits and faults can be read off its graph."""

import json
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import formflight

from formflight import api
from formflight.results.explanation.faults import Fault, Spread
from formflight.results.explanation.history import History
from formflight.results.explanation.news import News
from formflight.scenarios.scenario import load_scenario

LINE = {
    "tick_s": 0.5,
    "duration_s": 60,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {"mass_kg": 10, "law": {"name": "coast"}},
    "followers": {name: {"position_m": [0, 50 * at, 0]} for at, name in enumerate("abcde", 1)},
    "network": {"topology": {"edges": ["leader->a", "a->b", "b->c", "c->d", "a->e"]}},
    "require": {"steady_error": {"within_m": 1, "from_s": 0}},
}
NONE = "no outage, crash, saturation or empty tank had reached"


def drifting(*names):
    """They leave their slots by 1 m just before t = 20 s."""
    return {f"followers.{name}.velocity_m_s": [0, 0, 0.0505] for name in names}


@pytest.fixture
def why(tmp_path):
    def fly(changes, events=()):
        summary = api.run(LINE, changes | {"events": list(events)}, out=tmp_path / "run").summary
        return summary["explanation"]["text"], "".join(summary["explanation"]["followers"])

    return fly


def test_a_cut_is_told_with_all_behind_it_on_the_terminal_and_in_the_report(tmp_path):
    (tmp_path / "line.yaml").write_text(json.dumps(LINE | {"events": [{"at_s": 5, "cut": "a->b"}]}))
    settings = [word for name in "cd" for word in ("--set", f"followers.{name}.velocity_m_s=[0,0,1]")]
    settings += ["--set", "require.steady_error.from_s=30"]
    done = formflight("run", tmp_path / "line.yaml", *settings, "--engine", "inline", "--out", tmp_path / "run")
    text = "b and 2 behind it have heard nothing from the leader since a->b was cut at 5 s"
    assert api.open_run(tmp_path / "run").summary["explanation"] == {"text": text, "followers": ["c", "d"]}
    assert f"why: {text}\n" in done.stdout
    assert text.replace(">", "&gt;") in (tmp_path / "run" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "event",
    [
        {"at_s": 5, "cut": "a->e"},  # on another branch
        {"at_s": 5, "crash": "d"},  # downstream
        {"at_s": 25, "cut": "b->c"},  # after the miss
        {"at_s": 20, "crash": "c"},  # at the miss
    ],
)
def test_a_fault_that_cannot_have_reached_the_culprit_is_not_told(why, event):
    assert why(drifting("c"), [event]) == (f"{NONE} c by 20 s; it never thrusted", "c")


@pytest.mark.parametrize(
    ("events", "text"),
    [
        (  # a's crash is behind a link that is already down
            [{"at_s": 5, "cut": "b->c"}, {"at_s": 8, "crash": "a"}],
            "c and 1 behind it have heard nothing from the leader since b->c was cut at 5 s",
        ),
        (  # and reaches c once that link is back
            [{"at_s": 5, "cut": "b->c", "for_s": 9}, {"at_s": 8, "crash": "a", "restart_after_s": 1}],
            "c and 1 behind it heard nothing from the leader after b->c was cut at 5 s, until 14 s;"
            " a crashed at 8 s, until 9 s",
        ),
        ([{"at_s": 3, "crash": "c"}, {"at_s": 5, "cut": "b->c"}], "c crashed at 3 s"),
        ([{"at_s": 3, "crash": "c"}, {"at_s": 5, "hang": "c", "for_s": 1}], "c crashed at 3 s"),
        (
            [{"at_s": 3, "crash": "c", "restart_after_s": 4}, {"at_s": 5, "hang": "c"}],
            "c hung at 7 s; c crashed at 3 s, until 7 s",
        ),
        ([{"at_s": 3, "hang": "b"}], "c and d have heard nothing from the leader since b hung at 3 s"),
        ([{"at_s": 3, "delay": "a->b", "delay_s": 4, "for_s": 6}], "a->b was given a delay of 4 s at 3 s, until 9 s"),
    ],
)
def test_faults_pass_along_links_in_the_order_of_time(why, events, text):
    assert why(drifting("c"), events) == (text, "c")


@pytest.mark.parametrize(("restart_after_s", "told"), [(None, False), (30, False), (10, True)])
def test_what_happens_to_a_silent_sender_is_felt_only_once_it_is_back(why, restart_after_s, told):
    crash = {"at_s": 3, "crash": "b"} | ({"restart_after_s": restart_after_s} if restart_after_s else {})
    text, _ = why(drifting("c") | {"followers.b.sensors.outages_s": [[5, 15]]}, [crash])
    assert "b crashed at 3 s" in text and ("b lost the position fix" in text) == told


@pytest.mark.parametrize("event", [{"at_s": 50, "crash": "b"}, {"at_s": 50, "cut": "b->c"}])
def test_a_late_event_does_not_hide_a_link_that_loses_everything(why, event):
    assert why(drifting("c") | {"network.links": {"b->c": {"loss": 1}}}, [event])[0] == (
        "no message was delivered on b->c"
    )


def test_a_chief_s_fault_reaches_those_that_do_not_hear_it(why):
    changes = {"chief": "e", "followers.e.position_m": [0, 0, 0], "network.topology.edges": ["a->b", "b->c"]}
    assert why(drifting("c") | changes, [{"at_s": 3, "crash": "e"}]) == ("e crashed at 3 s", "c")


def test_a_fault_between_two_misses_is_told(why):
    changes = drifting("c") | {"require.settled": {"within_m": 2, "by_s": 30}}
    assert why(changes, [{"at_s": 25, "crash": "c"}]) == ("c crashed at 25 s", "c")


def test_the_three_longest_faults_are_told_and_the_rest_counted(why):
    windows = {"followers.c.sensors.outages_s": [[1, 2], [3, 7], [8, 10], [11, 14]]}
    told = [f"c lost the position fix at {start} s, until {end} s" for start, end in ((3, 7), (11, 14), (8, 10))]
    assert why(drifting("c") | windows)[0] == "; ".join([*told, "there was 1 more such fault"])


def test_a_cut_of_a_link_that_is_switched_off_has_no_exact_time(why):
    duty = {"network.links": {"b->c": {"duty": {"period_s": 10, "on_s": 1}}}}
    assert why(drifting("c") | duty, [{"at_s": 3, "cut": "b->c"}])[0].endswith("b->c was cut between 1 s and 10 s")


def test_memory_grows_in_step_with_the_faults():
    spread, sizes = Spread("ab"), []
    for count in (2000, 4000):
        for tick in range(count - 2000, count):
            spread.give(tick, [("a", spread.bit(tick))], {"a": "b", "b": ""})
        sizes.append(len(pickle.dumps(spread)))
    assert sizes[1] < 2.2 * sizes[0] and spread.held_before("b", 3000) == 2**3000 - 1


def test_a_follower_with_another_path_is_not_called_cut_off(why):
    edges = {"network.topology.edges": ["leader->a", "a->b", "b->c", "c->d", "a->e", "e->c"]}
    assert why(drifting("c") | edges, [{"at_s": 5, "cut": "b->c"}]) == ("b->c was cut at 5 s", "c")


def test_a_culprit_that_no_fault_reached_is_told_apart(why):
    text, who = why(drifting("d", "e"), [{"at_s": 5, "cut": "c->d"}])
    assert (
        text.startswith(f"d has heard nothing from the leader since c->d was cut at 5 s; {NONE} e by") and who == "de"
    )


def test_routine_switching_is_no_fault_and_a_last_switch_is(why, tmp_path):
    assert why(drifting("c") | {"network.links": {"a->b": {"duty": {"period_s": 4, "on_s": 1}}}})[0].startswith(NONE)
    stages = [{"from_s": 0, "edges": ["leader->a", "a->c"]}, {"from_s": 7, "edges": ["leader->a"]}]
    run = api.run(LINE | {"network": {"topology": {"schedule": stages}}}, drifting("c", "e"), out=tmp_path / "other")
    assert run.summary["explanation"]["text"] == (
        "b, d and e have no path from the leader;"
        " c has heard nothing from the leader since a->c was switched off at 7 s"
    )


def test_saturation_and_an_empty_tank(why):
    # 0.1 N on one axis at an exhaust speed of 98.07 m/s uses 10 g in 9.8 s.
    weak = {"max_force_n": 0.1, "isp_s": 10, "dry_mass_kg": 9.99}
    changes = {"followers.a.law": "pd", "followers.a.slot_m": [0, 50, 900], "followers.a.actuators": weak}
    text, who = why(changes | {"require.steady_error.from_s": 30})
    assert who == "a" and text.startswith(
        "the thrust of a was commanded to its limit for 100 % of the run, first at 0 s"
    )
    assert text.endswith("; a had an empty tank at 10 s")


def test_a_brief_saturation_comes_last_and_is_not_the_reason(why):
    changes = {"followers.a.law": "slot-pd", "followers.a.slot_m": [0, 50, "900 * (t < 0.01) + 20"], "tick_s": 0.1}
    text, _ = why(changes | {"followers.a.actuators.max_force_n": 2, "require.steady_error.from_s": 30})
    assert text.startswith("no outage, crash, lasting saturation or empty tank had reached a by 30 s")
    assert text.endswith("% of the run, first at 0 s")


def test_a_link_that_delivers_nothing_and_a_lost_fix(why):
    changes = {"network.links": {"a->b": {"loss": 1}, "a->e": {"loss": 1}}, "followers.c.sensors.outages_s": [[2, 9]]}
    assert (
        why(drifting("c") | changes)[0] == "no message was delivered on a->b; c lost the position fix at 2 s, until 9 s"
    )


def test_stale_data_is_told_where_there_is_no_fault(why):
    changes = {"followers.c.law": "pd", "followers.c.disturbance_m_s2": [0, 0, 5], "require.steady_error.from_s": 30}
    text, _ = why(changes | {"network.links": {"a->b": {"delay_s": 3}, "a->e": {"delay_s": 9}}})
    assert text == f"{NONE} c by 30 s; the data on a->b was up to 3 s old, with delays of up to 3 s"


@pytest.mark.parametrize(
    ("require", "who"),
    [
        ({"shape_error": {"within_m": 1, "from_s": 0}}, "c"),
        ({"settled": {"within_m": 1, "by_s": 30, "of": "shape"}}, "c"),
        ({"settled": {"within_m": 1, "by_s": 30}}, "c"),
        ({"limits": {"followers.*.final_error_m": {"at_most": 1}}}, "c"),
        ({"limits": {"final_shape_error_m": {"at_most": 1}}}, ""),
    ],
)
def test_each_requirement_names_its_culprits(tmp_path, require, who):
    scenario = LINE | {"require": require, "events": [{"at_s": 5, "cut": "b->c"}]}
    explanation = api.run(scenario, drifting("c"), out=tmp_path).summary["explanation"]
    assert "".join(explanation["followers"]) == who and "b->c was cut at 5 s" in explanation["text"]


def test_a_shape_s_culprits_may_be_the_majority_or_stray_from_a_shifted_formation(tmp_path):
    scenario = LINE | {"require": {"shape_error": {"within_m": 1, "from_s": 0}}}
    most = api.run(scenario, drifting("b", "c", "d"), out=tmp_path / "most")
    assert most.summary["explanation"]["followers"] == ["b", "c", "d"]
    shift = {"every_follower.slot_m": [0, "50 * i + 900", 0]}
    assert api.run(scenario, drifting("d") | shift, out=tmp_path / "one").summary["explanation"]["followers"] == ["d"]


def test_a_diverged_run_is_explained_and_a_pass_is_not(why, tmp_path):
    changes = {"followers.e.disturbance_m_s2": ["exp(t)", 0, 0]}
    assert why(changes, [{"at_s": 1, "crash": "e"}, {"at_s": 1, "crash": "b"}]) == ("e crashed at 1 s", "e")
    assert "explanation" not in api.run(LINE, out=tmp_path / "calm").summary


def test_a_study_s_cases_are_explained(tmp_path):
    scenario = LINE | {"events": [{"at_s": 5, "cut": "c->d"}]}
    study = api.sweep(scenario, {"followers.d.velocity_m_s": [[0, 0, 0], [0, 0, 0.1]]}, jobs=1, out=tmp_path)
    text = "d has heard nothing from the leader since c->d was cut at 5 s"
    assert [case.explanation for case in study.cases] == ["", text]


def test_news_is_relayed_by_links_that_are_never_up_together_in_flat_memory():
    news, sizes = News(["a", "b"], {"leader": ["a"], "a": ["b"], "b": []}), []
    for tick in range(1000, 9000, 4):
        off = Fault("switched_off", "", tick)
        news.change(tick, {"leader": ["a"], "a": [], "b": []}, {("a", "b"): off}, [("leader", "a")])
        news.change(tick + 2, {"leader": [], "a": ["b"], "b": []}, {("leader", "a"): off}, [("a", "b")])
        assert news.gaps("b")[-1].start == tick + 2
        sizes.append(len(pickle.dumps(news)))
    assert sizes[-1] == sizes[100]


EDGES = [f"{a}->{b}" for a in ("leader", *"abcde") for b in "abcde" if a != b]


class SixteenTicks(list):
    """All that a history reads of a block, where no craft has a limit or a tank."""

    first_tick = 0


@settings(max_examples=150)
@given(
    st.sets(st.sampled_from(EDGES), min_size=4, max_size=9),
    st.lists(st.tuples(st.integers(0, 14), st.integers(0, 50), st.booleans()), max_size=25),
)
def test_the_history_agrees_with_flooding_the_graph_at_every_tick(edges, toggles):
    edges = sorted(edges | {"leader->a"})
    history = History(load_scenario(LINE, {"network.topology.edges": edges}))
    down, events, newest, felt = set(), [], dict.fromkeys("abcde", -1), {name: set() for name in "abcde"}
    for tick in range(16):
        for edge, cut in {edges[at % len(edges)]: cut for when, at, cut in toggles if when + 1 == tick}.items():
            cause = "" if edge in down else "cut" if cut else "switched_off"
            events.append((tick, "link_down" if cause else "link_up", edge, cause))
            down ^= {edge}
            felt[edge[-1]] |= {(edge, tick)} if cause == "cut" else set()
        for sender, receiver in 5 * [edge.split("->") for edge in edges if edge not in down]:
            newest[receiver] = max(newest[receiver], newest.get(sender, tick))
            felt[receiver] |= felt.get(sender, set())
    history.add_events(events)
    history.update(SixteenTicks(range(16)))
    for name in "abcde":
        marks = history.spread.held_by(name)
        assert {(x.subject, x.start) for x in history.faults if marks & history.spread.bit(x)} == felt[name]
        since = [gap.start for gap in history.news.gaps(name) if gap.end is None]
        assert since == ([] if newest[name] == 15 else [newest[name] + 1] if newest[name] >= 0 else [-1])


def test_many_marks_cross_a_complete_graph_together():
    names, visits = [f"f{at}" for at in range(20)], []

    class Receivers:
        def __getitem__(self, name):
            visits.append(name)
            return names

    spread = Spread(names)
    spread.give(3, [(names[at % 20], spread.bit(at)) for at in range(200)], Receivers())
    assert {(spread.held_before(name, 3), spread.held_before(name, 4)) for name in names} == {(0, 2**200 - 1)}
    assert len(visits) <= 2 * len(names)
