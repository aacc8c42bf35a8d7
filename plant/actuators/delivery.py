"""What the thrusters deliver within one integration step: effectiveness x held + bias, while there is propellant."""

from math import inf

from ...maths.attitude import lvlh_from_body
from ...maths.gravity import MU
from ...maths.vectors import ZERO, Vec3, vec
from ..compiled.toolkit import Record, compiled, inlined, put
from ..formulas.inputs import END, MIDDLE, START, Input, value
from ..settings import Actuators

STANDARD_GRAVITY_M_S2 = 9.80665
_MOST_BURNT = 0.01  # of the mass, in one step

FIELDS = [
    ("isp_s", "f8"),  # 0 where thrust uses no propellant
    ("dry_mass_kg", "f8"),
    ("local_gravity", "?"),
    ("thrust_n", "f8", (3, 3)),  # at each stage of the step, in the thrusters' axes
    ("masses_kg", "f8", (3,)),  # likewise
    ("burning", "?"),  # a burn has the thrusters, and the held force waits
    ("impulsive", "?"),  # that burn stands for an impulse, so its force is left out of the truth's rows
    ("burn_force_n", "f8", (3,)),
    ("burn_delta_v_m_s", "f8", (3,)),  # what it has given so far, in LVLH
    ("burns", "i8"),  # begun
    ("force_is_due", "?"),  # in this tick's row
]


def prepare(craft: Record, settings: Actuators) -> None:
    craft.isp_s, craft.dry_mass_kg = settings.isp_s or 0.0, settings.dry_mass_kg or 0.0
    craft.local_gravity = settings.isp_gravity == "local"


@inlined
def torque(craft: Record, stage: int) -> Vec3:
    """Torque uses no propellant."""
    share, bias = value(craft, stage, Input.TORQUE_EFFECTIVENESS), value(craft, stage, Input.TORQUE_BIAS_N_M)
    return share.times(vec(craft.held_torque_n_m)) + bias


@compiled
def plan(craft: Record, step_s: float, radius_m: float) -> float:
    """Set the thrust and the mass at each stage of a step, as if the tank were deep enough.

    Returns the share of the step that should be flown, if less than 1: up to an empty tank, or a large loss of mass.
    """
    dry = craft.isp_s > 0 and craft.mass_kg <= craft.dry_mass_kg
    wanted = vec(craft.burn_force_n) if craft.burning else vec(craft.held_force_n)
    for stage in range(3):
        share, bias = value(craft, stage, Input.EFFECTIVENESS), value(craft, stage, Input.BIAS_N)
        put(craft.thrust_n[stage], ZERO if dry else share.times(wanted) + bias)
        craft.masses_kg[stage] = craft.mass_kg
    if dry or craft.isp_s == 0:
        return inf
    gravity = MU / radius_m**2 if craft.local_gravity else STANDARD_GRAVITY_M_S2
    kg_per_newton = step_s / (craft.isp_s * gravity)
    start, middle = vec(craft.thrust_n[START]).norm1(), vec(craft.thrust_n[MIDDLE]).norm1()
    end = vec(craft.thrust_n[END]).norm1()
    # The integrals of the parabola through the three flows, over the whole step and over its first half.
    burnt = kg_per_newton * (start + 4 * middle + end) / 6
    craft.masses_kg[MIDDLE] -= max(0.0, kg_per_newton * (5 * start + 8 * middle - end) / 24)
    craft.masses_kg[END] -= burnt
    return min(craft.mass_kg - craft.dry_mass_kg, _MOST_BURNT * craft.mass_kg) / burnt if burnt else inf


@compiled
def deliver(craft: Record, row: Record, step_s: float) -> None:
    """Carry the plan out: take the propellant, and count the delta-v and the peak force."""
    left, burnt = craft.mass_kg - craft.dry_mass_kg, craft.mass_kg - craft.masses_kg[END]
    if burnt > 0 and burnt > left * (1 - 1e-9):  # the step was cut to end about here; this makes its impulse exact
        for stage in range(3):
            put(craft.thrust_n[stage], vec(craft.thrust_n[stage]) * min(1.0, left / burnt))
        craft.masses_kg[MIDDLE] = craft.mass_kg - (craft.mass_kg - craft.masses_kg[MIDDLE]) * left / burnt
        craft.masses_kg[END] = craft.dry_mass_kg
    craft.mass_kg = craft.masses_kg[END]
    for stage in range(3):  # Simpson's rule
        weight_s = step_s / 6 * (4.0 if stage == MIDDLE else 1.0)
        craft.delta_v_m_s += weight_s * vec(craft.thrust_n[stage]).norm() / craft.masses_kg[stage]
    for axis in range(0 if craft.impulsive else 3):
        peak = _peak(craft.thrust_n[START, axis], craft.thrust_n[MIDDLE, axis], craft.thrust_n[END, axis])
        row.peak_force_n = max(row.peak_force_n, peak)


@compiled
def count_burn(craft: Record, start_mrp: Vec3, end_mrp: Vec3, step_s: float) -> None:
    """Add a step to the burn's delta-v by Simpson's rule, with the body between these two attitudes."""
    middle = vec(craft.thrust_n[MIDDLE]) * (2 / craft.masses_kg[MIDDLE])
    early = lvlh_from_body(start_mrp, vec(craft.thrust_n[START]) / craft.masses_kg[START] + middle)
    late = lvlh_from_body(end_mrp, vec(craft.thrust_n[END]) / craft.masses_kg[END] + middle)
    put(craft.burn_delta_v_m_s, vec(craft.burn_delta_v_m_s) + (early + late) * (step_s / 6))


@inlined
def _peak(start: float, middle: float, end: float) -> float:
    """The largest size of the parabola through three equally spaced values."""
    slope, bend = (end - start) / 2, start - 2 * middle + end
    if abs(slope) < abs(bend):
        middle -= slope * slope / (2 * bend)
    return max(abs(start), abs(middle), abs(end))
