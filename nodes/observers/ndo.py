"""A baseline of Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023. Its gain is fitted to their Table 1."""

from dataclasses import dataclass

from formflight.nodes import ZERO, Observer, Positive, State, Vec3


class Ndo(Observer):
    """Nonlinear disturbance observer: the disturbance through a first-order lag (a baseline of Jia 2023)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        l_per_s: Positive = 0.0593

    settings: Settings

    def start(self) -> None:
        self._fix_s: float | None = None
        self._z = self._disturbance = ZERO

    def estimate(self, state: State) -> Vec3:
        if self._fix_s is None:
            self._z = state.velocity_m_s * -self.settings.l_per_s
        if state.time_s != self._fix_s:  # an old fix says nothing new
            self._fix_s, self._disturbance = state.time_s, self._z + state.velocity_m_s * self.settings.l_per_s
        return self._disturbance

    def advance(self, state: State, force_n: Vec3, dt_s: float) -> None:
        natural = self.onboard.ephemeris.natural_acceleration(state.time_s, state.position_m, state.velocity_m_s)
        self._z -= (self._disturbance + natural + force_n / self.onboard.mass_kg) * (self.settings.l_per_s * dt_s)
