"""Small worlds for the plant's tests."""

import numpy as np

from formflight.core.orbits import Orbit
from formflight.core.time_scales import parse_epoch
from formflight.maths.formulas import Formula
from formflight.maths.vectors import ZERO
from formflight.plant.integrator.machine import Formation
from formflight.plant.settings import Craft, PlantSettings
from formflight.plant.world import World

EPOCH = parse_epoch("2024-03-20T06:00:00Z")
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


def world_of(orbit, plant, fleet, seed=1, tick_s=0.1, ports=None, **more):
    formation = Formation(orbit=orbit, plant=plant, craft=fleet, tick_s=tick_s, **{"epoch": EPOCH} | more)
    return World(formation, seed, ports)


def alone(orbit=LOW, tick_s=0.1, plant=None, seed=1, **keys):
    return world_of(orbit, PlantSettings(**plant or {}), {"f1": craft(**keys)}, seed, tick_s)


def fly_all(world, ticks, forces, torques=None):
    """The rows by tick and craft, from now to the end, with each craft under its own command."""
    stretches = []
    for _ in range(ticks):
        world.step(forces, torques or [ZERO] * len(forces))
        if world.full:
            stretches.append(world.take())
    return np.concatenate([stretch.rows for stretch in (*stretches, world.take(), world.final()) if stretch])


def fly(world, ticks, force=ZERO, torque=ZERO):
    """The first craft's rows, with all craft under one command."""
    count = len(world.positions())
    return fly_all(world, ticks, [force] * count, [torque] * count)[:, 0]


def lvlh_axes(position, velocity):
    radial, normal = position / np.linalg.norm(position), np.cross(position, velocity)
    normal /= np.linalg.norm(normal)
    return np.array([radial, np.cross(normal, radial), normal])
