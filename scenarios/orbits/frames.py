"""States from the frames that orbits are published in, to the GCRF.

The models are IAU 2006/2000A, with no tables of the Earth's orientation: UT1 is taken as UTC, and the pole as fixed.
"""

from ...core.time_scales import Epoch, tt_julian_date, utc_julian_date
from ...maths.vectors import Vec3, vec

INERTIAL = ("GCRF", "EME2000", "ICRF", "J2000")  # taken as one; EME2000 is 0.023 arcseconds from the GCRF
OF_DATE = ("TEME", "TOD", "MOD")
EARTH_FIXED = "ITRF"
_EARTH_RATE = Vec3(0.0, 0.0, 7.292115146706979e-5)  # rad/s


def gcrf_from(frame: str, epoch: Epoch, position: Vec3, velocity: Vec3) -> tuple[Vec3, Vec3]:
    """A state in one of the frames above, whose axes are those of this epoch."""
    if frame in INERTIAL:
        return position, velocity
    import erfa

    tt, ut1 = tt_julian_date(epoch), utc_julian_date(epoch)
    if frame == "MOD":
        from_gcrf = erfa.pmat06(*tt)
    elif frame == "TOD":
        from_gcrf = erfa.pnm06a(*tt)
    elif frame == "TEME":
        # TEME is the Earth-fixed frame turned back by the mean sidereal time of 1982 (Vallado et al., AIAA 2006-6753).
        from_gcrf = erfa.rz(erfa.era00(*ut1) - erfa.gmst82(*ut1), erfa.c2i06a(*tt))
    else:
        from_gcrf = erfa.rz(erfa.era00(*ut1), erfa.c2i06a(*tt))
        velocity = velocity + _EARTH_RATE.cross(position)
    return vec((from_gcrf.T @ position).tolist()), vec((from_gcrf.T @ velocity).tolist())
