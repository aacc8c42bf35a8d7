"""A rigid body's attitude dynamics in MRP, as a linear function of its inertia.

With s' = G (rate - w), P = G^-1 and the surface S = s' + q, they read M S' + H S = Y nu + P^T torque, where nu holds
the six entries of the inertia J. Y is kept as the vectors that J multiplies, and never formed as a matrix.
"""

from typing import NamedTuple

from ...maths.attitude import mrp_rate
from ...maths.matrices import Matrix3
from ...maths.vectors import Vec3, vec


class AttitudeRegressor(NamedTuple):
    """Y nu = P^T (J a + p x J rate + w x J (p - w))."""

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
        return Matrix3(vec((xx, xy, xz)), vec((xy, yy, yz)), vec((xz, yz, zz)))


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
