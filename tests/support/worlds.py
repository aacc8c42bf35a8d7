"""Small worlds for the plant's tests."""

import numpy as np

from formflight.core.orbits import Orbit
from formflight.core.truth import COLUMNS
from formflight.maths.formulas import Formula
from formflight.maths.vectors import ZERO
from formflight.plant.settings import Craft, PlantSettings
from formflight.plant.world import World

LOW = Orbit(semi_major_axis_km=7000)
# So far out that for a few minutes the frame is inertial and gravity uniform.
DEEP_SPACE = Orbit(semi_major_axis_km=900_000)
TILTED = Orbit(
    semi_major_axis_km=7800, eccentricity=0.1, inclination_deg=52, raan_deg=40, arg_perigee_deg=75, mean_anomaly_deg=310
)


def formulas(*sources):
    return tuple(map(Formula, sources))


def craft(**keys):
    return Craft(**{"mass_kg": 100, "position_m": ZERO} | keys)


def alone(orbit=LOW, tick_s=0.1, plant=None, seed=1, **keys):
    return World(orbit, PlantSettings(**plant or {}), {"f1": craft(**keys)}, seed, tick_s)


def fly(world, ticks, force=ZERO, torque=ZERO):
    """The first craft's truth by column, at every tick from now to the end, with all craft under one command."""
    count = len(world.positions())
    rows = [world.step([force] * count, [torque] * count)[0] for _ in range(ticks)]
    table = np.array([*rows, world.rows()[0]])
    return {name: table[:, place] for name, place in COLUMNS.items()}


def lvlh_axes(position, velocity):
    radial, normal = position / np.linalg.norm(position), np.cross(position, velocity)
    normal /= np.linalg.norm(normal)
    return np.array([radial, np.cross(normal, radial), normal])
