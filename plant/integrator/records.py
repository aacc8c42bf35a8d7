"""The memory that Python and the compiled plant share: a record for the run, and one for each craft."""

from enum import IntEnum

import numpy as np

from ...core.truth import LEADER_ROW
from ..actuators import delivery, valves
from ..forces import FORCES
from ..formulas.inputs import Input
from ..sky import SKY_FIELDS


class Fault(IntEnum):
    """Why a tick could not be flown."""

    NONE = 0
    COMMAND = 1
    OVERFLOW = 2
    TOO_FAST = 3
    TOO_FAR = 4
    HIT_THE_EARTH = 5
    SPIN = 6
    NO_VALUE = 7
    NEGATIVE_DENSITY = 8


MODEL = np.dtype(
    [
        ("tick_s", "f8"),
        ("steps", "i8"),  # in a tick
        ("steps_per_knot", "i8"),  # of the path
        ("extra_knots", "i8"),  # that burns have added to it
        ("cut", "?"),  # only the part of a step between these two times is to be flown
        ("cut_from_s", "f8"),
        ("cut_until_s", "f8"),
        ("in_lvlh", "?"),  # the axes that the motion is integrated in; otherwise they are inertial
        ("gravity_gradient", "?"),
        ("chief", "i8"),  # the craft that the frame rides on, or -1
        ("leader_position_m", "f8", (3,)),
        ("leader_velocity_m_s", "f8", (3,)),
        *[(name, "i8") for name in ("fault", "fault_craft", "fault_formula")],
        ("fault_time_s", "f8"),
        *SKY_FIELDS,
        *[field for force in FORCES for field in force.model_fields],
    ],
    align=True,
)

KNOT = np.dtype([("time_s", "f8"), *LEADER_ROW])  # of the path, beside the followers' states

CRAFT = np.dtype(
    [
        # The offset from the leader and its rate, in the axes of the integration; then the attitude relative to LVLH,
        # and the body's rate relative to inertial space.
        *[(name, "f8", (3,)) for name in ("offset_m", "offset_m_s", "mrp", "rate_rad_s")],
        ("mass_kg", "f8"),
        ("delta_v_m_s", "f8"),
        ("rigid", "?"),
        ("inertia_kg_m2", "f8", (3, 3)),
        ("inverse_inertia", "f8", (3, 3)),
        ("code_start", "i8"),  # its instructions, for the formulas that vary
        ("code_stop", "i8"),
        ("inputs", "f8", (3, len(Input), 3)),  # by stage, input and axis
        *valves.FIELDS,
        *delivery.FIELDS,
        *[field for force in FORCES for field in force.craft_fields],
    ],
    align=True,
)
