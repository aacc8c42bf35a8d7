"""Mean relative orbital elements, on arrays."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...maths.gravity import MU
from ...maths.mean_elements import State, osculating
from ...maths.relative_elements import (
    RelativeElements,
    deputy_state,
    difference,
    first_order_position,
    is_inclined,
    mean_of,
)
from ...maths.vectors import Vec3
from .paths import Array, dot, norm

States = tuple[ArrayLike, ArrayLike]
# numpy before version 2 has no `atan2`.
_NUMPY = SimpleNamespace(sin=np.sin, cos=np.cos, sqrt=np.sqrt, hypot=np.hypot, copysign=np.copysign, atan2=np.arctan2)


def relative_elements_from_states(chief: States, deputy: States, j2: bool = True) -> Array:
    """A deputy's mean relative orbital elements.

    Args:
        chief: Its inertial position in m and velocity in m/s: two vectors, or two arrays with a row for each time.
        deputy: Likewise.
        j2: Whether to remove the short-period effects of J2. False suits a plant with a spherical Earth.

    Returns:
        The six elements of `formflight.nodes.RelativeElements` in metres, along the last axis. They are NaN where the
        chief's orbit is equatorial, or either motion is not on an ellipse.
    """
    with np.errstate(all="ignore"):
        mean = mean_of(_state(chief), j2, _NUMPY)
        elements = _joined(difference(mean, mean_of(_state(deputy), j2, _NUMPY), _NUMPY))
        usable = is_inclined(mean.inclination_rad, _NUMPY) & np.isfinite(elements).all(axis=-1)
    return np.where(usable[..., np.newaxis], elements, np.nan)


def state_from_relative_elements(chief: States, elements_m: ArrayLike, j2: bool = True) -> tuple[Array, Array]:
    """The exact inverse of `relative_elements_from_states`.

    Args:
        chief: Its inertial position in m and velocity in m/s: two vectors, or two arrays with a row for each time.
        elements_m: Six elements, or a row of them for each time.
        j2: Whether they are mean elements under J2.

    Returns:
        The deputy's inertial position and velocity. They are NaN where the elements have no meaning.
    """
    with np.errstate(all="ignore"):
        state = _state(chief)
        usable = is_inclined(osculating(state, _NUMPY).inclination_rad, _NUMPY)[..., np.newaxis]
        position, velocity = deputy_state(state, RelativeElements(*_columns(elements_m, 6)), j2, _NUMPY)
    return np.where(usable, _joined(position), np.nan), np.where(usable, _joined(velocity), np.nan)


def slot_from_elements(leader: Any, elements_m: Array, rates_m_s: Array, j2: bool) -> Array:
    """In LVLH: by time, position or velocity, and axis. `leader` has the fields of `truth.LEADER_ROW`, by time.

    The velocity is that of a craft which coasts with these elements, plus, to first order, what it takes to follow
    their rates and not drift.
    """
    origin, moving = leader["position_m"], leader["velocity_m_s"]
    position, velocity = state_from_relative_elements((origin, moving), elements_m, j2)
    radius, momentum = norm(origin), np.cross(origin, moving)
    radial, normal = origin / radius[:, np.newaxis], momentum / norm(momentum)[:, np.newaxis]
    axes: Any = np.stack([radial, np.cross(normal, radial), normal], axis=1)
    place = dot(axes, (position - origin)[:, np.newaxis])
    coasting = dot(axes, (velocity - moving)[:, np.newaxis]) - np.cross(leader["rate_rad_s"], place)
    rates = RelativeElements(*_columns(rates_m_s, 6))
    rates = rates._replace(dlambda_m=rates.dlambda_m + 1.5 * np.sqrt(MU / radius**3) * elements_m[:, 0])
    latitude = np.arctan2(axes[:, 0, 2], axes[:, 1, 2])
    return np.stack([place, coasting + _joined(first_order_position(rates, latitude, _NUMPY))], axis=1)


def _state(given: States) -> State:
    position, velocity = given
    return Vec3(*_columns(position, 3)), Vec3(*_columns(velocity, 3))


def _columns(values: ArrayLike, width: int) -> Any:
    array = np.asarray(values, dtype=float)
    if array.shape[-1:] != (width,):
        raise ValueError(f"expected {width} numbers, or rows of {width}, and this has the shape {array.shape}")
    return np.moveaxis(array, -1, 0)


def _joined(columns: Any) -> Array:
    return np.stack(np.broadcast_arrays(*columns), axis=-1)
