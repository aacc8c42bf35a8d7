"""Where `check` says that all the assumptions hold, with nothing to spare, flights must bear it out."""

import random

import numpy as np
import pytest
from support import fly_and_listen

from formflight.nodes.executive.control import SafetyRunner
from formflight.nodes.safety.walls import Walls
from formflight.scenarios.checks import safety_assessment
from formflight.scenarios.safety.budget import budget_of
from formflight.scenarios.scenario import load_scenario

# Three craft chase slots that cross, with a stiff law, no gap and no dodge, so that they press on their walls.
PRESSED = {
    "tick_s": 1,
    "duration_s": 150,
    "orbit": {"semi_major_axis_km": 6900, "inclination_deg": 60},
    "record": {"every_s": 0.001},
    "every_follower": {
        "mass_kg": 50,
        "law": {"name": "slot-pd", "kp_per_s2": 0.02, "kd_per_s": 0.1},
        "safety": {"name": "walls", "stop_time_s": 15, "gap_m": 0, "approach_per_s": 1, "dodge_m": 0},
        "actuators": {"max_force_n": 10},
        "slot_m": ["50 * sin(0.06 * t + 2 * i)", "50 * sin(0.05 * t + 3 * i)", "30 * sin(0.07 * t + i)"],
    },
    "followers": {
        "a": {"position_m": [60, 0, 0]},
        "b": {"position_m": [-30, 52, 0]},
        "c": {"position_m": [-30, -52, 9]},
    },
    "network": {"topology": {"shape": "complete"}, "every_link": {"loss": 0.2, "delay_s": 2}},
}
REST = ["guidance", "law", "radio"]
APART = {"nav": {"tasks": ["navigation"]}, "main": {"tasks": REST}, "guard": {"tasks": ["safety"]}}
EACH_SECOND = {"obc": {"period_s": 1, "tasks": ["navigation", "guidance", "law", "safety", "radio"]}}
PUSH = {"disturbance_m_s2": [0.002, "0.002 * sign(sin(t / 9))", -0.002]}
ERRORS = {
    "noise": {"sensors.position_sigma_m": 0.05, "sensors.velocity_sigma_m_s": 0.002},
    "biases": {
        "sensors.position_bias_m": ["0.3 * sign(sin(t / 4))", 0.1, 0],
        "sensors.velocity_bias_m_s": [0, "0.01 * sign(sin(t / 3))", 0.005],
    },
    "disturbances": PUSH | {"disturbance_n": [0.2, 0.2, "-0.2 * sin(t)"], "actuators.bias_n": [0.1, 0.1, -0.1]},
    "weak thrusters": {"actuators.effectiveness": [0.95, "1 - 0.05 * (t > 30)", 0.95]},
    "light craft": {"believed.mass_kg": 53, "actuators.isp_s": 400, "actuators.dry_mass_kg": 30},
    "dead band": {"actuators.min_impulse_n_s": 0.4},
    "slow fixes": PUSH | {"sensors.period_s": 2.5, "sensors.outages_s": [[40, 44], [45, 47]]},
    "slow bus": PUSH
    | {"partitions": APART, "safety.max_speed_m_s": 4, "onboard_bus.delay_s": 2, "onboard_bus.outages_s": [[60, 63]]},
    "navigation reboots": PUSH
    | {"partitions": APART, "/events": [{"at_s": 50, "crash": "a.nav", "restart_after_s": 6}]},
    "out of step": PUSH
    | {
        "/tick_s": 0.25,
        "/duration_s": 80,
        "partitions": APART
        | {
            "nav": {"tasks": ["navigation"], "period_s": 0.75},
            "guard": {"tasks": ["safety"], "period_s": 2, "phase_s": 0.25},
        },
    },
    "law crashes": {"partitions": APART, "/events": [{"at_s": 30, "crash": "a.main"}]},
    "late thrust": {
        "/tick_s": 0.05,
        "partitions": {
            "obc": {"period_s": 1, "tasks": {t: {"execution_s": 0.012} for t in EACH_SECOND["obc"]["tasks"]}}
        },
    },
    "pulses": {
        "/tick_s": 0.02,
        "/duration_s": 60,
        "safety.max_speed_m_s": 4,
        "partitions": EACH_SECOND,
        "actuators.pwpf": {"gain": 20, "time_constant_s": 0.5},
    },
    "tumbling": {
        "inertia_kg_m2": [4, 4.2, 4.4],
        "attitude_mrp": [0.2, -0.3, 0.1],
        "relative_rate_rad_s": [0.01, 0.01, -0.005],
        "sensors.attitude.bias_rad": [0.01, 0, 0],
    },
    "other orbit": {
        "/orbit": {"semi_major_axis_km": 9000, "eccentricity": 0.26, "inclination_deg": 60},
        "/plant": {"j2": True},
        "believed.j2": False,
        "clock.offset_s": 200,
    },
    "low orbit": {
        "/orbit.semi_major_axis_km": 6560,
        "/plant": {"drag": True, "gravity_degree": 8, "sun_and_moon": True},
        "ballistic_coefficient_kg_m2": 10,
    },
    "chief": {
        "/chief": "z",
        "/followers.z": {"law": "coast", "safety": None, "partitions": None, "disturbance_n": [0.1, 0.2, 0.2]},
    },
}


def keyed(errors):
    return {key[1:] if key[0] == "/" else f"every_follower.{key}": value for key, value in errors.items()}


def tightened(changes):
    """With the least thrust and margin that `check` accepts, if any will do."""

    def budgets():
        judged = safety_assessment(load_scenario(PRESSED, changes)).judged.values()
        return [budget_of(each.detour.craft, each.craft.tuning) for each in judged]

    for _ in range(12):
        needed = max(each.braking.needed / each.braking.available for each in budgets())
        force_n = load_scenario(PRESSED, changes).followers["a"].actuators.max_force_n
        changes = changes | {"every_follower.actuators.max_force_n": force_n * needed * 1.002}
    for _ in range(2):
        margin_m = max(each.margin.needed for each in budgets()) * 1.001
        changes = changes | {"every_follower.safety.margin_m": margin_m}
    return changes


@pytest.fixture
def watched(monkeypatch):
    """Records the filter's anchor, and the age of the state that it last worked on."""
    run = SafetyRunner.run

    def noting_the_age(self):
        if state := self.board.ports.get("state"):
            self.part.age_s = self.board.time_s - state.time_s
        return run(self)

    def signals(self):
        return dict(zip("xyz", self.anchor, strict=True)) | {"age_s": self.age_s} if self.anchor else {}

    monkeypatch.setattr(SafetyRunner, "run", noting_the_age)
    monkeypatch.setattr(Walls, "signals", signals)


def share_of_the_margin_used(changes):
    """Flies it and holds it to what `check` promised. None if `check` promises nothing."""
    scenario = load_scenario(PRESSED, changes)
    assessment, used = safety_assessment(scenario), 0.0
    if any(pair.status != "protected" for pair in assessment.pairs if "z" not in pair.followers):
        return None
    summary, topics = fly_and_listen(PRESSED, changes)
    truth = dict(topics["/truth"])
    places = np.array([[message[name]["position_m"] for name in "abc"] for message in truth.values()])
    assert np.linalg.norm(places - np.roll(places, 1, axis=1), axis=2).min() >= 15
    for name, judged in assessment.judged.items():
        assert summary["followers"][name]["safety"]["infeasible_s"] == 0
        timing, tau = judged.craft.timing, judged.craft.tuning.stop_time_s
        tasks = (task for placement in scenario.placements[name] for task in placement.tasks)
        period, phase = next((task.period, task.phase) for task in tasks if task.name == "safety")
        for tick, message in topics["/estimates"]:
            signals = message.get(name, {}).get("signals", {})
            if "x" in signals and tick % period == phase and tick + period in truth:
                then = truth[tick + period][name]
                stop = np.add(then["position_m"], np.multiply(tau, then["velocity_m_s"]))
                used = max(used, np.linalg.norm(stop - [signals[axis] for axis in "xyz"]) / judged.budget.margin.needed)
                assert signals["age_s"] <= timing.age_s + 1e-6
    assert used <= 1
    return used


@pytest.mark.parametrize("errors", ERRORS)
@pytest.mark.usefixtures("watched")
def test_the_stop_point_keeps_within_the_margin_and_the_flag_stays_down(errors):
    used = share_of_the_margin_used(tightened(keyed(ERRORS[errors])))
    # Errors that keep one sign come close to their bound, so it is not met merely by being wide.
    assert used is not None and used > (0.7 if errors in ("biases", "disturbances", "weak thrusters", "chief") else 0)


@pytest.mark.slow
@pytest.mark.usefixtures("watched")
def test_so_it_does_under_errors_in_combination():
    draw, flown = random.Random(5), 0
    for seed in range(30):
        changes = {"seed": seed, "every_follower.safety.max_speed_m_s": draw.choice([3, 6])}
        chosen = draw.sample(sorted(set(ERRORS) - {"pulses", "late thrust", "low orbit", "out of step"}), 3)
        for errors in chosen:
            changes = keyed(ERRORS[errors]) | changes
        flown += share_of_the_margin_used(tightened(changes)) is not None
    assert flown >= 15


def test_with_a_quarter_less_thrust_than_it_asks_for_the_flag_does_go_up():
    changes = tightened(keyed(ERRORS["biases"]))
    changes["every_follower.actuators.max_force_n"] *= 0.75
    assert safety_assessment(load_scenario(PRESSED, changes)).judged["a"].statuses[4] == "not met"
    summary, _ = fly_and_listen(PRESSED, changes)
    assert any(each["safety"]["infeasible_s"] for each in summary["followers"].values())


def test_a_craft_whose_law_is_dead_flies_on_until_it_cannot_brake():
    guard = {"main": {"tasks": ["guidance", "law"]}, "guard": {"tasks": ["navigation", "safety", "radio"]}}
    changes = {"duration_s": 6000, "record.every_s": 100, "every_follower.partitions": guard}
    changes |= {"every_follower.actuators.max_force_n": 7.5, "every_follower.slot_m": None}
    changes |= {"followers.a.slot_m": [100, 0, 0], "network.every_link": None}
    assert safety_assessment(load_scenario(PRESSED, changes)).pairs[0].status == "protected"
    changes["events"] = [{"at_s": 5, "crash": "a.main"}]
    assessment = safety_assessment(load_scenario(PRESSED, changes))
    assert assessment.pairs[0].status == "not known"
    a = fly_and_listen(PRESSED, changes)[0]["followers"]["a"]
    assert a["safety"]["infeasible_s"] > 0 and a["final_position_m"][0] > assessment.judged["a"].detour.covered_m
