"""The papers' claims on adaptive estimates and on speed: their measures, and flights beside the continuous models."""

from math import exp

import numpy as np
import pytest
from pytest import approx
from support import fly_and_listen, paper_models

from formflight.studies.papers import jia2023, li2020
from formflight.studies.papers._estimates import FINAL_MASS_ERROR, FOLLOWERS, comes_to_rest, estimate, over_truth
from formflight.studies.papers._figures import Case
from formflight.studies.papers._measures import Trace

CASE, TIMES = Case("any", "li2020"), np.arange(101.0)


def measured(value, *courses):
    traces = {estimate("beta", name): Trace(TIMES, each) for name, each in zip(FOLLOWERS, courses, strict=True)}
    return value.combine(*(measure.of({"verdict": "pass"}, traces) for _, measure in value.sources))


@pytest.mark.parametrize(
    ("course", "share", "converges"),
    [
        (100 - 1e-3 * TIMES, 0.2, False),
        (np.sin(np.pi * TIMES / 10), 1, False),
        (np.exp(-TIMES / 20), (exp(-4) - exp(-5)) / (1 - exp(-5)), True),
        (np.ones(101), 0, True),
    ],
)
def test_the_follower_whose_estimate_moves_most_decides(course, share, converges):
    figure, settled = comes_to_rest(CASE, "beta", "beta", None), 50 * np.minimum(TIMES, 10)
    ours = measured(figure.ours, settled, settled, course, settled)
    assert (ours, ours in figure.claim) == (approx(share), converges)


def test_a_drift_behind_a_first_jump_is_not_called_converged():
    claims = [figure for figure in li2020.FIGURES if figure.paper == "converges"]
    assert [{case.changes["duration_s"] for case, _ in each.ours.sources} for each in claims] == [{6000}] * 6
    figure = next(each for each in li2020.FIGURES if each.name == "movement of beta after 300 s, share")
    trace = Trace(np.array([0, 10, 300, 3000, 6000]), np.array([1, 2.9, 3, 4, 4]))
    assert [measure.reduce(trace) for _, measure in figure.ours.sources] == approx([1 / 3] * 4)


def test_jias_significant_lead_needs_more_than_a_tie():
    rows = [each for each in jia2023.FIGURES if each.name == "ratio of settling times"]
    against_laws = [each for each in rows if each.ours.sources[0][0] is jia2023.FLIGHT]
    assert [(2348 / 2356 in each.claim, 2348 / 2506 in each.claim) for each in against_laws] == [(False, True)] * 3


def test_each_estimate_is_set_beside_its_own_followers_truth():
    assert measured(over_truth(CASE, "beta", (100, 20, 50, 400)), TIMES, TIMES, TIMES, 8 * TIMES) == 5
    messages = {
        "/truth": {"f1": {"mass_kg": 19}, "f2": {"mass_kg": 25}},
        "/estimates": {"f1": {"signals": {"mass_kg": 20}}, "f2": {"signals": {"mass_kg": 22}}},
    }
    assert FINAL_MASS_ERROR.signal.value(messages) == 3


def recorded(topic, read):
    return np.array([[read(each) for each in message.values()] for _, message in topic])


def test_lis_estimates_move_as_in_continuous_time():
    _, topics = fly_and_listen("li2020", {"duration_s": 30, "tick_s": 0.01, "record.every_s": 30})
    for name, model in paper_models.li(30, delayed=True)[1].items():
        ours = recorded(topics["/estimates"], lambda each, name=name: each["signals"][name])
        assert ours[-1] - model[0] == approx(model[-1] - model[0], rel=0.02), name


def test_zhaos_estimates_move_as_in_continuous_time():
    changes = {"duration_s": 30, "every_follower.actuators.pwpf": False, "record.every_s": 30}
    _, topics = fly_and_listen("zhao2021", changes)
    model = paper_models.zhao(30, paper_models.zhao_bounds(0.05, 1))[1]
    for name in ("mass_kg", "bound_n"):
        ours = recorded(topics["/estimates"], lambda each, name=name: each["signals"][name])
        assert ours[-1] - model[name][0] == approx(model[name][-1] - model[name][0], rel=0.01), name


@pytest.mark.parametrize(("law", "observer"), [("terminal-sliding", "nildo"), ("lsmc", None), ("ntsmc", None)])
def test_jias_laws_close_in_as_in_continuous_time(law, observer):
    changes = {"every_follower.law": law, "every_follower.observer": observer}
    _, topics = fly_and_listen("jia2023", changes | {"duration_s": 300, "record.every_s": 300})
    errors = recorded(topics["/truth"], lambda each: np.subtract(each["position_m"], each["slot_m"]))
    assert errors[-1] == approx(paper_models.jia(law, 300)[1][-1], abs=0.5)
