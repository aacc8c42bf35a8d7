"""Facts for the laws under which each follower tracks its own slot: distances, steady forces and sampled loops."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from math import inf
from typing import Any

import numpy as np

from ...core.orbits import Ephemeris
from ...maths.formulas import FormulaError, varies
from ...scenarios.facts.sampling import number
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...topologies.edges import few
from ._facts import disturbance, heard_edges, judged, period_s

_HORIZON_S = 6000.0  # about one low orbit: slots and steady forces are looked at over no longer than this


def alike(scenario: Scenario, followers: Sequence[str], part: str = "law") -> Iterator[tuple[str, Any, list[str]]]:
    """For each distinct setting of the part: a subject for its findings, the settings, and who flies them."""
    groups: dict[Any, list[str]] = {}
    for name in followers:
        groups.setdefault(getattr(scenario.followers[name], part).settings, []).append(name)
    subject = getattr(scenario.followers[followers[0]], part).name
    for settings, names in groups.items():
        yield f"{subject} ({few(names)})" if len(groups) > 1 else subject, settings, names


def believed_mass_kg(scenario: Scenario, name: str) -> float:
    follower = scenario.followers[name]
    return follower.believed.mass_kg or follower.mass_kg


def slot_path(scenario: Scenario, name: str, times: Sequence[float]) -> Any:
    """An array by time, order of derivative (0 to 2) and axis. It is NaN where the slot has no value."""
    i = number(scenario, name)
    moves = scenario.followers[name].slot_elements_m or varies(scenario.slot(name), i)
    at, path = scenario.planned_slot(name, i, derivatives=2), np.full((len(times), 9), np.nan)
    for row, t in enumerate(times if moves else times[:1]):
        try:
            path[row if moves else slice(None)] = at(t)
        except FormulaError:  # `check` reports it
            continue
    return path.reshape(-1, 3, 3)


@lru_cache(maxsize=1)
def _slots(scenario: Scenario) -> tuple[list[float], dict[str, Any]]:
    count = max(5, min(200, 4000 // len(scenario.followers)))
    times = np.linspace(0, min(scenario.settings.duration_s, _HORIZON_S), count).tolist()
    return times, {name: slot_path(scenario, name, times) for name in scenario.followers}


def nearest(scenario: Scenario, followers: Sequence[str]) -> tuple[float, float]:
    """The least distance from one of these to any other follower: at the start, and between their slots."""
    starts, slots = _gaps(scenario)
    rows = [number(scenario, name) - 1 for name in followers]
    return float(starts[rows].min()), float(slots[rows].min())


@lru_cache(maxsize=1)
def _gaps(scenario: Scenario) -> tuple[Any, Any]:
    def least(paths: Any) -> Any:
        with np.errstate(all="ignore"):
            gaps = (np.linalg.norm(np.delete(paths, at, axis=0) - own, axis=2) for at, own in enumerate(paths))
            return np.array([np.fmin.reduce(each, axis=None, initial=inf) for each in gaps])

    starts = np.array(list(scenario.starts.values()))[:, np.newaxis]
    return least(starts), least(np.array([path[:, 0] for path in _slots(scenario)[1].values()]))


def holding_m_s2(scenario: Scenario, name: str, believed: bool = False) -> Any:
    """The thrust per kilogram that keeps the follower on its slot, by time and axis, in truth or by its own model."""
    j2 = scenario.followers[name].believed.j2 if believed else None
    fields = _fields(scenario, scenario.settings.plant.oblate if j2 is None else j2)
    path = _slots(scenario)[1][name]
    with np.errstate(all="ignore"):
        natural = [field(*p, *v) for field, (p, v, _) in zip(fields, path, strict=True)]
        return np.nan_to_num(path[:, 2] - natural, nan=0.0, posinf=0.0, neginf=0.0)


@lru_cache(maxsize=2)
def _fields(scenario: Scenario, j2: bool) -> list[Any]:
    return list(map(Ephemeris(scenario.orbit, j2).field, _slots(scenario)[0]))


def holding(subject: str, scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    """Whether the thrusters can hold the slots at all, for the follower that has least to spare."""
    forces = []
    for name in followers:
        craft = scenario.followers[name]
        if limit_n := craft.actuators.max_force_n:
            need_n = float(abs(holding_m_s2(scenario, name)).max()) * craft.mass_kg
            forces.append((need_n / limit_n, name, need_n, limit_n))
    if forces:
        share, name, need_n, limit_n = max(forces)
        text = f"holding {name}'s slot takes up to {need_n:.3g} N on an axis, and it has {limit_n:g} N"
        yield judged(subject, "steady force", share < 1, text)


def unheard(scenario: Scenario, followers: Sequence[str], fields: Sequence[str]) -> int:
    """How many links are missing for each of these to get those fields from every other follower."""
    sending = {
        name
        for name, craft in scenario.followers.items()
        if set(fields) <= set(getattr(craft.law.code.Message, "_fields", ()))
    }
    heard = sum(sender in sending for sender, _ in heard_edges(scenario, followers))
    return len(followers) * (len(scenario.followers) - 1) - heard


def sampled_loop(subject: str, scenario: Scenario, loops: Mapping[str, tuple[float, float]]) -> Finding:
    """For e'' = -k e - c e' with the force held over the law's period. `loops` has k and c by follower."""
    limits = {name: min(2 / c, 2 * c / k if k else inf) if c else 0.0 for name, (k, c) in loops.items()}
    name = min(limits, key=lambda name: limits[name] / period_s(scenario, name))
    step_s, most_s = period_s(scenario, name), limits[name]
    text = f"near its slot {name}'s loop is stable at periods below {most_s:.3g} s, and the law runs every {step_s:g} s"
    return judged(subject, "tick", step_s < most_s, text)


def observer_periods_s(scenario: Scenario, name: str) -> tuple[float, float]:
    """How often the observer runs, and how often it has a new state."""
    craft, step_s = scenario.followers[name], period_s(scenario, name, "observer")
    fix_s = 0.0 if craft.navigation else craft.sensors.period_s or 0.0
    return step_s, max(step_s, fix_s, period_s(scenario, name, "navigation"))


def disturbing_n(scenario: Scenario, followers: Sequence[str]) -> dict[str, float]:
    """By follower, a bound on one axis of the disturbing force. No drag."""
    bounds = disturbance(scenario, followers)
    return {name: bound * scenario.followers[name].mass_kg for name, (bound, _) in bounds.items()}


def terminal_loops(
    scenario: Scenario, followers: Sequence[str], gain_n_m: float, w_s: float
) -> dict[str, tuple[float, float]]:
    """For `sampled_loop`, under the force -gain (e + w e') - m e' / w."""
    masses = {name: (scenario.followers[name].mass_kg, believed_mass_kg(scenario, name)) for name in followers}
    return {name: (gain_n_m / true, (gain_n_m * w_s + mass / w_s) / true) for name, (true, mass) in masses.items()}
