"""The compiled plant's one entry: it flies every craft through a tick, and writes down the truth."""

from math import isfinite
from typing import Any

from ...maths.vectors import ZERO, Vec3, vec
from ..actuators.valves import hold
from ..compiled.toolkit import Record, Records, compiled, put
from ..formulas.inputs import START
from .leader import Leader, coasted, leader_at, moved_to_chief
from .motion import body_of, lvlh_state, motion_of, relative_rate, surface, written
from .records import Fault
from .step import fly_step, work_out


def advance(
    models: Records,
    fleet: Records,
    code: Records,
    commands: Any,
    rows: Records,
    leaders: Records,
    path: Any,
    knots: Records,
    line: int,
    tick: int,
    first: int,
    last: int,
) -> int:
    """Fly a tick's steps from `first` up to `last`, which is usually all of them. Returns a Fault.

    `rows[line]` holds the state at the tick's start, and is given what acts during it. The tick's last step writes
    `rows[line + 1]`. With no steps to fly, this writes `rows[line]` itself. Where a burn begins or ends, one step
    is flown in parts, each with a call of its own: see `model.cut`.
    """
    model = models[0]
    position_m, velocity_m_s = vec(model.leader_position_m), vec(model.leader_velocity_m_s)
    from_s = model.cut_from_s if model.cut else (tick + first / model.steps) * model.tick_s
    leader = leader_at(model, fleet[0], from_s, position_m, velocity_m_s)
    if first == 0 < last and from_s == tick * model.tick_s:
        _take_commands(model, fleet, commands, rows[line])
    first_knot = line * -(-model.steps // model.steps_per_knot) + model.extra_knots
    for step in range(first, last):
        middle_s = (tick + (step + 0.5) / model.steps) * model.tick_s
        end_s = (tick + (step + 1) / model.steps) * model.tick_s
        if model.cut:
            middle_s, end_s = (from_s + model.cut_until_s) / 2, model.cut_until_s
        middle = coasted(model, fleet[0], leader, middle_s)
        end = coasted(model, fleet[0], middle, end_s)
        for index in range(len(fleet)):
            if model.fault:
                return model.fault
            model.fault_craft = index
            fly_step(model, fleet[index], code, rows[line, index], (leader, middle, end))
        if model.fault:
            return model.fault
        leader = moved_to_chief(model, fleet, end) if model.chief >= 0 else end
        knot = first_knot + step // model.steps_per_knot + 1
        _write_knot(model, fleet, leader, path[knot], knots[knot])
    put(model.leader_position_m, leader.frame.position_eci)
    put(model.leader_velocity_m_s, leader.frame.velocity_eci)
    if first == last:
        _write_knot(model, fleet, leader, path[first_knot], knots[first_knot])
    if first == last or (last == model.steps and leader.sky.time_s == (tick + 1) * model.tick_s):
        line += first != last
        _write_state(model, fleet, code, leader, rows[line], leaders[line])
    return model.fault


@compiled
def _take_commands(model: Record, fleet: Records, commands: Any, rows: Records) -> None:
    for index in range(len(fleet)):
        force, torque = vec(commands[0, index]), vec(commands[1, index])
        if not isfinite(force.x + force.y + force.z + torque.x + torque.y + torque.z):
            model.fault, model.fault_craft = Fault.COMMAND.value, index
            return
        put(rows[index].commanded_force_n, force)
        put(rows[index].commanded_torque_n_m, torque)
        hold(fleet[index], force, torque)
        fleet[index].force_is_due = True


@compiled
def _write_knot(model: Record, fleet: Records, leader: Leader, states: Any, knot: Record) -> None:
    knot.time_s = leader.sky.time_s
    _write_leader(leader, knot)
    for index in range(len(fleet)):
        position, velocity = lvlh_state(model, fleet[index], leader.frame)
        put(states[index, 0], position)
        put(states[index, 1], velocity)


@compiled
def _write_leader(leader: Leader, row: Record) -> None:
    put(row.position_m, leader.frame.position_eci)
    put(row.velocity_m_s, leader.frame.velocity_eci)
    put(row.rate_rad_s, leader.frame.rate_rad_s)


@compiled
def _write_state(model: Record, fleet: Records, code: Records, leader: Leader, rows: Records, own: Record) -> None:
    """Rows with no command and no thrust."""
    frame = leader.frame
    _write_leader(leader, own)
    for index in range(len(fleet)):
        craft, row = fleet[index], rows[index]
        position, velocity = lvlh_state(model, craft, frame)
        put(row.position_m, position)
        put(row.velocity_m_s, velocity)
        put(row.inertial_position_m, frame.position_eci + frame.axes.transposed_times(position))
        moving = velocity + frame.rate_rad_s.cross(position)
        put(row.inertial_velocity_m_s, frame.velocity_eci + frame.axes.transposed_times(moving))
        put(row.disturbance_m_s2, _disturbance(model, craft, code, leader))
        row.mass_kg, row.delta_v_m_s, row.peak_force_n = craft.mass_kg, craft.delta_v_m_s, 0.0
        row.burns = craft.burns
        for field in (row.commanded_force_n, row.force_n, row.commanded_torque_n_m, row.torque_n_m):
            put(field, ZERO)
        if craft.rigid:
            put(row.attitude_mrp, vec(craft.mrp))
            put(row.relative_rate_rad_s, relative_rate(frame, motion_of(craft)))
            put(row.rate_rad_s, vec(craft.rate_rad_s))
            row.peak_attitude_mrp = vec(craft.mrp).norm()
    if model.chief >= 0:  # what pushes the chief carries the frame along
        carried = vec(rows[model.chief].disturbance_m_s2)
        for index in range(len(fleet)):
            put(rows[index].disturbance_m_s2, vec(rows[index].disturbance_m_s2) - carried)


@compiled
def _disturbance(model: Record, craft: Record, code: Records, leader: Leader) -> Vec3:
    work_out(model, craft, code, START, leader.sky.time_s)
    motion = motion_of(craft)
    pushed = written(craft, START, motion.mrp, craft.mass_kg)
    if model.in_lvlh:
        return pushed
    body = body_of(craft, START, leader.frame, motion, craft.mass_kg)
    return pushed + leader.frame.axes @ surface(model, craft, leader, body)
