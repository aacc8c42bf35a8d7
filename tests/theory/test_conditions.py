"""The conditions of the laws of Zhang 2024, Li 2020 and Zhao 2021, and of the PD law."""

import re

import pytest
from support import PAIR, fly
from support.stepping import alone

from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario
from formflight.theory.checks import conditions

LAWS = ["predefined-time", "adaptive-fault-tolerant", "sir-ftc", "prescribed-performance", "pd"]
LAW, LINKS, THRUST = "every_follower.law.", "network.every_link.", "every_follower.actuators."
MET, UNMET, OUTSIDE = "met", "not met", "outside the theorem"
CYCLE = {"network.topology.edges": ["leader->f1", "f1->f2", "f2->f3", "f3->f4", "f4->f5", "f5->f1"]}
BALANCED = {
    "network.topology.edges": [{"f3->f1": 0.9}, {"f1->f2": 0.5}, {"f2->f3": 0.5}, {"f4->f3": 0.4}, {"f1->f4": 0.4}]
}
NOISE = {"every_follower.sensors": {"position_sigma_m": 0.01, "velocity_sigma_m_s": 1e-3}}


def found(source, changes=None, subject=None):
    """By topic; of the first follower's law, unless another subject is named."""
    scenario = load_scenario(source, changes)
    subject = subject or next(iter(scenario.followers.values())).law.name
    return {each.topic: each for each in conditions(scenario) if each.subject == subject}


def scaled(factor):
    return {"network.links.f4->f3.delay_s": f"{factor} * (3 + 0.6 * sin(0.2 * t))"}


@pytest.mark.parametrize(
    ("source", "changes", "topic", "status", "words"),
    [
        ("zhang2024", {}, "delta", MET, "0.024 m/s^2 at f4"),
        ("zhang2024", {"tick_s": 0.3}, "delta", UNMET, "0.36 m/s^2"),
        ("zhang2024", {"every_follower.observer": None}, "delta", UNMET, "at f"),
        ("zhang2024", {}, "first step", MET, "0.013"),
        ("zhang2024", {"followers.f5.position_m": [0, 4e5, 0], "tick_s": 0.1}, "first step", UNMET, "at f5"),
        ("zhang2024", {"tick_s": 0.14}, "tick", UNMET, "2.1"),
        ("zhang2024", {}, "deadline", MET, "within 150 s"),
        ("zhang2024", {LAW + "c": 1}, "deadline", UNMET, "within 300 s"),
        ("zhang2024", {LAW + "alpha": 0.6}, "alpha", UNMET, "0.6"),
        ("zhang2024", CYCLE, "cycles", OUTSIDE, "a cycle"),
        ("zhang2024", {"network.topology.edges": ["leader->f1", "f1->f2"]}, "graph", UNMET, "f3, f4, f5"),
        ("zhang2024", {"followers.f2.law": "pd"}, "graph", UNMET, "none leads to f3"),
        ("zhang2024", {"followers.f2.law": "pd"}, "neighbours", OUTSIDE, "f2"),
        ("zhang2024", {"events": [{"at_s": 150, "cut": "f1->f2"}]}, "graph", UNMET, "50.0 %"),
        ("zhang2024", {"events": [{"at_s": 150, "cut": "f1->f4"}]}, "graph", MET, "one does"),
        ("zhang2024", {LINKS + "delay_s": 0.02, LINKS + "loss": 0.1}, "delay", MET, ""),
        ("zhang2024", {LINKS + "delay_s": 0.021}, "delay", OUTSIDE, "0.021 s"),
        ("zhang2024", {LAW + "switching": "sign"}, "sign", MET, ""),
        ("zhang2024", {LAW + "switching": "sign", LINKS + "loss": 0.1}, "sign", UNMET, "loss"),
        ("zhang2024", {THRUST + "max_force_n": 19}, "authority", UNMET, "0.2 m/s^2"),
        ("zhang2024", {THRUST + "max_force_n": 500}, "thrust", OUTSIDE, "500 N"),
        ("li2020", {}, "graph", UNMET, "0.5 and is heard with 1.2"),
        ("li2020", BALANCED, "graph", MET, ""),
        ("li2020", {}, "delay rate", MET, "0.12 on f4->f3"),
        ("li2020", {}, "gains", MET, "0.061"),
        ("li2020", {LAW + "lambda_kg_s": 0.06}, "gains", UNMET, "0.061"),
        ("li2020", {}, "gains, any graph", MET, "0.43"),
        ("li2020", scaled(8), "gains, any graph", MET, "14.7"),
        ("li2020", scaled(8.1), "gains, any graph", UNMET, ""),
        ("li2020", scaled(8.33), "delay rate", MET, ""),
        ("li2020", scaled(8.34), "delay rate", UNMET, ""),
        ("li2020", scaled(25) | {LINKS + "delay_given_as": "transit"}, "delay rate", MET, "0.75"),
        ("li2020", {"network.links.f4->f3.delay_s": "1 + 9 * (t > 50)"}, "delay rate", UNMET, "f4->f3"),
        ("li2020", {LINKS + "loss": 0.1}, "loss", OUTSIDE, "loss"),
        ("li2020", {}, "faults", MET, "0.5, at f4"),
        ("li2020", {THRUST + "effectiveness": [1, 1, "t < 900"]}, "faults", UNMET, "is 0,"),
        ("li2020", {LAW + "sigma_floor": 0.1}, "sigma", OUTSIDE, ""),
        ("li2020", {"duration_s": 5800}, "tick", MET, "0.003"),
        ("li2020", {"duration_s": 5820}, "tick", UNMET, "0.003"),
        ("li2020", {LAW + "initial_beta": 130}, "loop gain", UNMET, "starts at 2"),
        ("li2020", {LAW + "name": "sir-ftc", "tick_s": 11}, "tick", UNMET, "2.2"),
        ("li2020", {LAW + "name": "sir-ftc", "tick_s": 1.5}, "leak", UNMET, "1.5"),
        ("zhao2021", {"tick_s": 0.0058}, "tick", MET, "5.88 ms"),
        ("zhao2021", {"tick_s": 0.006}, "tick", UNMET, "not guaranteed"),
        ("zhao2021", {"every_follower.actuators": None}, "tick", UNMET, "not guaranteed"),
        ("zhao2021", {"tick_s": 0.1, LAW + "rho_inf_m_s": 0.25}, "tick", MET, ""),
        ("zhao2021", {}, "start", MET, "16.2 m/s"),
        ("zhao2021", {LAW + "rho0_m_s": 16}, "start", UNMET, "16.2 m/s of 16"),
        ("zhao2021", {LAW + "rho0_m_s": 11, "network": None}, "start", UNMET, "12 m/s of 11"),
        ("zhao2021", {}, "graph", MET, ""),
        ("zhao2021", {"network.topology.directed": True}, "graph", UNMET, "f1->f2"),
        ("zhao2021", {"followers.f1.law.k2_n_m_s": 4}, "graph", UNMET, "f1->f2"),
        ("zhao2021", {"followers.f1.law.function": "B"}, "graph", UNMET, "f1->f2"),
        ("zhao2021", {LAW + "delta_lower": 0.5}, "graph", UNMET, ""),
        ("zhao2021", NOISE, "noise", UNMET, "26.8 N"),
        ("zhao2021", {}, "thrust", OUTSIDE, "5 N, PWPF"),
        ("zhang2024", {LAW + "name": "pd", LINKS + "delay_s": 99}, "delay", MET, "any delay"),
        ("zhang2024", {LAW + "name": "pd", LAW + "kd_per_s": 0.2} | CYCLE, "gains", UNMET, "it is 0.25"),
        ("zhang2024", {LAW + "name": "pd", "followers.f1.law.kd_per_s": 1} | CYCLE, "gains", OUTSIDE, "differ"),
    ],
)
def test_a_condition(source, changes, topic, status, words):
    finding = found(source, changes)[topic]
    assert finding.status == status, finding.text
    assert words in finding.text
    assert not re.search("diverg|unstable|expect|limit.cycle|chatters", finding.text), "a failure predicts nothing"


@pytest.mark.parametrize(("lost_at_s", "status"), [(40, OUTSIDE), (400, MET)])
def test_a_trace_that_loses_messages_within_the_run_is_a_loss(lost_at_s, status, tmp_path):
    (tmp_path / "trace.csv").write_text(f"time_s,delay_s\n0,0.01\n{lost_at_s},nan\n500,7\n")
    findings = found("zhang2024", {LINKS + "delay_trace": str(tmp_path / "trace.csv")})
    assert (findings["loss"].status, findings["delay"].status) == (status, MET)


def test_the_example_of_zhang_2024_meets_them_all():
    assert {each.status for each in conditions(load_scenario("zhang2024"))} == {MET}


def test_k3_is_held_against_the_disturbances_rate_and_not_its_size():
    assert "0.0006 m/s^3" in found("zhang2024", {}, "fixed-time")["gains"].text
    assert found("zhang2024", {"every_follower.observer.k3_m_s3": 5e-4}, "fixed-time")["gains"].status == UNMET


def ends_nearer(source, changes, start_m):
    summary = fly(source, changes)
    return summary["verdict"] != "diverged" and all(f["final_error_m"] < start_m for f in summary["followers"].values())


def test_zhaos_bound_on_the_tick_is_only_sufficient():
    law = {"name": "prescribed-performance", "rho0_m_s": 0.051}  # the envelope is closed from the start
    scenario = {
        "tick_s": 0.005,  # the bound is 2 * 25 * 0.05^2 / (5 + 2 * 3 * 4) = 4.3 ms
        "duration_s": 8,
        "orbit": {"semi_major_axis_km": 7000},
        "every_follower": {"mass_kg": 25, "law": law},
        "followers": {name: {"position_m": [0, 50 * i, 0.01 * i]} for i, name in enumerate("abcde")},
        "network": {"topology": {"edges": [f"a<->{name}" for name in "bcde"]}},
    }
    changes = {f"followers.{name}.slot_m": [0, 50 * i, 0] for i, name in enumerate("abcde")}
    finding = found(scenario, changes)["tick"]
    assert (finding.status, finding.text.endswith("so stability is not guaranteed")) == (UNMET, True)
    assert ends_nearer(scenario, changes, 1e-3)


@pytest.mark.parametrize(("tick_s", "stable"), [(0.9, True), (1.1, False)])
def test_the_observers_bound_on_the_tick_is_where_it_diverges(tick_s, stable):
    scenario = alone("coast", [0, 100, 0], observer="fixed-time", disturbance_m_s2=[0, 0, 0.01])
    changes = {"tick_s": tick_s, "duration_s": 300}
    assert (found(scenario, changes, "fixed-time")["tick"].status == MET) == stable
    assert (fly(scenario, changes)["verdict"] == "pass") == stable


@pytest.mark.parametrize(("tick_s", "stable"), [(2.4, True), (2.6, False)])
def test_pds_bound_on_the_tick_is_where_it_diverges(tick_s, stable):
    scenario, changes = alone("pd", [0, 1, 0]), {"tick_s": tick_s, "duration_s": 300}
    assert (found(scenario, changes)["tick"].status == MET) == stable == ends_nearer(scenario, changes, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("topic", "changes", "stable"),
    [
        ("gains", {LAW + "kd_per_s": 0.21}, True),
        ("gains", {LAW + "kd_per_s": 0.13}, False),
        ("delay", {LINKS + "delay_s": 1.9}, True),
        ("delay", {LINKS + "delay_s": 2.7}, False),
    ],
)
def test_pds_bounds_on_a_cycle_are_where_it_diverges(topic, changes, stable):
    scenario = {
        "tick_s": 0.1,
        "duration_s": 400,
        "orbit": {"semi_major_axis_km": 7000},
        "every_follower": {"mass_kg": 10, "law": {"name": "pd", "kd_per_s": 0.4}},
        "followers": {name: {"position_m": [0, 50 * i, 0]} for i, name in enumerate("abc")},
        "network": {"topology": {"edges": ["leader->a", "a->b", "b->c", "c->a"]}},
    }
    changes = changes | {"followers.a.slot_m": [0, 1, 0]}
    finding = found(scenario, changes)[topic]
    assert (finding.status == MET) == stable == ends_nearer(scenario, changes, 0.3), finding.text


TRACE = {"delay_trace": [[0, 0.5], [5, 2], [9, 0.1]], "delay_trace_repeat_s": 10}
MARKOV = {"markov": {"graphs": [["leader->f1", "f1<->f2"], ["f2->f3"]], "mean_dwell_s": 3}}
HUNDRED = {f"g{i}": {"position_m": [0, 1000 + i, 0]} for i in range(100)}


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize(
    "changes",
    [
        {"network": None},
        {"network.topology.edges": []},
        {"network.topology": MARKOV, "network.every_link": TRACE},
        {"followers.f1.law": "coast", "followers.f2.law": "pd", "followers.f3.law": "prescribed-performance"},
        {"events": [{"at_s": 1, "crash": "f1"}, {"at_s": 2, "delay": "f2->f3", "delay_s": 1}]},
        {LINKS + "delay_s": "sqrt(abs(t - 5))", THRUST + "effectiveness": "1 / (1 + sqrt(t))", "duration_s": 0.02},
        {
            "followers": HUNDRED,
            "network.topology": {"shape": "ring", "range_m": 50},
            LINKS + "delay_s": "1 + sin(i * t)",
        },
    ],
)
def test_any_valid_scenario_gets_findings_and_no_error(law, changes):
    findings = conditions(load_scenario("zhang2024", {LAW + "name": law, "duration_s": 10} | changes))
    assert {each.status for each in findings} <= {MET, UNMET, OUTSIDE}
    topics = [each.topic for each in findings if each.subject == law]
    assert len(topics) == len(set(topics)) >= 5


@pytest.mark.parametrize("size", [1e-300, 1e300])
@pytest.mark.parametrize("law", LAWS)
def test_gains_of_any_size_get_findings(law, size):
    base = load_scenario("zhang2024", {LAW + "name": law, "duration_s": 1, THRUST + "max_force_n": 5} | CYCLE | NOISE)
    tried = 0
    for part in ("law", "observer") if law == LAWS[0] else ("law",):
        for key in vars(getattr(base.followers["f1"], part).settings):
            try:
                scenario = base.changed({f"every_follower.{part}.{key}": size})
            except ScenarioError:
                continue
            tried += bool(conditions(scenario))
    assert tried >= 3


@pytest.mark.parametrize(("most_ticks", "status"), [(1000, UNMET), (10, "warning")])
def test_a_path_is_not_said_to_hold_beyond_the_time_that_was_examined(monkeypatch, most_ticks, status):
    monkeypatch.setattr("formflight.scenarios.checks.graph._MOST_TICKS", most_ticks)
    changes = {"tick_s": 0.1, "duration_s": 10, LAW + "name": "pd", "events": [{"at_s": 5, "cut": "leader->a"}]}
    (found,) = (each for each in conditions(load_scenario(PAIR, changes)) if "a path must lead" in each.text)
    assert found.status == status


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        ({"chief": "a"}, "here: the thrust and disturbances of the chief a"),
        ({"plant.solar_pressure": True, "followers.a.solar_area_m2": 1}, "here: solar pressure"),
        ({"plant.drag": True, "followers.a.ballistic_coefficient_kg_m2": 50}, "here: drag"),
    ],
)
def test_forces_that_the_conditions_do_not_count_are_named(changes, words):
    keys = {"tick_s": 1, "duration_s": 60, "orbit": {"semi_major_axis_km": 7000}}
    keys["followers"] = {"a": {"mass_kg": 10, "law": "pd", "position_m": [0, 0, 0]}}
    said = [(each.status, words in each.text) for each in found(keys, changes, "plant").values()]
    assert said == ([(OUTSIDE, True)] if words else [])
