"""Zhang, Bao, Hou, Ju and Gao, Sensors, 2024. Numbers in brackets are the paper's equations."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, pi
from typing import Annotated, Literal, NamedTuple

from formflight.nodes import Bounds, Command, Inputs, Law, Neighbour, NonNegative, Positive, Ticks, Vec3

_AXES = (0, 1, 2)
_FLOOR = 1e-6  # under the norm in V, where the gain would be infinite


class PredefinedTime(Law):
    """Predefined-time sliding mode consensus on a directed graph (Zhang 2024)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        alpha: Annotated[float, Bounds(gt=0, lt=1)] = 0.5
        tp_s: Annotated[Positive, Ticks("none")] = 150.0
        delta_m_s2: Positive = 0.3
        c: Positive = 2.0
        shaping: Literal["paper", "classical"] = "paper"
        switching: Literal["boundary-layer", "sign"] = "boundary-layer"
        phi_m_s: Positive = 0.02
        silence_s: Annotated[NonNegative, Ticks("down")] = 2.0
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
        self._phi = gains.phi_m_s if gains.switching == "boundary-layer" else 0.0
        self._isolated = False

    def step(self, now: Inputs) -> Command:
        gains, onboard, state, slot = self.settings, self.onboard, now.state, now.reference
        p, v = state.position_m - slot.position_m, state.velocity_m_s - slot.velocity_m_s
        heard = [j for j in now.neighbours if j.silence_s <= gains.silence_s]
        self._isolated = not (heard or state.leader_weight)
        if self._isolated and gains.isolated == "brake":
            w = v * -gains.brake_per_s
        else:
            w = self._consensus(p, v, 1.0 if self._isolated else state.leader_weight, heard)

        f = onboard.ephemeris.natural_acceleration(now.time_s, state.position_m, state.velocity_m_s)
        d, a, mass = now.disturbance_m_s2, slot.acceleration_m_s2, onboard.mass_kg
        force = Vec3(mass * (w.x + a.x - f.x - d.x), mass * (w.y + a.y - f.y - d.y), mass * (w.z + a.z - f.z - d.z))
        if onboard.max_force_n is not None:
            w += (onboard.limit(force, state) - force) / mass
        return Command(force, self.Message(p, v, w))

    def _consensus(self, p: Vec3, v: Vec3, b: float, heard: list[Neighbour]) -> Vec3:
        """The net acceleration that (12) asks for. It goes axis by axis, which is faster than with Vec3."""
        e, e_dot = [b * p.x, b * p.y, b * p.z], [b * v.x, b * v.y, b * v.z]
        n, w_sum = b, [0.0, 0.0, 0.0]
        for j in heard:
            a_ij, (p_j, v_j, w_j) = j.weight, j.message
            n += a_ij
            for k in _AXES:
                e[k] += a_ij * (p[k] - p_j[k])  # (7)
                e_dot[k] += a_ij * (v[k] - v_j[k])
                w_sum[k] += a_ij * w_j[k]
        g, g_slope = self._shaping(e)
        g_dot = g_slope * (e[0] * e_dot[0] + e[1] * e_dot[1] + e[2] * e_dot[2])
        s = (e_dot[0] + g * e[0], e_dot[1] + g * e[1], e_dot[2] + g * e[2])  # (10)
        g_s, delta, phi = self._shaping(s)[0], self.settings.delta_m_s2, self._phi
        w = [0.0, 0.0, 0.0]
        for k in _AXES:
            switch = 1.0 if s[k] > phi else -1.0 if s[k] < -phi else s[k] / phi if phi else 0.0
            h_dot = g * e_dot[k] + g_dot * e[k]
            w[k] = (w_sum[k] - g_s * s[k] - h_dot - delta * switch) / n  # (12)
        return Vec3(*w)

    def signals(self) -> dict[str, float]:
        return {"isolated": self._isolated}

    def _shaping(self, q: Sequence[float]) -> tuple[float, float]:
        """The gain g, and its derivative with respect to V = |q|^2 / 2."""
        half_alpha, norm = 0.5 * self.settings.alpha, hypot(*q)
        energy = 0.5 * norm * norm if norm > _FLOOR else 0.5 * _FLOOR * _FLOOR
        power = energy**half_alpha
        slope = self._k * half_alpha * (power - 1.0 / power) / energy if norm > _FLOOR else 0.0
        return self._k * (self._constant + 1.0 / power + power), slope
