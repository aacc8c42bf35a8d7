"""The standard piecewise exponential atmosphere, and the rate at which it turns."""

from itertools import pairwise
from math import log

EARTH_RATE_RAD_S = 7.292115e-5

# Altitude in km, density in kg/m^3: the usual table from the 1976 US Standard Atmosphere and CIRA-72.
_STANDARD = (
    *((0, 1.225), (25, 3.899e-2), (50, 1.057e-3), (70, 8.770e-5), (90, 3.396e-6), (100, 5.297e-7), (110, 9.661e-8)),
    *((120, 2.438e-8), (130, 8.484e-9), (140, 3.845e-9), (150, 2.070e-9), (180, 5.464e-10), (200, 2.789e-10)),
    *((250, 7.248e-11), (300, 2.418e-11), (350, 9.518e-12), (400, 3.725e-12), (450, 1.585e-12), (500, 6.967e-13)),
    *((600, 1.454e-13), (700, 3.614e-14), (800, 1.170e-14), (900, 5.245e-15), (1000, 3.019e-15)),
)
# Each layer's base, the density there, and its scale height.
STANDARD_LAYERS = [(low, rho, (high - low) / log(rho / above)) for (low, rho), (high, above) in pairwise(_STANDARD)]
STANDARD_LAYERS.append((*_STANDARD[-1], 268.0))
