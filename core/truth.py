"""What the plant hands out: a sensor reading to each follower, and a row of truth to the results."""

from collections.abc import Sequence
from typing import NamedTuple

Triple = Sequence[float]


class Reading(NamedTuple):
    """The newest sample of each of one craft's sensors: None before the first, or where there is no such sensor."""

    fix_tick: int | None  # when the position and velocity were sampled
    position_m: Triple | None  # LVLH
    velocity_m_s: Triple | None  # as seen in LVLH
    attitude_mrp: Triple | None  # of the body relative to LVLH
    rate_rad_s: Triple | None  # of the body relative to inertial space, in body axes
    nearby: Sequence[tuple[str, Triple]] | None  # each craft in range: its name, and its position minus ours in LVLH


# A row of truth is a flat tuple of floats: one craft's state at a tick, and what acts on it until the next.
# Thrust and torque are in the thrusters' axes: the body's for a craft with an inertia, LVLH for any other.
COLUMNS = {
    "position_m": slice(0, 3),
    "velocity_m_s": slice(3, 6),
    "mass_kg": 6,
    "commanded_force_n": slice(7, 10),  # as the flight software asked, before any limit
    "force_n": slice(10, 13),  # as the thrusters deliver it, at the start of the tick
    "disturbance_m_s2": slice(13, 16),  # LVLH: the disturbance formulas and drag, at the start of the tick
    "attitude_mrp": slice(16, 19),  # of the body relative to LVLH
    "relative_rate_rad_s": slice(19, 22),  # of the body relative to LVLH, in body axes
    "commanded_torque_n_m": slice(22, 25),
    "torque_n_m": slice(25, 28),
}
ROW_LENGTH = 28
Row = tuple[float, ...]
