"""The density of NRLMSISE-00 (Picone, Hedin, Drob and Aikin, Journal of Geophysical Research, 2002), from pymsis.

It is sampled where each craft is, and where it will have coasted to by the next sample. Between the two, the logarithm
of the density is linear in time. Space weather is constant and comes from the scenario, so nothing is downloaded.
"""

import erfa
import numpy as np

from ...core.time_scales import epoch_after
from ...maths.oblate_path import coast
from ...maths.vectors import Vec3
from ..settings import Atmosphere
from ..sky import Almanac
from .interface import Setup

_MJD_ZERO = np.datetime64("1858-11-17", "ns")
_THINNEST_KG_M3 = 1e-30  # keeps the logarithm finite


class Densities:
    def __init__(self, air: Atmosphere, setup: Setup) -> None:
        self._air, self._setup, self._almanac = air, setup, Almanac(setup.epoch)

    def refresh(self, start_s: float, end_s: float, states: list[tuple[Vec3, Vec3]]) -> None:
        ahead = [coast(position, velocity, end_s - start_s)[0] for position, velocity in states]
        first, last = self._log_density(start_s, [position for position, _ in states]), self._log_density(end_s, ahead)
        self._setup.model.density_time_s = start_s
        self._setup.fleet.log_density, self._setup.fleet.log_density_per_s = first, (last - first) / (end_s - start_s)

    def _log_density(self, time_s: float, positions_m: list[Vec3]) -> np.ndarray:
        import pymsis

        air, count = self._air, len(positions_m)
        fixed_m = [self._almanac.earth_axes(time_s) @ position for position in positions_m]
        longitude, latitude, height_m = erfa.gc2gd(erfa.WGS84, np.array(fixed_m))
        utc = epoch_after(self._setup.epoch, time_s)
        date = _MJD_ZERO.astype("M8[us]") + np.timedelta64(utc.day, "D") + np.timedelta64(utc.nanosecond // 1000, "us")
        weather = np.full(count, air.f107), np.full(count, air.f107_mean), np.full((count, 7), air.ap)
        place = np.degrees(longitude), np.degrees(latitude), np.maximum(height_m, 0.0) / 1000
        found = pymsis.calculate(np.full(count, date), *place, *weather, version=0).reshape(count, -1)
        return np.log(np.maximum(found[:, pymsis.Variable.MASS_DENSITY].astype(float), _THINNEST_KG_M3))
