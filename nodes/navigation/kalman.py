"""An extended Kalman filter on the relative motion."""

from dataclasses import dataclass
from math import ceil, sqrt

import numpy as np

from formflight.nodes import Navigation, NonNegative, Positive, State, Vec3

_LONGEST_STEP_S = 10.0


class Kalman(Navigation):
    """Smooths noisy fixes of position and velocity, and carries the state between slow ones."""

    @dataclass(frozen=True, kw_only=True)
    class Settings:
        position_sigma_m: Positive = 0.01
        velocity_sigma_m_s: Positive = 1e-3
        acceleration_noise_m_s2_rthz: NonNegative = 1e-3  # white, standing for all that the model leaves out

    settings: Settings

    def start(self) -> None:
        gains, n = self.settings, self.onboard.ephemeris.orbit.mean_motion_rad_s
        self._noise = np.diag([gains.position_sigma_m**2] * 3 + [gains.velocity_sigma_m_s**2] * 3)
        self._jacobian = np.zeros((6, 6))  # Clohessy-Wiltshire: the covariance needs no better
        self._jacobian[:3, 3:] = np.eye(3)
        self._jacobian[3:] = [[3 * n * n, 0, 0, 0, 2 * n, 0], [0, 0, 0, -2 * n, 0, 0], [0, 0, -n * n, 0, 0, 0]]
        self._step_s, self._transition, self._growth = 0.0, np.eye(6), np.zeros((6, 6))
        self._x, self.covariance = np.zeros(6), self._noise
        self._time_s = 0.0
        self._fix_s: float | None = None
        self._innovation = 0.0

    def step(self, time_s: float, measured: State, force_n: Vec3) -> State:
        thrust = force_n / self.onboard.mass_kg
        fix = np.array([*measured.position_m, *measured.velocity_m_s])
        if self._fix_s is None:
            self._x, self._time_s = fix, measured.time_s
        elif measured.time_s != self._fix_s:
            self._predict(measured.time_s, thrust)
            self._correct(fix)
        self._fix_s = measured.time_s
        self._predict(time_s, thrust)
        x = self._x.tolist()
        return measured._replace(time_s=time_s, position_m=Vec3(*x[:3]), velocity_m_s=Vec3(*x[3:]))

    def signals(self) -> dict[str, float]:
        variances = self.covariance.diagonal()
        return {
            "position_sigma_m": sqrt(variances[:3].mean()),
            "velocity_sigma_m_s": sqrt(variances[3:].mean()),
            "innovation": self._innovation,  # normalised and squared: 6 on average if the filter is consistent
        }

    def _predict(self, time_s: float, thrust: Vec3) -> None:
        if time_s <= self._time_s:
            return
        steps = ceil((time_s - self._time_s) / _LONGEST_STEP_S)
        h, natural = (time_s - self._time_s) / steps, self.onboard.ephemeris.natural_acceleration
        self._discretise(h)
        p, v = Vec3(*self._x[:3].tolist()), Vec3(*self._x[3:].tolist())
        for t in (self._time_s + step * h for step in range(steps)):
            a = natural(t, p, v) + thrust
            middle = natural(t + h / 2, p + v * (h / 2) + a * (h * h / 8), v + a * (h / 2)) + thrust
            p, v = p + v * h + (a + middle * 2) * (h * h / 6), v + middle * h
            self.covariance = self._transition @ self.covariance @ self._transition.T + self._growth
        self._x, self._time_s = np.array([*p, *v]), time_s

    def _discretise(self, h: float) -> None:
        if abs(h - self._step_s) > 1e-9 * h:
            a, density = self._jacobian * h, self.settings.acceleration_noise_m_s2_rthz**2
            self._step_s, self._transition = h, np.eye(6) + a + a @ a / 2 + a @ a @ a / 6
            self._growth = density * np.kron([[h**3 / 3, h**2 / 2], [h**2 / 2, h]], np.eye(3))

    def _correct(self, fix: np.ndarray) -> None:
        residual, inverse = fix - self._x, np.linalg.inv(self.covariance + self._noise)
        gain = self.covariance @ inverse
        kept = np.eye(6) - gain
        self._x = self._x + gain @ residual
        self.covariance = kept @ self.covariance @ kept.T + gain @ self._noise @ gain.T  # Joseph's form stays positive
        self._innovation = float(residual @ inverse @ residual)
