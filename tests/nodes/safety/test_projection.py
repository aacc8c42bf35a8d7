import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

from formflight.nodes import Vec3, nearest_within


def box(vector):
    return vector.clip(1.0)


@pytest.mark.parametrize("seed", range(20))
def test_it_converges_to_the_solution_of_the_quadratic_programme(seed):
    chance = np.random.default_rng(seed)
    wanted, normals, bounds = 3 * chance.normal(size=3), chance.normal(size=(5, 3)), chance.uniform(0, 0.6, 5)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    inside = {"type": "ineq", "fun": lambda x: bounds - normals @ x}
    best = minimize(
        lambda x: ((x - wanted) ** 2).sum(), np.zeros(3), constraints=inside, bounds=[(-1, 1)] * 3, tol=1e-12
    )
    limits = [(Vec3(*n), b) for n, b in zip(normals, bounds, strict=True)]
    assert nearest_within(Vec3(*wanted), limits, box, 5000) == approx(best.x, abs=1e-5)


def test_where_the_limits_cannot_be_met_the_result_is_still_clipped():
    assert nearest_within(Vec3(0.0, 0.5, 0.0), [(Vec3(1.0, 0.0, 0.0), -3.0)], box) == (-1, 0.5, 0)
