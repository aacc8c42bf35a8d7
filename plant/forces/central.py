"""The Earth as a point mass, and with `j2` its oblateness about the frame's z axis. `harmonics` takes its place."""

from ...maths.gravity import NORTH, gravity
from ...maths.vectors import ZERO, Vec3
from ..compiled.toolkit import Record, inlined
from ..sky import Sky
from .interface import Body, Force, Setup


@inlined
def acceleration(model: Record, craft: Record, sky: Sky, body: Body) -> Vec3:
    if not model.central:
        return ZERO
    return gravity(body.position_m, NORTH) if model.j2 else gravity(body.position_m, None)


def prepare(setup: Setup) -> None:
    setup.model.central, setup.model.j2 = setup.plant.gravity_degree is None, setup.plant.j2


FORCE = Force(acceleration, prepare, model_fields=[("central", "?"), ("j2", "?")])
