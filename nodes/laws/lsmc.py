"""A baseline of Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023, which gives no gains for it."""

from dataclasses import dataclass

from ...core.settings import NonNegative, Positive
from ..interfaces import Command, Inputs, Law


class Lsmc(Law):
    """Linear sliding mode, each follower by itself (a baseline of Jia 2023)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        slope_per_s: Positive = 0.003
        reaching_per_s: NonNegative = 0.02
        switching_n: NonNegative = 0.05
        boundary_m_s: Positive = 0.01

    settings: Settings

    def step(self, now: Inputs) -> Command:
        gains, (_, p, v, *_), slot = self.settings, now.state, now.reference
        e_dot = v - slot.velocity_m_s
        s = e_dot + (p - slot.position_m) * gains.slope_per_s
        wanted = slot.acceleration_m_s2 - e_dot * gains.slope_per_s - s * gains.reaching_per_s
        drift = self.onboard.ephemeris.natural_acceleration(now.time_s, p, v) + now.disturbance_m_s2
        switch = (s / gains.boundary_m_s).clip(1.0) * gains.switching_n
        return Command((wanted - drift) * self.onboard.mass_kg - switch)
