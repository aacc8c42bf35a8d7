"""Drag: -rho |u| u A / (2 m), where u is the velocity through the air and A the area times the drag coefficient.

The density rho is piecewise exponential in the height above a sphere, or comes from NRLMSISE-00 (`msis.py`).
"""

from math import exp

from ...core.atmosphere import EARTH_RATE_RAD_S, STANDARD_LAYERS
from ...maths.gravity import EARTH_RADIUS_M
from ...maths.vectors import ZERO, Vec3
from ..compiled.toolkit import Record, inlined
from ..sky import Sky
from .interface import Body, Force, Refresh, Setup


@inlined
def acceleration(model: Record, craft: Record, sky: Sky, body: Body) -> Vec3:
    if not craft.drag_area_m2:
        return ZERO
    through_air = body.velocity_m_s - sky.earth_axes.z.cross(body.position_m) * model.air_rate_rad_s
    if model.layer_count:
        density = _layered_density(model, (body.position_m.norm() - EARTH_RADIUS_M) / 1000)
    else:
        density = exp(craft.log_density + craft.log_density_per_s * (sky.time_s - model.density_time_s))
    return through_air * (-0.5 * body.density_factor * density * through_air.norm() * craft.drag_area_m2 / body.mass_kg)


@inlined
def _layered_density(model: Record, altitude_km: float) -> float:
    layer = model.layer_count - 1
    while layer > 0 and altitude_km < model.layers[layer, 0]:
        layer -= 1
    base_km, density, scale_height_km = model.layers[layer, 0], model.layers[layer, 1], model.layers[layer, 2]
    return density * exp((base_km - max(altitude_km, 0.0)) / scale_height_km)


def prepare(setup: Setup) -> Refresh | None:
    air, model = setup.plant.atmosphere, setup.model
    if not air:
        return None
    setup.fleet.drag_area_m2 = [craft.mass_kg / (craft.ballistic_coefficient_kg_m2 or 0.0) for craft in setup.craft]
    model.air_rate_rad_s = EARTH_RATE_RAD_S if air.rotating else 0.0
    if air.model == "msis":
        from .msis import Densities

        return Densities(air, setup).refresh
    layers = STANDARD_LAYERS
    if air.density_kg_m3 and air.scale_height_km:
        layers = [(air.altitude_km or 0.0, air.density_kg_m3, air.scale_height_km)]
    model.layer_count, model.layers[: len(layers)] = len(layers), layers
    return None


FORCE = Force(
    acceleration,
    prepare,
    model_fields=[
        ("air_rate_rad_s", "f8"),
        ("layer_count", "i8"),
        ("layers", "f8", (len(STANDARD_LAYERS), 3)),
        ("density_time_s", "f8"),
    ],
    craft_fields=[("drag_area_m2", "f8"), ("log_density", "f8"), ("log_density_per_s", "f8")],
)
