"""The Earth's orientation, and where the Sun and the Moon are: from ERFA at whole hours, and by cubics in between.

Precession and nutation are IAU 2006/2000A. No Earth-orientation tables are used: UT1 is taken as UTC at the epoch, and
polar motion as nothing. That moves a low orbit by about 2 m in 12 hours, and a formation by under a millimetre.
"""

import warnings
from functools import lru_cache
from math import cos, floor, sin, tau
from typing import NamedTuple

import numpy as np

from ..core.time_scales import Epoch, tt_julian_date, utc_julian_date
from ..maths.matrices import IDENTITY, Matrix3
from ..maths.vectors import ZERO, Vec3, vec
from .compiled.toolkit import Record, compiled, inlined

AU_M = 149_597_870_700.0
EARTH_RATE_RAD_S = tau * 1.00273781191135448 / 86_400  # of the Earth's rotation angle
_HOUR_S = 3600.0
_SUN, _MOON = 3, 4  # in an hour's table, after the three rows of the matrix from GCRF to the intermediate frame

SKY_FIELDS = [
    ("has_sky", "?"),
    ("earth_angle_rad", "f8"),  # at t = 0
    ("sky_hour", "f8"),  # of the second of the tables
    ("sky_tables", "f8", (4, 5, 3)),
]


class Sky(NamedTuple):
    """Positions are from the Earth's centre, in inertial axes. Where no force needs them, they are not worked out."""

    time_s: float
    earth_axes: Matrix3  # `earth_axes @ inertial` is in axes that turn with the Earth
    sun_m: Vec3
    moon_m: Vec3


@inlined
def sky_at(model: Record, t: float) -> Sky:
    return _interpolated(model, t) if model.has_sky else Sky(t, IDENTITY, ZERO, ZERO)


@compiled
def _interpolated(model: Record, t: float) -> Sky:
    s = t / _HOUR_S - model.sky_hour
    slow = Matrix3(_cubic(model, 0, s), _cubic(model, 1, s), _cubic(model, 2, s))
    axes = _spun(slow, model.earth_angle_rad + EARTH_RATE_RAD_S * t)
    return Sky(t, axes, _cubic(model, _SUN, s), _cubic(model, _MOON, s))


@compiled
def _spun(axes: Matrix3, angle_rad: float) -> Matrix3:
    c, s = cos(angle_rad), sin(angle_rad)
    return Matrix3(axes.x * c + axes.y * s, axes.y * c - axes.x * s, axes.z)


@compiled
def _cubic(model: Record, row: int, s: float) -> Vec3:
    """Lagrange's polynomial through the values at s = -1, 0, 1 and 2."""
    tables = model.sky_tables
    outer = (vec(tables[3, row]) * (s + 1) - vec(tables[0, row]) * (s - 2)) * (s * (s - 1) / 6)
    return outer + (vec(tables[1, row]) * (s - 1) - vec(tables[2, row]) * s) * ((s + 1) * (s - 2) / 2)


class Almanac:
    """The tables, for a run that starts at this epoch."""

    def __init__(self, epoch: Epoch) -> None:
        import erfa

        self._tt = tt_julian_date(epoch)
        self._angle_rad = float(erfa.era00(*utc_julian_date(epoch)))

    def load(self, model: Record, time_s: float) -> None:
        """Give the compiled plant what it needs for the rest of this hour, and the next."""
        hour = floor(time_s / _HOUR_S)
        if not model.has_sky or model.sky_hour != hour:
            model.has_sky, model.earth_angle_rad, model.sky_hour = True, self._angle_rad, hour
            model.sky_tables[:] = [_table(self._tt, hour + k) for k in (-1, 0, 1, 2)]

    def earth_axes(self, time_s: float) -> Matrix3:
        """With the precession and nutation of the nearest hour, which is within 0.01 arcseconds."""
        slow = Matrix3(*map(vec, _table(self._tt, round(time_s / _HOUR_S))[:3].tolist()))
        return _spun(slow, self._angle_rad + EARTH_RATE_RAD_S * time_s)


@lru_cache(maxsize=8)
def _table(epoch_tt: tuple[float, float], hour: int) -> np.ndarray:
    import erfa

    date = epoch_tt[0], epoch_tt[1] + hour / 24
    with warnings.catch_warnings(action="ignore", category=erfa.ErfaWarning):  # outside 1900 to 2100 it is less exact
        earth_from_sun, _ = erfa.epv00(*date)
    return np.vstack([erfa.c2i06a(*date), -AU_M * earth_from_sun["p"], AU_M * erfa.moon98(*date)["p"]])
