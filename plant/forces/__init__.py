"""The forces, a file each. To add one, write its file and name it in `FORCES`."""

from collections.abc import Callable
from functools import reduce

from ...maths.vectors import Vec3
from ..compiled.toolkit import Record, inlined
from ..sky import Sky
from . import central, drag, harmonics, solar_pressure, sun_and_moon
from .interface import Body

FORCES = (central.FORCE, harmonics.FORCE, sun_and_moon.FORCE, drag.FORCE, solar_pressure.FORCE)

_Acceleration = Callable[[Record, Record, Sky, Body], Vec3]


def _sum(first: _Acceleration, second: _Acceleration) -> _Acceleration:
    @inlined
    def both(model: Record, craft: Record, sky: Sky, body: Body) -> Vec3:
        return first(model, craft, sky, body) + second(model, craft, sky, body)

    return both


# What moves every body alike, and what depends on the craft.
gravitation = reduce(_sum, [force.acceleration for force in FORCES if not force.craft_fields])
surface_forces = reduce(_sum, [force.acceleration for force in FORCES if force.craft_fields])
