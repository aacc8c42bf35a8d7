"""A tilted, eccentric orbit in the forms that people have, with values from other libraries."""

from datetime import datetime, timedelta

import brahe
import numpy as np
from astropy import coordinates, units
from astropy.time import Time
from astropy.utils import iers

from formflight.core.orbits import Ephemeris
from formflight.scenarios.checks import notices
from formflight.scenarios.scenario import load_scenario

iers.conf.auto_download = False

START = datetime(2021, 5, 6, 7, 8, 9)
ELEMENTS = (8200e3, 0.15, 63.0, 215.0, 290.0, 40.0)
# Satellite 00005 of the test cases in Vallado, Crawford, Hujsak and Kelso, AIAA 2006-6753: 34 degrees, e = 0.186.
VANGUARD = (
    "1 00005U 58002B   00179.78495062  .00000023  00000-0  28098-4 0  4753",
    "2 00005  34.2682 348.7242 1859667 331.7664  19.3264 10.82419157413667",
)


def kepler_state(t=0.0, elements=ELEMENTS):
    mean = elements[5] + np.degrees(np.sqrt(brahe.GM_EARTH / elements[0] ** 3) * t)
    return brahe.state_koe_to_eci(np.array([*elements[:5], mean]), brahe.AngleFormat.DEGREES)


def as_keys(state):
    return {"position_m": list(state[:3]), "velocity_m_s": list(state[3:])}


def segment(times, state_at=kepler_state, name="ALPHA", frame="EME2000", scale="UTC", more=""):
    rows = [
        f"{(START + timedelta(seconds=t)).isoformat()} {' '.join(f'{x / 1000:.12f}' for x in state_at(t))}"
        for t in times
    ]
    keys = (
        f"OBJECT_NAME = {name}\nOBJECT_ID = {name}-1\nCENTER_NAME = EARTH\nREF_FRAME = {frame}\nTIME_SYSTEM = {scale}"
    )
    span = f"START_TIME = {rows[0].split()[0]}\n{more}STOP_TIME = {rows[-1].split()[0]}"
    return f"META_START\n{keys}\n{span}\nMETA_STOP\n" + "\n".join(rows) + "\n"


def oem(*segments):
    return "CCSDS_OEM_VERS = 2.0\nCREATION_DATE = 2021-05-01T00:00:00\nORIGINATOR = TEST\n" + "".join(segments)


def by_astropy(state, source, target, when):
    """A state in metres, from one of astropy's frames to another."""
    time, metre = Time(when), units.m
    speed = coordinates.CartesianDifferential(state[3:] * metre / units.s)
    given = source(coordinates.CartesianRepresentation(state[:3] * metre, differentials=speed), obstime=time)
    moved = given.transform_to(target(obstime=time))
    return np.array([*moved.cartesian.xyz.to_value(metre), *moved.velocity.d_xyz.to_value(metre / units.s)])


def on_orbit(orbit, **keys):
    base = {"tick_s": 1, "duration_s": 10, "orbit": orbit, "every_follower": {"mass_kg": 10, "law": "coast"}}
    return load_scenario(base | {"followers": {"a": {"position_m": [0, 50, 0]}}} | keys)


def assert_starts_at(scenario, state, metres, metres_a_second):
    position, velocity = Ephemeris(scenario.orbit).state(0.0)
    assert np.linalg.norm(state[:3] - np.array(position)) < metres
    assert np.linalg.norm(state[3:] - np.array(velocity)) < metres_a_second


def notices_of(scenario):
    return "\n".join(map(str, notices(scenario)))
