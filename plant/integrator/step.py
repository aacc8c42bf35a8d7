"""Flies one craft through one step. The step is cut where a formula jumps, the tank empties or the body spins fast."""

from math import ceil, inf, isfinite, sqrt

from ...maths.attitude import shortest
from ...maths.gravity import EARTH_RADIUS_M
from ...maths.vectors import Vec3, vec
from ..actuators import delivery
from ..compiled.toolkit import Record, Records, compiled, inlined, matrix, put
from ..formulas.inputs import END, MIDDLE, START, Input, value
from ..formulas.jumps import rough_key, smooth_until
from ..formulas.values import evaluate
from ..settings import FARTHEST_M, FASTEST_M_S, FASTEST_SPIN_RAD_S
from .leader import Leader, coasted
from .motion import derivative, lvlh_state, motion_of, relative_rate
from .records import Fault
from .runge_kutta import Motion, runge_kutta

MAX_TURN_RAD = 0.03  # of a body in one piece of a step
MOST_CUTS = 1000  # for formulas, in one step
_RESOLUTION = 1e-13  # of the time of a jump, as a share of that time

Leaders = tuple[Leader, Leader, Leader]  # at a step's start, middle and end


@compiled
def fly_step(model: Record, craft: Record, code: Records, row: Record, leaders: Leaders) -> None:
    """Sets `model.fault` if the craft cannot be flown."""
    at_s, end_s = leaders[START].sky.time_s, leaders[END].sky.time_s
    longest_s, first = _longest_piece_s(model, craft, end_s - at_s), leaders[START]
    radius_m = (lvlh_state(model, craft, first.frame)[0] + Vec3(leaders[MIDDLE].frame.radius_m, 0.0, 0.0)).norm()
    resolution_s, cuts = _RESOLUTION * max(1.0, end_s), 0
    while at_s < end_s and not model.fault:
        until_s = end_s if at_s + longest_s * (1 + 1e-6) >= end_s else at_s + longest_s
        inset_s = 0.0  # formulas are worked out this far inside the piece, on the right side of a jump at either end
        if until_s - at_s > 4 * resolution_s and rough_key(code, craft, at_s, until_s) >= 0:
            inset_s = resolution_s
            if rough_key(code, craft, at_s + inset_s, until_s - inset_s) >= 0:
                until_s = inset_s + smooth_until(code, craft, at_s + inset_s, until_s - inset_s, inset_s / 2)
                cuts += 1
                culprit = rough_key(code, craft, at_s + inset_s, until_s) if cuts > MOST_CUTS else -1
                if culprit >= 0:
                    code[culprit].unresolved_from_s, cuts = at_s, 0
        share = _plan(model, craft, code, at_s, until_s, inset_s, radius_m)
        turning_s = _turning_s(craft) if craft.rigid else inf
        if until_s - at_s > 1.5 * turning_s:  # a formula's torque has spun the body up, or is about to
            longest_s, share = turning_s, min(share, turning_s / (until_s - at_s))
        if share < 1 and share * (until_s - at_s) > 4 * resolution_s:
            until_s = at_s + share * (until_s - at_s)
            _plan(model, craft, code, at_s, until_s, inset_s, radius_m)
        if model.fault:
            return
        delivery.deliver(craft, row, until_s - at_s)
        piece = leaders
        if not (at_s == leaders[START].sky.time_s and until_s == end_s):
            middle = coasted(model, craft, first, (at_s + until_s) / 2)
            piece = first, middle, leaders[END] if until_s == end_s else coasted(model, craft, middle, until_s)
        if craft.force_is_due and not craft.impulsive:
            craft.force_is_due = False
            put(row.force_n, vec(craft.thrust_n[START]))
            if craft.rigid:
                put(row.torque_n_m, delivery.torque(craft, START))
        _move(model, craft, row, piece, until_s - at_s)
        at_s, first = until_s, piece[END]
    _check(model, craft, leaders[END])


@compiled
def work_out(model: Record, craft: Record, code: Records, stage: int, t: float) -> None:
    """The craft's formulas at one stage."""
    failed = evaluate(code, craft, stage, t)
    if not model.fault and (failed >= 0 or value(craft, stage, Input.DENSITY_FACTOR).x < 0):
        model.fault = Fault.NO_VALUE.value if failed >= 0 else Fault.NEGATIVE_DENSITY.value
        model.fault_formula, model.fault_time_s = failed, t


@compiled
def _plan(model: Record, craft: Record, code: Records, at_s: float, until_s: float, inset_s: float, r: float) -> float:
    if craft.code_stop > craft.code_start:
        times = at_s + inset_s, (at_s + until_s) / 2, until_s - inset_s
        for stage in range(3):
            work_out(model, craft, code, stage, times[stage])
    return delivery.plan(craft, until_s - at_s, r)


@inlined
def _longest_piece_s(model: Record, craft: Record, step_s: float) -> float:
    """Short enough for the spin that this step's torque can reach."""
    if not craft.rigid:
        return step_s
    rate, gain = vec(craft.rate_rad_s), matrix(craft.inverse_inertia) @ vec(craft.held_torque_n_m) * step_s
    if not (rate + gain).norm() < FASTEST_SPIN_RAD_S:
        model.fault = Fault.SPIN.value
        return step_s
    return step_s / max(1, ceil((rate.norm() + gain.norm()) * step_s / MAX_TURN_RAD))


@compiled
def _turning_s(craft: Record) -> float:
    """How long the body takes to turn by MAX_TURN_RAD, from its present rate and under the torques just planned."""
    rate, gain = vec(craft.rate_rad_s).norm(), 0.0
    for stage in range(3):
        torque = delivery.torque(craft, stage) + value(craft, stage, Input.DISTURBANCE_TORQUE_N_M)
        gain = max(gain, (matrix(craft.inverse_inertia) @ torque).norm())
    spin = (rate + sqrt(rate * rate + 4 * gain * MAX_TURN_RAD)) / 2  # which it has by then
    return MAX_TURN_RAD / min(spin, FASTEST_SPIN_RAD_S) if spin > 0 else inf


@inlined
def _move(model: Record, craft: Record, row: Record, leaders: Leaders, h: float) -> None:
    start = motion_of(craft)
    end = runge_kutta(derivative, model, craft, leaders, start, h)
    put(craft.offset_m, end.position)
    put(craft.offset_m_s, end.velocity)
    if craft.burning:
        delivery.count_burn(craft, start.mrp, end.mrp, h)
    if craft.rigid:
        put(craft.mrp, shortest(end.mrp))
        put(craft.rate_rad_s, end.rate)
        # Where |s|^2 stops rising within the piece, its peak is that of the parabola with these slopes.
        rise, fall = _growth(leaders[START], start), _growth(leaders[END], end)
        inside = start.mrp.dot(start.mrp) + (h / 2 * rise * rise / (rise - fall) if rise > 0 > fall else 0.0)
        row.peak_attitude_mrp = max(row.peak_attitude_mrp, sqrt(min(1.0, inside)))


@compiled
def _growth(leader: Leader, motion: Motion) -> float:
    """The derivative of the MRP's square."""
    return (1 + motion.mrp.dot(motion.mrp)) / 2 * motion.mrp.dot(relative_rate(leader.frame, motion))


@inlined
def _check(model: Record, craft: Record, leader: Leader) -> None:
    if model.fault:
        return
    position, velocity = lvlh_state(model, craft, leader.frame)
    if not isfinite(position.norm1() + velocity.norm1() + vec(craft.rate_rad_s).norm1()):
        model.fault = Fault.OVERFLOW.value
    elif vec(craft.rate_rad_s).norm() >= FASTEST_SPIN_RAD_S:
        model.fault = Fault.SPIN.value
    elif velocity.norm() >= FASTEST_M_S:
        model.fault = Fault.TOO_FAST.value
    elif position.norm() >= FARTHEST_M:
        model.fault = Fault.TOO_FAR.value
    elif (position + Vec3(leader.frame.radius_m, 0.0, 0.0)).norm() <= EARTH_RADIUS_M:
        model.fault = Fault.HIT_THE_EARTH.value
