"""Li, Liu, He, Liu and Liu, IEEE Access, 2020. Its law for delayed links, (41) to (45), is also (23) to (27)."""

from dataclasses import dataclass
from math import exp, hypot, tanh
from typing import Annotated, NamedTuple

from formflight.nodes import Command, Inputs, Law, NonNegative, Positive, Ticks, Vec3

_LEAST_SIGMA = 1e-30  # it divides, and would underflow in a run of days
_ROUNDING = 1e-12  # of a force that was turned into body axes and back


class AdaptiveFaultTolerant(Law):
    """Adaptive tracking that tolerates thruster faults and delayed neighbours (Li 2020)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        k_per_s: Positive = 0.2
        lambda_kg_s: Positive = 15.0
        gamma_per_j: Positive = 0.01
        eta_kg_s2_m2: Positive = 0.01
        mu_kg_s2: Positive = 0.01
        upsilon: Positive = 0.01
        initial_beta: Positive = 1.0
        initial_bound_n: Positive = 0.001
        initial_sigma: Positive = 1.0
        sigma_decay_per_s: NonNegative = 0.001
        sigma_floor: NonNegative = 0.0
        freeze_when_clipped: bool = False
        silence_s: Annotated[NonNegative, Ticks("down")] | None = 5.0

        def sigma(self, time_s: float) -> float:
            decayed = self.initial_sigma * exp(-self.sigma_decay_per_s * max(time_s, 0.0))
            return max(decayed, self.sigma_floor, _LEAST_SIGMA)

    class Message(NamedTuple):
        sliding_m_s: Vec3

    settings: Settings

    def start(self) -> None:
        self._beta, self._bound_n = self.settings.initial_beta, self.settings.initial_bound_n
        self._mass_kg, self._loop_gain = self.onboard.mass_kg, 0.0

    def step(self, now: Inputs) -> Command:
        gains, onboard, state, slot = self.settings, self.onboard, now.state, now.reference
        e2 = state.velocity_m_s - slot.velocity_m_s
        s = e2.plus(gains.k_per_s, state.position_m - slot.position_m)
        natural = onboard.ephemeris.natural_acceleration(now.time_s, state.position_m, state.velocity_m_s)
        y = (natural + now.disturbance_m_s2).plus(gains.k_per_s, e2) - slot.acceleration_m_s2
        sigma, damping = gains.sigma(now.time_s), gains.lambda_kg_s

        xi = (y * self._mass_kg).plus(damping, s).plus(self._bound_n, (s / sigma).map(tanh))  # (42), signed as (24)
        for j in now.neighbours:
            if gains.silence_s is None or j.silence_s <= gains.silence_s:
                xi = xi.plus(j.weight, s - j.message.sliding_m_s)
                damping += j.weight
        size = self._beta * xi.norm()
        force = s * (-size * size / hypot(size * s.norm(), sigma))  # (41)
        self._loop_gain = self._beta * damping * now.dt_s / onboard.mass_kg

        if not (gains.freeze_when_clipped and (force - onboard.limit(force, state)).norm() > _ROUNDING * force.norm()):
            self._beta += now.dt_s * gains.gamma_per_j * s.dot(xi)  # (43)
            self._mass_kg += now.dt_s * gains.eta_kg_s2_m2 * s.dot(y)  # (44)
            self._bound_n += now.dt_s * gains.mu_kg_s2 * (s.norm1() - gains.upsilon * sigma * self._bound_n)  # (45)
        return Command(force, self.Message(s))

    def signals(self) -> dict[str, float]:
        return {"beta": self._beta, "mass_kg": self._mass_kg, "bound_n": self._bound_n, "loop_gain": self._loop_gain}
