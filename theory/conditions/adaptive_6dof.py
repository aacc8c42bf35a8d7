"""Zhang, Ye, Biggs and Sun, Advances in Space Research, 2019: Theorems 1 and 2. Neither bounds the separation."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.inertia import inertia_matrix
from ...nodes.laws.adaptive_6dof import Adaptive6Dof
from ...scenarios.facts.links import lateness
from ...scenarios.facts.sampling import course, number, sample_times
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...topologies.edges import few
from ._avoidance import avoidance, weight_of_others
from ._facts import assumed, degrees, heard_edges, idealisations, judged, period_s, strangers
from ._tracking import alike, believed_mass_kg, disturbing_n, holding, holding_m_s2

NAME = "adaptive-6dof"
_POSITIVE = ("theta2", "k1_n_s_m", "k2_n", "attitude_theta2", "attitude_k1_n_m_s", "attitude_k2_n_m")
_ADAPTATION = ("mass_adaptation", "inertia_adaptation")


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    with np.errstate(all="ignore"):
        found = list(_coordination(scenario, followers))
        forces_n = disturbing_n(scenario, followers)
        others = weight_of_others(scenario, followers)
        for subject, gains, names in alike(scenario, followers):
            found.append(_gains(subject, gains))
            found += _switching(subject, scenario, gains, {name: forces_n[name] for name in names})
            found += holding(subject, scenario, names)
            found.append(_sampling(subject, scenario, gains, {name: others[name] for name in names}))
        found += avoidance(NAME, scenario, followers)
    yield from found
    yield from idealisations(NAME, scenario, followers)
    yield from strangers(NAME, scenario, followers)


def _gains(subject: str, gains: Adaptive6Dof.Settings) -> Finding:
    zero = [key for key in (*_POSITIVE, *_ADAPTATION) if not getattr(gains, key)]
    text = f"alpha, {gains.alpha:.3g}, must be between 0.5 and 1, and every gain above 0"
    return judged(subject, "gains", gains.alpha > 0.5 and not zero, f"{text}; {few(zero)} is 0" if zero else text)


def _coordination(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    edges, laws = heard_edges(scenario, followers), {name: scenario.followers[name].law.settings for name in followers}
    own, neighbour = min(law.k_own for law in laws.values()), max(law.k_neighbour for law in laws.values())
    yield judged(NAME, "coupling", own >= neighbour, f"k_own, {own:g}, must be at least k_neighbour, {neighbour:g}")
    if not (edges and neighbour):
        return
    uneven = [f"{a}->{b}" for (a, b), weight in edges.items() if scenario.weights.get((b, a), 1.0) != weight]
    text = "links may switch, run one way and leave the graph split, but a weight other than 1 needs an equal one back"
    yield assumed(NAME, "graph", text, [f"none for {few(uneven)}"] if uneven else [])
    into, others = degrees(edges)[0], weight_of_others(scenario, followers)
    sides = [
        (min(law.k1_n_s_m, law.attitude_k1_n_m_s) + law.k_own * others[name], law.k_neighbour * into[name])
        for name, law in laws.items()
    ]
    damping, heard = min(sides, key=lambda pair: pair[0] - pair[1])
    verdict = "no delay destabilises the surfaces" if damping > heard else "this test says nothing of delays"
    margin = f"a follower's own damping is {damping:g} against {heard:g} from its neighbours, so {verdict}"
    late = [f"{delay}; {margin}" for delay in lateness(scenario, edges)]
    yield assumed(NAME, "delay", "the proof has neighbours' data arrive at once", late)


def _switching(
    subject: str, scenario: Scenario, gains: Adaptive6Dof.Settings, forces_n: dict[str, float]
) -> Iterator[Finding]:
    times, force_n, torque_n_m = sample_times(scenario, len(forces_n)), 0.0, 0.0
    for name, disturbing in forces_n.items():
        craft, estimate_kg = scenario.followers[name], gains.initial_mass_kg or believed_mass_kg(scenario, name)
        wrong = holding_m_s2(scenario, name) * craft.mass_kg - holding_m_s2(scenario, name, believed=True) * estimate_kg
        force_n = max(force_n, disturbing + float(abs(wrong).max()))
        formulas = (*craft.disturbance_torque_n_m, *craft.actuators.torque_bias_n_m)
        torques = course(formulas, number(scenario, name), times)[0].reshape(-1, 2, 3).sum(axis=1)
        torque_n_m = max(torque_n_m, 4 * float(abs(torques).max(initial=0.0)))  # P^T is at most 4
    text = f"k2_n, {gains.k2_n:g} N, must exceed the disturbance and the model's error at the slot, {force_n:.3g} N"
    yield judged(subject, "disturbance", gains.k2_n > force_n, text)
    text = (
        f"attitude_k2_n_m, {gains.attitude_k2_n_m:g}, must exceed 4 times the disturbing torque, {torque_n_m:.3g} N m"
    )
    yield judged(subject, "torque", gains.attitude_k2_n_m > torque_n_m, text)


def _sampling(subject: str, scenario: Scenario, gains: Adaptive6Dof.Settings, others: dict[str, float]) -> Finding:
    steepest, loads = gains.alpha * gains.floor**gains.alpha / gains.floor, []
    for name, weight in others.items():
        craft, coupling = scenario.followers[name], gains.k_own * weight
        assert craft.inertia_kg_m2 is not None
        least_kg_m2 = float(np.linalg.eigvalsh(inertia_matrix(craft.inertia_kg_m2))[0])
        moving = gains.theta1_per_s + gains.theta2 * steepest
        moving += (gains.k1_n_s_m + coupling + gains.k2_n / gains.epsilon) / craft.mass_kg
        turning = gains.attitude_theta1_per_s + gains.attitude_theta2 * steepest
        turning += (gains.attitude_k1_n_m_s + coupling + gains.attitude_k2_n_m / gains.epsilon) / (16 * least_kg_m2)
        loads.append(period_s(scenario, name) * max(moving, turning))
    load = max(loads)
    text = f"the law's period times its largest gain is {load:.3g}: below 2 it is stable, and below 1 it cannot ring"
    return Finding(subject, "tick", "met" if load <= 1 else "warning" if load < 2 else "not met", text)
