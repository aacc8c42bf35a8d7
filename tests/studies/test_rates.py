"""Stated intervals cover a known pass rate, in each design of sweep."""

from contextlib import nullcontext
from functools import cache
from itertools import combinations
from pathlib import Path
from random import Random
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from support import PAIR

from formflight.scenarios.scenario import load_scenario
from formflight.studies import Case, rates, sweep, sweeps
from formflight.studies.axes import read_axis
from formflight.studies.dispersions import draw

CAMPAIGNS = 200
UNIT = "uniform(0, 1)"


def case(passed, digest, values=None, seed=0):
    verdict = "pass" if passed else "fail"
    return Case(case=1, values=values or {}, seed=seed, verdict=verdict, cause=None, reason="", digest=str(digest))


@cache
def luck(seed):
    return Random(seed).random()


@cache
def campaigns():
    return [load_scenario(PAIR, {"seed": 1000 * number}) for number in range(CAMPAIGNS)]


@pytest.fixture
def simulated(monkeypatch):
    """Sweeps whose draws, seeds and statistics are the real ones, with a formula in place of each flight."""

    def run(passes, vary, noisy=True, count=CAMPAIGNS, **options):
        def fly(trials):
            return [
                case(passes(luck(seed), *values.values()), seed if noisy else 0, values, seed)
                for values, seed in trials
            ]

        flights = SimpleNamespace(fly=fly, finish=lambda result: result, folder=SimpleNamespace(path=Path()))
        monkeypatch.setattr(sweeps, "campaign", lambda *_: nullcontext(flights))
        for unneeded in ("vetted", "before_flying", "without_effect"):
            monkeypatch.setattr(sweeps, unneeded, lambda *_, **__: [])
        return [sweep(scenario, vary, **options) for scenario in campaigns()[:count]]

    return run


def coverage(found, truth):
    assert not any(rate.no_interval for rate in found)
    return np.mean([rate.low <= truth <= rate.high for rate in found])


@pytest.mark.parametrize(
    ("passes", "vary", "options", "truth", "widest"),
    [
        pytest.param(lambda u: u < 0.9, {}, {"seeds": 40}, 0.9, 0.25, id="seeds"),
        pytest.param(lambda _, x, y: x * x + y * y < 1, {"x": UNIT, "y": UNIT}, {}, np.pi / 4, 0.35, id="draws"),
        pytest.param(lambda u, x: u < x, {"x": UNIT}, {"samples": 10, "seeds": 5}, 0.5, 0.7, id="draws x seeds"),
        pytest.param(
            lambda u, x: x + 0.02 * (u - 0.5) < 0.6, {"x": UNIT}, {"samples": 4, "seeds": 50}, 0.6, 0.9,
            id="seeds that change little",
        ),
        pytest.param(
            lambda _, a, b, *__: abs(a - b) < 0.5, {"followers.*.x": UNIT, "y": UNIT}, {"samples": 16}, 0.75, 0.5,
            id="a draw for each craft",
        ),
    ],
)  # fmt: skip
def test_the_interval_covers_the_true_rate(simulated, passes, vary, options, truth, widest):
    found = [result.overall for result in simulated(passes, vary, **options)]
    assert coverage(found, truth) >= 0.95
    assert np.mean([rate.high - rate.low for rate in found]) < widest


def test_each_point_of_a_grid_has_an_interval_from_its_seeds_and_the_whole_grid_has_none(simulated):
    results = simulated(lambda u, p: u < p, {"p": [0.2, 0.97]}, seeds=20)
    assert coverage([result.points[0] for result in results], 0.2) >= 0.95
    assert coverage([result.points[1] for result in results], 0.97) >= 0.95
    assert {result.overall.no_interval for result in results} == {rates.GRID}


@pytest.mark.parametrize(
    ("vary", "options", "why"),
    [
        ({"x": "0:1:50"}, {}, rates.GRID),
        ({}, {"seeds": 100}, rates.IDENTICAL),
        ({"seed": [1, 5, 9]}, {}, rates.IDENTICAL),
        ({"x": UNIT}, {"samples": 1, "seeds": 50}, rates.ONE_DRAW),
        ({}, {}, rates.ONE_FLIGHT),
    ],
)
def test_with_no_independent_trials_there_is_no_interval_and_a_word_why(simulated, vary, options, why):
    (result,) = simulated(lambda *_: True, vary, noisy=False, count=1, **options)
    assert (result.overall.no_interval, result.overall.trials, result.overall.low, result.overall.high) == (
        why,
        0,
        0,
        1,
    )
    assert why in result.reason and "95" not in result.reason


def test_listed_seeds_are_independent_trials(simulated):
    (result,) = simulated(lambda u, _: u < 0.5, {"seed": [1, 5, 9]}, count=1)
    assert result.overall.trials == 3


@pytest.mark.parametrize(("passed", "count"), [(0, 2), (0, 20), (7, 10), (81, 263), (50, 50)])
def test_the_interval_of_single_cases_is_clopper_and_pearsons(passed, count):
    rate = rates.pass_rate({}, [case(number < passed, number) for number in range(count)], count)
    assert (rate.low, rate.high) == pytest.approx(stats.binomtest(passed, count).proportion_ci(method="exact"))


@pytest.mark.parametrize("draws", [2, 4, 9, 32])
def test_coverage_is_at_least_95_percent_when_a_draw_passes_on_one_of_two_shares_of_its_seeds(draws):
    seeds, chances = 5, np.linspace(0.001, 0.999, 500)[:, None]
    by_passes = [
        rates.pass_rate({}, [case(number < passed, number) for number in range(draws * seeds)], draws)
        for passed in range(draws * seeds + 1)
    ]
    lucky = np.arange(draws + 1)
    weights = stats.binom.pmf(lucky, draws, chances)
    for few, many in combinations(range(seeds + 1), 2):
        low, high = np.array([(by_passes[k].low, by_passes[k].high) for k in few * draws + (many - few) * lucky]).T
        truth = (few + (many - few) * chances) / seeds
        assert (weights * ((low <= truth) & (truth <= high))).sum(axis=1).min() >= 0.95


def test_no_two_of_many_keys_are_tied_together():
    # The first 32 points of a Sobol sequence in 20 dimensions have pairs of columns that agree in all or in none.
    draws = draw({f"x{number}": read_axis("x", UNIT) for number in range(20)}, 32, seed=1)
    above = np.array([list(each.values()) for each in draws]).T > 0.5
    assert all(4 < (a == b).sum() < 28 for a, b in combinations(above, 2))
    assert set(above.sum(axis=1)) == {16}


@pytest.mark.parametrize(("keys", "samples"), [(3, 8), (4, 16), (5, 32), (6, 32), (6, 64), (7, 128)])
def test_the_interval_covers_an_outcome_of_any_two_keys(keys, samples):
    axes = {f"x{number}": SimpleNamespace(quantiles=list) for number in range(keys)}
    points = np.array([[list(each.values()) for each in draw(axes, samples, seed)] for seed in range(CAMPAIGNS)])
    by_passes = [
        rates.pass_rate({}, [case(number < passed, number) for number in range(samples)], samples)
        for passed in range(samples + 1)
    ]
    for a, b in combinations(np.moveaxis(abs(points - 0.5) < 0.25, 2, 0), 2):
        for passes, truth in ((a & b, 0.25), (a ^ b, 0.5)):
            assert coverage([by_passes[count] for count in passes.sum(axis=1)], truth) >= 0.92  # 0.95, less chance


@pytest.mark.parametrize(("keys", "samples", "is_sobol"), [(2, 4, True), (3, 32, True), (5, 40, True), (6, 32, False)])
def test_the_draws_are_sobols_or_a_notice_says_why_not(simulated, keys, samples, is_sobol):
    (result,) = simulated(lambda *_: True, {f"x{number}": UNIT for number in range(keys)}, count=1, samples=samples)
    drawn = [list(each.values.values()) for each in result.cases]
    assert np.allclose(drawn, stats.qmc.Sobol(keys, rng=0).random(64)[:samples]) == is_sobol
    assert any("Latin hypercube" in notice.text for notice in result.notices) != is_sobol
