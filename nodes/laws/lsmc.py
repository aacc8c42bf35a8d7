"""A baseline of Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023, which gives no gains for it."""

from dataclasses import dataclass

from formflight.nodes import Command, Inputs, Law, NonNegative, Positive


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
        gains, slot = self.settings, now.reference
        p, v = now.state.position_m, now.state.velocity_m_s
        e_dot = v - slot.velocity_m_s
        s = e_dot + (p - slot.position_m) * gains.slope_per_s
        wanted = slot.acceleration_m_s2 - e_dot * gains.slope_per_s - s * gains.reaching_per_s
        drift = self.onboard.ephemeris.natural_acceleration(now.time_s, p, v) + now.disturbance_m_s2
        switch = (s / gains.boundary_m_s).clip(1.0) * gains.switching_n
        return Command((wanted - drift) * self.onboard.mass_kg - switch)
