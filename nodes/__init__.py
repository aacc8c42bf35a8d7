"""All that is onboard. The names here are the public interface for users' own flight code."""

from ..maths.vectors import ZERO, Vec3
from .interfaces import (
    Command,
    Guidance,
    Inputs,
    Law,
    Navigation,
    Neighbour,
    Observer,
    Onboard,
    Reference,
    State,
    Task,
)

__all__ = [
    "ZERO",
    "Command",
    "Guidance",
    "Inputs",
    "Law",
    "Navigation",
    "Neighbour",
    "Observer",
    "Onboard",
    "Reference",
    "State",
    "Task",
    "Vec3",
]
