"""A plain consensus law: the baseline, and the example to copy."""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

from formflight.nodes import Command, Inputs, Law, NonNegative, Positive, Ticks, Vec3


class Pd(Law):
    """Proportional-derivative consensus on the errors from the slots."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        kp_per_s2: Positive = 0.16
        kd_per_s: Positive = 0.8
        silence_s: Annotated[NonNegative, Ticks("down")] = 2.0

    class Message(NamedTuple):
        error_m: Vec3
        error_m_s: Vec3

    settings: Settings

    def step(self, now: Inputs) -> Command:
        gains, state, slot = self.settings, now.state, now.reference
        p, v = state.position_m - slot.position_m, state.velocity_m_s - slot.velocity_m_s
        heard = [j for j in now.neighbours if j.silence_s <= gains.silence_s]
        n = state.leader_weight + sum(j.weight for j in heard)

        # Aim at the weighted mean of the errors that are heard, the leader's being zero. With none, only brake.
        wanted = v * -gains.kd_per_s - p * (gains.kp_per_s2 if n else 0.0)
        for j in heard:
            wanted += (j.message.error_m * gains.kp_per_s2 + j.message.error_m_s * gains.kd_per_s) * (j.weight / n)

        natural = self.onboard.ephemeris.natural_acceleration(now.time_s, state.position_m, state.velocity_m_s)
        force = (wanted + slot.acceleration_m_s2 - natural - now.disturbance_m_s2) * self.onboard.mass_kg
        return Command(force, self.Message(p, v))
