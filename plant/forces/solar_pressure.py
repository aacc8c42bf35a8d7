"""Sunlight on a sphere: P (1 au / d)^2 A / m away from the Sun, times the share of its disc that is not hidden.

The Earth is a sphere with no air. There is no light from the Earth, and the Moon casts no shadow.
"""

from math import acos, asin, pi, sqrt

from ...maths.gravity import EARTH_RADIUS_M
from ...maths.vectors import ZERO, Vec3
from ..compiled.toolkit import Record, compiled, inlined
from ..sky import AU_M, Sky
from .interface import Body, Force, Setup

PRESSURE_N_M2 = 4.56e-6  # at 1 au
SUN_RADIUS_M = 6.957e8


@inlined
def acceleration(model: Record, craft: Record, sky: Sky, body: Body) -> Vec3:
    if not craft.solar_area_m2:
        return ZERO
    from_sun = body.position_m - sky.sun_m
    pressure = PRESSURE_N_M2 * AU_M**2 / from_sun.dot(from_sun) * sunlit_share(body.position_m, from_sun)
    return from_sun * (pressure * craft.solar_area_m2 / body.mass_kg / from_sun.norm())


@compiled
def sunlit_share(from_earth_m: Vec3, from_sun_m: Vec3) -> float:
    """From the overlap of two discs on the sky, with angular radii `sun` and `earth`, whose centres are `apart`."""
    sun, earth = asin(SUN_RADIUS_M / from_sun_m.norm()), asin(min(1.0, EARTH_RADIUS_M / from_earth_m.norm()))
    apart = _angle(from_earth_m.dot(from_sun_m) / (from_earth_m.norm() * from_sun_m.norm()))
    if apart >= earth + sun:
        return 1.0
    if apart <= abs(earth - sun):
        return max(0.0, 1.0 - (earth / sun) ** 2)
    chord = (apart**2 + sun**2 - earth**2) / (2 * apart)  # from the Sun's centre to the discs' common chord
    half_chord = sqrt(max(0.0, sun**2 - chord**2))
    hidden = sun**2 * _angle(chord / sun) + earth**2 * _angle((apart - chord) / earth) - apart * half_chord
    return 1.0 - hidden / (pi * sun**2)


@inlined
def _angle(cosine: float) -> float:
    return acos(max(-1.0, min(1.0, cosine)))


def prepare(setup: Setup) -> None:
    if setup.plant.solar_pressure:
        setup.fleet.solar_area_m2 = [craft.solar_area_m2 or 0.0 for craft in setup.craft]


FORCE = Force(acceleration, prepare, craft_fields=[("solar_area_m2", "f8")])
