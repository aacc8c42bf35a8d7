"""A slot that is given by relative elements, as a model of the leader's orbit places it."""

from collections.abc import Callable
from functools import lru_cache
from math import floor

from ..maths.formulas import FormulaError, bind
from ..maths.frames import lvlh_from_eci
from ..maths.relative_elements import RelativeElements, state_from_relative_elements
from ..maths.vectors import Vec3
from .orbits import Ephemeris
from .settings import Formula6

_GRID_S = 20.0


def bind_elements(formulas: Formula6, i: int, name: str, derivatives: int = 0) -> Callable[[float], tuple[float, ...]]:
    return bind(formulas, i, f"{name}'s slot_elements_m", derivatives)


class ElementSlot:
    """The slot is converted exactly at times on a grid, and a cubic through four of them gives its derivatives.

    Steady elements therefore cost one conversion in each step of the grid. Elements that vary are carried to the grid
    by their present derivatives, so a jump in them takes effect at its time and no sooner.
    """

    def __init__(self, formulas: Formula6, i: int, name: str, ephemeris: Ephemeris) -> None:
        self._values, self._ephemeris, self._name = bind_elements(formulas, i, name, derivatives=2), ephemeris, name
        self._cubic = lru_cache(maxsize=1)(self._fitted)
        self._position = lru_cache(maxsize=4)(self._converted)

    def elements(self, t: float) -> RelativeElements:
        return RelativeElements(*self._values(t)[:6])

    def motion(self, t: float) -> tuple[Vec3, Vec3, Vec3]:
        """Position, velocity and acceleration in LVLH."""
        values, index = self._values(t), floor(t / _GRID_S)
        a, b, c, d = self._cubic(index, values, t if any(values[6:]) else 0.0)
        s = t / _GRID_S - index
        velocity, acceleration = b.plus(s, (c * 2).plus(3 * s, d)), (c * 2).plus(6 * s, d)
        return a.plus(s, b.plus(s, c.plus(s, d))), velocity / _GRID_S, acceleration / _GRID_S**2

    def _fitted(self, index: int, values: tuple[float, ...], t: float) -> tuple[Vec3, Vec3, Vec3, Vec3]:
        points = []
        for at in range(index - 1, index + 3):
            dt = at * _GRID_S - t
            elements = tuple(values[k] + dt * (values[6 + k] + dt / 2 * values[12 + k]) for k in range(6))
            points.append(self._position(at, elements))
        before, start, end, after = points
        c, d = (before + end) / 2 - start, (after - before + (start - end) * 3) / 6
        return start, end - start - c - d, c, d

    def _converted(self, index: int, elements: tuple[float, ...]) -> Vec3:
        frame = self._ephemeris.frame(index * _GRID_S)
        try:
            state = state_from_relative_elements((frame.position_eci, frame.velocity_eci), elements, self._ephemeris.j2)
        except ValueError as error:
            raise FormulaError(f"{self._name}'s slot_elements_m near t = {index * _GRID_S:g} s: {error}") from None
        return lvlh_from_eci(frame, *state)[0]
