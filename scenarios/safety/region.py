"""Where the craft are meant to be, and bounds on the unforced acceleration there."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot, sqrt
from typing import Any

import numpy as np

from ...core.orbits import J2, MU, Orbit
from ...maths.formulas import FormulaError, varies
from ...maths.gravity import EARTH_RADIUS_M
from ...plant.settings import FARTHEST_M
from ..scenario import Scenario

_SAMPLES = 4000  # of all moving slots together
_TIDE_PER_S2 = 3e-13  # the gradient of the Sun's and the Moon's gravity together, at its largest
_HARMONICS_SHARE = 0.2  # of J2's gradient, which all the higher harmonics together stay below


@dataclass(frozen=True)
class SlotPaths:
    times_s: list[float]
    motions: dict[str, Any]  # by follower: a row of position and velocity for each time


def slot_paths(scenario: Scenario) -> SlotPaths:
    """A slot that has no value at some time is left out: `formula_errors` names it."""
    followers = scenario.followers
    moving = {
        name
        for i, (name, follower) in enumerate(followers.items(), 1)
        if follower.slot_elements_m or varies(scenario.slot(name), i)
    }
    count = min(200, max(20, _SAMPLES // len(moving))) if moving else 0
    spread = (np.arange(count) + np.arange(count) * 0.6180339887498949 % 1) / max(count, 1)
    times_s, motions = [*(spread * scenario.settings.duration_s).tolist(), scenario.settings.duration_s], {}
    for i, name in enumerate(followers, 1):
        try:
            slot = scenario.planned_slot(name, i, derivatives=1)
            motions[name] = np.array([slot(t) for t in times_s] if name in moving else [slot(0.0)] * len(times_s))
        except (FormulaError, ArithmeticError):
            continue
    return SlotPaths(times_s, motions)


@dataclass(frozen=True)
class Region:
    """A box about the leader. Its bounds are for the perigee, where gravity's gradient and the frame's rate peak."""

    orbit: Orbit
    reach_m: tuple[float, float, float]  # on each axis, either way
    size_m: float = 0.0  # across the starts and slots themselves

    @classmethod
    def of(cls, scenario: Scenario, slots: SlotPaths) -> "Region":
        places = np.vstack([list(scenario.starts.values()), *(motion[:, :3] for motion in slots.motions.values())])
        places = places.clip(-FARTHEST_M, FARTHEST_M)  # beyond which a run has diverged
        x, y, z = abs(places).max(axis=0).tolist()
        return cls(scenario.orbit, (x, y, z), hypot(*np.ptp(places, axis=0)))

    def widened(self, by_m: float) -> "Region":
        x, y, z = (min(reach_m + by_m, FARTHEST_M) for reach_m in self.reach_m)
        return replace(self, reach_m=(x, y, z))

    @cached_property
    def radius_m(self) -> float:
        return hypot(*self.reach_m)

    @cached_property
    def gravity_per_s2(self) -> float:
        return MU / self.orbit.perigee_m**3

    @cached_property
    def rate_rad_s(self) -> float:
        """Of the frame."""
        return sqrt(self.gravity_per_s2 * (1 + self.orbit.eccentricity))

    @cached_property
    def gradient_per_s2(self) -> float:
        """The most by which the unforced acceleration changes with a metre."""
        return (3 + 3 * self.orbit.eccentricity) * self.gravity_per_s2

    @cached_property
    def oblateness(self) -> float:
        """J2's share of gravity."""
        return J2 * (EARTH_RADIUS_M / self.orbit.perigee_m) ** 2

    @property
    def harmonics(self) -> float:
        return _HARMONICS_SHARE * self.oblateness

    @property
    def tide(self) -> float:
        """The share of the Sun and the Moon, which is largest at the apogee."""
        apogee_m = 1000 * self.orbit.semi_major_axis_km * (1 + self.orbit.eccentricity)
        return _TIDE_PER_S2 * apogee_m**3 / MU

    def unforced_m_s2(self, speed_m_s: float) -> float:
        """The length of f in two-body gravity, with each component of the velocity within this speed."""
        (x, y, z), g, e = self.reach_m, self.gravity_per_s2, self.orbit.eccentricity
        coriolis, turning = 2 * self.rate_rad_s * speed_m_s, 2 * g * e
        linear = hypot((3 + e) * g * x + turning * y + coriolis, turning * x + e * g * y + coriolis, g * z)
        return linear + 4 * g * self.radius_m**2 / self.orbit.perigee_m

    def perturbed_m_s2(self, share: float, speed_m_s: float) -> float:
        """What a force that is this share of gravity adds to f: by its gradient, and by how it turns the frame."""
        return share * (30 * self.gravity_per_s2 * self.radius_m + 15 * self.rate_rad_s * speed_m_s)

    def drift_m_s3(self, speed_m_s: float, oblate: bool) -> float:
        """How fast f changes with time, at one position and velocity."""
        g, rate = self.gravity_per_s2, self.rate_rad_s
        eccentric = self.orbit.eccentricity * rate * (14 * g * self.radius_m + 6 * rate * speed_m_s)
        return eccentric + (3 * rate * self.perturbed_m_s2(self.oblateness, speed_m_s) if oblate else 0.0)
