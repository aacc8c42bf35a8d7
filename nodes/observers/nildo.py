"""Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023, equation (5), sampled."""

from dataclasses import dataclass
from typing import Annotated

from formflight.nodes import ZERO, Bounds, Observer, Positive, State, Vec3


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
        """One Runge-Kutta step of p' = v + r_v + l r_p and v' = f(p, v + r_v) + F / m + d + l r_v.

        The force F, the estimate d and the residuals r_p and r_v are held over the step.
        """
        gain, f = self.settings.l_per_s, self.onboard.ephemeris.natural_acceleration
        p, v = self._position, self._velocity + self._residual_m_s
        slide = self._residual_m * gain
        push = force_n / self.onboard.mass_kg + self._disturbance + self._residual_m_s * gain
        p_dot = v_dot = dp = dv = ZERO
        for h, share in ((0.0, dt_s / 6), (dt_s / 2, dt_s / 3), (dt_s / 2, dt_s / 3), (dt_s, dt_s / 6)):
            p_stage, v_stage = p.plus(h, p_dot), v.plus(h, v_dot)
            p_dot, v_dot = v_stage + slide, f(self._time_s + h, p_stage, v_stage) + push
            dp, dv = dp.plus(share, p_dot), dv.plus(share, v_dot)
        self._position += dp
        self._velocity += dv
        self._time_s += dt_s
