"""The keys of a craft that are formulas of time, and where the integrator finds their values."""

from enum import IntEnum

from ...maths.formulas import Formula
from ...maths.vectors import Vec3, vec
from ..compiled.toolkit import Record, inlined
from ..settings import WHOLE, Craft, PlantSettings
from .program import Source

START, MIDDLE, END = range(3)  # the stages of a step


class Input(IntEnum):
    DISTURBANCE_M_S2 = 0
    DISTURBANCE_N = 1
    DISTURBANCE_BODY_N = 2
    DISTURBANCE_TORQUE_N_M = 3
    EFFECTIVENESS = 4
    BIAS_N = 5
    TORQUE_EFFECTIVENESS = 6
    TORQUE_BIAS_N_M = 7
    DENSITY_FACTOR = 8  # on the first axis alone


def sources(name: str, craft: Craft, plant: PlantSettings) -> dict[Input, Source]:
    found = {}
    for each in Input:
        key = each.name.lower()
        if each is Input.DENSITY_FACTOR:
            factor = plant.atmosphere.density_factor if plant.atmosphere else WHOLE
            found[each] = Source(f"plant.drag.{key}", [factor])
            continue
        owner, path = (craft, key) if hasattr(craft, key) else (craft.actuators, f"actuators.{key}")
        formulas = getattr(owner, key)
        found[each] = Source(f"{name}'s {path}", [formulas] * 3 if isinstance(formulas, Formula) else formulas)
    return found


@inlined
def value(craft: Record, stage: int, which: Input) -> Vec3:
    return vec(craft.inputs[stage, which.value])
