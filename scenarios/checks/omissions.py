"""What the model leaves out, where that may decide this scenario's verdict."""

from collections.abc import Iterator

from ...core.notices import Notice
from ...maths.gravity import EARTH_RADIUS_M, J2
from ...topologies.edges import few
from ..scenario import Scenario

_SHARE_OF_A_LIMIT = 0.1
_DRAG_MATTERS_BELOW_M = 600e3


def oblateness(scenario: Scenario) -> Iterator[Notice]:
    settings, orbit = scenario.settings, scenario.orbit
    if settings.plant.oblate:
        return
    # The gradient of the J2 acceleration is up to 12 J2 (R / a)^2 n^2, and about half of that on average.
    gradient_per_s2 = 6 * J2 * (EARTH_RADIUS_M / (1000 * orbit.semi_major_axis_km) * orbit.mean_motion_rad_s) ** 2
    distance_m = max(start.norm() for start in scenario.starts.values())
    delta_v_m_s, allowed_m_s = gradient_per_s2 * distance_m * settings.duration_s, settings.require.max_delta_v_m_s
    if allowed_m_s and delta_v_m_s > _SHARE_OF_A_LIMIT * allowed_m_s:
        text = (
            f"the Earth's oblateness is left out. At {distance_m:.0f} m from the leader, resisting it takes roughly "
            f"{delta_v_m_s:.1g} m/s in this run, of the {allowed_m_s:g} m/s allowed"
        )
        yield Notice("not modelled", "plant.j2", text)


def drag(scenario: Scenario) -> Iterator[Notice]:
    settings, orbit, require = scenario.settings, scenario.orbit, scenario.settings.require
    altitude_m = orbit.perigee_m - EARTH_RADIUS_M
    judged = "delta-v" if require.max_delta_v_m_s else "separation" if require.min_separation_m else None
    long_and_low = altitude_m < _DRAG_MATTERS_BELOW_M and settings.duration_s >= orbit.period_s
    if judged and long_and_low and not settings.plant.drag:
        text = (
            f"drag is left out, and {judged} is judged over {settings.duration_s / orbit.period_s:.3g} orbits with a "
            f"perigee at {altitude_m / 1000:.0f} km, where craft that differ in mass or area drift apart"
        )
        yield Notice("not modelled", "plant.drag", text)


def drifting_schedules(scenario: Scenario) -> Iterator[Notice]:
    settings, drifts_s = scenario.settings, {}
    for name, follower in scenario.followers.items():
        drift_s = abs(follower.clock.drift_ppm) * 1e-6 * settings.duration_s
        tasks = (task for placement in scenario.placements[name] for task in placement.tasks)
        if drift_s >= settings.tick_s and any(task.period > 1 for task in tasks):
            drifts_s[name] = drift_s
    if drifts_s:
        text = (
            "clock.drift_ppm changes the time that flight code reads, and not when its tasks run: "
            f"on a real computer they would shift by up to {max(drifts_s.values()):.3g} s in this run"
        )
        yield Notice("not modelled", few(drifts_s, 3), text)
