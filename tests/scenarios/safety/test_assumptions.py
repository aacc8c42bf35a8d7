"""The assumptions of `walls`, against figures worked out by hand for `swap`.

There h = 1 s, tau = 30 s, K = 30.5 s^2, V = 2 m/s, and the thrust gives 0.1 m/s^2 on an axis.
"""

import re
from itertools import product
from math import pi, sqrt

import numpy as np
import pytest

from formflight.core.orbits import Ephemeris, Orbit
from formflight.scenarios.checks import notices, safety_assessment
from formflight.scenarios.safety.region import Region
from formflight.scenarios.scenario import load_scenario

K = 30.5
MAIN = ["navigation", "guidance", "law", "radio"]
APART = {"every_follower.partitions": {"main": {"tasks": MAIN}, "guard": {"tasks": ["safety"]}}}
LAW_APART = {"every_follower.partitions": {"main": {"tasks": MAIN[1:]}, "guard": {"tasks": ["navigation", "safety"]}}}
BODY = {"every_follower.inertia_kg_m2": [4, 4, 4]}
DRAG = {"plant.drag": {"rotating": False}, "every_follower.ballistic_coefficient_kg_m2": 5}


def assessed(changes=None):
    return safety_assessment(load_scenario("swap", changes))


def first(changes=None):
    return assessed(changes).judged["f1"]


def text_of(changes, topic, status="not met"):
    return next(each.text for each in assessed(changes).findings if (each.topic[0], each.status) == (topic, status))


def test_swap_has_the_figures_of_the_filters_design():
    found = assessed()
    assert max(each.budget.margin.needed for each in found.judged.values()) == pytest.approx(0.51, abs=0.005)
    assert max(each.budget.braking.needed for each in found.judged.values()) == pytest.approx(0.089, abs=0.0005)
    assert "0.51 of 0.75 m" in text_of(None, "3", "met") and "0.089 of 0.1 m/s^2" in text_of(None, "4", "met")
    assert "noise at 5 sigma" in text_of(None, "3", "met")
    assert {each.status for each in found.findings} == {"met"} and not list(found.notices())
    # J is 0.2 + 61 x 0.005 + K x 0.0005, and J_v is 0.0105.
    assert found.judged["f1"].budget.speed.needed == pytest.approx(0.52 + K * 0.0105, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "cause", "metres"),
    [
        ({"every_follower.sensors.position_sigma_m": 0.1}, "position noise", 0.5),
        ({"every_follower.sensors.velocity_bias_m_s": [0.003, 0, "0.004 * (t > 400)"]}, "velocity_bias", 31 * 0.005),
        ({"every_follower.disturbance_n": ["0.5 * (abs(t - 77.7) < 0.01)", 0, 0]}, "disturbance_n", K * 0.01),
        ({"every_follower.actuators.bias_n": [0, 0.1, 0]}, "bias_n", K * 0.002),
        ({"every_follower.actuators.effectiveness": [1, "1 - 0.2 * (t > 9)", 1]}, "effectiveness", K * 0.02 * sqrt(3)),
        ({"every_follower.believed.mass_kg": 40}, "believed.mass_kg", K * (5 / 40 - 5 / 50) * sqrt(3)),
        (
            {"every_follower.actuators.isp_s": 200, "every_follower.actuators.dry_mass_kg": 40},
            "propellant use",
            K * (5 / (50 - 15 * 500 / 1961.33) - 0.1) * sqrt(3),
        ),
        ({"every_follower.actuators.min_impulse_n_s": 0.25}, "minimum impulse", K * 0.005 * sqrt(3)),
        ({"every_follower.actuators.pwpf": True}, "pulsed thrust", 31 * 0.2 * sqrt(3)),
        ({"plant.solar_pressure": True, "every_follower.solar_area_m2": 100}, "solar", K * 4.56e-6 * 2 / 0.983**2),
        # The table has 1.454e-13 kg/m^3 at 600 km and 3.614e-14 at 700 km, and the orbit is at 621.7 km.
        (DRAG, "drag", K * 0.5 * 1.454e-13 * (0.3614 / 1.454) ** 0.217 * 7546**2 / 5),
        # An old fix: 10 s of 0.005 m/s, and of the 0.001 m/s^2 that is not modelled.
        ({"every_follower.sensors.outages_s": [[100, 110]]}, "10 s old", 0.05 + 0.05 + 31 * 0.0102),
        ({"events": [{"at_s": 100, "sensor_outage": "f1", "for_s": 10}]}, "10 s old", 0.05 + 0.05 + 31 * 0.0102),
    ],
)
def test_each_error_has_its_term(changes, cause, metres):
    (term,) = (value for name, value in first(changes).budget.margin.terms.items() if cause in name)
    assert term == pytest.approx(metres, rel=0.05 if "old" in cause else 0.005)


def test_the_time_from_a_step_to_its_thrust_counts_as_a_reversed_command():
    computer = {"period_s": 1, "tasks": {**{task: {} for task in MAIN}, "safety": {"execution_s": 0.013}}}
    terms = first({"tick_s": 0.01, "every_follower.partitions": {"obc": computer}}).budget.margin.terms
    assert terms["0.02 s from a step to its thrust"] == pytest.approx(31 * 0.02 * 0.2 * sqrt(3))


def test_body_axes_need_the_whole_vector_from_one_thruster():
    plain, rigid = first().budget.braking, first(BODY).budget.braking
    cause = "stopping from max_speed_m_s"
    assert (plain.terms[cause], rigid.terms[cause]) == pytest.approx((2 / K, sqrt(3) * 2 / K))
    assert first(BODY).statuses[4] == "not met"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"every_follower.navigation": "kalman"}, "declare safety.position_error_m and safety.velocity_error_m_s"),
        ({"every_follower.disturbance_m_s2": ["1e-9 / (t - 100.3)", 0, 0]}, "the size of disturbance_m_s2"),
        ({"every_follower.sensors.position_bias_m": ["1e-9 * tan(t)", 0, 0]}, "sensors.position_bias_m"),
        ({"every_follower.actuators.isp_s": 200, "every_follower.actuators.dry_mass_kg": 49.9}, "whether the tank"),
        (APART | {"every_follower.onboard_bus.loss": 0.01}, "loses messages at random"),
        (APART | {"every_follower.onboard_bus.jitter": {"distribution": "normal", "sigma_s": 0.1}}, "normal jitter"),
        (APART | {"every_follower.onboard_bus": {"rate_bit_s": 1e6, "shared": True}}, "queue is not analysed"),
        (DRAG | {"plant.drag": {"model": "msis", "f107": 150, "f107_mean": 150, "ap": 10}}, "drag under msis"),
        (
            BODY | {"every_follower.relative_rate_rad_s": [0, 0, 1], "every_follower.safety.max_speed_m_s": 1.1},
            "how far the body",
        ),
    ],
)
def test_what_has_no_bound_is_not_known_and_never_met(changes, cause):
    found = assessed(changes)
    assert found.judged["f1"].statuses[3] == "not known" != "met" != found.judged["f1"].statuses[4]
    assert cause in text_of(changes, "3", "not known")
    assert "protected" not in {pair.status for pair in found.pairs}


def test_a_slot_that_runs_off_the_scale_is_judged_all_the_same():
    assert first({"followers.f1.slot_m": ["exp(t)", 0, 0]}).statuses[4] == "not met"


def test_declared_bounds_stand_for_a_navigation_filter_and_for_nothing_else():
    declared = {"every_follower.safety.position_error_m": 0.25, "every_follower.safety.velocity_error_m_s": 0.002}
    noisy = declared | {"every_follower.sensors.position_sigma_m": 1.5}
    filtered = first(noisy | {"every_follower.navigation": "kalman"})
    assert set(filtered.statuses.values()) == {"met"}
    assert filtered.budget.stop_point_error_m == pytest.approx(0.25 + 30 * 0.002)
    assert first(noisy).statuses[3] == first(noisy).statuses[4] == "not met"
    assert any("have no effect" in each.text for each in notices(load_scenario("swap", noisy)))


def test_a_chiefs_thrust_and_disturbances_move_the_frame_of_the_others():
    chief = {"chief": "c", "followers.c": {"law": "coast", "safety": None}}
    terms = first(chief).budget.margin.terms
    assert terms["the chief's disturbance_m_s2"] > K * 5e-4 and not any("thrust of" in cause for cause in terms)
    steering = first(chief | {"followers.c": {"safety": None, "slot_m": [0, 0, 0]}}).budget.margin.terms
    assert steering["the thrust of the chief c, which moves the frame"] == pytest.approx(K * 0.1 * sqrt(3), rel=0.05)


@pytest.mark.parametrize(
    ("changes", "status", "words"),
    [
        ({"events": [{"at_s": 30, "crash": "f1", "restart_after_s": 5}]}, "not met", "crashes, and the craft coasts"),
        (APART | {"events": [{"at_s": 30, "hang": "f1.guard", "for_s": 5}]}, "not met", "hangs"),
        (APART | {"events": [{"at_s": 30, "crash": "f1.main", "restart_after_s": 1}]}, "met", "loses no release"),
        ({"events": [{"at_s": 600, "crash": "f1"}]}, "met", "no event"),
        (
            APART | {"followers.f1.partitions.guard.tasks": {"safety": {"execution_s": 2.5}}},
            "not met",
            "can lose a release",
        ),
    ],
)
def test_the_filter_must_run_at_every_period(changes, status, words):
    assert first(changes).statuses[1] == status and words in text_of(changes, "1", status)


def test_a_start_that_moves_or_drifts_before_the_first_fix_is_not_at_rest():
    assert first({"followers.f1.velocity_m_s": [0, 1e-4, 0]}).statuses[2] == "met"
    assert first({"followers.f1.velocity_m_s": [0, 0.02, 0]}).statuses[2] == "not met"
    assert "first step, at 60 s" in text_of({"followers.f1.sensors.outages_s": [[0, 60]]}, "2")


@pytest.mark.parametrize(
    ("changes", "topic"),
    [
        ({"followers.f1.velocity_m_s": [0, 0.02, 0]}, "2"),
        ({"followers.f2.position_m": [100, 18, 0]}, "2"),
        ({"every_follower.sensors.position_bias_m": ["0.3 * i", 0, 0]}, "3"),
        ({"every_follower.actuators.max_force_n": 3}, "4"),
        ({"every_follower.mass_kg": 60, "followers.f4.sensors.velocity_sigma_m_s": 0.002}, "4"),
        ({"every_follower.safety.max_speed_m_s": 0.5}, "4"),
        ({"every_follower.safety.stop_time_s": 0.03, "every_follower.actuators.max_force_n": 1000}, "4"),
    ],
)
def test_every_value_that_is_suggested_meets_the_assumption_and_is_near_the_least_that_does(changes, topic):
    suggested = re.findall(r"((?:safety|actuators)\.[a-z_]+) (?:of )?([\d.]*\d)", text_of(changes, topic))
    assert suggested
    given = load_scenario("swap", changes).followers["f1"]
    for key, value in suggested:
        old = given.actuators.max_force_n if "actuators" in key else getattr(given.safety.settings, key[7:])
        short = float(value) * (0.88 if float(value) > old else 1.12)
        for tried, statuses in ((float(value), {"met"}), (short, {"not met"})):
            found = assessed(changes | {f"every_follower.{key}": tried}).findings
            assert ({each.status for each in found if each.topic[0] == topic} - {"met"} or {"met"}) == statuses


def test_each_inequality_of_assumption_4_has_its_own_row():
    rows = {each.topic: each for each in assessed({"every_follower.safety.max_speed_m_s": 0.5}).findings}
    assert (rows["4: braking"].status, rows["4: speed limit"].status) == ("met", "not met")
    assert "of 0.5 m" in rows["4: speed limit"].text and "would meet it" in rows["4: speed limit"].text


def test_where_no_one_setting_will_do_a_longer_period_is_suggested_with_the_others():
    changes = {"every_follower.mass_kg": 400, "every_follower.actuators.max_force_n": 8}
    changes |= {"followers.f2.actuators.effectiveness": 0.98}  # whose error grows with the thrust
    changes |= {"followers.f2.mass_kg": 24, "followers.f2.actuators.max_force_n": 0.5}
    text = text_of(changes, "4")
    together = r"max_speed_m_s ([\d.]+), safety.stop_time_s (\d+), and a period of (\d+) s .*? margin_m of ([\d.]*\d)"
    keys = ("every_follower.safety.max_speed_m_s", "every_follower.safety.stop_time_s", "tick_s")
    values = map(float, re.search(together, text).groups())
    changes |= dict(zip((*keys, "every_follower.safety.margin_m"), values, strict=True))
    assert {each.statuses[number] for each in assessed(changes).judged.values() for number in (3, 4)} == {"met"}


def test_the_worst_craft_gets_a_value_of_its_own_where_none_suits_all():
    changes = {"followers.f1.mass_kg": 400, "followers.f2.actuators": {"max_force_n": 4, "effectiveness": 0.9}}
    changes |= {"every_follower.safety.margin_m": 3}
    (force_n,) = re.findall(
        r"For f1 alone, any one of these would do: actuators.max_force_n (\d+)", text_of(changes, "4")
    )
    assert first(changes | {"followers.f1.actuators.max_force_n": int(force_n)}).statuses[4] == "met"


def test_spare_thrust_says_how_far_out_a_craft_can_still_brake():
    long = {"duration_s": 10_000}
    judged = first(long)
    # f is (3 n^2 x + 2 n V, 2 n V, n^2 z), and x starts from 100 m.
    n, spare = 1.078e-3, 0.1 - judged.budget.braking.needed
    f = judged.budget.braking.terms["the unforced acceleration"] + spare
    far_m = judged.detour.covered_m
    assert np.linalg.norm([3 * n * n * (100 + far_m) + 4 * n, 4 * n, n * n * far_m]) == pytest.approx(f, rel=0.02)
    assert "while they stay within 3" in assessed(long).findings[-1].text
    assert "while they stay" not in assessed().findings[-1].text, "in 500 s they cannot get so far"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"every_follower.actuators.max_force_n": 4.5}, "m beyond, since walls lead it around the others"),
        ({"duration_s": 10_000, "followers.f1.law": "coast"}, "since it does not steer to its slot"),
        (LAW_APART | {"duration_s": 10_000, "events": [{"at_s": 9, "hang": "f1.main", "for_s": 3000}]}, "is down"),
    ],
)
def test_braking_that_holds_only_near_the_starts_and_slots_is_not_known(changes, words):
    assert first(changes).budget.holds and first(changes).statuses[4] == "not known"
    assert re.search(rf"{words}. There, braking takes", text_of(changes, "4", "not known"))


@pytest.mark.parametrize(
    ("events", "age_s"),
    [
        ([{"at_s": 20, "cut": "f1.main->f1.guard"}, {"at_s": 30, "restore": "f1.main->f1.guard"}], 11),
        ([{"at_s": 20.9, "restore": "f1.main->f1.guard"}, {"at_s": 20.1, "cut": "f1.main->f1.guard"}], 480),
        ([{"at_s": 20, "delay": "f1.main->f1.guard", "delay_s": 7, "for_s": 9}], 7),
    ],
)
def test_events_on_the_onboard_bus_age_the_state(events, age_s):
    assert first(APART | {"events": events}).craft.timing.age_s == age_s


@pytest.mark.parametrize(
    "orbit",
    [
        Orbit(semi_major_axis_km=6800, inclination_deg=50),
        Orbit(semi_major_axis_km=7500, eccentricity=0.05, inclination_deg=97, arg_perigee_deg=40),
        Orbit(semi_major_axis_km=20000, eccentricity=0.65, inclination_deg=30, arg_perigee_deg=100),
    ],
)
@pytest.mark.parametrize(("reach_m", "speed_m_s"), [((300.0, 2000.0, 100.0), 0.01), ((10.0, 10.0, 10.0), 2.0)])
def test_the_bounds_on_the_unforced_acceleration_hold_on_the_onboard_model(orbit, reach_m, speed_m_s):
    region, kepler, oblate = Region(orbit, reach_m), Ephemeris(orbit), Ephemeris(orbit, j2=True)
    corners = [(np.multiply(s[:3], reach_m), np.multiply(s[3:], speed_m_s)) for s in product((-1, 1), repeat=6)]

    def f(model, t):
        return np.array([model.natural_acceleration(t, p.tolist(), v.tolist()) for p, v in corners])

    def largest(vectors):
        return np.linalg.norm(vectors, axis=-1).max()

    times = (orbit.period_s * (1 - np.cos(np.linspace(0, pi, 40))) / 2).tolist()  # which crowd at the perigee
    assert 0.5 < largest([f(kepler, t) for t in times]) / region.unforced_m_s2(speed_m_s) <= 1
    for model, j2 in ((kepler, False), (oblate, True)):
        assert largest([f(model, t + 1) - f(model, t) for t in times]) <= region.drift_m_s3(speed_m_s, j2) + 1e-15
    for t in times:
        lag = min(region.drift_m_s3(speed_m_s, False) * 10 * region.oblateness * t, 1)
        assert largest(f(oblate, t) - f(kepler, t)) <= region.perturbed_m_s2(region.oblateness, speed_m_s) + lag
