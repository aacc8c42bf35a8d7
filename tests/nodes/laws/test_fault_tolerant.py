"""Li 2020's law, its baseline and its scenario."""

from math import cos, sin

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import fly, fly_and_listen
from support.stepping import heard, make, step

from formflight.maths.formulas import bind
from formflight.nodes.laws.adaptive_fault_tolerant import AdaptiveFaultTolerant
from formflight.nodes.laws.sir_ftc import SirFtc
from formflight.scenarios.scenario import load_scenario

S, Y = np.array([0.1, -0.2, 0.05]), (0.001, 0.002, -0.001)


def example(**settings):
    return make(AdaptiveFaultTolerant, natural=Y, initial_beta=2.0, initial_bound_n=0.5, initial_sigma=0.5, **settings)


def triples(low, high):
    return st.tuples(*[st.floats(low, high)] * 3).map(np.array)


def test_one_step_against_the_reference_vector():
    law = example()
    command = step(law, S / 0.2, neighbours=[heard(law, 0.6, (-1, 0.5, 2))])
    assert command.force_n == approx((-3.523861, 7.047722, -1.761931), rel=1e-5)
    assert command.message.sliding_m_s == approx(S)
    found = law.signals()
    rates = (found["beta"] - 2, found["mass_kg"] - 100, found["bound_n"] - 0.5)
    assert rates == approx((0.00894355, -3.5e-6, 0.003475), rel=1e-5)
    assert found["loop_gain"] == approx(2 * 15.6 / 100)


@given(triples(-5, 5), triples(-5, 5), triples(-50, 50), triples(0.05, 1))
def test_any_diagonal_loss_of_effectiveness_leaves_the_damping_that_the_proof_needs(p, v, other, effectiveness):
    law = example()
    command = step(law, p, v, [heard(law, 0.6, other)])
    s_dot_xi = (law.signals()["beta"] - 2) / 0.01
    assert (v + 0.2 * p) @ (effectiveness * command.force_n) <= -effectiveness.min() * (2 * s_dot_xi - 0.5) + 1e-9


@pytest.mark.parametrize(("silence_s", "counts"), [(5.0, False), (6.0, True), (None, True)])
def test_a_silent_neighbour_is_dropped_or_held(silence_s, counts):
    law = example(silence_s=silence_s)
    command = step(law, S, neighbours=[heard(law, 0.6, (-1, 0.5, 2), silence_s=6.0)])
    assert (command != step(example(), S)) == counts


@pytest.mark.parametrize(("freeze", "limit_n", "moves"), [(True, 1.0, False), (True, 50.0, True), (False, 1.0, True)])
def test_adaptation_can_be_frozen_while_an_axis_is_clipped(freeze, limit_n, moves):
    law = example(freeze_when_clipped=freeze, max_force_n=limit_n)
    step(law, S / 0.2)
    found = law.signals()
    assert [found["beta"] != 2, found["mass_kg"] != 100, found["bound_n"] != 0.5] == [moves] * 3


def test_sigma_decays_to_its_floor_and_never_to_zero():
    floored = AdaptiveFaultTolerant.Settings(sigma_floor=0.1)
    assert [floored.sigma(t) for t in (0, 1000, 3000)] == approx([1, 0.367879, 0.1], rel=1e-5)
    assert step(example(), time_s=1e9).force_n == (0, 0, 0)


def test_one_step_of_the_baseline():
    law = make(SirFtc)
    command = step(law, (1.5, 0, 0), (0, 0.4, 0), dt_s=0.1)  # |s| = 0.5 and epsilon = 0.5
    assert (command.force_n, command.message) == (approx((-9, -12, 0)), None)
    assert law.signals()["bound_n"] == approx(10 + 0.1 * (-10 + 2.5))


def test_the_baseline_sends_nothing():
    summary = fly("li2020", {"duration_s": 2, "every_follower.law": "sir-ftc"})
    assert [link["sent"] for link in summary["links"].values()] == [0] * 5


def test_the_scenario_has_the_papers_slots():
    scenario = load_scenario("li2020")
    slots = [bind(scenario.slot(name), i, name) for i, name in enumerate(scenario.followers, 1)]
    starts = np.array(list(scenario.starts.values()))
    assert np.linalg.norm(starts - [slot(0) for slot in slots], axis=1).mean() == approx(18.13, abs=0.005)
    ends = [(300, 0, 800), (300, -800, 0), (300, 0, -800), (300, 800, 0)]
    assert [slot(5828.52 / 2) for slot in slots] == [approx(end, abs=1e-3) for end in ends]


def test_the_scenarios_delays_are_ages_at_the_receiver():
    _, topics = fly_and_listen("li2020", {"duration_s": 40})
    for link, age in (("f4->f3", lambda t: 3 + 0.6 * sin(0.2 * t)), ("f3->f1", lambda t: 1 - 0.2 * cos(0.4 * t))):
        excess = [links[link]["age_s"] - age(tick / 10) for tick, links in topics["/links"] if 50 < tick < 400]
        assert -1e-6 < min(excess) < max(excess) < 0.1 + 1e-6
