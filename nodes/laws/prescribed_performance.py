"""Zhao, Jin and Wei, IEEE Access, 2021. Numbers in brackets are the paper's equations."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import exp, log, log1p
from typing import Annotated, Any, Literal, NamedTuple

from formflight.nodes import Bounds, Command, Inputs, Law, NonNegative, Positive, SettingError, Ticks, Vec3

Share = Annotated[float, Bounds(ge=1e-6, le=1)]
_FUNCTIONS = {"A": (0.05, 1.0), "B": (0.3, 0.6), "C": (0.05, 0.8)}  # c and alpha


class PrescribedPerformance(Law):
    """Adaptive tracking that keeps own and neighbours' errors inside a shrinking envelope (Zhao 2021)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        function: Literal["A", "B", "C"] = "A"
        c: Positive | None = None  # these two replace the function's
        alpha: Annotated[float, Bounds(gt=0, le=1)] | None = None
        rho0_m_s: Positive = 200.0
        rho_inf_m_s: Annotated[float, Bounds(ge=1e-9)] = 0.05
        delta_lower: Share = 1.0
        delta_upper: Share = 1.0
        gamma_per_s: Positive = 0.6
        k1_n_m_s: Positive = 5.0
        k2_n_m_s: Positive = 3.0
        epsilon_m_s: Annotated[float, Bounds(ge=1e-9)] = 0.005
        kappa_m_kg_s2_m2: Positive = 1 / 30
        kappa_d_kg_s2: Positive = 1e-5
        initial_bound_n: NonNegative = 0.002
        dead_zone_m_s: NonNegative = 0.0
        clamp: Annotated[float, Bounds(gt=0, le=0.999999)] = 0.999
        silence_s: Annotated[NonNegative, Ticks("down")] | None = 0.5

        def __post_init__(self) -> None:
            if self.rho0_m_s <= self.rho_inf_m_s:
                raise SettingError(f"must be above rho_inf_m_s, which is {self.rho_inf_m_s:g}", "rho0_m_s")

        def rho(self, time_s: float) -> float:
            """The solution of rho' = -c (rho - rho_inf)^alpha."""
            c, alpha = _FUNCTIONS[self.function]
            span, power = self.rho0_m_s - self.rho_inf_m_s, 1 - (self.alpha or alpha)
            fall = (self.c or c) * max(time_s, 0.0) / span**power
            if power * fall >= 1:
                return self.rho_inf_m_s
            return self.rho_inf_m_s + span * exp(log1p(-power * fall) / power if power else -fall)

    class Message(NamedTuple):
        sliding_m_s: Vec3

    settings: Settings

    def start(self) -> None:
        self._mass_kg, self._bound_n = self.onboard.mass_kg, self.settings.initial_bound_n
        self._clamps = {"own_clamps": 0, "edge_clamps": 0}

    def step(self, now: Inputs) -> Command:
        gains, state, slot = self.settings, now.state, now.reference
        v = state.velocity_m_s - slot.velocity_m_s
        s = v.plus(gains.gamma_per_s, state.position_m - slot.position_m)
        natural = self.onboard.ephemeris.natural_acceleration(now.time_s, state.position_m, state.velocity_m_s)
        phi = (natural + now.disturbance_m_s2 - slot.acceleration_m_s2).plus(gains.gamma_per_s, v)
        rho, bound, eps = gains.rho(now.time_s), self._bound_n, gains.epsilon_m_s

        robust = [bound * x / abs(x) if abs(x) >= eps else x * (bound / eps) ** 2 for x in s]  # (12)
        force = self._barrier(s, rho, "own_clamps") * -gains.k1_n_m_s - phi * self._mass_kg - robust
        for j in now.neighbours:
            if gains.silence_s is None or j.silence_s <= gains.silence_s:
                force -= self._barrier(s - j.message.sliding_m_s, rho, "edge_clamps") * (gains.k2_n_m_s * j.weight)

        if s.norm() > gains.dead_zone_m_s:  # (37)
            self._mass_kg += now.dt_s * gains.kappa_m_kg_s2_m2 * s.dot(phi)
            self._bound_n += now.dt_s * gains.kappa_d_kg_s2 * s.norm1()
        return Command(force, self.Message(s))

    def _barrier(self, error: Vec3, rho: float, counter: str) -> Vec3:
        """The product eta z of (13), on each axis. It has no value outside the envelope, so the error is clamped."""
        lower, upper, clamp = self.settings.delta_lower, self.settings.delta_upper, self.settings.clamp
        scale, values = lower * upper / ((lower + upper) * rho), []
        for x in error:
            o = x / rho
            if not -clamp * lower <= o <= clamp * upper:
                o = clamp * (upper if o > 0 else -lower)
                self._clamps[counter] += 1
            values.append(scale / ((lower + o) * (upper - o)) * log(upper * (lower + o) / (lower * (upper - o))))
        return Vec3(*values)

    def signals(self) -> dict[str, float]:
        return {"mass_kg": self._mass_kg, "bound_n": self._bound_n, **self._clamps}

    @classmethod
    def envelope(cls, settings: Settings, time_s: Any, own: Any, neighbours: Sequence[Any]) -> dict[str, Any]:
        import numpy as np  # only the ground calls this

        rho = np.array([settings.rho(t) for t in time_s.tolist()])

        def ratio(error: Any) -> Any:
            return np.maximum(error / settings.delta_upper, -error / settings.delta_lower).max(axis=1) / rho

        s, *others = (velocity + settings.gamma_per_s * position for position, velocity in (own, *neighbours))
        return {"own": ratio(s), "edge": np.max([np.zeros_like(rho), *(ratio(s - other) for other in others)], axis=0)}
