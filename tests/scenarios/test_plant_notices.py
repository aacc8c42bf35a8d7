"""Keys of the plant that do nothing, or not what they seem to."""

import pytest
from support import PAIR

from formflight.scenarios.checks import notices
from formflight.scenarios.scenario import load_scenario

DRAG = {"plant.drag": True, "every_follower.ballistic_coefficient_kg_m2": 90}
THRUSTER = "every_follower.actuators"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (DRAG | {"followers.b.ballistic_coefficient_kg_m2": 0.011}, "below 0.5 on b, as for a sail"),
        (DRAG | {"plant.drag.f107": 150}, "plant.drag.f107: it has no effect without plant.drag.model: msis"),
        ({"followers.a.solar_area_m2": 2}, "no effect on a without plant.solar_pressure"),
        ({"plant.sun_and_moon": True}, "inferred: epoch: none is given, and plant.sun_and_moon depends on the date"),
        ({THRUSTER: {"min_impulse_n_s": 0.02}}, "at least 0.1 s, so a command below 0.2 N is not fired"),
        ({THRUSTER: {"max_force_n": 1, "pwpf": True}}, "the modulator switches only on ticks"),
        (
            {THRUSTER: {"max_force_n": 1, "pwpf": {"time_constant_s": 1}, "min_impulse_n_s": 0.25}},
            "the shortest gives 0.3 N s",
        ),
    ],
)
def test_it_is_said(changes, words):
    assert sum(words in str(notice) for notice in notices(load_scenario(PAIR, changes))) == 1


def test_an_ordinary_environment_draws_no_notice():
    changes = DRAG | {"epoch": "2030-01-01", "plant.solar_pressure": True, "every_follower.solar_area_m2": 1}
    assert notices(load_scenario(PAIR, changes)) == []
