"""The velocity term, e2 sig(e')^(9/7), that the terminal sliding surfaces of Jia 2023 share."""

POWER = 9 / 7
SPEED_FLOOR_M_S = 1e-3  # the laws divide by the slope, which is zero at rest


def surface_slope(e2: float, speed_m_s: float) -> float:
    """w, in seconds: how fast the surface changes with the velocity error."""
    return e2 * POWER * max(abs(speed_m_s), SPEED_FLOOR_M_S) ** (POWER - 1)
