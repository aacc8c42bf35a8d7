"""A baseline of Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023, which gives no gains for it."""

from dataclasses import dataclass
from typing import Annotated

from formflight.nodes import Bounds, Command, Inputs, Law, Positive

SPEED_FLOOR_M_S = 1e-3  # the laws divide by the slope, which is zero at rest


def surface_slope(e2: float, gamma2: float, speed_m_s: float) -> float:
    """w, in seconds: how fast the surface changes with the velocity error."""
    return e2 * gamma2 * max(abs(speed_m_s), SPEED_FLOOR_M_S) ** (gamma2 - 1)


class Ntsmc(Law):
    """Nonsingular terminal sliding mode, each follower by itself (a baseline of Jia 2023)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        e2: Positive = 600.0
        kappa_n_s: Positive = 200.0
        boundary_m: Positive = 20.0
        gamma2: Annotated[float, Bounds(ge=1, le=5)] = 9 / 7

    settings: Settings

    def step(self, now: Inputs) -> Command:
        gains, mass, state, slot = self.settings, self.onboard.mass_kg, now.state, now.reference
        e_dot = state.velocity_m_s - slot.velocity_m_s
        s = state.position_m - slot.position_m + e_dot.sig(gains.gamma2) * gains.e2
        over_w = e_dot.map(lambda speed: 1 / surface_slope(gains.e2, gains.gamma2, speed))
        feedback = ((s / gains.boundary_m).clip(1.0) * gains.kappa_n_s + e_dot * mass).times(over_w)
        natural = self.onboard.ephemeris.natural_acceleration(now.time_s, state.position_m, state.velocity_m_s)
        return Command((slot.acceleration_m_s2 - natural - now.disturbance_m_s2) * mass - feedback)
