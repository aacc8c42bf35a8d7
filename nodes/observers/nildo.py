"""Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023, equation (5), sampled."""

from dataclasses import dataclass
from typing import Annotated

from ...maths.settings import Bounds, Positive
from ...maths.vectors import ZERO, Vec3
from ..interfaces import Observer, State


class Nildo(Observer):
    """Nonlinear iterative learning disturbance observer (Jia 2023)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        q: Annotated[float, Bounds(gt=0, le=1)] = 0.9999
        k_n_s_m: Positive = 109.9044
        l_per_s: Positive = 4.1149

    settings: Settings

    def start(self) -> None:
        self._fix_s: float | None = None
        self._time_s = 0.0
        self._position = self._velocity = self._residual_m = self._residual_m_s = self._disturbance = ZERO

    def estimate(self, state: State) -> Vec3:
        if state.time_s == self._fix_s:  # an old fix says nothing new, so the model runs on by itself
            self._residual_m = self._residual_m_s = ZERO
            return self._disturbance
        if self._fix_s is None:
            self._position, self._velocity = state.position_m, state.velocity_m_s
        self._fix_s = self._time_s = state.time_s
        self._residual_m, self._residual_m_s = state.position_m - self._position, state.velocity_m_s - self._velocity
        learnt = self._residual_m_s * (self.settings.k_n_s_m / self.onboard.mass_kg)
        self._disturbance = self._disturbance * self.settings.q + learnt
        return self._disturbance

    def advance(self, state: State, force_n: Vec3, dt_s: float) -> None:
        """One Runge-Kutta step, with the force, the estimate and the residuals held."""
        gain, f, t, h = self.settings.l_per_s, self.onboard.ephemeris.natural_acceleration, self._time_s, dt_s / 2
        slide = self._residual_m * gain
        push = force_n / self.onboard.mass_kg + self._disturbance + self._residual_m_s * gain
        # The off-diagonal blocks of L add the residual to the velocity, in the kinematics and in the Coriolis term.
        p, v1 = self._position, self._velocity + self._residual_m_s
        a1 = f(t, p, v1) + push
        v2 = v1 + a1 * h
        a2 = f(t + h, p + (v1 + slide) * h, v2) + push
        v3 = v1 + a2 * h
        a3 = f(t + h, p + (v2 + slide) * h, v3) + push
        a4 = f(t + dt_s, p + (v3 + slide) * dt_s, v1 + a3 * dt_s) + push
        middle = a2 + a3
        self._position = p + (v1 + slide + (a1 + middle) * (dt_s / 6)) * dt_s
        self._velocity += (a1 + middle * 2 + a4) * (dt_s / 6)
        self._time_s = t + dt_s
