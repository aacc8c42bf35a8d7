import pytest
from support import PAIR

from formflight.launch.inline import inline_flight
from formflight.scenarios.scenario import load_scenario
from formflight.studies.falsification.measures import Measures, Profile

# a and b start 12 m apart and part, which fixes the least separation. c coasts towards d, from 60 m at 1 m/s.
FOUR = PAIR | {
    "followers": {
        "a": {"position_m": [0, 500, 0]},
        "b": {"position_m": [0, 500, 12], "velocity_m_s": [0, 0, 1]},
        "c": {"position_m": [0, 0, 60], "velocity_m_s": [0, 0, -1]},
        "d": {"position_m": [0, 0, 0]},
    },
    "require": {"min_separation_m": 10, "limits": {"links.*.dropped": {"at_most": 40}}},
}


def measured(scenario, nominals=None):
    flight = inline_flight(scenario)
    measures = Measures(nominals, flight)
    summary = flight.fly()
    return summary, measures.result(summary)


def test_scores_move_where_the_least_margin_does_not():
    scenario = load_scenario(FOUR)
    nominal, profile = measured(scenario)
    faster = {"followers.c.velocity_m_s": [0, 0, -4], "events": [{"at_s": 1, "for_s": 1, "cut": "a->b"}]}
    summary, scores = measured(scenario.changed(faster), {scenario.settings.seed: Profile.from_json(profile)})
    assert summary["min_separation_m"] == nominal["min_separation_m"] == pytest.approx(12)
    lost = [pytest.approx((10 / 20 - 10 / 50) / (1 - 10 / 50), rel=1e-3), 10]  # c ends 20 m from d, and not 50
    assert scores["min_separation_m"] == {"c": lost, "d": lost}
    assert scores["stray"]["c"] == [pytest.approx(30, rel=1e-3), 10]
    assert scores["limits.links.*.dropped"] == {"b": [pytest.approx(10 / 40), None]}


def test_a_profile_knows_when_a_link_is_down_anyway():
    _, profile = measured(load_scenario(FOUR, {"network.links": {"a->b": {"outages_s": [[5, 7.5]]}}}))
    down_s = [time_s for time_s, links in zip(profile["time_s"], profile["down"], strict=True) if links]
    assert (down_s[0], down_s[-1]) == pytest.approx((5, 7.3))


def test_a_flight_is_measured_against_its_own_seed():
    noisy = load_scenario(PAIR, {"every_follower.law.name": "pd", "every_follower.sensors.position_sigma_m": 1})
    nominals = {seed: Profile.from_json(measured(noisy.changed({"seed": seed}))[1]) for seed in (1, 2)}
    assert measured(noisy.changed({"seed": 2}), nominals)[1]["stray"] == {}
    assert measured(noisy.changed({"seed": 2}), {2: nominals[1]})[1]["stray"]


def test_an_error_from_before_it_is_judged_uses_no_slack():
    def coasting(start_m):
        """It ends 1 m from its slot."""
        a = {"position_m": [0, 0, start_m], "velocity_m_s": [0, 0, (1 - start_m) / 10], "slot_m": [0, 0, 0]}
        return load_scenario(PAIR, {"followers.a": a, "require.steady_error": {"within_m": 200, "from_s": 10}})

    nominals = {0: Profile.from_json(measured(coasting(10))[1])}
    assert measured(coasting(150), nominals)[1]["steady_error"].get("a", [0])[0] < 1e-3
