"""The leader, and the LVLH frame that rides on it.

Within a step the leader coasts under gravitation alone. A chief is flown like any other craft, as an offset from that
path, and at the step's end the leader moves to where the chief is.
"""

from math import ceil
from typing import NamedTuple

from ...maths.attitude import body_from_lvlh, turned_by
from ...maths.frames import Frame, frame_of
from ...maths.vectors import ZERO, Vec3, vec
from ..compiled.toolkit import Record, Records, compiled, put
from ..forces import gravitation
from ..forces.interface import Body
from ..sky import Sky, sky_at
from .runge_kutta import Motion, runge_kutta

# An error in the leader's path reaches every relative state. Where gravity is cheap, it takes steps of at most this.
_LONGEST_COAST_S = 0.5


class Leader(NamedTuple):
    sky: Sky
    frame: Frame
    gravity_m_s2: Vec3  # inertial


@compiled
def pull(model: Record, craft: Record, sky: Sky, position_m: Vec3, velocity_m_s: Vec3) -> Vec3:
    """Gravitation, which reads nothing of the craft's record, so any will do."""
    return gravitation(model, craft, sky, Body(position_m, velocity_m_s, 1.0, 1.0))


@compiled
def leader_at(model: Record, craft: Record, t: float, position_m: Vec3, velocity_m_s: Vec3) -> Leader:
    sky, frame = sky_at(model, t), frame_of(position_m, velocity_m_s, model.j2)
    gravity = pull(model, craft, sky, position_m, velocity_m_s)
    if model.has_sky:
        # Whatever pulls the leader out of its plane rolls the frame, by r a / h. The rate's own rate goes unused.
        turn = frame.rate_rad_s.z
        rate = Vec3(gravity.dot(frame.axes.z) / (turn * frame.radius_m), 0.0, turn)
        frame = Frame(position_m, velocity_m_s, frame.radius_m, frame.axes, rate, ZERO)
    return Leader(sky, frame, gravity)


@compiled
def coasted(model: Record, craft: Record, leader: Leader, t: float) -> Leader:
    """The leader a little later."""
    h = t - leader.sky.time_s
    skies = leader.sky, sky_at(model, t - h / 2), sky_at(model, t)
    steps = 1 if model.has_sky else max(1, ceil(h / _LONGEST_COAST_S - 1e-3))  # with no sky, time does not matter
    motion = Motion(leader.frame.position_eci, leader.frame.velocity_eci, ZERO, ZERO)
    for _ in range(steps):
        motion = runge_kutta(_coasting, model, craft, skies, motion, h / steps)
    return leader_at(model, craft, t, motion.position, motion.velocity)


@compiled
def _coasting(model: Record, craft: Record, stage: int, sky: Sky, motion: Motion) -> Motion:
    return Motion(motion.velocity, pull(model, craft, sky, motion.position, motion.velocity), ZERO, ZERO)


@compiled
def moved_to_chief(model: Record, fleet: Records, leader: Leader) -> Leader:
    """Every craft's offset and attitude are restated in the new frame."""
    chief, old = fleet[model.chief], leader.frame
    shift_m, shift_m_s = vec(chief.offset_m), vec(chief.offset_m_s)
    leader = leader_at(model, chief, leader.sky.time_s, old.position_eci + shift_m, old.velocity_eci + shift_m_s)
    new = leader.frame.axes
    turn_back = new @ (new.x.cross(old.axes.x) + new.y.cross(old.axes.y) + new.z.cross(old.axes.z)) / 2
    for index in range(len(fleet)):
        craft = fleet[index]
        put(craft.offset_m, vec(craft.offset_m) - shift_m)
        put(craft.offset_m_s, vec(craft.offset_m_s) - shift_m_s)
        if craft.rigid:
            put(craft.mrp, turned_by(vec(craft.mrp), body_from_lvlh(vec(craft.mrp), turn_back)))
    return leader
