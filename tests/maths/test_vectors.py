import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from formflight.maths.vectors import ZERO, Vec3, vec

numbers = st.floats(-1e3, 1e3)
vectors = st.builds(Vec3, numbers, numbers, numbers)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(vectors, vectors, st.floats(0.1, 3))
def test_operations_agree_with_numpy(u, v, k):
    a, b = np.array(u), np.array(v)
    for ours, theirs in [
        (u + v, a + b),
        (tuple(u) + v, a + b),
        (sum([u, v, u]), a + b + a),
        (u - list(v), a - b),
        (list(u) - v, a - b),
        (-u, -a),
        (u * k, a * k),
        (2 * u, 2 * a),
        (u / k, a / k),
        (u.cross(v), np.cross(a, b)),
        (u.times(v), a * b),
        (u.map(abs), np.abs(a)),
        (u.sign(), np.sign(a)),
        (u.sig(k), np.sign(a) * np.abs(a) ** k),
        (u.clip(k), np.clip(a, -k, k)),
    ]:
        assert type(ours) is Vec3
        assert tuple(ours) == pytest.approx(tuple(theirs), rel=1e-14, abs=1e-9)
    assert (u.dot(v), u.norm(), u.norm1()) == pytest.approx((a @ b, np.linalg.norm(a), np.abs(a).sum()), abs=1e-9)


def test_the_zeroth_signed_power_is_the_sign():
    assert Vec3(-2.0, 0.0, 3.0).sig(0.0) == (-1, 0, 1)


def test_vec_names_the_axes():
    assert vec(iter([1.0, 2.0, 3.0])).z == 3


def test_a_number_cannot_be_added():
    with pytest.raises(TypeError):
        _ = 1 + ZERO
