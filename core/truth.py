"""What the plant hands out: a sensor reading to each follower, and stretches of the truth to the results."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ..maths.vectors import Vec3

Triple = Sequence[float]


class Reading(NamedTuple):
    """The newest sample of each of one craft's sensors: None before the first, or where there is no such sensor."""

    fix_tick: int | None  # when the position and velocity were sampled
    position_m: Triple | None  # LVLH
    velocity_m_s: Triple | None  # as seen in LVLH
    attitude_mrp: Triple | None  # of the body relative to LVLH
    rate_rad_s: Triple | None  # of the body relative to inertial space, in body axes
    nearby: Sequence[tuple[str, Triple]] | None  # each craft in range: its name, and its position minus ours in LVLH
    others: dict[str, tuple[int, dict[str, Any]]] | None = None  # by the sensor's port: the tick, and named values


# One craft's state at a tick, and what acts on it until the next: the fields of a structured array of floats.
# Thrust and torque are in the thrusters' axes: the body's for a craft with an inertia, LVLH for any other.
_VECTOR = ("<f8", (3,))
ROW = [
    ("position_m", *_VECTOR),  # LVLH
    ("velocity_m_s", *_VECTOR),  # as seen in LVLH
    ("mass_kg", "<f8"),
    ("commanded_force_n", *_VECTOR),  # as the flight software asked, before any limit
    ("force_n", *_VECTOR),  # as the thrusters deliver it, at the start of the tick
    ("disturbance_m_s2", *_VECTOR),  # LVLH: formulas, drag and solar pressure, less those on a leader that feels them
    ("attitude_mrp", *_VECTOR),  # of the body relative to LVLH
    ("relative_rate_rad_s", *_VECTOR),  # of the body relative to LVLH, in body axes
    ("commanded_torque_n_m", *_VECTOR),
    ("torque_n_m", *_VECTOR),
    ("inertial_position_m", *_VECTOR),
    ("inertial_velocity_m_s", *_VECTOR),
    ("rate_rad_s", *_VECTOR),  # of the body relative to inertial space, in body axes
    ("delta_v_m_s", "<f8"),  # spent before this tick
    ("peak_force_n", "<f8"),  # the most that any axis delivers at any time until the next tick
    ("peak_attitude_mrp", "<f8"),  # the largest size of the attitude's MRP over the same time
    ("burns", "<f8"),  # how many began before this tick
]
# The leader's inertial state at a tick, and the rate of LVLH in its own axes.
LEADER_ROW = [("position_m", *_VECTOR), ("velocity_m_s", *_VECTOR), ("rate_rad_s", *_VECTOR)]


class FiredBurn(NamedTuple):
    """A burn as it was flown. Times are true ones, and vectors are in LVLH.

    Attributes:
        time_s: When it began.
        follower: Whose it was.
        duration_s: From ignition to cut-off.
        delta_v_m_s: What the thrusters delivered in that time.
        commanded_time_s: When it was to begin.
        commanded_delta_v_m_s: What the law asked for.
        propellant_kg: What it used.
        outcome: `complete`, or what cut it short: `empty_tank`, `crash` or `run_ended`.
    """

    time_s: float
    follower: str
    duration_s: float
    delta_v_m_s: Vec3
    commanded_time_s: float
    commanded_delta_v_m_s: Vec3
    propellant_kg: float
    outcome: str


class Stretch(NamedTuple):
    """The truth of successive ticks, as numpy arrays."""

    first_tick: int
    rows: Any  # by tick and craft, with the fields of ROW
    leader: Any  # by tick, with the fields of LEADER_ROW
    # The flight between the ticks: LVLH position and velocity at the end of each integration step, and at each end of a
    # burn. It runs from the first tick to the end of the last. The run's final state has one knot.
    path: Any  # by knot, craft, position or velocity, and axis
    path_time_s: Any  # by knot
    path_leader: Any  # by knot, with the fields of LEADER_ROW
    burns: Sequence[FiredBurn] = ()  # those that ended in these ticks
