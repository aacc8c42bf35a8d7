import json
from math import cos, log, sin, sqrt, tau
from random import Random

import msgpack
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.spatial.transform import Rotation
from support.worlds import DEEP_SPACE, LOW, alone, craft, formulas, world_of

from formflight.maths.vectors import ZERO, Vec3
from formflight.plant.sensors import AttitudeSensor, GnssSensor, RateSensor, RelativeSensor, Sensors
from formflight.plant.settings import PlantSettings

NOISY = {"position_sigma_m": 0.5, "velocity_sigma_m_s": 0.01}
RIGID = {"plant": {"model": "inertial"}, "inertia_kg_m2": (5, 5, 5), "attitude_mrp": Vec3(0.4, 0.2, -0.5)}


def readings(world, ticks):
    """The first craft's, while all coast."""
    nothing, taken = [ZERO] * len(world.positions()), []
    for _ in range(ticks):
        taken.append(world.sense()[0])
        world.step(nothing, nothing)
        world.take()
    return taken


def assert_white(errors, sigma):
    scaled = np.array(errors) / sigma
    assert min(stats.kstest(axis, "norm").pvalue for axis in scaled.T) > 1e-3
    with_the_next = np.c_[scaled[:-1], scaled[1:]]
    assert_allclose(np.cov(with_the_next.T), np.eye(with_the_next.shape[1]), atol=5 / np.sqrt(len(scaled)))


def neighbours(places, **keys):
    sensors = Sensors(relative=RelativeSensor(**keys))
    fleet = {name: craft(position_m=Vec3(*place), sensors=sensors) for name, place in places.items()}
    return world_of(DEEP_SPACE, PlantSettings(), fleet, 1, 0.1)


def test_perfect_sensors_give_the_truth():
    world = alone(position_m=Vec3(1, 2, 3), velocity_m_s=Vec3(4, 5, 6))
    assert world.sense() == [(0, [1, 2, 3], [4, 5, 6], None, None, None, None)]


def test_the_fix_has_white_noise_about_its_bias():
    sensors = Sensors(**NOISY, position_bias_m=formulas(3, 0, "0.1 * t"), velocity_bias_m_s=formulas(0, "i", 0))
    errors = [
        np.r_[reading.position_m, reading.velocity_m_s] - (3, 0, 0.01 * tick, 0, 1, 0)
        for tick, reading in enumerate(readings(alone(sensors=sensors), 8000))
    ]
    assert_white(errors, np.repeat([0.5, 0.01], 3))


def test_attitude_errors_are_turns_about_the_body_axes_and_the_rate_is_inertial():
    sensors = Sensors(
        attitude=AttitudeSensor(sigma_rad=1e-3, bias_rad=formulas(0, 0.02, 0)),
        rate=RateSensor(sigma_rad_s=1e-5, bias_rad_s=formulas(1e-4, 0, 0)),
    )
    taken, body = readings(alone(sensors=sensors, **RIGID), 1500), Rotation.from_mrp(RIGID["attitude_mrp"])
    turns = (body.inv() * Rotation.from_mrp([reading.attitude_mrp for reading in taken])).as_rotvec()
    rates = [reading.rate_rad_s for reading in taken] - body.inv().apply([0, 0, LOW.mean_motion_rad_s])
    assert_white(np.c_[turns, rates] - (0, 0.02, 0, 1e-4, 0, 0), np.repeat([1e-3, 1e-5], 3))


@pytest.mark.parametrize(
    ("keys", "fix_ticks"),
    [
        ({"period_s": 0.3}, [0, 0, 0, 3, 3, 3, 6, 6, 6, 9]),
        ({"period_s": 0.25}, [0, 0, 0, 3, 3, 5, 5, 5, 8, 8]),
        ({"period_s": 0.01}, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]),
        ({"outages_s": ((0, 0.2), (0.3, 0.7))}, [None, None, 2, 2, 2, 2, 2, 7, 8, 9]),
        ({"period_s": 0.3, "outages_s": ((0.3, 0.4),)}, [0, 0, 0, 0, 0, 0, 6, 6, 6, 9]),
    ],
)
def test_a_sample_is_held_until_the_next(keys, fix_ticks):
    taken = readings(alone(sensors=Sensors(**NOISY, **keys)), 10)
    assert [reading.fix_tick for reading in taken] == fix_ticks
    assert taken == [(None,) * 7 if tick is None else taken[tick] for tick in fix_ticks]


def test_each_sensor_keeps_its_own_time():
    attitude, rate = AttitudeSensor(sigma_rad=1, period_s=0.2), RateSensor(sigma_rad_s=1, outages_s=((0.1, 0.5),))
    taken = readings(alone(sensors=Sensors(**NOISY, attitude=attitude, rate=rate), **RIGID), 6)
    _, positions, _, mrps, rates, _, _ = zip(*taken, strict=True)
    first_seen = [[samples.index(sample) for sample in samples] for samples in (positions, mrps, rates)]
    assert first_seen == [[0, 1, 2, 3, 4, 5], [0, 0, 2, 2, 4, 4], [0, 0, 0, 0, 0, 5]]


def test_noise_depends_on_the_seed_the_name_and_nothing_else():
    def positions(seed=1, names=("f1",), **keys):
        fleet = dict.fromkeys(names, craft(sensors=Sensors(**NOISY | keys)))
        return [(*reading.position_m,) for reading in readings(world_of(LOW, PlantSettings(), fleet, seed, 0.1), 10)]

    plain = positions()
    assert positions(names=("f1", "f2")) == positions(velocity_sigma_m_s=0) == plain
    assert positions(outages_s=((0.2, 0.5),))[5:] == plain[5:]
    assert not {*positions(seed=2), *positions(names=("f2",))} & {*plain}


def test_sensing_twice_draws_nothing_more():
    once, twice = (alone(sensors=Sensors(**NOISY)) for _ in range(2))
    twice.sense()
    assert readings(once, 3) == readings(twice, 3)


def test_the_relative_sensor_sees_exactly_those_in_range():
    places = {f"f{k}": place for k, place in enumerate(np.random.default_rng(1).normal(0, (20, 90, 40), (100, 3)))}
    for (name, here), reading in zip(places.items(), neighbours(places, range_m=45).sense(), strict=True):
        offsets = [(other, list(there - here)) for other, there in places.items() if other != name]
        assert list(reading.nearby) == [seen for seen in offsets if np.linalg.norm(seen[1]) <= 45]


def test_the_relative_sensor_has_its_own_noise_for_each_target():
    pair, keys = {"a": (0, 0, 0), "c": (0, 10, 0)}, {"range_m": 25, "sigma_m": 0.1}
    plain = [dict(reading.nearby)["c"] for reading in readings(neighbours(pair, **keys), 2000)]
    assert_white(np.array(plain) - (0, 10, 0), 0.1)
    crowded = neighbours({"a": pair["a"], "b": (5, 0, 0)} | pair, **keys, outages_s=((0.2, 0.4),))
    assert [dict(reading.nearby)["c"] for reading in readings(crowded, 6)] == [plain[k] for k in (0, 1, 1, 1, 4, 5)]


def test_a_full_reading_packs_as_it_is():
    one = craft(inertia_kg_m2=(1, 1, 1), sensors=Sensors(**NOISY, relative=RelativeSensor(range_m=1)))
    reading = readings(world_of(LOW, PlantSettings(model="inertial"), {"a": one, "b": one}, ports={"a": ["gnss"]}), 2)[
        -1
    ]
    assert None not in reading
    assert msgpack.unpackb(msgpack.packb(reading)) == json.loads(json.dumps(reading))


@pytest.mark.parametrize("every", [1, 3])
def test_the_draws_are_those_that_stored_scenarios_flew_with(every):
    uniform, expected = Random(repr((1, "sensor", "f1", "position"))).random, []
    for _ in range(200):
        pairs = [(sqrt(-2 * log(1 - uniform())), tau * uniform()) for _ in range(3)]
        (a, b), (c, d), (e, f) = [(size * cos(angle), size * sin(angle)) for size, angle in pairs]
        expected += [(a, b, c), (e, f, d)]
    taken = readings(alone(sensors=Sensors(position_sigma_m=1, period_s=0.1 * every)), 400 * every)[::every]
    assert_allclose([reading.position_m for reading in taken], expected, rtol=0, atol=1e-12)


def test_an_outage_is_kept_long_after_the_start_and_on_one_craft_alone():
    fleet = {"a": craft(sensors=Sensors(outages_s=((50, 110),))), "b": craft()}
    world, ticks = world_of(LOW, PlantSettings(), fleet), []
    for _ in range(1200):
        ticks.append([reading.fix_tick for reading in world.sense()])
        world.step([ZERO] * 2, [ZERO] * 2)
    assert ticks == [[499 if 500 <= tick < 1100 else tick, tick] for tick in range(1200)]


def gnss_errors(ticks, apart_m=100, **keys):
    """By tick and craft, of position and velocity."""
    sensors = Sensors(**keys)
    fleet = {"a": craft(sensors=sensors), "b": craft(sensors=sensors, position_m=Vec3(0, 0, apart_m))}
    world, errors = world_of(DEEP_SPACE, PlantSettings(), fleet, ports=dict.fromkeys(fleet, ("gnss",))), []
    for _ in range(ticks):
        fixes = [np.ravel([*reading.others["gnss"][1].values()]) for reading in world.sense()]
        errors.append(fixes - np.c_[world.truth("inertial_position_m"), world.truth("inertial_velocity_m_s")])
        world.step([ZERO] * 2, [ZERO] * 2)
        world.take()
    return np.array(errors)


def test_a_gnss_fix_has_the_fixs_noise_but_not_its_lvlh_bias():
    errors = gnss_errors(3000, **NOISY, position_bias_m=formulas(5, 5, 5))
    assert_white(errors.reshape(-1, 12), np.tile(np.repeat([0.5, 0.01], 3), 2))


def test_a_gnss_fix_has_the_fixs_period_and_outages_and_is_made_only_for_its_readers():
    one = craft(sensors=Sensors(period_s=0.2, outages_s=((0, 0.1), (0.4, 0.5))))
    world = world_of(LOW, PlantSettings(), {"a": one, "b": one}, ports={"a": ["gnss"]})
    assert [each.others and each.others["gnss"][0] for each in readings(world, 8)] == [None, None, 2, 2, 2, 2, 6, 6]
    assert world.sense()[1].others is None


@pytest.mark.parametrize(("apart_m", "correlation"), [(100, 0.75), (3e6, 0.75 * np.exp(-1.5))])
def test_gnss_errors_wander_and_are_partly_common_to_craft_that_are_near(apart_m, correlation):
    wander = GnssSensor(wander_sigma_m=2, wander_sigma_m_s=0.01, correlation_time_s=0.4, common_share=0.75)
    errors = gnss_errors(8000, apart_m, gnss=wander) / np.repeat([2, 0.01], 3)
    assert_allclose((errors**2).mean(axis=0), 1, atol=0.12)
    assert (errors[4:] * errors[:-4]).mean() == pytest.approx(np.exp(-1), abs=0.03)
    assert (errors[:, 0] * errors[:, 1]).mean() == pytest.approx(correlation, abs=0.03)
    assert abs((errors[..., :3] * errors[..., 3:]).mean()) < 0.03


def test_the_wander_starts_at_its_full_size():
    sensors = Sensors(gnss=GnssSensor(wander_sigma_m=2, common_share=0))
    fleet = {f"f{k}": craft(sensors=sensors) for k in range(100)}
    world = world_of(LOW, PlantSettings(), fleet, ports=dict.fromkeys(fleet, ("gnss",)))
    errors = [reading.others["gnss"][1]["position_m"] for reading in world.sense()] - world.truth("inertial_position_m")
    assert errors.std() == pytest.approx(2, rel=0.15)
