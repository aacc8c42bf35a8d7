"""Air density, and the drag that it causes."""

from bisect import bisect_right
from itertools import pairwise
from math import exp, hypot, log

from ..core.orbits import EARTH_RADIUS_M
from ..maths.formulas import Formula, FormulaError
from ..maths.vectors import Vec3, vec
from .settings import Atmosphere
from .signals import Signal

EARTH_RATE_RAD_S = 7.292115e-5

# Altitude in km, density in kg/m^3: the usual table from the 1976 US Standard Atmosphere and CIRA-72.
_STANDARD = (
    *((0, 1.225), (25, 3.899e-2), (50, 1.057e-3), (70, 8.770e-5), (90, 3.396e-6), (100, 5.297e-7), (110, 9.661e-8)),
    *((120, 2.438e-8), (130, 8.484e-9), (140, 3.845e-9), (150, 2.070e-9), (180, 5.464e-10), (200, 2.789e-10)),
    *((250, 7.248e-11), (300, 2.418e-11), (350, 9.518e-12), (400, 3.725e-12), (450, 1.585e-12), (500, 6.967e-13)),
    *((600, 1.454e-13), (700, 3.614e-14), (800, 1.170e-14), (900, 5.245e-15), (1000, 3.019e-15)),
)
# Each layer's base, the density there, and its scale height.
_STANDARD_LAYERS = [(low, rho, (high - low) / log(rho / above)) for (low, rho), (high, above) in pairwise(_STANDARD)]
_STANDARD_LAYERS.append((*_STANDARD[-1], 268.0))


class Air:
    """The atmosphere that one craft flies through, over a spherical Earth."""

    def __init__(self, settings: Atmosphere, i: int) -> None:
        self._layers = _STANDARD_LAYERS
        if settings.density_kg_m3 and settings.scale_height_km:
            self._layers = [(settings.altitude_km or 0.0, settings.density_kg_m3, settings.scale_height_km)]
        self._tops = [base for base, _, _ in self._layers[1:]]
        self._spin = EARTH_RATE_RAD_S if settings.rotating else 0.0
        self._formula: Formula = settings.density_factor
        self._factor = Signal([self._formula], i, "plant.drag.density_factor")

    def density_kg_m3(self, t: float, altitude_km: float) -> float:
        (factor,) = self._factor.constant or self._factor.at(t)
        if factor < 0:
            raise FormulaError(f"plant.drag.density_factor is negative at t = {t:g} s ({self._formula.source})")
        base, density, scale_height = self._layers[bisect_right(self._tops, altitude_km)]
        return factor * density * exp((base - max(altitude_km, 0.0)) / scale_height)

    def drag_m_s2(self, t: float, position_eci: Vec3, velocity_eci: Vec3, ballistic_kg_m2: float) -> Vec3:
        """In ECI axes."""
        (x, y, z), (vx, vy, vz) = position_eci, velocity_eci
        vx, vy = vx + self._spin * y, vy - self._spin * x
        density = self.density_kg_m3(t, (hypot(x, y, z) - EARTH_RADIUS_M) / 1000)
        factor = -0.5 * density * hypot(vx, vy, vz) / ballistic_kg_m2
        return vec((factor * vx, factor * vy, factor * vz))
