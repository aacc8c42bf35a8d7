"""What the thrusters and torquers are set to for one tick. There is a pair of opposed thrusters on each axis."""

from math import copysign, exp, inf

from ...maths.ticks import SLACK
from ...maths.vectors import Vec3
from ..compiled.toolkit import Record, compiled, inlined
from ..settings import Actuators

FIELDS = [
    *[(name, "f8") for name in ("max_force_n", "max_torque_n_m", "least_force_n")],
    ("shortest_pulse_ticks", "i8"),
    ("modulated", "?"),
    *[(name, "f8") for name in ("pwpf_decay", "pwpf_gain", "pwpf_on", "pwpf_off")],
    *[(name, "f8", (3,)) for name in ("pwpf_filter", "held_force_n", "held_torque_n_m")],
    ("ticks_on", "i8", (3,)),  # how long each axis has fired one way
]


def prepare(craft: Record, settings: Actuators, tick_s: float) -> None:
    craft.max_force_n, craft.max_torque_n_m = settings.max_force_n or inf, settings.max_torque_n_m or inf
    craft.shortest_pulse_ticks = min(settings.shortest_pulse_ticks(tick_s), 2**62)
    craft.least_force_n = settings.least_force_n(tick_s) * (1 - SLACK)
    if pwpf := settings.modulator:
        craft.modulated, craft.pwpf_decay = True, exp(-tick_s / pwpf.time_constant_s)
        craft.pwpf_gain, craft.pwpf_on, craft.pwpf_off = pwpf.gain, pwpf.on_threshold, pwpf.off_threshold


@compiled
def hold(craft: Record, force_n: Vec3, torque_n_m: Vec3) -> None:
    """Call it once a tick."""
    for axis in range(3):
        before, force = craft.held_force_n[axis], _clipped(force_n[axis], craft.max_force_n)
        if craft.modulated:
            force = _modulated(craft, axis, force / craft.max_force_n) * craft.max_force_n
        elif abs(force) < craft.least_force_n:
            force = 0.0
        if before != 0 and craft.ticks_on[axis] < craft.shortest_pulse_ticks:
            # A pulse that has begun goes on until it has given the minimum impulse.
            force = force if force * before > 0 else before
        craft.ticks_on[axis] = craft.ticks_on[axis] + 1 if force * before > 0 else 1
        craft.held_force_n[axis] = force
        craft.held_torque_n_m[axis] = _clipped(torque_n_m[axis], craft.max_torque_n_m)


@inlined
def _clipped(value: float, limit: float) -> float:
    return min(max(value, -limit), limit)


@compiled
def _modulated(craft: Record, axis: int, demand: float) -> float:
    """-1, 0 or 1, from a lag filter and a Schmitt trigger in a loop."""
    output, decay = craft.held_force_n[axis] / craft.max_force_n, craft.pwpf_decay
    filtered = decay * craft.pwpf_filter[axis] + (1 - decay) * craft.pwpf_gain * (demand - output)
    craft.pwpf_filter[axis] = filtered
    if abs(filtered) >= craft.pwpf_on:
        return copysign(1.0, filtered)
    return output if output * filtered > craft.pwpf_off else 0.0
