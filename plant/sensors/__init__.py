"""The sensors, a file each. To add one, write its file and give it a key in `Sensors`.

Scenarios are checked against these settings, so nothing here but `rig.py` imports numpy.
"""

from dataclasses import dataclass, field, fields
from typing import Any

from .attitude import Attitude, AttitudeSensor
from .fix import FixSensor
from .gnss import Gnss, GnssSensor
from .interface import Sensor
from .rate import Rate, RateSensor
from .relative import Relative, RelativeSensor


def _key(default: Any, sensor: type[Sensor]) -> Any:
    return field(default=default, metadata={"sensor": sensor})


@dataclass(frozen=True, kw_only=True)
class Sensors(FixSensor):
    """The fix of position and velocity, and under their own keys the other sensors."""

    attitude: AttitudeSensor = _key(AttitudeSensor(), Attitude)
    rate: RateSensor = _key(RateSensor(), Rate)
    relative: RelativeSensor | None = _key(None, Relative)
    gnss: GnssSensor = _key(GnssSensor(), Gnss)


SENSORS: dict[str, type[Sensor]] = {key.name: key.metadata["sensor"] for key in fields(Sensors) if key.metadata}
# Those that flight code finds in its `State`. Any other is a port with the sensor's name, for the tasks that read it.
IN_THE_STATE = ("attitude", "rate", "relative")
PORTS = tuple(name for name in SENSORS if name not in IN_THE_STATE)
