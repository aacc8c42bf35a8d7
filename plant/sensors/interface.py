"""What every sensor is given, and what it must provide."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .rig import Rig, Truth


class Sensor(ABC):
    """One kind of sensor, on all the craft that have it."""

    @abstractmethod
    def __init__(self, rig: "Rig") -> None: ...

    @abstractmethod
    def read(self, tick: int, truth: "Truth") -> Sequence[Any]:
        """Each craft's newest sample, or None before its first. It is called once at every tick.

        A sensor that is a port gives the sample's tick and a mapping of named numbers and triples.
        """
