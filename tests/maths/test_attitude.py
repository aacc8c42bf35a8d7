import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from formflight.core.inertia import inertia_matrix
from formflight.core.settings import SettingError
from formflight.maths import attitude
from formflight.maths.matrices import Matrix3
from formflight.maths.vectors import Vec3

MRPS = [(0.0, 0.0, 0.0), (0.44, 0.26, -0.51), (0.0, 1.0, 0.0), (1.3, -0.4, 2.0)]
VECTOR = (0.3, -1.2, 0.7)


def test_matrices_agree_with_numpy():
    a, b = np.random.default_rng(1).normal(size=(2, 3, 3))
    ours, other = (Matrix3(*(Vec3(*row) for row in matrix.tolist())) for matrix in (a, b))
    assert_allclose(ours @ other, a @ b)
    assert_allclose(ours @ VECTOR, a @ VECTOR)
    assert_allclose(ours.transposed_times(VECTOR), a.T @ VECTOR)
    assert_allclose(ours.transpose(), a.T)
    assert_allclose(ours.inverse(), np.linalg.inv(a))


@pytest.mark.parametrize("mrp", MRPS)
def test_rotations_agree_with_scipy(mrp):
    body = Rotation.from_mrp(mrp)
    assert_allclose(attitude.lvlh_from_body(mrp, VECTOR), body.apply(VECTOR), atol=1e-14)
    assert_allclose(attitude.body_from_lvlh(mrp, VECTOR), body.inv().apply(VECTOR), atol=1e-14)
    assert_allclose(attitude.shortest(mrp), body.as_mrp(), atol=1e-14)


@pytest.mark.parametrize("mrp", MRPS)
@pytest.mark.parametrize("turn", [VECTOR, (0.0, np.pi, 0.0), (0.0, 0.0, 0.0), (9.0, 1.0, 0.0)])
def test_a_further_turn_agrees_with_scipy(mrp, turn):
    turned = attitude.turned_by(mrp, turn)
    assert Rotation.from_mrp(turned).approx_equal(Rotation.from_mrp(mrp) * Rotation.from_rotvec(turn), atol=1e-12)
    assert turned.norm() <= 1 + 1e-12


def test_the_kinematics_are_the_derivative_of_a_turn():
    mrp, h = MRPS[1], 1e-6
    before, after = (
        (Rotation.from_mrp(mrp) * Rotation.from_rotvec(np.multiply(VECTOR, dt))).as_mrp() for dt in (-h, h)
    )
    assert_allclose(attitude.mrp_rate(mrp, VECTOR), (after - before) / (2 * h), atol=1e-9)


def test_an_inertia_is_three_moments_or_three_rows():
    rows = (Vec3(25, 1, 0.5), Vec3(1, 22, 1.2), Vec3(0.5, 1.2, 23))
    assert inertia_matrix(rows) == rows
    assert_allclose(inertia_matrix((2, 3, 4)), np.diag([2, 3, 4]))


@pytest.mark.parametrize(
    ("value", "words"),
    [
        ((1, 2), "three principal moments"),
        ((1, 2, Vec3(0, 0, 1)), "three principal moments"),
        ((1, 0, 1), "positive definite"),
        ((1, -1, -1), "positive definite"),
        ((Vec3(1, 2, 0), Vec3(2, 1, 0), Vec3(0, 0, 1)), "positive definite"),
        ((Vec3(5, 0, 0), Vec3(0, 5, 1), Vec3(0, -1, 5)), "row 2, column 3 is 1 and its mirror image is -1"),
    ],
)
def test_an_impossible_inertia_is_refused(value, words):
    with pytest.raises(SettingError, match=words):
        inertia_matrix(value)
