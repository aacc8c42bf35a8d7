"""The baseline with which Li, Liu, He, Liu and Liu (IEEE Access, 2020) compare their law, as they state it."""

from dataclasses import dataclass

from formflight.nodes import Command, Inputs, Law, Positive


class SirFtc(Law):
    """Robust fault-tolerant tracking with one adaptive gain and no messages (the baseline of Li 2020)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        k_per_s: Positive = 0.2
        k0_kg_s: Positive = 20.0
        phi: Positive = 1.0
        sigma1_per_s: Positive = 1.0
        sigma2_kg_s2: Positive = 10.0
        mu_m_s: Positive = 1.0
        initial_bound_n: Positive = 10.0

    settings: Settings

    def start(self) -> None:
        self._bound_n = self.settings.initial_bound_n

    def step(self, now: Inputs) -> Command:
        gains, state, slot = self.settings, now.state, now.reference
        s = state.velocity_m_s - slot.velocity_m_s + (state.position_m - slot.position_m) * gains.k_per_s
        size = s.norm()
        weight = gains.phi / (size + gains.mu_m_s / (1 + gains.phi))
        force = s * -(gains.k0_kg_s + self._bound_n * weight) - now.disturbance_m_s2 * self.onboard.mass_kg
        self._bound_n += now.dt_s * (gains.sigma2_kg_s2 * weight * size * size - gains.sigma1_per_s * self._bound_n)
        return Command(force, message=None)

    def signals(self) -> dict[str, float]:
        return {"bound_n": self._bound_n}
