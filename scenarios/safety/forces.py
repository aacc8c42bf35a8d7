"""The accelerations of a craft that its filter does not know of, bounded over the run."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from math import exp, inf, isfinite, sqrt

import numpy as np

from ...core.atmosphere import EARTH_RATE_RAD_S, STANDARD_LAYERS
from ...core.inertia import inertia_matrix
from ...core.orbits import EARTH_RADIUS_M, MU
from ...maths.vectors import Vec3
from ...plant.settings import Actuators
from ..facts.ranges import Bound, extremes, vector_bound
from ..facts.sampling import number
from ..scenario import Scenario
from .region import Region
from .timing import Timing

SIGMAS = 5
ROOT_3 = sqrt(3)
_SUNLIGHT_N_M2 = 4.72e-6  # at the perihelion
_STANDARD_GRAVITY_M_S2 = 9.80665
_LARGEST_TURN_RAD = 0.5  # in a step. A bound above it says nothing


@dataclass
class Forces:
    """Each mapping is by cause. What has no bound is left out of them, and named in `unknown`."""

    believed_kg: float
    least_kg: float
    outside_m_s2: dict[str, Bound] = field(default_factory=dict)  # whatever is commanded
    thrust_shares: dict[str, float] = field(default_factory=dict)  # errors on each axis, over the largest command
    gravity_shares: dict[str, float] = field(default_factory=dict)  # what the onboard model lacks, over gravity
    model_lag_s: float = 0.0  # by which the onboard model's orbit may be out of step
    unknown: list[str] = field(default_factory=list)

    def add(self, cause: str, bound: Bound) -> None:
        if not isfinite(bound.length):
            self.unknown.append(f"the size of {cause}")
        elif bound.length:
            self.outside_m_s2[cause] = bound


def forces_on(scenario: Scenario, name: str, region: Region, timing: Timing) -> Forces:
    follower, settings = scenario.followers[name], scenario.settings
    forces = Forces(follower.believed.mass_kg or follower.mass_kg, _least_mass_kg(scenario, name))
    if forces.least_kg == follower.actuators.dry_mass_kg:
        forces.unknown.append("whether the tank lasts, since full thrust would empty it within the run")
    if name != settings.chief:  # the frame rides on a chief, so it stays at the origin
        for cause, bound in _disturbances(scenario, name, region):
            forces.add(cause, bound)
    leader_m_s2 = 0.0
    for cause, length in _on_the_frame(scenario, region, timing):
        forces.add(cause, Bound(length, length))
        leader_m_s2 += length if isfinite(length) else 0.0
    _add_thrust_errors(forces, scenario, name, region, timing)

    plant, duration_s = settings.plant, settings.duration_s
    shares = {
        "J2, on which the plant and believed.j2 differ": region.oblateness
        if follower.believed.j2 not in (None, plant.oblate)
        else 0.0,
        "gravity beyond J2": region.harmonics if plant.gravity_degree else 0.0,
        "the Sun and the Moon": region.tide if plant.sun_and_moon else 0.0,
    }
    forces.gravity_shares = {cause: share for cause, share in shares.items() if share}
    along_track_s = 1.5 * leader_m_s2 * duration_s**2 / _slowest_m_s(scenario) + 10 * sum(shares.values()) * duration_s
    forces.model_lag_s = abs(follower.clock.offset_s) + abs(follower.clock.drift_ppm) * 1e-6 * duration_s
    forces.model_lag_s += along_track_s
    return forces


def _least_mass_kg(scenario: Scenario, name: str) -> float:
    follower, duration_s, orbit = scenario.followers[name], scenario.settings.duration_s, scenario.orbit
    actuators = follower.actuators
    if not (actuators.isp_s and actuators.dry_mass_kg):
        return follower.mass_kg
    apogee_m = 1000 * orbit.semi_major_axis_km * (1 + orbit.eccentricity)
    gravity = MU / apogee_m**2 if actuators.isp_gravity == "local" else _STANDARD_GRAVITY_M_S2
    bias_n = vector_bound(actuators.bias_n, number(scenario, name), duration_s).axis
    burnt_kg = 3 * ((actuators.max_force_n or inf) + bias_n) * duration_s / (actuators.isp_s * gravity)
    return max(actuators.dry_mass_kg, follower.mass_kg - burnt_kg)


def _disturbances(scenario: Scenario, name: str, region: Region) -> Iterator[tuple[str, Bound]]:
    follower, i, duration_s = scenario.followers[name], number(scenario, name), scenario.settings.duration_s
    mass_kg, rigid = _least_mass_kg(scenario, name), follower.inertia_kg_m2 is not None
    for key, formulas, scale, turns in (
        ("disturbance_m_s2", follower.disturbance_m_s2, 1.0, False),
        ("disturbance_n", follower.disturbance_n, 1 / mass_kg, False),
        ("disturbance_body_n", follower.disturbance_body_n, 1 / mass_kg, True),
        ("actuators.bias_n", follower.actuators.bias_n, 1 / mass_kg, rigid),
    ):
        length, axis = vector_bound(formulas, i, duration_s)
        yield key, Bound(scale * length, scale * (length if turns else axis))
    if follower.ballistic_coefficient_kg_m2:
        drag = _drag_pressure_n_m2(scenario, i, region) / follower.ballistic_coefficient_kg_m2
        drag *= follower.mass_kg / mass_kg
        yield _drag_name(scenario), Bound(drag, drag)
    if scenario.settings.plant.solar_pressure:
        light = _SUNLIGHT_N_M2 * (follower.solar_area_m2 or 0.0) / mass_kg
        yield "solar pressure", Bound(light, light)


def _on_the_frame(scenario: Scenario, region: Region, timing: Timing) -> Iterator[tuple[str, float]]:
    """Whatever accelerates the leader accelerates every craft the other way, as LVLH sees it."""
    chief, air = scenario.settings.chief, scenario.settings.plant.atmosphere
    if air and air.leader_ballistic_coefficient_kg_m2:
        pressure = _drag_pressure_n_m2(scenario, 0, region)
        yield f"the leader's {_drag_name(scenario)}", pressure / air.leader_ballistic_coefficient_kg_m2
    if chief is None:
        return
    follower = scenario.followers[chief]
    rolling = 1 + 2 * region.radius_m / (timing.period_s * _slowest_m_s(scenario))  # a push across the plane turns LVLH
    for cause, bound in _disturbances(scenario, chief, region):
        yield f"the chief's {cause}", rolling * bound.length
    if follower.law.name != "coast" or follower.safety or follower.external:
        thrust = ROOT_3 * (follower.actuators.max_force_n or inf) / _least_mass_kg(scenario, chief)
        yield f"the thrust of the chief {chief}, which moves the frame", rolling * thrust


def _slowest_m_s(scenario: Scenario) -> float:
    orbit = scenario.orbit
    return sqrt(MU / (1000 * orbit.semi_major_axis_km) * (1 - orbit.eccentricity) / (1 + orbit.eccentricity))


def _drag_name(scenario: Scenario) -> str:
    air = scenario.settings.plant.atmosphere
    return "drag under msis" if air and air.model == "msis" else "drag"


def _drag_pressure_n_m2(scenario: Scenario, i: int, region: Region) -> float:
    """At the perigee, lowered by the formation's size and by what J2 can do to the radius."""
    air, orbit = scenario.settings.plant.atmosphere, scenario.orbit
    factor = extremes(air.density_factor, i, scenario.settings.duration_s)[1] if air else 0.0
    if not (air and factor):
        return 0.0
    if air.model == "msis":
        return inf
    lowered_m = region.radius_m + (4 * region.oblateness * orbit.perigee_m if scenario.settings.plant.oblate else 0.0)
    altitude_km = max(0.0, (orbit.perigee_m - lowered_m - EARTH_RADIUS_M) / 1000)
    base_km, density, scale_km = [layer for layer in STANDARD_LAYERS if layer[0] <= altitude_km][-1]
    if air.density_kg_m3 and air.scale_height_km:
        base_km, density, scale_km = air.altitude_km or 0.0, air.density_kg_m3, air.scale_height_km
    speed_m_s = (region.rate_rad_s + (EARTH_RATE_RAD_S if air.rotating else 0.0)) * orbit.perigee_m
    return 0.5 * factor * density * exp(min(700.0, (base_km - altitude_km) / scale_km)) * speed_m_s**2


def _add_thrust_errors(forces: Forces, scenario: Scenario, name: str, region: Region, timing: Timing) -> None:
    follower, i, settings = scenario.followers[name], number(scenario, name), scenario.settings
    actuators = follower.actuators
    formulas = actuators.effectiveness if isinstance(actuators.effectiveness, tuple) else (actuators.effectiveness,)
    weakest = max(0.0, min(extremes(formula, i, settings.duration_s)[0] for formula in formulas))
    strongest = forces.believed_kg / forces.least_kg  # of the true acceleration, over the believed one
    causes = {
        "effectiveness": weakest < 1,
        "believed.mass_kg": forces.believed_kg != follower.mass_kg,
        "propellant use": forces.least_kg < follower.mass_kg,
    }
    scale = " and ".join(cause for cause, present in causes.items() if present)
    shares = {
        scale: max(strongest - 1, 1 - weakest * forces.believed_kg / follower.mass_kg),
        "pulsed thrust": strongest * _pulse_share(actuators, settings.tick_s, timing.period_s),
    }
    if follower.inertia_kg_m2 is not None:
        turn_rad = _pointing_error_rad(scenario, name, region, timing)
        if turn_rad < _LARGEST_TURN_RAD:
            shares["the attitude's error and its change within a step"] = strongest * turn_rad
        else:
            forces.unknown.append("how far the body, and so its thrust, turns within a step")
    forces.thrust_shares = {cause: share for cause, share in shares.items() if share > 0}
    if actuators.min_impulse_n_s and not actuators.modulator:
        unfired = actuators.least_force_n(settings.tick_s) / forces.least_kg
        turns = follower.inertia_kg_m2 is not None
        forces.add(
            "commands below the minimum impulse", Bound(ROOT_3 * unfired, ROOT_3 * unfired if turns else unfired)
        )


def _pulse_share(actuators: Actuators, tick_s: float, period_s: float) -> float:
    """The most by which pulses differ from the command on average over a step, as a share of full thrust."""
    ticks, held = round(period_s / tick_s), actuators.shortest_pulse_ticks(tick_s) - 1
    if not (pwpf := actuators.modulator):
        return min(2.0, 2 * held / ticks)  # a pulse that has begun outlasts a command that reverses
    decay = exp(-tick_s / pwpf.time_constant_s)
    if held or decay == 1:
        return 2.0
    # The lag filter sums the error, and stays within `peak`. Its input is a tick behind the output.
    step = (1 - decay) * pwpf.gain
    peak = max(decay * pwpf.on_threshold + step, 2 * step - decay * pwpf.off_threshold)
    return min(2.0, peak / pwpf.gain + (2 * decay * peak / step + 2) / ticks)


def _pointing_error_rad(scenario: Scenario, name: str, region: Region, timing: Timing) -> float:
    """The body's rate is bounded by its momentum, as if every torque on it added up throughout the run."""
    follower, i, settings = scenario.followers[name], number(scenario, name), scenario.settings
    assert follower.inertia_kg_m2 is not None
    sensor, actuators, duration_s = follower.sensors.attitude, follower.actuators, settings.duration_s
    least, _, most = np.linalg.eigvalsh(np.array(inertia_matrix(follower.inertia_kg_m2))).tolist()
    torque_n_m = 1.5 * region.gravity_per_s2 * (most - least) if settings.plant.gravity_gradient else 0.0
    for formulas in (follower.disturbance_torque_n_m, actuators.torque_bias_n_m):
        torque_n_m += vector_bound(formulas, i, duration_s).length
    law = follower.law
    if law.code.needs_attitude or follower.external or not law.code.__module__.startswith("formflight."):
        torque_n_m += ROOT_3 * (actuators.max_torque_n_m or inf)
    momentum = most * (Vec3(*follower.relative_rate_rad_s).norm() + region.rate_rad_s) + torque_n_m * duration_s
    dark_s = sum(min(end, duration_s) - start for start, end in sensor.outages_s if start < duration_s)
    held_s = timing.period_s + timing.latency_s + timing.age_s + dark_s + 2 * (sensor.period_s or 0.0)
    error_rad = SIGMAS * ROOT_3 * sensor.sigma_rad + vector_bound(sensor.bias_rad, i, duration_s).length
    return error_rad + (momentum / least + region.rate_rad_s) * held_s
