"""A follower's start and slot, where they are given by relative elements."""

from math import pi, radians, sin
from typing import Any

from ...core.orbits import Ephemeris
from ...core.settings import Formula6
from ...maths.formulas import FormulaError, bind
from ...maths.relative_elements import EQUATORIAL_DEG, RelativeElements, state_from_relative_elements
from ..building.layers import Layers
from ..building.validation import validate
from ..errors import Key, Refused, dotted
from ..reading.documents import Document
from .sources import InertialState

ELEMENT_KEYS = ("elements_m", "slot_elements_m")
_LEAST_TILT_DEG = 2 * EQUATORIAL_DEG  # so that a leader's wobble stays clear of where the conversions stop

Written = tuple[Key, Any]  # a key, whole, and its value


def last_written(layers: Layers, key: str, rivals: tuple[str, ...]) -> Written | None:
    """The key's value, unless a later layer gives one of its rivals. One layer that gives both is refused."""
    found = None
    for place, layer in layers:
        if not isinstance(layer, dict):
            continue
        given = [rival for rival in rivals if layer.get(rival) is not None]
        if layer.get(key) is not None:
            if given:
                raise Refused([((*place, key), f"{given[0]} is another way to give the same: keep one")])
            found = (*place, key), layer[key]
        elif given == ["velocity_m_s"] and found and key not in layer:
            cause = f"{dotted(found[0])} gives the start too: keep that, or position_m and velocity_m_s"
            raise Refused([((*place, "velocity_m_s"), cause)])
        elif given or key in layer:
            found = None
    return found


def state_at_start(written: Written, i: int, leader: Ephemeris, document: Document) -> InertialState:
    """The inertial state that has these elements at t = 0. Raises Refused."""
    key, value = written
    try:
        formulas = validate(Formula6, value, document)  # type: ignore[arg-type]
    except Refused as refused:
        raise Refused(((*key, *inner), cause) for inner, cause in refused.problems) from None
    inclination_deg = leader.orbit.inclination_deg
    if min(inclination_deg, 180 - inclination_deg) < _LEAST_TILT_DEG:
        cause = (
            f"relative elements have no meaning on an equatorial orbit, and the leader's inclination is "
            f"{inclination_deg:.6g} degrees: incline it by {_LEAST_TILT_DEG:g} or more, or use position_m and slot_m"
        )
        raise Refused([(key, cause)])
    try:
        elements = RelativeElements(*bind(formulas, i, "it")(0.0))
        axis_m, tilt = 1000 * leader.orbit.semi_major_axis_km, radians(inclination_deg)
        in_range = (
            abs(elements.dlambda_m) < pi * axis_m
            and 0 < tilt + elements.dix_m / axis_m < pi
            and abs(elements.diy_m) < pi * axis_m * sin(tilt)
        )
        if not in_range:
            raise ValueError("these relative elements are larger than the orbit allows: they are in metres")
        return InertialState(*state_from_relative_elements(leader.state(0.0), elements, leader.j2))
    except (FormulaError, ValueError) as error:
        raise Refused([(key, str(error))]) from None
