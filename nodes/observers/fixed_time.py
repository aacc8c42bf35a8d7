"""Zhang, Bao, Hou, Ju and Gao, Sensors, 2024, equation (4), with the signs of its corrections reversed."""

from dataclasses import dataclass
from typing import Annotated

from formflight.nodes import Bounds, Observer, Positive, State, Vec3


class FixedTime(Observer):
    """Sliding mode observer of velocity and disturbance (Zhang 2024)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        a: Annotated[float, Bounds(gt=0, lt=1)] = 0.6
        b: Annotated[float, Bounds(gt=1)] = 1.4
        k1: Positive = 2.0
        k2: Positive = 0.5
        k3_m_s3: Positive = 0.1

    settings: Settings

    def start(self) -> None:
        self._velocity: list[float] = []
        self._disturbance = [0.0, 0.0, 0.0]

    def estimate(self, state: State) -> Vec3:
        return Vec3(*self._disturbance)

    def advance(self, state: State, force_n: Vec3, dt_s: float) -> None:
        gains, onboard, v = self.settings, self.onboard, state.velocity_m_s
        v_hat = self._velocity = self._velocity or list(v)
        d_hat, f = self._disturbance, onboard.ephemeris.natural_acceleration(state.time_s, state.position_m, v)
        for k in (0, 1, 2):
            eps = v[k] - v_hat[k]
            sign, size = (1.0, eps) if eps > 0.0 else (-1.0, -eps) if eps else (0.0, 0.0)
            correction = sign * (gains.k1 * size**gains.a + gains.k2 * size**gains.b)
            v_hat[k] += dt_s * (correction + force_n[k] / onboard.mass_kg + f[k] + d_hat[k])
            d_hat[k] += dt_s * gains.k3_m_s3 * sign
