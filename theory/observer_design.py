"""Gains for the observer `nildo`, from the linear matrix inequalities of Jia, Gui, Wu and Zhang (2023)."""

import warnings
from math import isfinite, sqrt

import numpy as np

from ..nodes.observers.nildo import Nildo

PAPER_K_PER_S = Nildo.Settings.k_n_s_m / 135  # the paper's K for each kilogram
_STRICT = 1e-6  # how far inside a scaled inequality the solution must be


class DesignError(ValueError):
    """There are no such gains, or no solver to find them."""


def design_nildo(
    mass_kg: float,
    mean_motion_rad_s: float,
    *,
    k_n_s_m: float | None = None,
    pole_per_s: float = 3.0,
    radius_per_s: float = 2.0,
    lipschitz: float = 0.01,
    theta: float = 2e-4,
) -> Nildo.Settings:
    """The least K from `k_n_s_m` up that meets (9) to (11), with the poles well inside the disc about -`pole_per_s`.

    The inequalities leave the scale of P free, and K = P / m, so without that lower bound K comes out near zero.
    """
    wanted = PAPER_K_PER_S * mass_kg if k_n_s_m is None else k_n_s_m
    scale = mass_kg * wanted
    given = (mass_kg, mean_motion_rad_s, wanted, scale, pole_per_s, radius_per_s, lipschitz)
    if not (all(isfinite(value) and value > 0 for value in given) and 1e-12 <= theta < 1):
        raise DesignError("every value must be finite and above 0, and theta from 1e-12 to below 1")
    if radius_per_s > pole_per_s:
        raise DesignError(f"a disc of radius {radius_per_s:g} about -{pole_per_s:g} holds unstable poles")
    try:
        import cvxpy as cp
    except ImportError:
        raise DesignError("the design needs cvxpy: install formflight with its extra, formflight[design]") from None

    # The observer's L is l I plus the blocks of A that act on the velocity, and (10) then holds with P = m K I.
    # So the unknowns are p = P / scale and y = p l, and P (A - L C) is as below.
    p, y, room, eye = cp.Variable(), cp.Variable(), cp.Variable(nonneg=True), np.eye(6)
    centrifugal = np.diag([mean_motion_rad_s**2] * 2 + [0.0], k=-3)
    loop = p * centrifugal - y * eye
    slack, shifted = lipschitz * sqrt(scale) * p * eye, loop + pole_per_s * p * eye
    lyapunov = cp.bmat([[loop + loop.T + (1 / scale + room) * eye, slack], [slack, -eye]])  # (21)
    disc = cp.bmat([[-radius_per_s * p * eye, shifted], [shifted.T, -radius_per_s * p * eye]])
    constraints = [p >= 1, lyapunov << -_STRICT * np.eye(12), disc << -(room + _STRICT) * np.eye(12)]
    problem = cp.Problem(cp.Minimize(p - room / (10 * radius_per_s)), constraints)
    try:
        with warnings.catch_warnings(action="ignore"):  # of low accuracy: the answer is checked below
            problem.solve(solver=cp.CLARABEL)
    except (cp.SolverError, ValueError):
        raise DesignError("the solver failed: the values are too far apart in size") from None
    if p.value is None or y.value is None:
        need = max(lipschitz * lipschitz * scale / 2, lipschitz)
        raise DesignError(
            f"no gains for {mass_kg:g} kg: K = {wanted:.4g} needs poles faster than {need:.3g} /s, and the disc ends at"
            f" {pole_per_s + radius_per_s:g} /s; lower K or the Lipschitz constant, or move the disc"
        )
    k, gain = float(f"{float(p.value) * wanted:.5g}"), float(f"{float(y.value / p.value):.5g}")
    p.value, y.value, room.value = k / wanted, k / wanted * gain, 0.0
    if max(np.linalg.eigvalsh(np.array(matrix.value))[-1] for matrix in (lyapunov, disc)) >= 0:
        raise DesignError(f"no gains for {mass_kg:g} kg with room to spare: lower K or widen the disc")
    return Nildo.Settings(q=1 - theta / 2, k_n_s_m=k, l_per_s=gain)  # this q meets (11)
