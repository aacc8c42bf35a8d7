"""One follower's quadratic programme: track a target trajectory within the thrust limit."""

import json
from importlib.resources import files

import numpy as np
import osqp
from scipy import sparse

WEIGHTS = json.loads((files("dmpc") / "weights.json").read_text())


class Planner:
    """Each axis is a double integrator. A plan has a row for each step: the error from the slot, and its rate."""

    def __init__(self, steps: int, step_s: float) -> None:
        advance = np.kron([[1, step_s], [0, 1]], np.eye(3))
        push = np.kron([[step_s**2 / 2], [step_s]], np.eye(3))
        powers = [np.linalg.matrix_power(advance, k) for k in range(steps + 1)]
        # plan = free @ error + forced @ accelerations
        self._free = np.vstack(powers[1:])
        self._forced = np.block(
            [[powers[k - j] @ push if j <= k else np.zeros((6, 3)) for j in range(steps)] for k in range(steps)]
        )
        weights = np.tile(np.repeat([WEIGHTS["position"], WEIGHTS["velocity"]], 3), steps)
        weights[-6:] *= WEIGHTS["last_step"]
        self._gradient = self._forced.T * weights
        hessian = self._gradient @ self._forced + WEIGHTS["acceleration"] * np.eye(3 * steps)
        self._steps, self._solver, ones = steps, osqp.OSQP(), np.ones(3 * steps)
        # With a fixed interval, osqp never goes by the wall clock, so runs repeat.
        options = {"eps_abs": 1e-7, "eps_rel": 1e-7, "adaptive_rho_interval": 25, "verbose": False}
        identity = sparse.identity(3 * steps, format="csc")
        self._solver.setup(sparse.csc_matrix(np.triu(hessian)), 0 * ones, identity, -ones, ones, **options)

    def solve(
        self, error: np.ndarray, target: np.ndarray, least: np.ndarray, most: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The first acceleration, which lies between `least` and `most`, and the plan."""
        free = self._free @ error
        bounds = {"l": np.tile(least, self._steps), "u": np.tile(most, self._steps)}
        self._solver.update(q=self._gradient @ (free - target.ravel()), **bounds)
        accelerations = self._solver.solve(raise_error=False).x
        return accelerations[:3].clip(least, most), (free + self._forced @ accelerations).reshape(-1, 6)
