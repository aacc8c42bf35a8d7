"""Slots that two followers share, and slots that take thrust to hold."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from math import cos, sin

from ...core.notices import Notice
from ...core.orbits import Ephemeris
from ...maths.formulas import FormulaError, bind
from ...maths.vectors import ZERO, Vec3, vec
from ...topologies.edges import few
from ..scenario import Scenario

_UNEXPECTED_M_S = 0.02  # an orbit, for a slot that the Clohessy-Wiltshire equations hold for nothing
_COSTLY_M_S = 0.5  # over the run, for a fixed slot
_MOST_SAMPLES = 2000  # of all slots together


@dataclass(frozen=True)
class SlotCost:
    """The delta-v that keeps a craft on its slot in two-body gravity, with no disturbance and no error."""

    follower: str
    orbit_m_s: float
    run_m_s: float
    linear_orbit_m_s: float  # by the Clohessy-Wiltshire equations
    fixed_at_m: Vec3 | None


def shared_slots(scenario: Scenario) -> Iterator[Notice]:
    holders = defaultdict[tuple[float | None, ...], list[str]](list)
    for name, follower in scenario.followers.items():
        holders[tuple(formula.number for formula in follower.slot_elements_m or scenario.slot(name))].append(name)
    for slot, names in holders.items():
        if None not in slot and names[1:]:
            yield Notice(
                "warning", "scenario", f"{few(names)} have the same {'slot_m' if len(slot) == 3 else 'slot_elements_m'}"
            )


def slot_costs(scenario: Scenario) -> list[SlotCost]:
    """Of the followers that steer, the costliest first. It is a mean over the run, or an orbit for a fixed slot."""
    orbit, duration_s = scenario.orbit, scenario.settings.duration_s
    ephemeris, n, costs = Ephemeris(orbit), orbit.mean_motion_rad_s, []
    count = max(8, min(64, _MOST_SAMPLES // len(scenario.followers)))
    for i, (name, follower) in enumerate(scenario.followers.items(), 1):
        if follower.law.name == "coast" or follower.slot_elements_m:  # such a slot is a free orbit
            continue
        numbers = [formula.number for formula in scenario.slot(name)]
        try:
            if None in numbers:
                slot = bind(scenario.slot(name), i, name, derivatives=2)
                path = {t: slot(t) for t in _spread(duration_s, count)}
            else:
                times_s = _spread(orbit.period_s, count if orbit.eccentricity else 1)
                path = dict.fromkeys(times_s, (*(number or 0.0 for number in numbers), *ZERO, *ZERO))
            true = linear = 0.0
            for t, values in path.items():
                p, v, a = vec(values[:3]), vec(values[3:6]), vec(values[6:])
                true += (a - ephemeris.natural_acceleration(t, p, v)).norm() / len(path)
                linear += (a - Vec3(3 * n * n * p.x + 2 * n * v.y, -2 * n * v.x, -n * n * p.z)).norm() / len(path)
        except (FormulaError, ArithmeticError):
            continue  # the flight names it, and so does `formula_errors`
        places = {values[:3] for values in path.values()}
        fixed_at = vec(places.pop()) if len(places) == 1 else None
        costs.append(SlotCost(name, true * orbit.period_s, true * duration_s, linear * orbit.period_s, fixed_at))
    return sorted(costs, key=lambda cost: -cost.orbit_m_s)


def costly_slots(scenario: Scenario) -> Iterator[Notice]:
    """Where the cost is likely to surprise. A slot that moves off a free orbit is taken for a manoeuvre."""
    allowed_m_s = scenario.settings.require.max_delta_v_m_s
    costly = [
        cost
        for cost in slot_costs(scenario)
        if cost.orbit_m_s > max(_UNEXPECTED_M_S, 10 * cost.linear_orbit_m_s)
        or (cost.fixed_at_m and cost.run_m_s > _COSTLY_M_S)
        or (allowed_m_s and cost.run_m_s > allowed_m_s)
    ]
    if costly:
        worst = costly[0]
        text = describe_cost(worst)
        if allowed_m_s:
            text += f", of the {allowed_m_s:g} m/s allowed"
        yield Notice("warning", few((cost.follower for cost in costly), 3), f"{text}: {_reason(scenario, worst)}")


def describe_cost(cost: SlotCost) -> str:
    orbit, run = (f"{float(f'{value:.2g}'):g} m/s" for value in (cost.orbit_m_s, cost.run_m_s))
    return f"holding {cost.follower}'s slot takes {orbit} of delta-v an orbit, and {run} in this run"


def _reason(scenario: Scenario, cost: SlotCost) -> str:
    orbit, place = scenario.orbit, cost.fixed_at_m
    if place is None or place.x or place.z:
        return "no free orbit follows that slot"
    radius_m = 1000 * orbit.semi_major_axis_km
    angle = place.y / radius_m
    if orbit.eccentricity > abs(angle):
        return "on an eccentric orbit, the distance between two coasting craft does not stay the same"
    arc = f"[{radius_m * (cos(angle) - 1):.2f}, {radius_m * sin(angle):.2f}, 0]"
    left = "less" if orbit.eccentricity else "nothing"
    return f"the along-track axis is a straight line, and on the orbit's arc, at slot_m: {arc}, it takes {left}"


def _spread(span_s: float, count: int) -> list[float]:
    """One time in each equal part of the span, unevenly, so that a periodic slot is not always seen at one phase."""
    golden = (5**0.5 - 1) / 2
    return [span_s * (part + (0.5 + part * golden) % 1) / count for part in range(count)]
