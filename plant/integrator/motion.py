"""A craft's equations of motion.

Its offset from the leader is integrated in place of its position (Encke's method), so that errors scale with the
formation and not with the orbit. Nothing is linearised.
"""

from ...maths.attitude import body_from_lvlh, lvlh_from_body, mrp_rate
from ...maths.frames import Frame, lvlh_from_offset
from ...maths.gravity import MU, gravity
from ...maths.vectors import ZERO, Vec3, vec
from ..actuators.delivery import torque
from ..compiled.toolkit import Record, compiled, inlined, matrix
from ..forces import surface_forces
from ..forces.interface import Body
from ..formulas.inputs import Input, value
from .leader import Leader, pull
from .runge_kutta import Motion


@compiled
def derivative(model: Record, craft: Record, stage: int, leader: Leader, motion: Motion) -> Motion:
    frame, mass = leader.frame, craft.masses_kg[stage]
    thrust = vec(craft.thrust_n[stage]) / mass
    push = (lvlh_from_body(motion.mrp, thrust) if craft.rigid else thrust) + written(craft, stage, motion.mrp, mass)
    if model.in_lvlh:
        return Motion(motion.velocity, _unforced_in_lvlh(model, frame, motion) + push, ZERO, ZERO)
    body = body_of(craft, stage, frame, motion, mass)
    tide = pull(model, craft, leader.sky, body.position_m, body.velocity_m_s) - leader.gravity_m_s2
    acceleration = tide + (frame.axes.transposed_times(push) + surface(model, craft, leader, body))
    if not craft.rigid:
        return Motion(motion.velocity, acceleration, ZERO, ZERO)
    turning = mrp_rate(motion.mrp, relative_rate(frame, motion))
    return Motion(motion.velocity, acceleration, turning, _spin_up(model, craft, stage, frame, body, motion))


@inlined
def written(craft: Record, stage: int, mrp: Vec3, mass_kg: float) -> Vec3:
    """The acceleration that the scenario's disturbance formulas give, in LVLH."""
    force = value(craft, stage, Input.DISTURBANCE_N)
    if craft.rigid:
        force += lvlh_from_body(mrp, value(craft, stage, Input.DISTURBANCE_BODY_N))
    return value(craft, stage, Input.DISTURBANCE_M_S2) + force / mass_kg


@inlined
def surface(model: Record, craft: Record, leader: Leader, body: Body) -> Vec3:
    return surface_forces(model, craft, leader.sky, body)


@inlined
def body_of(craft: Record, stage: int, frame: Frame, motion: Motion, mass_kg: float) -> Body:
    position, velocity = frame.position_eci + motion.position, frame.velocity_eci + motion.velocity
    return Body(position, velocity, mass_kg, value(craft, stage, Input.DENSITY_FACTOR).x)


@inlined
def motion_of(craft: Record) -> Motion:
    return Motion(vec(craft.offset_m), vec(craft.offset_m_s), vec(craft.mrp), vec(craft.rate_rad_s))


@inlined
def lvlh_state(model: Record, craft: Record, frame: Frame) -> tuple[Vec3, Vec3]:
    offset, rate = vec(craft.offset_m), vec(craft.offset_m_s)
    return (offset, rate) if model.in_lvlh else lvlh_from_offset(frame, offset, rate)


@inlined
def relative_rate(frame: Frame, motion: Motion) -> Vec3:
    """Of the body relative to LVLH, in body axes."""
    return motion.rate - body_from_lvlh(motion.mrp, frame.rate_rad_s)


@inlined
def _unforced_in_lvlh(model: Record, frame: Frame, motion: Motion) -> Vec3:
    """g(r + p) - g(r) - w x (2 p' + w x p) - w' x p. What is exactly at rest on an axis here stays so."""
    p, w, r = motion.position, frame.rate_rad_s, Vec3(frame.radius_m, 0.0, 0.0)
    pole = Vec3(frame.axes.x.z, frame.axes.y.z, frame.axes.z.z)
    tide = gravity(r + p, pole) - gravity(r, pole) if model.j2 else gravity(r + p, None) - gravity(r, None)
    return tide - w.cross(motion.velocity * 2.0 + w.cross(p)) - frame.rate_dot_rad_s2.cross(p)


@compiled
def _spin_up(model: Record, craft: Record, stage: int, frame: Frame, body: Body, motion: Motion) -> Vec3:
    """Euler's equation: J w' = torque - w x J w + 3 mu / |b|^5 b x J b, with b from the Earth's centre."""
    inertia, w = matrix(craft.inertia_kg_m2), motion.rate
    total = torque(craft, stage) + value(craft, stage, Input.DISTURBANCE_TORQUE_N_M) - w.cross(inertia @ w)
    if model.gravity_gradient:
        b = body_from_lvlh(motion.mrp, frame.axes @ body.position_m)
        total += b.cross(inertia @ b) * (3 * MU / b.norm() ** 5)
    return matrix(craft.inverse_inertia) @ total
