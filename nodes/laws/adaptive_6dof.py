"""Zhang, Ye, Biggs and Sun, Advances in Space Research, 2019. Numbers in brackets are the paper's equations."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import hypot, inf
from typing import Annotated, Literal, NamedTuple

from formflight.nodes import (
    ZERO,
    Bounds,
    Command,
    Inertia,
    Inputs,
    Law,
    Matrix3,
    NonNegative,
    Positive,
    SettingError,
    Ticks,
    Vec3,
    body_from_lvlh,
    inertia_matrix,
    mrp_rate,
)

_CLAMP_M = 0.01  # outside the collision distance, where the potential would be infinite


class AttitudeRegressor(NamedTuple):
    """Y nu = P^T (J a + p x J rate + w x J (p - w)), kept as the vectors that the inertia J multiplies.

    With the MRP s, s' = G (rate - w), P = G^-1 and the surface S = s' + q, a rigid body obeys
    M S' + H S = Y nu + P^T torque, where nu holds the six entries of J.
    """

    mrp: Vec3
    a: Vec3
    p: Vec3
    rate: Vec3
    w: Vec3

    def torque(self, inertia: Matrix3) -> Vec3:
        """G^T Y nu, in body axes."""
        _, a, p, rate, w = self
        return inertia @ a + p.cross(inertia @ rate) + w.cross(inertia @ (p - w))

    def adapted(self, inertia: Matrix3, surface: Vec3) -> Matrix3:
        """The inertia whose six entries are nu + Y^T surface."""
        mrp, a, p, rate, w = self
        z = _rate_from_mrp_rate(mrp, surface)
        (xx, xy, xz), (_, yy, yz), (_, _, zz) = inertia
        for (u1, u2, u3), (v1, v2, v3) in ((z, a), (z.cross(p), rate), (z.cross(w), p - w)):  # the gradient of u.J v
            xx, yy, zz = xx + u1 * v1, yy + u2 * v2, zz + u3 * v3
            yz, xz, xy = yz + u2 * v3 + u3 * v2, xz + u1 * v3 + u3 * v1, xy + u1 * v2 + u2 * v1
        return Matrix3(Vec3(xx, xy, xz), Vec3(xy, yy, yz), Vec3(xz, yz, zz))


def attitude_regressor(
    s: Vec3, s_dot: Vec3, q: Vec3, q_dot: Vec3, rate: Vec3, w: Vec3, w_dot: Vec3
) -> AttitudeRegressor:
    """`rate` is the body's, and w and w_dot are LVLH's rate and its derivative: all inertial, and in body axes."""
    p = _rate_from_mrp_rate(s, q)
    g_dot_p = (s_dot.cross(p) - p * s.dot(s_dot) + s_dot * s.dot(p) + s * s_dot.dot(p)) * 0.5
    return AttitudeRegressor(s, _rate_from_mrp_rate(s, q_dot - g_dot_p) + w.cross(p) - w_dot, p, rate, w)


def _rate_from_mrp_rate(s: Vec3, vector: Vec3) -> Vec3:
    """P vector, since P = 16 G(-s) / (1 + s.s)^2."""
    return mrp_rate(-s, vector) * (16 / (1 + s.dot(s)) ** 2)


class Adaptive6Dof(Law):
    """Adaptive terminal sliding mode for position and attitude, with collision avoidance (Zhang 2019)."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        alpha: Annotated[float, Bounds(gt=0, lt=1)] = 2 / 3
        theta1_per_s: Positive = 0.03
        theta2: NonNegative = 0.05
        k1_n_s_m: NonNegative = 6.0
        k2_n: NonNegative = 0.2
        attitude_theta1_per_s: Positive = 0.06
        attitude_theta2: NonNegative = 0.08
        attitude_k1_n_m_s: NonNegative = 5.0
        attitude_k2_n_m: NonNegative = 0.15
        epsilon: Positive = 5e-4
        floor: Positive = 1e-6
        k_own: NonNegative = 2.0
        k_neighbour: NonNegative = 0.8
        silence_s: Annotated[NonNegative, Ticks("down")] = 0.0
        mass_adaptation: NonNegative = 1.5
        inertia_adaptation: NonNegative = 12.0
        initial_mass_kg: Positive | None = None
        initial_inertia_kg_m2: Inertia | None = None
        k_avoid_n_m: NonNegative = 1.2
        collision_m: Positive = 12.0
        avoid_within_m: Annotated[float, Bounds(gt=0, le=1e6)] = 25.0
        avoidance: Literal["sensor", "links"] = "sensor"
        extrapolate: bool = False

        def __post_init__(self) -> None:
            if self.initial_inertia_kg_m2 is not None:
                inertia_matrix(self.initial_inertia_kg_m2, "initial_inertia_kg_m2")
            if self.avoid_within_m <= self.collision_m + _CLAMP_M:
                raise SettingError(f"must be over 1 cm beyond collision_m, {self.collision_m:g} m", "avoid_within_m")
            if self.extrapolate and self.avoidance != "links":
                raise SettingError("applies only with avoidance: links", "extrapolate")

        def repulsion_n_m(self, distance_m: float) -> float:
            """The push away from another craft, per metre of the offset from it (36)."""
            if distance_m >= self.avoid_within_m:
                return 0.0
            outer, inner = self.avoid_within_m**2, self.collision_m**2
            x = max(distance_m, self.collision_m + _CLAMP_M) ** 2
            return 4 * self.k_avoid_n_m * (outer - inner) * (outer - x) / (x - inner) ** 3

    class Message(NamedTuple):
        surface_m_s: Vec3
        attitude_surface_per_s: Vec3
        position_m: Vec3
        velocity_m_s: Vec3

    settings: Settings
    needs_attitude = True

    def start(self) -> None:
        gains, onboard = self.settings, self.onboard
        inertia = inertia_matrix(gains.initial_inertia_kg_m2) if gains.initial_inertia_kg_m2 else onboard.inertia_kg_m2
        assert inertia is not None
        self._inertia, self._mass = inertia, gains.initial_mass_kg or onboard.mass_kg
        # (24) sums k_ij S over all the other followers, heard or not. One that has no edge to here weighs 1.
        unlinked = set(onboard.roster) - {onboard.name, *onboard.weights}
        self._k_own = gains.k_own * (sum(onboard.weights.values()) + len(unlinked))
        self._newest_s: dict[str, float] = {}
        self._push = ZERO

    def step(self, now: Inputs) -> Command:
        gains, state = self.settings, now.state
        assert state.attitude_mrp is not None
        s_a, y_a = self.attitude_terms(now)
        s_b, y_b = self.position_terms(now)

        smooth = 1 / (hypot(*s_a, *s_b) + gains.epsilon)  # Remark 3
        f_a = s_a * -(gains.attitude_k1_n_m_s + gains.attitude_k2_n_m * smooth + self._k_own)
        f_b = s_b * -(gains.k1_n_s_m + gains.k2_n * smooth + self._k_own)
        for j in now.neighbours:
            written_s = now.time_s - j.age_s
            if written_s > self._newest_s.get(j.name, -inf) + now.dt_s * 1e-6 or j.silence_s <= gains.silence_s:
                self._newest_s[j.name] = written_s
                f_a += j.message.attitude_surface_per_s * (gains.k_neighbour * j.weight)
                f_b += j.message.surface_m_s * (gains.k_neighbour * j.weight)

        self._push = ZERO
        for offset in self._offsets(now):
            if gain := gains.repulsion_n_m(offset.norm()):
                self._push -= offset * gain

        torque = mrp_rate(-state.attitude_mrp, f_a) - y_a.torque(self._inertia)  # (24), with G(s)^T = G(-s)
        force = f_b - y_b * self._mass + self._push  # (37)
        self._inertia = y_a.adapted(self._inertia, s_a * (gains.inertia_adaptation * now.dt_s))  # (25)
        self._mass += gains.mass_adaptation * now.dt_s * y_b.dot(s_b)
        return Command(force, self.Message(s_b, s_a, state.position_m, state.velocity_m_s), torque)

    def attitude_terms(self, now: Inputs) -> tuple[Vec3, AttitudeRegressor]:
        """The surface S and the regressor Y of the attitude."""
        gains, mrp, rate = self.settings, now.state.attitude_mrp, now.state.rate_rad_s
        assert mrp is not None and rate is not None
        frame = self.onboard.ephemeris.frame(now.time_s)
        w, w_dot = body_from_lvlh(mrp, frame.rate_rad_s), body_from_lvlh(mrp, frame.rate_dot_rad_s2)
        mrp_dot = mrp_rate(mrp, rate - w)
        q, q_dot = self._shape(mrp, mrp_dot, gains.attitude_theta1_per_s, gains.attitude_theta2)
        return mrp_dot + q, attitude_regressor(mrp, mrp_dot, q, q_dot, rate, w, w_dot)

    def position_terms(self, now: Inputs) -> tuple[Vec3, Vec3]:
        """The surface S and the regressor Y of the position."""
        gains, state, slot = self.settings, now.state, now.reference
        e, e_dot = state.position_m - slot.position_m, state.velocity_m_s - slot.velocity_m_s
        q, q_dot = self._shape(e, e_dot, gains.theta1_per_s, gains.theta2)
        natural = self.onboard.ephemeris.natural_acceleration(now.time_s, state.position_m, slot.velocity_m_s - q)
        return e_dot + q, q_dot + natural + now.disturbance_m_s2 - slot.acceleration_m_s2

    def signals(self) -> dict[str, float]:
        x, y, z = self._inertia
        moments = {"inertia_x_kg_m2": x.x, "inertia_y_kg_m2": y.y, "inertia_z_kg_m2": z.z}
        return {"mass_kg": self._mass, **moments, "repulsion_n": self._push.norm()}

    def _shape(self, xi: Vec3, xi_dot: Vec3, theta1: float, theta2: float) -> tuple[Vec3, Vec3]:
        """q of the surface S = xi' + q (20), and its derivative."""
        alpha, floor = self.settings.alpha, self.settings.floor
        slope = xi.map(lambda x: theta1 + alpha * theta2 * max(abs(x), floor) ** (alpha - 1))
        return xi * theta1 + xi.sig(alpha) * theta2, xi_dot.times(slope)

    def _offsets(self, now: Inputs) -> Iterable[Vec3]:
        """Where the others are thought to be, from here."""
        if self.settings.avoidance == "sensor":
            return [offset for _, offset in now.state.nearby]
        here = now.state.position_m
        if self.settings.extrapolate:
            return [j.message.position_m + j.message.velocity_m_s * j.age_s - here for j in now.neighbours]
        return [j.message.position_m - here for j in now.neighbours]
