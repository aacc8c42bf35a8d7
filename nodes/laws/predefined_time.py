"""Zhang, Bao, Hou, Ju and Gao, Sensors, 2024. Numbers in brackets are the paper's equations."""

from dataclasses import dataclass
from math import hypot, pi
from typing import Annotated, Literal, NamedTuple

from formflight.nodes import Bounds, Command, Inputs, Law, Neighbour, NonNegative, Positive, Ticks, Vec3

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
        (px, py, pz), (vx, vy, vz) = p, v
        ex, ey, ez, ux, uy, uz = b * px, b * py, b * pz, b * vx, b * vy, b * vz  # e, and its rate u
        n, wx, wy, wz = b, 0.0, 0.0, 0.0
        for j in heard:
            a_ij, (p_j, v_j, w_j) = j.weight, j.message
            ex, ey, ez = ex + a_ij * (px - p_j.x), ey + a_ij * (py - p_j.y), ez + a_ij * (pz - p_j.z)  # (7)
            ux, uy, uz = ux + a_ij * (vx - v_j.x), uy + a_ij * (vy - v_j.y), uz + a_ij * (vz - v_j.z)
            n, wx, wy, wz = n + a_ij, wx + a_ij * w_j.x, wy + a_ij * w_j.y, wz + a_ij * w_j.z
        g, g_slope = self._shaping(hypot(ex, ey, ez))
        g_dot = g_slope * (ex * ux + ey * uy + ez * uz)
        sx, sy, sz = ux + g * ex, uy + g * ey, uz + g * ez  # (10)
        g_s, delta, phi = self._shaping(hypot(sx, sy, sz))[0], self.settings.delta_m_s2, self._phi
        w = []
        for e, u, s, w_sum in ((ex, ux, sx, wx), (ey, uy, sy, wy), (ez, uz, sz, wz)):
            switch = 1.0 if s > phi else -1.0 if s < -phi else s / phi if phi else 0.0
            w.append((w_sum - g_s * s - (g * u + g_dot * e) - delta * switch) / n)  # (12)
        return Vec3._make(w)

    def signals(self) -> dict[str, float]:
        return {"isolated": self._isolated}

    def _shaping(self, norm: float) -> tuple[float, float]:
        """The gain g, and its derivative with respect to V = norm^2 / 2."""
        half_alpha = 0.5 * self.settings.alpha
        energy = 0.5 * norm * norm if norm > _FLOOR else 0.5 * _FLOOR * _FLOOR
        power = energy**half_alpha
        slope = self._k * half_alpha * (power - 1.0 / power) / energy if norm > _FLOOR else 0.0
        return self._k * (self._constant + 1.0 / power + power), slope
