"""A law that knows nothing of the other craft, and so leaves them to a safety filter."""

from dataclasses import dataclass

from formflight.nodes import Command, Inputs, Law, Positive


class SlotPd(Law):
    """Proportional-derivative control to the slot, each follower by itself."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        kp_per_s2: Positive = 9e-4
        kd_per_s: Positive = 0.054

    settings: Settings

    def step(self, now: Inputs) -> Command:
        gains, slot, p, v = self.settings, now.reference, now.state.position_m, now.state.velocity_m_s
        wanted = (slot.position_m - p) * gains.kp_per_s2 + (slot.velocity_m_s - v) * gains.kd_per_s
        drift = self.onboard.ephemeris.natural_acceleration(now.time_s, p, v) + now.disturbance_m_s2
        return Command((wanted + slot.acceleration_m_s2 - drift) * self.onboard.mass_kg, None)
