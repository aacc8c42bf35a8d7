import pytest
from support import PAIR, fly

from formflight.scenarios.errors import ScenarioError
from formflight.scenarios.resolved import resolved
from formflight.scenarios.scenario import load_scenario

CONTROLLED = {"every_follower.law.name": "pd", "followers.a.slot_m": [0, 40, 0], "followers.b.slot_m": [0, -40, 0]}
OWN = {"followers.a.sensors.outages_s": [[1, 2]]}


@pytest.mark.parametrize(("length", "window"), [({"for_s": 2.5}, [3, 5.5]), ({}, [3, 99])])
def test_it_flies_as_a_window_of_the_sensors_own_does(length, window):
    by_event = load_scenario(PAIR, CONTROLLED | OWN | {"events": [{"at_s": 3, "sensor_outage": "a", **length}]})
    by_key = fly(PAIR, CONTROLLED | {"followers.a.sensors.outages_s": [[1, 2], window]})
    assert fly(by_event)["digest"] == by_key["digest"] != fly(PAIR, CONTROLLED | OWN)["digest"]
    written = resolved(by_event)
    assert written["followers"]["a"]["sensors"]["outages_s"] == [[1, 2]]
    assert fly(written)["digest"] == by_key["digest"]


def test_it_reaches_one_sensor_of_one_craft():
    changes = {"every_follower.sensors.relative.range_m": 200}
    followers = load_scenario(
        PAIR, changes | {"events": [{"at_s": 1, "for_s": 2, "sensor_outage": "b.relative"}]}
    ).followers
    assert [(each.sensors.outages_s, each.sensors.relative.outages_s) for each in followers.values()] == [
        ((), ()),
        ((), ((1, 3),)),
    ]


@pytest.mark.parametrize(
    ("sensor", "words"), [("c", "no follower 'c'"), ("a.rate", "a has no sensor 'rate'"), ("a.", "no sensor ''")]
)
def test_a_sensor_that_is_not_there_is_refused(sensor, words):
    with pytest.raises(ScenarioError, match=rf"events\.0\.sensor_outage.*{words}"):
        load_scenario(PAIR, {"events": [{"at_s": 1, "sensor_outage": sensor}]})
