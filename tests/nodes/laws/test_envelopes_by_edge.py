"""Zhao 2021's envelopes, given by axis and by edge."""

from math import exp, log

import numpy as np
import pytest
from pytest import approx
from support import fly, fly_and_listen, paper_models
from support.stepping import heard, make, step

from formflight.core.settings import plain, rebuild
from formflight.nodes.laws.prescribed_performance import EdgeEnvelope, PrescribedPerformance
from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.scenario import load_scenario
from formflight.theory.checks import conditions

Settings = PrescribedPerformance.Settings
LAW, F1, F2 = "every_follower.law.", "followers.f1.law.", "followers.f2.law."
MIXED = {
    "duration_s": 20,
    "every_follower.actuators.pwpf": False,
    LAW + "gamma_per_s": [0.6, 0.3, 0.45],
    LAW + "rho0_m_s": [20, 12, 16],
    LAW + "rho_inf_m_s": 0.5,
    LAW + "delta_upper": [1, 0.8, 0.9],
    LAW + "every_edge": {"rho0_m_s": 30, "delta_upper": 1},
    F1 + "edges.f2": {"c": [0.1, 0.06, 0.08], "delta_lower": [0.7, 1, 1]},
    F2 + "edges.f1": {"c": [0.1, 0.06, 0.08], "delta_upper": [0.7, 1, 1]},
}


def mixed_bounds(t):
    """MIXED, by follower, neighbour and axis."""
    rho0, c, lower, upper = (np.full((4, 4, 3), value) for value in (30.0, 0.05, 1.0, 1.0))
    own = np.diag_indices(4)
    rho0[own], upper[own] = (20, 12, 16), (1, 0.8, 0.9)
    c[0, 1] = c[1, 0] = 0.1, 0.06, 0.08
    lower[0, 1, 0] = upper[1, 0, 0] = 0.7
    return 0.5 + (rho0 - 0.5) * np.exp(-c * t), lower, upper


def test_a_flight_and_its_judgment_agree_with_the_papers_equations_in_continuous_time():
    _, topics = fly_and_listen("zhao2021", MIXED | {"record.every_s": 1})
    times, model = paper_models.zhao(20, mixed_bounds, gamma=np.array([0.6, 0.3, 0.45]))
    assert len(topics["/truth"]) == len(times)
    for t, s, errors, (_, truth) in zip(times, model["s"], model["error_m"], topics["/truth"], strict=True):
        rho, lower, upper = mixed_bounds(t)
        x = s[:, None] - s * (1 - np.eye(4))[..., None]
        ratios = (np.maximum(x / upper, -x / lower) / rho).max(axis=2)
        slots = paper_models.square(t, 49178.9375)[0]
        for i, craft in enumerate(truth.values()):
            assert craft["position_m"] == approx(slots[i] + errors[i], abs=0.02)
            expected = {"own": ratios[i, i], "edge": max(ratios[i, i - 1], ratios[i, (i + 1) % 4])}
            assert craft["envelope"] == approx(expected, abs=2e-3)


def test_each_neighbour_and_axis_has_its_own_barrier():
    def barrier(x, rho):
        return log((rho + x) / (rho - x)) * rho / (2 * (rho * rho - x * x))

    keys = {"every_edge": EdgeEnvelope(rho0_m_s=4), "edges": {"c": EdgeEnvelope(rho0_m_s=(5, 6, 7))}}
    law = make(PrescribedPerformance, mass_kg=0.0, initial_bound_n=0.0, rho0_m_s=(1, 2, 3), **keys)
    neighbours = [heard(law, 1, (-1, -1, -1)), heard(law, 2, (2, 2, 2))._replace(name="c")]
    expected = [-5 * barrier(0.5, own) - 3 * barrier(1.5, 4) - 6 * barrier(-1.5, own + 4) for own in (1, 2, 3)]
    assert step(law, v=(0.5, 0.5, 0.5), neighbours=neighbours).force_n == approx(expected)


def test_an_error_outside_a_lopsided_envelope_is_held_at_its_own_side():
    keys = {"rho0_m_s": 1, "delta_lower": (0.5, 0.5, 1), "delta_upper": (1, 1, 0.25), "clamp": 0.9}
    outside, at_the_clamp = (
        list(step(make(PrescribedPerformance, mass_kg=0.0, initial_bound_n=0.0, **keys), v=v).force_n)
        for v in ((-3, 3, 3), (-0.45, 0.9, 0.225))
    )
    assert outside == approx(at_the_clamp)


def test_on_a_one_way_link_only_the_end_that_hears_has_an_envelope():
    one_way = {"network.topology": {"edges": ["f2->f1"]}}
    assert load_scenario("zhao2021", one_way | {F1 + "edges.f2.c": 1}).followers["f1"].law.settings.edges
    with pytest.raises(ScenarioError, match="f2 hears, and it hears none"):
        load_scenario("zhao2021", one_way | {F2 + "edges.f1.c": 1})


def test_an_edges_function_replaces_the_laws_c_and_alpha():
    edges = {"b": EdgeEnvelope(function="B"), "c": EdgeEnvelope(function="B", alpha=1)}
    settings = Settings(c=0.1, alpha=1, edges=edges)
    rhos = [settings.edge_bounds(name)[2].rho(50) for name in "bcd"]
    assert rhos == approx([8.2898, 0.05 + 199.95 * exp(-15), 0.05 + 199.95 * exp(-5)], abs=1e-4)


def test_one_value_flies_as_three_alike_and_as_the_same_on_every_edge():
    short = {"duration_s": 2, "every_follower.actuators.pwpf": False}
    spelt_out = {LAW + "rho0_m_s": [200] * 3, LAW + "gamma_per_s": [0.6] * 3, F1 + "edges.f4": {"function": "A"}}
    assert fly("zhao2021", short)["digest"] == fly("zhao2021", short | spelt_out)["digest"]


def test_the_settings_reach_a_followers_process_whole():
    settings = load_scenario("zhao2021", MIXED).followers["f1"].law.settings
    assert {rebuild(Settings, plain(settings))} == {settings}


def test_an_edge_is_judged_with_the_gamma_of_each_end():
    changes = {"duration_s": 0.01, "network.topology": {"edges": ["f1<->f2"]}, F2 + "gamma_per_s": 2}
    _, topics = fly_and_listen("zhao2021", changes)
    # Radially f1 is on its slot and f2 is 15 m off; along the track they are 20 m and -5 m off.
    assert topics["/truth"][0][1]["f1"]["envelope"]["edge"] == approx(2 * 15 / 200)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({F1 + "edges.f3": {"c": 1}}, r"followers\.f1\.law\.edges\.f3: .* f1 hears, and it hears f[24].* f[24]"),
        ({F1 + "edges.leader": {"c": 1}}, r"f1\.law\.edges\.leader: expected a follower"),
        ({F1 + "edges.f1<->f2": {"c": 1}}, r"edges\.f1<->f2: expected a follower"),
        ({LAW + "edges.f2": {"c": 1}}, r"every_follower\.law\.edges\.f2: expected a follower that f2 hears"),
        ({F1 + "edges.f2": {"c": 1}, "network": None}, "it hears none"),
        ({F1 + "edges.f2": {"rho_inf_m_s": 300}}, r"edges\.f2\.rho_inf_m_s: must be below rho0_m_s, which is 200"),
        ({LAW + "every_edge.rho0_m_s": [1, 0.01, 1]}, r"every_edge\.rho0_m_s: must be above .* on the y axis"),
        ({LAW + "rho_inf_m_s": [1, 1, 300]}, r"law\.rho0_m_s: must be above .* 300 on the z axis"),
        ({F1 + "edges.f2": {"delta_lower": [1, 1.5, 1]}}, r"edges\.f2\.delta_lower.1.?: "),
        ({LAW + "gamma_per_s": [1, 1]}, r"law\.gamma_per_s"),
        ({F1 + "edges.f2": {"rho0": 5}}, r"edges\.f2\.rho0: .*rho0_m_s"),
    ],
)
def test_a_bad_envelope_is_refused_with_its_place(changes, words):
    with pytest.raises(ScenarioError, match=words):
        load_scenario("zhao2021", changes)


NOISE = {"every_follower.sensors.position_sigma_m": 0.01}


@pytest.mark.parametrize(
    ("changes", "topic", "status", "words"),
    [
        (MIXED, "graph", "met", "all do"),
        (MIXED, "start", "met", ""),
        ({F1 + "edges.f2.c": [0.05, 0.05, 0.1]}, "graph", "not met", "on the z axis f1's c is 0.1 and f2's c is 0.05"),
        ({F1 + "edges.f2.delta_lower": 0.5, F2 + "edges.f1.delta_lower": 0.5}, "graph", "not met", "f2's delta_upper"),
        ({F1 + "function": "B", LAW + "every_edge.function": "C"}, "graph", "met", "all do"),
        # At the start s is (0, 12, -6.0) for f1 and (-9, -3, 6) for f2.
        ({LAW + "rho0_m_s": [99, 11, 99], "network": None}, "start", "not met", "12 m/s of 11 on the y axis"),
        ({F1 + "edges.f2.delta_upper": [0.04, 1, 1]}, "start", "not met", "f2->f1 starts at 9 m/s of 8 on the x axis"),
        ({F1 + "edges.f2.delta_lower": [0.04, 1, 1]}, "start", "met", ""),
        ({LAW + "gamma_per_s": [0.6, 11, 0.6], "network": None}, "start", "not met", "220 m/s of 200"),
        # 2 * 20 / (5 / 0.05^2 + 2 * 3 * (1 / 0.05^2 + 1 / 0.01^2)), then 2 * 20 / (5 / 0.05^2 + 2 * 3 * 2 / 0.5^2)
        ({F1 + "edges.f2.rho_inf_m_s": [1, 0.01, 1]}, "tick", "not met", "below 0.621 ms"),
        ({LAW + "every_edge.rho_inf_m_s": 0.5}, "tick", "met", "below 19.5 ms"),
        # (5 + 2 * 3) / 0.05^2 * 2 * 0.01
        (NOISE | {LAW + "gamma_per_s": [0.6, 0.6, 2]}, "noise", "not met", "88 N"),
        # The noisiest axis is the softest, so x decides: (5 + 2 * 3) / 0.05^2 * 0.6 * 0.01
        (NOISE | {LAW + "gamma_per_s": [0.6, 0.6, 2], LAW + "rho_inf_m_s": [0.05, 1, 1]}, "noise", "not met", "26.4 N"),
    ],
)
def test_a_condition(changes, topic, status, words):
    (finding,) = (each for each in conditions(load_scenario("zhao2021", changes)) if each.topic == topic)
    assert (finding.status, words in finding.text) == (status, True), finding.text
