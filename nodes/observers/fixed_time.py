"""Zhang, Bao, Hou, Ju and Gao, Sensors, 2024, equation (4), with the signs of its corrections reversed."""

from dataclasses import dataclass
from typing import Annotated

from ...maths.settings import Bounds, Positive
from ...maths.vectors import ZERO, Vec3
from ..interfaces import Observer, State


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
        self._velocity: Vec3 | None = None
        self._disturbance = ZERO

    def estimate(self, state: State) -> Vec3:
        return self._disturbance

    def advance(self, state: State, force_n: Vec3, dt_s: float) -> None:
        gains, onboard = self.settings, self.onboard
        velocity = self._velocity or state.velocity_m_s
        eps = state.velocity_m_s - velocity
        natural = onboard.ephemeris.natural_acceleration(state.time_s, state.position_m, state.velocity_m_s)
        expected = force_n / onboard.mass_kg + natural + self._disturbance
        self._velocity = velocity + (eps.sig(gains.a) * gains.k1 + eps.sig(gains.b) * gains.k2 + expected) * dt_s
        self._disturbance += eps.sign() * (gains.k3_m_s3 * dt_s)
