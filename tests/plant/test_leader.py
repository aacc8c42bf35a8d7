"""A frame that rides on a real craft, or on a virtual leader with drag."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation
from support.worlds import TILTED, craft, fly_all, lvlh_axes, world_of

from formflight.core.orbits import MU, Ephemeris, Orbit
from formflight.maths.vectors import ZERO, Vec3
from formflight.plant.settings import Atmosphere, PlantSettings
from formflight.plant.world import Diverged

LOW = Orbit(semi_major_axis_km=6700, inclination_deg=50)
DEPUTY = {"position_m": Vec3(300, -570, 520), "velocity_m_s": Vec3(0.1, -0.5, 0.2)}


def test_the_frame_rides_on_a_chief_that_thrusts():
    world = world_of(TILTED, PlantSettings(), {"deputy": craft(**DEPUTY), "chief": craft()}, tick_s=10, chief="chief")
    rows = fly_all(world, 100, [(0.02, 0, 0), (0.1, -0.2, 0.3)])

    def derivative(_, y):
        to_inertial = lvlh_axes(y[6:9], y[9:]).T
        first, second = (-MU * r / np.linalg.norm(r) ** 3 for r in (y[:3], y[6:9]))
        return [*y[3:6], *first + to_inertial @ (2e-4, 0, 0), *y[9:], *second + to_inertial @ (1e-3, -2e-3, 3e-3)]

    start = np.c_[rows[0]["inertial_position_m"], rows[0]["inertial_velocity_m_s"]].ravel()
    assert_allclose(start[6:], np.ravel(Ephemeris(TILTED).state(0.0)))
    end = solve_ivp(derivative, (0, 1000), start, "DOP853", rtol=1e-13, atol=1e-9).y[:, -1]
    assert_allclose(rows[-1]["inertial_position_m"], [end[:3], end[6:9]], rtol=0, atol=1e-3)
    assert_allclose(rows[-1, 0]["position_m"], lvlh_axes(end[6:9], end[9:]) @ (end[:3] - end[6:9]), rtol=0, atol=1e-3)
    assert not rows[:, 1]["position_m"].any() and not rows[:, 1]["velocity_m_s"].any()
    assert rows[-1]["delta_v_m_s"] == pytest.approx([0.2, np.sqrt(14)])


def test_a_body_keeps_its_attitude_in_space_when_the_chief_turns_the_frame():
    body = craft(**DEPUTY, inertia_kg_m2=(5, 5, 5), attitude_mrp=Vec3(0.4, 0.2, -0.5))
    ends = []
    for push in (0, 100):
        world = world_of(TILTED, PlantSettings(), {"body": body, "chief": craft()}, tick_s=10, chief="chief")
        own, chief = fly_all(world, 10, [ZERO, (0, 0, push)])[-1]
        axes = lvlh_axes(chief["inertial_position_m"], chief["inertial_velocity_m_s"])
        ends.append((own["attitude_mrp"], axes.T @ Rotation.from_mrp(own["attitude_mrp"].copy()).as_matrix()))
    assert np.linalg.norm(ends[0][0] - ends[1][0]) > 3e-3
    assert_allclose(ends[0][1], ends[1][1], atol=1e-8)


def test_a_leader_with_drag_leaves_only_the_difference():
    fleet = {name: craft(ballistic_coefficient_kg_m2=value) for name, value in (("same", 50), ("light", 25))}
    bare, dragged = (
        fly_all(world_of(LOW, PlantSettings(drag=air), fleet, tick_s=60), 90, [ZERO] * 2)
        for air in (Atmosphere(), Atmosphere(leader_ballistic_coefficient_kg_m2=50))
    )
    assert np.abs(dragged[:, 0]["position_m"]).max() < 1e-6 and bare[-1, 0]["position_m"][1] > 100
    assert_allclose(dragged[-1, 1]["position_m"], np.diff(bare[-1]["position_m"], axis=0)[0], rtol=1e-3, atol=0.05)
    assert_allclose(dragged[0]["disturbance_m_s2"], [ZERO, bare[0, 0]["disturbance_m_s2"]], atol=1e-18)
    assert_allclose(dragged["inertial_position_m"], bare["inertial_position_m"], rtol=0, atol=1e-3)


def test_a_leader_that_falls_is_named():
    air = Atmosphere(leader_ballistic_coefficient_kg_m2=100)
    world = world_of(
        Orbit(semi_major_axis_km=6480),
        PlantSettings(drag=air),
        {"a": craft(ballistic_coefficient_kg_m2=1e9)},
        tick_s=60,
    )
    with pytest.raises(Diverged, match=r"^the leader "):
        fly_all(world, 1000, [ZERO])


def test_long_steps_keep_the_leader_on_keplers_orbit():
    world = world_of(TILTED, PlantSettings(max_step_s=10), {"a": craft()}, tick_s=1000)
    position = fly_all(world, 100, [ZERO])[-1, 0]["inertial_position_m"]
    assert_allclose(position, Ephemeris(TILTED).state(100_000.0)[0], rtol=0, atol=1e-3)
