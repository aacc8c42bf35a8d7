"""The Sun and the Moon as point masses: their pull on the craft, less their pull on the Earth."""

from ...maths.vectors import ZERO, Vec3
from ..compiled.toolkit import Record, inlined
from ..sky import Sky
from .interface import Body, Force, Setup

SUN_GM_M3_S2 = 1.32712440041e20
MOON_GM_M3_S2 = 4.902800066e12


@inlined
def acceleration(model: Record, craft: Record, sky: Sky, body: Body) -> Vec3:
    if not model.sun_and_moon:
        return ZERO
    return _tide(sky.sun_m, body.position_m) * SUN_GM_M3_S2 + _tide(sky.moon_m, body.position_m) * MOON_GM_M3_S2


@inlined
def _tide(third_body_m: Vec3, position_m: Vec3) -> Vec3:
    towards = third_body_m - position_m
    return towards / towards.norm() ** 3 - third_body_m / third_body_m.norm() ** 3


def prepare(setup: Setup) -> None:
    setup.model.sun_and_moon = setup.plant.sun_and_moon


FORCE = Force(acceleration, prepare, model_fields=[("sun_and_moon", "?")])
