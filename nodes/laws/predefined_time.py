"""Zhang, Bao, Hou, Ju and Gao, Sensors, 2024. Numbers in brackets are the paper's equations."""

from dataclasses import dataclass
from math import pi
from typing import Annotated, Literal, NamedTuple

from ...maths.settings import Bounds, NonNegative, Positive
from ...maths.vectors import Vec3
from ..interfaces import Command, Inputs, Law

_FLOOR = 1e-6  # under the norm in V, where the gain would be infinite


class PredefinedTime(Law):
    """Predefined-time sliding mode consensus on a directed graph (Zhang 2024)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        alpha: Annotated[float, Bounds(gt=0, lt=1)] = 0.5
        tp_s: Positive = 150.0
        delta_m_s2: Positive = 0.3
        c: Positive = 2.0
        shaping: Literal["paper", "classical"] = "paper"
        switching: Literal["boundary-layer", "sign"] = "boundary-layer"
        phi_m_s: Positive = 0.02
        silence_s: NonNegative = 2.0
        isolated: Literal["brake", "anchor"] = "brake"
        brake_per_s: NonNegative = 0.2

    class Message(NamedTuple):
        error_m: Vec3
        error_m_s: Vec3
        error_m_s2: Vec3  # w: the net acceleration that the sender expects, less its slot's

    settings: Settings

    def start(self) -> None:
        gains = self.settings
        classical = gains.shaping == "classical"  # Lemma 2
        self._k = (pi if classical else gains.c) / (gains.alpha * gains.tp_s)
        self._constant = 0.0 if classical else 2.0
        self._isolated = False

    def step(self, now: Inputs) -> Command:
        gains, onboard, state, slot = self.settings, self.onboard, now.state, now.reference
        p, v = state.position_m - slot.position_m, state.velocity_m_s - slot.velocity_m_s
        natural = onboard.ephemeris.natural_acceleration(now.time_s, state.position_m, state.velocity_m_s)
        drift = natural + now.disturbance_m_s2 - slot.acceleration_m_s2

        heard = [j for j in now.neighbours if j.silence_s <= gains.silence_s]
        n = state.leader_weight + sum([j.weight for j in heard])
        self._isolated = n == 0
        if self._isolated and gains.isolated == "brake":
            wanted = v * -gains.brake_per_s
        else:
            n = n or 1.0  # anchored: as if it saw the leader
            e, e_dot = p * n, v * n  # (7)
            for j in heard:
                e -= j.message.error_m * j.weight
                e_dot -= j.message.error_m_s * j.weight
            g, g_slope = self._shaping(e)
            s = e_dot + e * g  # (10)
            h_dot = e_dot * g + e * (g_slope * e.dot(e_dot))
            switch = s.sign() if gains.switching == "sign" else (s / gains.phi_m_s).clip(1.0)
            total = s * -self._shaping(s)[0] - h_dot - switch * gains.delta_m_s2
            for j in heard:
                total += j.message.error_m_s2 * j.weight
            wanted = total / n  # (12)

        force = (wanted - drift) * onboard.mass_kg
        if onboard.max_force_n is not None:
            wanted = onboard.limit(force, state) / onboard.mass_kg + drift
        return Command(force, self.Message(p, v, wanted))

    def signals(self) -> dict[str, float]:
        return {"isolated": self._isolated}

    def _shaping(self, q: Vec3) -> tuple[float, float]:
        """The gain g, and its derivative with respect to V = |q|^2 / 2."""
        alpha, norm = self.settings.alpha, q.norm()
        energy = max(norm, _FLOOR) ** 2 / 2
        power = energy ** (alpha / 2)
        slope = self._k * alpha / 2 * (power - 1 / power) / energy if norm > _FLOOR else 0.0
        return self._k * (self._constant + 1 / power + power), slope
