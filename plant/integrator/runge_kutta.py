"""The classical fourth-order Runge-Kutta step, which moves the leader and every craft."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from ...maths.vectors import Vec3
from ..compiled.toolkit import Record, inlined
from ..formulas.inputs import END, MIDDLE, START

Instant = TypeVar("Instant")


class Motion(NamedTuple):
    """A state, or its derivative."""

    position: Vec3
    velocity: Vec3
    mrp: Vec3
    rate: Vec3


@inlined
def runge_kutta(
    derivative: Callable[[Record, Record, int, Instant, Motion], Motion],
    model: Record,
    craft: Record,
    instants: tuple[Instant, Instant, Instant],
    start: Motion,
    h: float,
) -> Motion:
    """`instants` is what the derivative needs to know of the step's start, middle and end."""
    k1 = derivative(model, craft, START, instants[START], start)
    k2 = derivative(model, craft, MIDDLE, instants[MIDDLE], _plus(start, h / 2, k1))
    k3 = derivative(model, craft, MIDDLE, instants[MIDDLE], _plus(start, h / 2, k2))
    k4 = derivative(model, craft, END, instants[END], _plus(start, h, k3))
    return _plus(start, h / 6, _plus(_plus(k1, 2.0, _plus(k2, 1.0, k3)), 1.0, k4))


@inlined
def _plus(a: Motion, factor: float, b: Motion) -> Motion:
    position, velocity = a.position + b.position * factor, a.velocity + b.velocity * factor
    return Motion(position, velocity, a.mrp + b.mrp * factor, a.rate + b.rate * factor)
