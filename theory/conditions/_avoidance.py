"""What can be said beforehand of the collision avoidance of Zhang 2019. None of it is a guarantee."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from math import inf
from typing import Any

import numpy as np

from ...core.inertia import inertia_matrix
from ...maths.attitude import mrp_rate, shortest
from ...nodes.laws.adaptive_6dof import Adaptive6Dof
from ...scenarios.facts.links import link_faults
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...topologies.edges import few
from ._facts import assumed, heard_edges, initial_errors, judged
from ._tracking import alike, believed_mass_kg, nearest, slot_path, unheard

_MOST_SCREENED = 30  # followers
_STEPS = 1000


def avoidance(law: str, scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    if len(scenario.followers) < 2:
        return
    avoiding = []
    for subject, gains, names in alike(scenario, followers):
        if not gains.k_avoid_n_m:
            yield Finding(subject, "separation", "warning", "k_avoid_n_m is 0, so nothing keeps the craft apart")
            continue
        avoiding += names
        start_m, slots_m = nearest(scenario, names)
        text = f"starts, {start_m:.4g} m apart, must be beyond {gains.collision_m:g} m,"
        text += f" and slots, {slots_m:.4g} m, beyond {gains.avoid_within_m:g} m"
        yield judged(subject, "distances", start_m > gains.collision_m and slots_m > gains.avoid_within_m, text)
        yield from (_sensor if gains.avoidance == "sensor" else _links)(subject, scenario, gains, names)
    if avoiding:
        text = f"Theorem 2 needs the repulsion below a bound that starts at {_bound_n(scenario, followers):.2g} N and"
        text += " falls to 0. It is about convergence, and guarantees no distance even where it holds"
        yield Finding(law, "separation", "outside the theorem", text)
        yield from _braking(law, scenario, avoiding)


def weight_of_others(scenario: Scenario, followers: Sequence[str]) -> dict[str, float]:
    """For each of these, the summed weights of all the other followers, where one with no edge to it weighs 1."""
    totals = dict.fromkeys(followers, len(scenario.followers) - 1.0)
    for (_, receiver), weight in heard_edges(scenario, totals).items():
        totals[receiver] += weight - 1
    return totals


def _sensor(subject: str, scenario: Scenario, gains: Any, names: Sequence[str]) -> Iterator[Finding]:
    sensors = {name: scenario.followers[name].sensors.relative for name in names}
    short = [name for name, sensor in sensors.items() if not sensor or sensor.range_m < gains.avoid_within_m]
    text = f"avoidance needs sensors.relative with a range of {gains.avoid_within_m:g} m"
    yield judged(subject, "avoidance", not short, f"{text}; none on {few(short)}" if short else text)


def _links(subject: str, scenario: Scenario, gains: Any, names: Sequence[str]) -> Iterator[Finding]:
    missing = unheard(scenario, names, Adaptive6Dof.Message._fields)
    text = "avoidance needs a link from every other follower"
    yield judged(subject, "avoidance", not missing, f"{text}: {missing} are missing" if missing else text)
    edges = heard_edges(scenario, names)
    faults = link_faults(scenario, edges)
    injected = scenario.settings.events or any(scenario.links[edge].outages_s for edge in edges)
    if (scenario.topology.always_within_m or 0) >= gains.avoid_within_m and not injected:
        faults = [fault for fault in faults if fault != "links that go down"]
    if nearest(scenario, names)[0] < gains.avoid_within_m:
        faults.append("craft that start within that range, unseen until their first message")
    text = f"the proof takes positions within {gains.avoid_within_m:g} m as known at once"
    yield assumed(subject, "avoidance", text, faults)


def _bound_n(scenario: Scenario, followers: Sequence[str]) -> float:
    """(39) at t = 0."""
    surfaces, masses, k1 = [], [], inf
    for name in followers:
        craft, (e, e_dot) = scenario.followers[name], initial_errors(scenario, name)
        assert craft.inertia_kg_m2 is not None
        gains, s = craft.law.settings, shortest(craft.attitude_mrp)
        q = s * gains.attitude_theta1_per_s + s.sig(gains.alpha) * gains.attitude_theta2
        surfaces += [*(e_dot + e * gains.theta1_per_s + e.sig(gains.alpha) * gains.theta2)]
        surfaces += [*(mrp_rate(s, craft.relative_rate_rad_s) + q)]
        masses += [craft.mass_kg, *np.linalg.eigvalsh(inertia_matrix(craft.inertia_kg_m2)) * 16 / (1 + s.dot(s)) ** 2]
        k1 = min(k1, gains.k1_n_s_m, gains.attitude_k1_n_m_s)
    return float(k1 * np.linalg.norm(surfaces) * min(masses) / (len(followers) * max(masses)))


def _braking(law: str, scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    """Whether a pair on course to collide can stop, from where the repulsion saturates the thrusters."""
    names = [name for name in followers if scenario.followers[name].actuators.max_force_n]
    if len(names) > _MOST_SCREENED:
        yield Finding(law, "braking", "warning", f"braking distances are screened for up to {_MOST_SCREENED} followers")
    if not 2 <= len(names) <= _MOST_SCREENED:
        return
    crafts, (step_s, paths) = [scenario.followers[name] for name in names], _unhindered(scenario, names)
    limits_n = [craft.actuators.max_force_n or inf for craft in crafts]
    full_m = [_saturates_at_m(craft.law.settings, limit) for craft, limit in zip(crafts, limits_n, strict=True)]
    encounters = []
    for a, b in combinations(range(len(names)), 2):
        apart_m, from_m = np.linalg.norm(paths[:, a] - paths[:, b], axis=1), min(full_m[a], full_m[b])
        collision_m = max(crafts[at].law.settings.collision_m for at in (a, b))
        if (apart_m[1:] <= collision_m).any():
            first = np.argmax(apart_m[1:] <= max(from_m, collision_m))
            speed = max(0.0, float(apart_m[first] - apart_m[first + 1]) / step_s)
            needs_m = speed * speed / (2 * (limits_n[a] / crafts[a].mass_kg + limits_n[b] / crafts[b].mass_kg))
            has_m = min(from_m, float(apart_m[0])) - collision_m
            encounters.append((needs_m - has_m, f"{names[a]} and {names[b]}", speed, needs_m, has_m))
    if not encounters:
        yield Finding(law, "braking", "met", "a rough screen, and no guarantee: no pair is on course to collide")
        return
    lacks_m, pair, speed, needs_m, has_m = max(encounters)
    text = f"a rough screen, and no guarantee: {pair} close at about {speed:.2g} m/s, need {needs_m:.3g} m to stop,"
    yield Finding(law, "braking", "met" if lacks_m < 0 else "warning", f"{text} and have {has_m:.3g} m")


def _saturates_at_m(gains: Adaptive6Dof.Settings, limit_n: float) -> float:
    distances = np.linspace(gains.avoid_within_m, gains.collision_m, 500)
    return float(next((d for d in distances if gains.repulsion_n_m(d) * d >= limit_n), gains.collision_m))


def _unhindered(scenario: Scenario, names: Sequence[str]) -> tuple[float, Any]:
    """The step, and positions by time and follower, of point masses under the law's feedback with no repulsion."""
    crafts, edges = [scenario.followers[name] for name in names], heard_edges(scenario, names)
    laws, others = [craft.law.settings for craft in crafts], weight_of_others(scenario, names)
    theta1, theta2, alpha, k1, k2, k_own, k_neighbour = (
        np.array([[getattr(law, key)] for law in laws])
        for key in ("theta1_per_s", "theta2", "alpha", "k1_n_s_m", "k2_n", "k_own", "k_neighbour")
    )
    mass, estimate, limit, degree = np.array(
        [
            (
                craft.mass_kg,
                law.initial_mass_kg or believed_mass_kg(scenario, name),
                craft.actuators.max_force_n,
                others[name],
            )
            for name, craft, law in zip(names, crafts, laws, strict=True)
        ]
    ).T[:, :, np.newaxis]
    hears = np.array([[edges.get((a, b), 0.0) for a in names] for b in names])
    step_s = min(scenario.settings.duration_s, 6 / theta1.min()) / _STEPS  # by then the errors have all but gone
    e, e_dot = np.array([initial_errors(scenario, name) for name in names]).transpose(1, 0, 2)
    errors = []
    for _ in range(_STEPS):
        errors.append(e)
        s = e_dot + theta1 * e + theta2 * np.sign(e) * abs(e) ** alpha
        q_dot = (theta1 + alpha * theta2 * np.maximum(abs(e), 1e-2) ** (alpha - 1)) * e_dot
        gain = k1 + k_own * degree + k2 / (np.linalg.norm(s, axis=1, keepdims=True) + 1e-2)
        change = np.clip(k_neighbour * (hears @ s) - gain * s - estimate * q_dot, -limit, limit) / mass * step_s
        e, e_dot = e + (e_dot + change / 2) * step_s, e_dot + change
    times = (np.arange(_STEPS) * step_s).tolist()
    return step_s, np.array(errors) + np.stack([slot_path(scenario, name, times)[:, 0] for name in names], axis=1)
