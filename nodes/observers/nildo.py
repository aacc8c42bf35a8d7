"""Jia, Gui, Wu and Zhang, Aerospace Science and Technology, 2023, equation (5), sampled."""

from dataclasses import dataclass
from typing import Annotated

from ...core.orbits import Ephemeris
from ...core.settings import Bounds, Positive
from ...maths.vectors import ZERO, Vec3, vec
from ..interfaces import Observer, State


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
        """The force, the estimate and the residuals are held over the step."""
        gain, ephemeris = self.settings.l_per_s, self.onboard.ephemeris
        push = force_n / self.onboard.mass_kg + self._disturbance + self._residual_m_s * gain
        # The off-diagonal blocks of L add the residual to the velocity, in the kinematics and in the Coriolis term.
        velocity, slide = self._velocity + self._residual_m_s, self._residual_m * gain
        moved, gained = _runge_kutta(ephemeris, self._time_s, dt_s, self._position, velocity, slide, push)
        self._position += moved
        self._velocity += gained
        self._time_s += dt_s


def _runge_kutta(orbit: Ephemeris, t: float, dt: float, p: Vec3, v: Vec3, slide: Vec3, push: Vec3) -> tuple[Vec3, Vec3]:
    """The changes over one step of p' = v + slide, v' = f(p, v) + push. Bare floats are for speed."""
    (x, y, z), (vx, vy, vz), (sx, sy, sz), (ux, uy, uz) = p, v, slide, push
    rx = ry = rz = ax = ay = az = dx = dy = dz = dvx = dvy = dvz = 0.0
    for h, share in ((0.0, dt / 6), (dt / 2, dt / 3), (dt / 2, dt / 3), (dt, dt / 6)):
        wx, wy, wz = vx + h * ax, vy + h * ay, vz + h * az
        fx, fy, fz = orbit.field(t + h)(x + h * rx, y + h * ry, z + h * rz, wx, wy, wz)
        rx, ry, rz = wx + sx, wy + sy, wz + sz
        ax, ay, az = fx + ux, fy + uy, fz + uz
        dx, dy, dz = dx + share * rx, dy + share * ry, dz + share * rz
        dvx, dvy, dvz = dvx + share * ax, dvy + share * ay, dvz + share * az
    return vec((dx, dy, dz)), vec((dvx, dvy, dvz))
