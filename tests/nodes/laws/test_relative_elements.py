"""The relative-elements law with its defaults, in closed loop."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from formflight import api
from formflight.theory.checks import conditions

HELIX = [0, 0, 0, 300, 0, 500]
PAIR = {
    "tick_s": 60,
    "duration_s": 72_000,
    "orbit": {"semi_major_axis_km": 6892, "eccentricity": 0.001, "inclination_deg": 97.44, "raan_deg": 30},
    "chief": "a",
    "plant": {"j2": True, "drag": True, "max_step_s": 10},
    "every_follower": {
        "mass_kg": 100,
        "ballistic_coefficient_kg_m2": 150,
        "sensors": {"position_sigma_m": 0.5, "velocity_sigma_m_s": 0.001},
        "actuators": {"max_force_n": 0.02, "burn_size_sigma": 0.02},
        "law": "relative-elements",
    },
    "followers": {"a": {}, "b": {"ballistic_coefficient_kg_m2": 147, "slot_elements_m": HELIX}},
    "network": {"topology": {"edges": ["leader->a", "a->b"]}, "every_link": {"loss": 0.2}},
    "require": {"min_radial_normal_separation_m": 285},
    "record": {"every_s": 120},
}
SLOT = "followers.b.slot_elements_m"


def late_error_m(run, name="b"):
    """The RMS on each axis, over the last third."""
    track = run.followers[name]
    return np.sqrt(((track.position_m - track.slot_m)[2 * len(run.time_s) // 3 :] ** 2).mean(axis=0))


def assert_kept(run, name="b"):
    assert run.passed, run.summary["reason"]
    assert (late_error_m(run, name) < (4, 15, 4)).all(), late_error_m(run, name)


@pytest.mark.parametrize(
    ("height_km", "inclination_deg", "eccentricity"),
    [(280, 96.6, 0.001), (400, 28.5, 0.001), (420, 51.6, 0), (600, 63.43, 0), (550, 5, 0.001), (1200, 140, 0.008)],
)
def test_the_defaults_work_in_any_low_orbit(height_km, inclination_deg, eccentricity, tmp_path):
    orbit = {"semi_major_axis_km": 6378 + height_km, "inclination_deg": inclination_deg, "eccentricity": eccentricity}
    run = api.run(PAIR, {"orbit": orbit}, out=tmp_path)
    assert_kept(run)
    n, gamma = math.sqrt(398600.44 / (6378 + height_km) ** 3), 5.413e-4 * (6378 / (6378 + height_km)) ** 2
    turn_rad = 1.5 * gamma * abs(5 * math.cos(math.radians(inclination_deg)) ** 2 - 1) * n * 72_000
    allowance_m_s = 0.02 if height_km < 300 else 0.005  # for drag, and the start
    assert run.summary["followers"]["b"]["delta_v_m_s"] < 1.15 * n / 2 * 300 * turn_rad + allowance_m_s
    assert run.summary["followers"]["a"]["burns"] == 0


@pytest.mark.parametrize(
    "changes",
    [
        {SLOT: [0, 100, 250, 250, 400, 400]},
        {"network.every_link.delay_s": 3000},
        {"followers.b.sensors.period_s": 120, "followers.a.sensors.period_s": 180},
        {"followers.b.actuators": {"effectiveness": 0.8, "min_impulse_n_s": 0.02}},
        {"followers.b.inertia_kg_m2": [5, 5, 5], "followers.b.attitude_mrp": [0.2, -0.3, 0.1]},
        {"events": [{"at_s": 25_000, "crash": "b", "restart_after_s": 600}]},
        {"followers.a.disturbance_m_s2": [0, "2e-5 * (20000 < t < 20100)", 0], "duration_s": 130_000},
        {"followers.b.partitions": {"nav": {"tasks": ["navigation", "radio"]}, "gnc": {"tasks": ["guidance", "law"]}}},
    ],
)
def test_it_holds_the_slot_through(changes, tmp_path):
    assert_kept(api.run(PAIR, changes, out=tmp_path))


def test_a_reconfiguration_starts_at_its_time_keeps_apart_and_costs_about_the_least(tmp_path):
    slot = [0, "where(t < 12000, 0, 400)", 0, "where(t < 12000, 300, 400)", 0, "where(t < 12000, 500, 420)"]
    run = api.run(PAIR, {SLOT: slot, "require.min_radial_normal_separation_m": 260}, out=tmp_path)
    assert_kept(run)
    assert_allclose(run.followers["b"].elements_m[100], HELIX, atol=15)
    assert run.summary["followers"]["b"]["delta_v_m_s"] < 1.3 * 1.1e-3 * (100 / 2 + 80)


def test_far_along_the_orbit_it_burns_along_its_own_track(tmp_path):
    run = api.run(PAIR, {SLOT: [0, 100_000, 0, 300, 0, 500], "duration_s": 12_000, "require": None}, out=tmp_path)
    along = [burn.commanded_delta_v_m_s for burn in run.burns if burn.commanded_delta_v_m_s.y]
    assert along and [each.x / each.y for each in along] == pytest.approx([-100 / 6892] * len(along), rel=0.02)


def test_it_learns_of_the_chief_only_over_the_link(tmp_path):
    deaf = api.run(PAIR, {"network.every_link.loss": 1}, out=tmp_path / "deaf")
    assert deaf.burns == [] and deaf.summary["followers"]["b"]["signals"] == {"news_age_s": 72_000 - 60}
    short = {"duration_s": 20_000}
    plain = api.run(PAIR, short, out=tmp_path / "plain")
    biased = api.run(PAIR, short | {"followers.b.sensors.position_bias_m": [900, 900, 900]}, out=tmp_path / "biased")
    assert plain.burns == biased.burns != []


def test_a_neighbour_that_knows_its_elements_serves_and_a_loop_gives_no_false_news(tmp_path):
    third = {"followers.c": {"slot_elements_m": [0, -1000, 0, 600, 0, 1000]}}
    edges = {"network.topology.edges": ["leader->a", "a->b", "b<->c"]}
    assert_kept(api.run(PAIR, third | edges, out=tmp_path / "whole"), "c")
    run = api.run(PAIR, third | edges | {"events": [{"at_s": 20_000, "cut": "a->b"}]}, out=tmp_path / "cut")
    assert all(run.followers[name].signals["news_age_s"][-1] > 51_000 for name in "bc")
    assert max(burn.time_s for burn in run.burns) < 20_000 + 4.6 * 5700


def test_a_long_silence_stops_a_drift_and_then_all_burns(tmp_path):
    changes = {SLOT: [0, "where(t < 9000, 0, 9000)", 0, 300, 0, 500], "require.min_radial_normal_separation_m": 240}
    run = api.run(PAIR, changes | {"events": [{"at_s": 20_000, "cut": "a->b"}]}, out=tmp_path)
    da = run.followers["b"].elements_m[:, 0]
    assert run.passed and da.min() < -40 and abs(da[-1]) < 5
    assert len([burn for burn in run.burns if burn.time_s > 20_000 + 4.6 * 5700]) <= 2


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"chief": None, "followers.a.slot_elements_m": [0, 9, 0, 0, 0, 0]}, "name it with `chief`"),
        ({"followers.b": {"position_m": [0, 9, 0]}}, "needs b to have slot_elements_m"),
    ],
)
def test_what_it_cannot_fly_is_refused(changes, words):
    with pytest.raises(api.ScenarioError, match=words):
        api.load(PAIR, changes)


@pytest.mark.parametrize(
    ("changes", "topics"),
    [
        ({}, []),
        ({"followers.a.law": "coast"}, ["graph"]),
        ({"orbit.eccentricity": 0.03}, ["orbit"]),
        ({SLOT: [0, 0, 300, 0, 0, 500]}, ["separation"]),
        ({SLOT: [0, 0, 0, "where(t < 9000, 300, -300)", 0, 500]}, ["separation"]),
        ({SLOT: [5, 0, 0, 300, 0, 500]}, ["slots"]),
        ({SLOT: [5, "-0.00827 * t", 0, 300, 0, 500]}, []),
        ({"every_follower.actuators.max_force_n": 2e-4}, ["thrust"]),
        ({"every_follower.actuators.max_force_n": 3e-4}, []),
        ({"network.every_link.delay_s": 17_200}, ["delay"]),
        ({"events": [{"at_s": 100, "cut": "a->b"}]}, ["silence"]),
        ({"events": [{"at_s": 100, "cut": "a->b"}, {"at_s": 17_000, "restore": "a->b"}]}, []),
        ({"network.every_link.outages_s": [[0, 10_000], [10_000, 20_000]]}, ["silence"]),
        ({"network.every_link.outages_s": [[0, 10_000], [11_000, 21_000]]}, []),
        ({"network.every_link.duty": {"period_s": 20_000, "on_s": 600}}, ["silence"]),
        ({"network.every_link.loss": 1}, ["silence"]),
        ({"network.every_link.loss": "where(t < 18000, 1, 0.1)"}, ["silence"]),
        ({"network.every_link.loss": "where(t < 16000, 1, 0.1)"}, []),
        ({"events": [{"at_s": 100, "delay": "a->b", "delay_s": 17_200}]}, ["delay"]),
        ({"events": [{"at_s": 100, "delay": "a->b", "delay_s": 16_000}]}, []),
        ({"followers.b.clock.drift_ppm": 1}, ["fixes"]),
        ({"followers.b.sensors.period_s": 600}, ["fixes"]),
    ],
)
def test_its_conditions(changes, topics):
    assert [each.topic for each in conditions(api.load(PAIR, changes)) if each.status != "met"] == topics
