"""The two sides of the inequalities that `walls` rests on, for one craft. docs/laws/walls.md derives them.

Every error enters them linearly, so each side is a sum with a term for each cause.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from math import cosh, inf, isfinite, sinh, sqrt
from typing import Any, NamedTuple

from ..facts.ranges import Bound, largest_change, vector_bound
from ..facts.sampling import number
from ..scenario import Scenario
from .forces import ROOT_3, SIGMAS, Forces, forces_on
from .region import Region
from .timing import Timing


class NavigationError(NamedTuple):
    """Along any one direction, and the most by which it changes on an axis from one step to the next."""

    cause: str
    position_m: float = 0.0
    velocity_m_s: float = 0.0
    position_change_m: float = 0.0
    velocity_change_m_s: float = 0.0


class Tuning(NamedTuple):
    """The settings that decide whether a craft can brake."""

    max_speed_m_s: float
    stop_time_s: float
    max_force_n: float  # infinite where there is no limit


@dataclass(frozen=True)
class Inequality:
    """It holds if what is `needed`, the sum of the `terms`, is at most what is `available`."""

    needed: float
    available: float
    unit: str
    terms: dict[str, float]  # by cause, the largest first

    @classmethod
    def of(cls, terms: dict[str, float], available: float, unit: str) -> "Inequality":
        ranked = sorted(((cause, value) for cause, value in terms.items() if value), key=lambda term: -term[1])
        return cls(sum(terms.values()), available, unit, dict(ranked))

    @property
    def holds(self) -> bool:
        return self.needed <= self.available

    @property
    def used(self) -> float:
        return self.needed / self.available if self.available else inf if self.needed else 0.0


@dataclass(frozen=True)
class Budget:
    margin: Inequality  # assumption 3
    braking: Inequality  # assumption 4, on the thrust
    speed: Inequality  # and on the speed limit
    stop_point_error_m: float  # of the navigation alone
    coasting_m_s2: float  # the acceleration of a craft at rest that has no thrust

    @property
    def holds(self) -> bool:
        return self.margin.holds and self.braking.holds and self.speed.holds


@dataclass(frozen=True)
class Craft:
    """What is known of one follower that flies `walls`."""

    name: str
    settings: Any  # of its filter
    tuning: Tuning
    timing: Timing
    forces: Forces
    region: Region
    rigid: bool
    oblate: bool
    clock_drift: float
    navigation: list[NavigationError] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)  # the errors that have no bound


def craft_of(scenario: Scenario, name: str, region: Region, timing: Timing) -> Craft:
    follower = scenario.followers[name]
    assert follower.safety
    settings = follower.safety.settings
    forces = forces_on(scenario, name, region, timing)
    tuning = Tuning(settings.max_speed_m_s, settings.stop_time_s, follower.actuators.max_force_n or inf)
    rigid, oblate = follower.inertia_kg_m2 is not None, scenario.settings.plant.oblate or bool(follower.believed.j2)
    craft = Craft(name, settings, tuning, timing, forces, region, rigid, oblate, abs(follower.clock.drift_ppm) * 1e-6)
    for error in _navigation_errors(scenario, name, timing):
        if isfinite(sum(error[1:])):
            craft.navigation.append(error)
        else:
            craft.unknown.append(error.cause)
    craft.unknown.extend([*timing.unknown_age, *forces.unknown])
    return craft


def _navigation_errors(scenario: Scenario, name: str, timing: Timing) -> Iterator[NavigationError]:
    follower, i, duration_s = scenario.followers[name], number(scenario, name), scenario.settings.duration_s
    assert follower.safety
    sensors, settings = follower.sensors, follower.safety.settings
    if follower.navigation:
        missing = [key for key in ("position_error_m", "velocity_error_m_s") if getattr(settings, key) is None]
        if missing:
            keys = " and ".join(f"safety.{key}" for key in missing)
            yield NavigationError(f"the errors of {follower.navigation.name} (declare {keys})", inf)
        position_m, velocity_m_s = settings.position_error_m or 0.0, settings.velocity_error_m_s or 0.0
        yield NavigationError("position_error_m as declared", position_m, 0.0, 2 * position_m)
        yield NavigationError("velocity_error_m_s as declared", 0.0, velocity_m_s, 0.0, 2 * velocity_m_s)
        return
    position_m, velocity_m_s = SIGMAS * sensors.position_sigma_m, SIGMAS * sensors.velocity_sigma_m_s
    yield NavigationError(f"position noise at {SIGMAS} sigma", position_m, 0.0, 2 * position_m)
    yield NavigationError(f"velocity noise at {SIGMAS} sigma", 0.0, velocity_m_s, 0.0, 2 * velocity_m_s)
    position, velocity = sensors.position_bias_m, sensors.velocity_bias_m_s
    size_m, size_m_s = (vector_bound(bias, i, duration_s).length for bias in (position, velocity))
    span_s = timing.period_s + timing.jitter_s + timing.age_s
    change_m, change_m_s = (largest_change(bias, i, duration_s, span_s) for bias in (position, velocity))
    yield NavigationError("sensors.position_bias_m", size_m, 0.0, change_m)
    yield NavigationError("sensors.velocity_bias_m_s", 0.0, size_m_s, 0.0, change_m_s)


def budget_of(craft: Craft, tuning: Tuning) -> Budget:
    speed, tau, force_n = tuning
    h, forces, region = craft.timing.period_s, craft.forces, craft.region
    k = tau * h + h * h / 2
    unforced = _unforced_m_s2(craft, speed)
    # On one axis. Whatever the thrusters could give, the filter takes the speed from -V to V at most.
    by_speed = (2 + h * h / k) * speed / h + unforced
    thrust = min(force_n / forces.believed_kg, ROOT_3 * by_speed if craft.rigid else by_speed)
    pushes = dict(_accelerations(craft, tuning, thrust))
    errors = [*craft.navigation, *_ageing(craft, speed, thrust, sum(push.length for push in pushes.values()))]

    margin, jump, speed_jump = (defaultdict[str, float](float) for _ in range(3))  # the last two are J and J_v
    for cause, position_m, velocity_m_s, change_m, change_m_s in errors:
        margin[cause] = position_m + (tau + h) * velocity_m_s
        jump[cause], speed_jump[cause] = change_m + tau * change_m_s + h * velocity_m_s, change_m_s
    for cause, push in pushes.items():
        margin[cause], jump[cause], speed_jump[cause] = k * push.length, k * push.axis, h * push.axis
    margin["the curve of the path within a step"] = (ROOT_3 * thrust + unforced) * h * h / 8

    scale = ROOT_3 if craft.rigid else 1.0  # a thruster on a turning body may have to give the whole vector
    braking = {"stopping from max_speed_m_s": speed * h / k}
    braking |= {cause: (jump[cause] + h * speed_jump[cause]) / k for cause in jump}
    braking = {cause: scale * value for cause, value in braking.items()}
    braking["the unforced acceleration"] = _unforced_m_s2(craft, speed + sum(speed_jump.values()))
    jumps = {cause: jump[cause] + k / h * speed_jump[cause] for cause in jump}
    # With a shorter stop time the speed overshoots, and changes sign at every step.
    jumps["a stop_time_s below half the period"] = max(0.0, 2 * (h * h - k) / h * (speed + sum(speed_jump.values())))
    return Budget(
        Inequality.of(margin, craft.settings.margin_m, "m"),
        Inequality.of(braking, force_n / forces.believed_kg, "m/s^2"),
        Inequality.of(jumps, speed * h, "m"),
        sum(error.position_m + tau * error.velocity_m_s for error in errors),
        region.unforced_m_s2(0.0) + sum(push.length for push in forces.outside_m_s2.values()),
    )


def _unforced_m_s2(craft: Craft, speed_m_s: float) -> float:
    region = craft.region
    return region.unforced_m_s2(speed_m_s) + region.perturbed_m_s2(region.oblateness if craft.oblate else 0, speed_m_s)


def _accelerations(craft: Craft, tuning: Tuning, thrust: float) -> Iterator[tuple[str, Bound]]:
    """The terms of d, where `thrust` is the largest acceleration that is commanded on an axis."""
    timing, forces, region, (speed, tau, force_n) = craft.timing, craft.forces, craft.region, tuning
    h, unforced = timing.period_s, _unforced_m_s2(craft, speed)
    early = (tau + h) / (tau + h / 2)  # an error early in a step moves the stop point more than a steady one

    def on_each_axis(size: float) -> Bound:
        return Bound(ROOT_3 * size, ROOT_3 * size if craft.rigid else size)

    yield from forces.outside_m_s2.items()
    for cause, share in forces.thrust_shares.items():
        pulsed = cause == "pulsed thrust"  # which is at full thrust, however little is commanded
        yield cause, on_each_axis(share * (early * force_n / forces.believed_kg if pulsed else thrust))
    late = early * min(1.0, timing.latency_s / h)  # for this share of a step, an earlier command is in force
    yield f"{timing.latency_s:.3g} s from a step to its thrust", on_each_axis(2 * late * thrust)
    uneven = timing.jitter_s * (speed / (tau * h) + (thrust + unforced) / h)
    yield f"steps up to {timing.jitter_s:.3g} s late", on_each_axis(uneven)
    for cause, share in forces.gravity_shares.items():
        size = region.perturbed_m_s2(share, speed)
        yield cause, Bound(size, size)

    coriolis, drift = 2 * region.rate_rad_s, region.drift_m_s3(speed, craft.oblate)
    # Only the two components in the orbit's plane have a Coriolis term, and each depends on the other.
    rate = coriolis * (on_each_axis(thrust).axis + unforced) + region.gradient_per_s2 * speed + drift
    misread = sum(coriolis * e.velocity_m_s + region.gradient_per_s2 * e.position_m for e in craft.navigation)
    size = rate * (h / 2 + timing.latency_s) + misread
    yield "the change of the unforced acceleration within a step", Bound(sqrt(2) * size, size)
    size = min(2 * unforced, drift * forces.model_lag_s)
    yield "the onboard orbit being out of step", Bound(size, size)


def _ageing(craft: Craft, speed_m_s: float, thrust: float, push_m_s2: float) -> Iterator[NavigationError]:
    """What the errors grow by while the filter carries an old state to the present."""
    region, timing = craft.region, craft.timing
    position_m = sum(error.position_m for error in craft.navigation)
    velocity_m_s = sum(error.velocity_m_s for error in craft.navigation)
    rate = sqrt(region.gradient_per_s2)

    def grown(age_s: float) -> tuple[float, float]:
        x, mistimed_s = min(rate * age_s, 100.0), ROOT_3 * craft.clock_drift * age_s
        turned_m_s = velocity_m_s * min(2.0, 2 * region.rate_rad_s * age_s)
        more_m = (position_m + push_m_s2 / rate**2) * (cosh(x) - 1) + velocity_m_s * sinh(x) / rate
        more_m_s = velocity_m_s * (cosh(x) - 1) + (position_m * rate + push_m_s2 / rate) * sinh(x)
        return more_m + mistimed_s * speed_m_s, more_m_s + turned_m_s + mistimed_s * thrust

    if timing.age_s:
        (old_m, old_m_s), (new_m, new_m_s) = grown(timing.age_s), grown(timing.usual_age_s)
        cause = f"a state up to {timing.age_s:.3g} s old"
        yield NavigationError(cause, old_m, old_m_s, old_m + new_m, old_m_s + new_m_s)
