from collections import Counter
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import PAIR

from formflight.core.errors import BadInput
from formflight.plant.events import Event
from formflight.scenarios.scenario import load_scenario
from formflight.studies import Budget
from formflight.studies.falsification import Fault
from formflight.studies.falsification.moves import Moves
from formflight.studies.falsification.schedules import Space
from formflight.topologies.edges import edge_name


def formation(count, **topology):
    followers = {f"f{i}": {"position_m": [0, 50 * i, 0]} for i in range(1, count + 1)}
    return load_scenario(PAIR | {"duration_s": 300, "followers": followers, "network": {"topology": topology}})


LINE = formation(4, edges=["leader->f1", "f1<->f2", "f2<->f3", "f3->f4"])
WIDE = {"silences": 1, "splits": 1, "sensor_outages": 1}


def names(space):
    return {kind: [target.name for target in targets] for kind, targets in space.targets.items()}


def links_hit(scenario, fault):
    """As the plant reads the event."""
    return set(map(edge_name, Event(**fault.as_event()).targets(scenario.wiring)[1]))


@given(
    counts=st.tuples(st.integers(1, 4), *[st.integers(0, 2)] * 5),
    total_s=st.floats(1, 400),
    window=st.tuples(st.floats(0, 100), st.floats(103, 400)),
    resolution_s=st.sampled_from([None, 0.33, 1]),
    seed=st.integers(0, 1000),
)
def test_every_schedule_keeps_to_the_budget(counts, total_s, window, resolution_s, seed):
    most = dict(zip(("outages", "crashes", "delays", "silences", "splits", "sensor_outages"), counts, strict=True))
    kinds = Counter(dict(zip(("cut", "crash", "delay", "silence", "split", "sensor_outage"), counts, strict=True)))
    times = {"total_s": total_s, "from_s": window[0], "until_s": window[1], "resolution_s": resolution_s}
    space = Space(LINE, Budget(links=["f1<->f2,leader->f1", "f3->f4"], max_delay_s=2, **most, **times))
    chance = Random(seed)
    schedules = [space.random(chance)]
    for _ in range(20):
        moves = Moves(space, chance, schedules[-1], "f2", 150, [space.random(chance)])
        schedules.append(chance.choice(list(moves.weighted()))())
    assert [space.schedule_of(map(Fault.as_event, space.faults(each))) for each in schedules] == schedules
    for faults in map(space.faults, schedules):
        assert Counter(fault.kind for fault in faults) <= kinds
        assert 0 < sum(fault.for_s for fault in faults) <= total_s + 1e-6
        for fault in faults:
            assert window[0] - 1e-6 <= fault.at_s < fault.at_s + fault.for_s <= min(window[1], 300) + 1e-6
            assert links_hit(LINE, fault) <= {"f1->f2", "f2->f1", "leader->f1", "f3->f4"}
            assert 0 < fault.delay_s <= 2 if fault.kind == "delay" else fault.delay_s is None


def test_the_default_budget_has_cuts_of_one_direction_and_of_both_and_nothing_else():
    assert names(Space(LINE, Budget())) == {
        "cut": ["f1->f2", "f2->f1", "f1<->f2", "f2->f3", "f3->f2", "f2<->f3", "f3->f4"]
    }


def test_a_wide_fault_needs_all_of_its_links_and_its_follower_in_the_budget():
    space = Space(LINE, Budget(links=["f1->f2", "f3->f4"], followers=["f1", "f4"], outages=0, **WIDE))
    assert (names(space)["silence"], names(space)["sensor_outage"]) == (["f4"], ["f1", "f4"])
    assert {frozenset(map(edge_name, target.links)) for target in space.targets["split"]} == {
        frozenset(each) for each in (["f1->f2"], ["f3->f4"])
    }


@pytest.mark.parametrize("scenario", [LINE, formation(5, shape="complete"), formation(12, shape="ring")])
def test_each_target_takes_down_the_links_that_the_search_believes(scenario):
    space = Space(scenario, Budget(max_delay_s=1, **WIDE))
    for target in space.every_target:
        (fault,) = space.faults(space.together([target], 0))
        assert links_hit(scenario, fault) == set(map(edge_name, target.links))


def test_a_small_formation_has_every_split_and_a_large_one_a_deaf_craft_of_each():
    assert len(Space(formation(5, shape="complete"), Budget(splits=1)).targets["split"]) == 3 * (2**4 - 1)
    splits = Space(formation(40, shape="ring"), Budget(splits=1)).targets["split"]
    assert len(splits) < 300
    assert frozenset([("f6", "f7"), ("f8", "f7")]) in [target.links for target in splits]


def test_a_craft_offers_the_sensors_that_it_carries():
    changes = {"followers.a.inertia_kg_m2": [1, 1, 1], "followers.b.sensors.relative.range_m": 10}
    space = Space(load_scenario(PAIR, changes), Budget(sensor_outages=1))
    assert names(space)["sensor_outage"] == ["a", "a.attitude", "a.rate", "b", "b.relative"]


def test_a_random_schedule_spends_the_whole_budget_and_favours_no_kind():
    space, chance = Space(LINE, Budget(outages=9, crashes=1, max_delay_s=30, total_s=20, resolution_s=1)), Random(1)
    schedules = [space.random(chance) for _ in range(6000)]
    alone = Counter(each[0].kind for each in schedules if len(each) == 1)
    assert [count / alone.total() for count in alone.values()] == pytest.approx([1 / 3] * 3, abs=0.07)
    apart = [each for each in schedules if len(each) == 3]  # of which a few were joined
    assert sum(sum(fault.length for fault in each) == 20 for each in apart) > 0.95 * len(apart)
    delays = [fault.delay for each in schedules for fault in each if fault.delay]
    assert (set(delays), delays.count(30) / len(delays)) == (set(range(1, 31)), pytest.approx(31 / 60, abs=0.03))


def test_one_sensor_may_be_named():
    scenario = load_scenario(PAIR, {"followers.a.inertia_kg_m2": [1, 1, 1]})
    space = Space(scenario, Budget(outages=0, crashes=1, sensor_outages=1, followers=["a.attitude", "b"]))
    assert names(space) == {"crash": ["b"], "sensor_outage": ["a.attitude", "b"]}
    with pytest.raises(BadInput, match="is a sensor, so it needs --sensor-outages"):
        Space(scenario, Budget(crashes=1, followers=["a.attitude"]))


def test_a_filled_in_budget_may_be_given_again_and_a_set_has_one_order():
    budget = Space(LINE, Budget(links={"f3->f4", "f1->f2", "f2->f3", "f2->f1"})).budget
    assert budget.links == ["f1->f2", "f2->f1", "f2->f3", "f3->f4"]
    assert Space(LINE, budget).budget == budget
