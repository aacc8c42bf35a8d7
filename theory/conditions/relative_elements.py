"""This law has no theorem. These are the assumptions of its equations, and the limits of its planner."""

from collections.abc import Iterator, Sequence
from itertools import combinations, groupby
from math import cos, inf, pi, radians, sin, tau

import numpy as np

from ...bus.links.impairments import bounded
from ...core.element_slots import bind_elements
from ...maths.gravity import EARTH_RADIUS_M, J2
from ...nodes.laws.relative_elements import FIX_GAP_ORBITS, LONGEST_BURN_ORBITS
from ...scenarios.checks.elements import NEAR_CIRCULAR, NEAR_EQUATORIAL_DEG
from ...scenarios.facts.links import longest_delay_s
from ...scenarios.facts.sampling import number, sample_times, sampled
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...topologies.edges import Edge, few
from ._facts import assumed, heard_edges, judged, period_s

_NAME = "relative-elements"
_APART_M = 1.0  # the least radial-normal distance that counts as one, where none is required
_MOST_PAIRS = 500
_M_PER_S = 7500.0  # of error along the track, for a second between two clocks


def conditions(scenario: Scenario, followers: Sequence[str]) -> Iterator[Finding]:
    deputies = [name for name in followers if name != scenario.settings.chief]
    if not deputies:
        return
    edges = [edge for edge in heard_edges(scenario, deputies) if edge[0] in followers]
    yield _graph(scenario, deputies, edges)
    yield _orbit(scenario)
    slots = {name: _slot(scenario, name) for name in deputies}
    yield _separation(scenario, slots)
    drifting = [name for name, slot in slots.items() if _drift_mismatch_m(scenario, slot) > 1.0]
    mismatch = [f"that of {few(drifting)} does not"] if drifting else []
    yield assumed(_NAME, "slots", "a slot's da must match the rate of its dlambda, and so be 0 at rest", mismatch)
    yield _thrust(scenario, slots)

    limit_s = scenario.orbit.period_s * min(scenario.followers[name].law.settings.silence_orbits for name in deputies)
    stops = f"burns stop when the newest word of the chief is {limit_s:.0f} s old"
    delay_s = max([longest_delay_s(scenario, edges), *_event_delays_s(scenario, edges)])
    yield judged(_NAME, "delay", delay_s < limit_s, f"{stops}; the longest delay of one link is {delay_s:.4g} s")
    gap_s = max((_longest_gap_s(scenario, edge) for edge in edges), default=0.0)
    text = f"{stops}; the longest cut, outage, total loss or time between windows of one link is {gap_s:.4g} s"
    yield judged(_NAME, "silence", gap_s < limit_s, text)
    yield assumed(_NAME, "fixes", "two craft's fixes must be comparable at one instant", _timing(scenario, edges))


def _graph(scenario: Scenario, deputies: Sequence[str], edges: Sequence[Edge]) -> Finding:
    reached = {scenario.settings.chief}
    while more := {receiver for sender, receiver in edges if sender in reached} - reached:
        reached |= more
    text = f"links between craft that fly this law must lead from {scenario.settings.chief} to every deputy"
    if cut_off := [name for name in deputies if name not in reached]:
        return judged(_NAME, "graph", False, f"{text}; none reaches {few(cut_off)}, which will never burn")
    return judged(_NAME, "graph", True, text)


def _orbit(scenario: Scenario) -> Finding:
    orbit = scenario.orbit
    departures = {
        f"an eccentricity of {orbit.eccentricity:.3g}": orbit.eccentricity > NEAR_CIRCULAR,
        f"an inclination of {orbit.inclination_deg:.4g} degrees": abs(90 - orbit.inclination_deg)
        > 90 - NEAR_EQUATORIAL_DEG,
    }
    found = [text for text, present in departures.items() if present]
    return assumed(_NAME, "orbit", "the equations are for a near-circular, inclined orbit", found)


def _slot(scenario: Scenario, name: str) -> np.ndarray:
    """By time: the six elements, and their rates."""
    formulas = scenario.followers[name].slot_elements_m
    assert formulas
    at = bind_elements(formulas, number(scenario, name), name, derivatives=1)
    return np.array([at(t) for t in [0.0, *sample_times(scenario, 200)]])


def _separation(scenario: Scenario, slots: dict[str, np.ndarray]) -> Finding:
    """Along the straight line from each sample of the slots to the next, which is how the law crosses a jump."""
    paths = {name: slot[:, :6] for name, slot in slots.items()}
    paths[str(scenario.settings.chief)] = np.zeros_like(next(iter(paths.values())))
    pairs = sorted(combinations(paths, 2), key=lambda pair: abs(paths[pair[0]][0, 2:] - paths[pair[1]][0, 2:]).sum())
    least = {(a, b): _least_radial_normal_m(paths[a] - paths[b]) for a, b in pairs[:_MOST_PAIRS]}
    pair = min(least, key=least.__getitem__)
    needed_m = scenario.settings.require.min_radial_normal_separation_m or _APART_M
    text = (
        f"the slots should keep every pair {needed_m:g} m apart whatever its error along the track; "
        f"those of {pair[0]} and {pair[1]} keep {least[pair]:.0f} m"
    )
    return judged(_NAME, "separation", least[pair] >= needed_m, text)


def _least_radial_normal_m(path: np.ndarray) -> float:
    moved = np.append(True, (np.diff(path[:, [0, 2, 3, 4, 5]], axis=0) != 0).any(axis=1))
    corners = path[moved]
    corners = np.vstack([corners, corners[-1:]])
    u = np.linspace(0, tau, 720, endpoint=False)[:, np.newaxis]
    da, _, dex, dey, dix, diy = corners.T
    points = da - dex * np.cos(u) - dey * np.sin(u) + 1j * (dix * np.sin(u) - diy * np.cos(u))
    start, step = points[:, :-1], np.diff(points, axis=1)
    share = np.clip(-(start * step.conj()).real / np.maximum(abs(step) ** 2, 1e-30), 0, 1)
    return float(abs(start + share * step).min())


def _drift_mismatch_m(scenario: Scenario, slot: np.ndarray) -> float:
    return float(abs(slot[:, 0] + slot[:, 7] / (1.5 * scenario.orbit.mean_motion_rad_s)).max())


def _thrust(scenario: Scenario, slots: dict[str, np.ndarray]) -> Finding:
    orbit, n = scenario.orbit, scenario.orbit.mean_motion_rad_s
    gamma = J2 / 2 * (EARTH_RADIUS_M / (1000 * orbit.semi_major_axis_km)) ** 2 if scenario.settings.plant.oblate else 0
    tilt, needs, limits = radians(orbit.inclination_deg), {}, {}
    for name, slot in slots.items():
        turn_m = 3 * pi * gamma * abs(5 * cos(tilt) ** 2 - 1) * np.hypot(slot[:, 2], slot[:, 3]).max()
        swing_m = 6 * pi * gamma * sin(tilt) ** 2 * abs(slot[:, 4]).max()
        craft = scenario.followers[name]
        needs[name] = n * float(max(turn_m / 2, swing_m))
        limits[name] = (craft.actuators.max_force_n or inf) / craft.mass_kg * LONGEST_BURN_ORBITS * orbit.period_s
    who = max(needs, key=lambda name: (needs[name] / limits[name], needs[name]))
    text = f"undoing an orbit of J2's drift takes {who} {1000 * needs[who]:.2g} mm/s, drag aside"
    if limits[who] < inf:
        text += f"; its longest burn gives {1000 * limits[who]:.3g} mm/s"
    return judged(_NAME, "thrust", needs[who] <= limits[who], text)


def _event_delays_s(scenario: Scenario, edges: Sequence[Edge]) -> Iterator[float]:
    for event in scenario.settings.events:
        reached = event.kind == "delay" and event.at_s < scenario.settings.duration_s
        if reached and event.delay_s is not None and set(edges).intersection(event.targets(scenario.wiring)[1]):
            yield event.delay_s


def _total_losses(scenario: Scenario, edge: Edge) -> Iterator[tuple[float, float]]:
    """The windows in which the link's `loss` is 1, as far as samples show them."""
    link, end_s = scenario.links[edge], scenario.settings.duration_s
    if link.bursts and link.bursts.loss < 1:  # which replaces the link's
        return
    times = [0.0, *(sample_times(scenario, len(scenario.links)) if link.loss.number is None else ()), end_s]
    loss = bounded(link.loss, number(scenario, edge[0]), "loss", most=1.0)
    for total, group in groupby(sampled(lambda t: (t, loss(t)), times).tolist(), key=lambda row: row[1] >= 1):
        if total:
            during = [t for t, _ in group]
            yield during[0], during[-1]


def _longest_gap_s(scenario: Scenario, edge: Edge) -> float:
    link, end_s = scenario.links[edge], scenario.settings.duration_s
    windows = [*link.outages_s, *_total_losses(scenario, edge)]
    for event in scenario.settings.events:
        if event.kind in ("cut", "silence", "split") and edge in event.targets(scenario.wiring)[1]:
            restores = [
                other.at_s
                for other in scenario.settings.events
                if event.cut
                and other.restore
                and other.at_s >= event.at_s
                and edge in other.targets(scenario.wiring)[1]
            ]
            windows.append((event.at_s, min([inf if event.for_s is None else event.at_s + event.for_s, *restores])))
    gaps_s, since_s, reached_s = [], -inf, -inf
    for from_s, until_s in sorted(windows):  # those that touch are one silence
        since_s, reached_s = from_s if from_s > reached_s else since_s, max(reached_s, until_s)
        gaps_s.append(min(reached_s, end_s) - since_s)
    return max([link.send_period_s or 0.0, link.duty.period_s - link.duty.on_s if link.duty else 0.0, *gaps_s])


def _timing(scenario: Scenario, edges: Sequence[Edge]) -> list[str]:
    found, apart_s = [], 0.0
    for sender, receiver in edges:
        theirs, ours = scenario.followers[sender], scenario.followers[receiver]
        offset_s, drift = theirs.clock.offset_s - ours.clock.offset_s, theirs.clock.drift_ppm - ours.clock.drift_ppm
        apart_s = max(apart_s, abs(offset_s), abs(offset_s + 1e-6 * drift * scenario.settings.duration_s))
        own_s, other_s = (
            max(scenario.followers[name].sensors.period_s or 0.0, period_s(scenario, name))
            for name in (receiver, sender)
        )
        if own_s != other_s and own_s > FIX_GAP_ORBITS * scenario.orbit.period_s:
            found.append(f"{receiver}'s fixes are {own_s:g} s apart, which is too far to interpolate")
    if apart_s:
        found.append(f"clocks differ by {apart_s:.3g} s, which looks like {apart_s * _M_PER_S:.3g} m along the track")
    return list(dict.fromkeys(found))
