"""What every force is given, and what it must provide."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...core.time_scales import Epoch
from ...maths.vectors import Vec3
from ..compiled.toolkit import Record, Records
from ..settings import Craft, PlantSettings
from ..sky import Sky

REFRESH_S = 60.0  # the longest that the compiled plant flies without calling each force's `Refresh`


class Body(NamedTuple):
    """A craft at one stage of a step. Vectors are inertial, from the Earth's centre."""

    position_m: Vec3
    velocity_m_s: Vec3
    mass_kg: float
    density_factor: float


class Setup(NamedTuple):
    """What a force is prepared from, and the records that it fills in."""

    plant: PlantSettings
    epoch: Epoch
    craft: Sequence[Craft]
    model: Record  # one for the run
    fleet: Records  # one for each craft


# Brings tables up to date for a span of time, given its start and end and every craft's inertial state at its start.
Refresh = Callable[[float, float, list[tuple[Vec3, Vec3]]], None]
Field = tuple[Any, ...]  # of a structured array: a name, a type, and perhaps a shape


@dataclass(frozen=True)
class Force:
    """A force on a craft's centre of mass.

    Attributes:
        acceleration: Compiled. From the run's record, the craft's record, the sky and the body, in inertial axes. It is
            always called, and gives zero where the scenario leaves the force out.
        prepare: Fills in the force's fields before the flight.
        model_fields: What it adds to the run's record.
        craft_fields: What it adds to each craft's record. A force with none acts on the virtual leader too.
    """

    acceleration: Callable[[Record, Record, Sky, Body], Vec3]
    prepare: Callable[[Setup], Refresh | None]
    model_fields: Sequence[Field] = ()
    craft_fields: Sequence[Field] = ()
