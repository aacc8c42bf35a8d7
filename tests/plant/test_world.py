"""The plant's promises to the engines: independent craft, named failures, and refused settings."""

import math

import pytest
from support.worlds import DEEP_SPACE, LOW, TILTED, alone, craft, fly, fly_all, formulas, world_of

from formflight.core.settings import SettingError, plain, rebuild
from formflight.maths.formulas import FormulaError
from formflight.maths.vectors import ZERO, Vec3
from formflight.plant.sensors import AttitudeSensor, Sensors
from formflight.plant.settings import (
    Actuators,
    Atmosphere,
    Craft,
    PlantSettings,
    Pwpf,
    check_craft,
)
from formflight.plant.world import Diverged

RELATIVE = PlantSettings(model="relative")
INERTIAL = PlantSettings(model="inertial")
DRAG = PlantSettings(model="inertial", drag=True)
KINDS = [(PlantSettings(), {}), (INERTIAL, {}), (INERTIAL, {"inertia_kg_m2": (2, 3, 4)})]


def test_another_craft_changes_no_bit_even_when_it_needs_shorter_steps():
    plant = PlantSettings(model="inertial", j2=True, drag=True)
    keys = {"ballistic_coefficient_kg_m2": 50, "inertia_kg_m2": (2, 3, 4), "position_m": Vec3(10, 20, 30)}
    calm, spinning = craft(**keys), craft(**keys, relative_rate_rad_s=Vec3(0.1, 0.2, 0))
    single, pair = (world_of(TILTED, plant, fleet, 1, 1.5) for fleet in ({"a": calm}, {"b": spinning, "a": calm}))
    assert fly_all(pair, 20, [(1, 2, 3)] * 2)[:, 1].tobytes() == fly(single, 20, (1, 2, 3)).tobytes()


@pytest.mark.parametrize(("plant", "keys"), KINDS)
def test_the_last_row_is_the_row_of_a_tick_without_thrust(plant, keys):
    one = craft(position_m=Vec3(10, 20, 30), disturbance_n=formulas("i", "t", 0), **keys)
    world = world_of(TILTED, plant, {"a": one, "b": one}, 1, 0.5)
    assert world.positions() == [[10, 20, 30]] * 2
    fly(world, 3, force=(1, 2, 3))
    (rows,) = world.final().rows
    assert rows["disturbance_m_s2"].tolist() == [[i / 100, 0.015, 0] for i in (1, 2)]
    flown = fly_all(world, 1, [ZERO] * 2)[0]
    assert all((rows[name] == flown[name]).all() for name in rows.dtype.names if name != "peak_attitude_mrp")
    assert world.tick == 4


@pytest.mark.parametrize(("plant", "keys"), KINDS)
@pytest.mark.parametrize(
    ("force", "cause"),
    [
        ((math.nan, 0, 0), "commanded a force or torque that is not a finite number"),
        ((0, -math.inf, 0), "commanded a force or torque that is not a finite number"),
        ((0, 0, 1e12), "moved faster than 10,000 km/s"),
        ((1e308, 0, 0), "(moved faster than 10,000 km/s|overflowed the range of numbers)"),
        ((-2e8, 0, 0), "hit the Earth"),
    ],
)
def test_divergence_names_the_follower_and_leaves_the_tick_intact(plant, keys, force, cause):
    world = world_of(LOW, plant, {"f1": craft(**keys), "f2": craft(**keys)}, 1, 1.0)
    fly(world, 2)
    before = world.final().rows
    with pytest.raises(Diverged, match=f"^f2 {cause} at t = 2 s$"):
        world.step([(1, 0, 0), force], [ZERO] * 2)
    assert (world.tick, world.final().rows.tobytes()) == (2, before.tobytes())


def test_a_craft_that_leaves_or_spins_up_has_diverged():
    with pytest.raises(Diverged, match="f1 went more than 1,000,000 km from the leader at t = 110 s"):
        fly(alone(DEEP_SPACE, 10, velocity_m_s=Vec3(0, 0, 9e6)), 20)
    with pytest.raises(Diverged, match="f1 spun faster than 100 rad/s at t = 0 s"):
        fly(alone(plant={"model": "inertial"}, inertia_kg_m2=(1, 1, 1)), 1, torque=(1e200, 0, 0))


def test_chatter_at_tens_of_kilometres_a_second_is_flown():
    world = alone(tick_s=0.02)
    speeds = [fly(world, 1, force=(push, 0, 0))["velocity_m_s"][-1, 0] for push in (3e8, -6e8, 3e8)]
    assert speeds == pytest.approx([6e4, -6e4, 0], abs=1e-2)


def test_a_formula_without_a_value_names_its_follower_and_key():
    with pytest.raises(FormulaError, match=r"f1's actuators\.bias_n has no finite value at t = 1\.05 s"):
        fly(alone(actuators=Actuators(bias_n=formulas(0, "sqrt(1 - t)", 0))), 20)
    plant = {"model": "inertial", "drag": Atmosphere(density_factor=formulas("1 - t")[0])}
    with pytest.raises(FormulaError, match=r"density_factor is negative at t = 1\.05 s"):
        fly(alone(plant=plant, ballistic_coefficient_kg_m2=50), 20)


@pytest.mark.parametrize(
    ("make", "key", "words"),
    [
        (lambda: PlantSettings(model="relative", drag=True), "drag", "set plant.model to inertial"),
        (lambda: PlantSettings(model="relative", gravity_degree=4), "gravity_degree", "needs the inertial model"),
        (lambda: Atmosphere(model="msis", f107=150), "model", "lacks f107_mean, ap;"),
        (lambda: check_craft(PlantSettings(solar_pressure=True), craft()), "solar_area_m2", "every craft's"),
        (lambda: Atmosphere(density_kg_m3=1e-12), "density_kg_m3", "needs altitude_km and scale_height_km"),
        (lambda: Sensors(outages_s=((5, 2),)), "outages_s.0", "ends before it starts"),
        (lambda: Pwpf(off_threshold=0.5), "off_threshold", "below on_threshold"),
        (lambda: Pwpf(gain=0.4), "gain", "nothing ever fires"),
        (lambda: Actuators(pwpf=True), "pwpf", "give max_force_n"),
        (lambda: Actuators(isp_s=200), "isp_s", "needs dry_mass_kg"),
        (lambda: Actuators(isp_gravity="local"), "isp_gravity", "no effect without isp_s"),
        (lambda: craft(actuators=Actuators(isp_s=1, dry_mass_kg=101)), "actuators.dry_mass_kg", "above mass_kg"),
        (lambda: craft(position_m=Vec3(0, 1e300, 0)), "position_m", "must be below"),
        (lambda: craft(inertia_kg_m2=(1, 2)), "inertia_kg_m2", "three principal moments"),
        (lambda: craft(attitude_mrp=Vec3(0, 0, 1)), "attitude_mrp", "give it inertia_kg_m2"),
        (lambda: craft(sensors=Sensors(attitude=AttitudeSensor(sigma_rad=1))), "sensors.attitude", "give it inertia"),
        (lambda: check_craft(RELATIVE, craft(inertia_kg_m2=(1, 1, 1))), "inertia_kg_m2", "model to inertial"),
        (lambda: check_craft(DRAG, craft()), "ballistic_coefficient_kg_m2", "plant.drag needs"),
        (lambda: alone(ballistic_coefficient_kg_m2=50), "ballistic_coefficient_kg_m2", "no effect without drag"),
        (lambda: alone(position_m=Vec3(-7e5, 0, 0)), "position_m", "starts 78 km inside the Earth"),
    ],
)
def test_settings_that_cannot_fly_are_refused_at_their_key(make, key, words):
    with pytest.raises(SettingError, match=words) as refusal:
        make()
    assert ".".join(map(str, refusal.value.key)) == key


def test_settings_survive_being_sent():
    actuators = Actuators(max_force_n=1, pwpf=Pwpf(), effectiveness=formulas(1, "t < 5", 0))
    for one in (craft(), craft(actuators=actuators, inertia_kg_m2=(Vec3(2, 0, 0), Vec3(0, 2, 1), Vec3(0, 1, 2)))):
        assert rebuild(Craft, plain(one)) == one
    assert rebuild(PlantSettings, plain(DRAG)) == DRAG


@pytest.mark.parametrize(("count", "said"), [(10, []), (40, [True])])
def test_a_path_that_is_kept_at_fewer_points_than_the_longest_step_is_named(count, said):
    world = world_of(LOW, PlantSettings(), {f"f{k}": craft() for k in range(count)}, tick_s=100_000)
    assert ["states 40 s apart" in notice.text for notice in world.notices()] == said


def test_each_stretchs_path_starts_where_the_last_one_ended():
    world, paths = alone(tick_s=3, velocity_m_s=Vec3(1, 2, 3)), []
    for _ in range(2):
        world.step([ZERO], [ZERO])
        paths.append(world.take().path)
    assert (paths[1][0] == paths[0][-1]).all()


def test_a_thinned_path_still_ends_at_the_tick(monkeypatch):
    monkeypatch.setattr("formflight.plant.integrator.machine._MOST_KNOTS", 4)
    world = alone(DEEP_SPACE, 10, velocity_m_s=Vec3(0, 0, 1))
    world.step([ZERO], [ZERO])
    stretch = world.take()
    assert stretch.path_time_s == pytest.approx([0, 3, 6, 9, 10])
    assert stretch.path[:, 0, 0, 2] == pytest.approx(stretch.path_time_s)


def test_a_peak_of_force_between_a_steps_stages_is_found():
    world = alone(tick_s=1, actuators=Actuators(bias_n=formulas("2 - (t - 0.3)^2", 0.0, 0.0)))
    assert fly(world, 1)[0]["peak_force_n"] == pytest.approx(2)
