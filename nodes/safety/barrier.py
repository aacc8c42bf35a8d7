"""A braking barrier after Wang, Ames and Egerstedt, IEEE Transactions on Robotics, 2017, with a step to one side."""

from dataclasses import dataclass
from math import copysign, hypot, sqrt
from typing import NamedTuple

from formflight.nodes import Command, NonNegative, Positive, Safety, SafetyInputs, Vec3, nearest_within

_X, _Z = Vec3(1.0, 0.0, 0.0), Vec3(0.0, 0.0, 1.0)
_SWEEPS = 20
_MISSED = 0.05  # of the braking: a result that is further than this from a limit did not meet it


class Barrier(Safety):
    """A barrier filter that takes every message for fresh: the baseline of walls."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        separation_m: Positive = 15.0
        margin_m: NonNegative = 5.5
        braking_m_s2: Positive = 0.05
        approach_per_s: Positive = 0.1

    class Message(NamedTuple):
        position_m: Vec3
        velocity_m_s: Vec3

    settings: Settings

    def step(self, now: SafetyInputs) -> Command:
        onboard, p, v = self.onboard, now.state.position_m, now.state.velocity_m_s
        natural = onboard.ephemeris.natural_acceleration(now.time_s, p, v)

        def clip(a: Vec3) -> Vec3:
            return onboard.limit((a - natural) * onboard.mass_kg, now.state) / onboard.mass_kg + natural

        limits = [self._limit(j.message.position_m - p, j.message.velocity_m_s - v, now.dt_s) for j in now.neighbours]
        a = onboard.limit(Vec3(*now.command.force_n), now.state) / onboard.mass_kg + natural
        command, self.infeasible = now.command._replace(message=self.Message(p, v)), False
        excess, n = max([(n.dot(a) - bound, n) for n, bound in limits], default=(0.0, _X))
        if excess <= 0:
            return command
        side = n.cross(_Z) if hypot(n.x, n.y) > 0.1 else n.cross(_X)
        a = nearest_within(a.plus(min(excess, max(0.0, n.dot(a))) / side.norm(), side), limits, clip, _SWEEPS)
        self.infeasible = any(n.dot(a) - bound > _MISSED * self.settings.braking_m_s2 for n, bound in limits)
        return command._replace(force_n=(a - natural) * onboard.mass_kg)

    def _limit(self, offset: Vec3, velocity: Vec3, dt_s: float) -> tuple[Vec3, float]:
        """Our half of h' >= -gamma h, where h is how much faster the pair could close and still stop in time."""
        settings, distance = self.settings, offset.norm()
        n, braking = offset / distance if distance else _X, 2 * settings.braking_m_s2
        room, opening = distance - settings.separation_m - settings.margin_m, n.dot(velocity)
        allowed = sqrt(2 * braking * abs(room))
        h = copysign(allowed, room) + opening
        turning = (velocity.dot(velocity) - opening * opening) / distance if distance else 0.0
        # The slope of the square root has no bound at zero, and a sampled filter cannot follow it there.
        return n, (settings.approach_per_s * h + turning + braking * opening / max(allowed, braking * dt_s)) / 2
