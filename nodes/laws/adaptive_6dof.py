"""Zhang, Ye, Biggs and Sun, Advances in Space Research, 2019. Numbers in brackets are the paper's equations."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import hypot, inf
from typing import Annotated, Literal, NamedTuple

from ...core.inertia import Inertia, inertia_matrix
from ...core.settings import Bounds, NonNegative, Positive, SettingError
from ...maths.attitude import body_from_lvlh, mrp_rate
from ...maths.vectors import ZERO, Vec3
from ..interfaces import Command, Inputs, Law
from ._rigid_body import AttitudeRegressor, attitude_regressor

_CLAMP_M = 0.01  # outside the collision distance, where the potential would be infinite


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
        silence_s: NonNegative = 0.0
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
        self._k_own = gains.k_own * sum(onboard.weights.values())  # every in-neighbour counts, heard or not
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
        here, ahead = now.state.position_m, self.settings.extrapolate
        return [j.message.position_m + j.message.velocity_m_s * (j.age_s * ahead) - here for j in now.neighbours]
