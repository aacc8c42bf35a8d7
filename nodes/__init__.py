"""All that is onboard. The names here are the public interface for flight code.

The shipped laws, observers and filters import nothing else from formflight, so each file can be copied as it is.
"""

from ..core.inertia import Inertia, inertia_matrix
from ..core.settings import Bounds, NonNegative, Positive, SettingError, Table, Ticks
from ..maths.attitude import body_from_lvlh, lvlh_from_body, mrp_rate
from ..maths.gravity import EARTH_RADIUS_M, J2, MU
from ..maths.kepler import Elements
from ..maths.matrices import Matrix3
from ..maths.mean_elements import MeanElements
from ..maths.relative_elements import (
    RelativeElements,
    mean_elements_from_state,
    relative_elements_from_means,
    relative_elements_from_states,
    state_from_relative_elements,
)
from ..maths.vectors import ZERO, Vec3
from .interfaces import Burn, Command, Inbox, Inputs, Measurement, Neighbour, Onboard, Reference, SafetyInputs, State
from .parts import Guidance, Law, Navigation, Observer, Safety, Task
from .projection import nearest_within
from .records.annotations import Shape

__all__ = [
    "EARTH_RADIUS_M",
    "J2",
    "MU",
    "ZERO",
    "Bounds",
    "Burn",
    "Command",
    "Elements",
    "Guidance",
    "Inbox",
    "Inertia",
    "Inputs",
    "Law",
    "Matrix3",
    "MeanElements",
    "Measurement",
    "Navigation",
    "Neighbour",
    "NonNegative",
    "Observer",
    "Onboard",
    "Positive",
    "Reference",
    "RelativeElements",
    "Safety",
    "SafetyInputs",
    "SettingError",
    "Shape",
    "State",
    "Table",
    "Task",
    "Ticks",
    "Vec3",
    "body_from_lvlh",
    "inertia_matrix",
    "lvlh_from_body",
    "mean_elements_from_state",
    "mrp_rate",
    "nearest_within",
    "relative_elements_from_means",
    "relative_elements_from_states",
    "state_from_relative_elements",
]
