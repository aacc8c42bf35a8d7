"""A craft's formulas, as the integrator and the sensors ask for them."""

from collections.abc import Sequence
from math import nan

from ..maths.formulas import Formula, bind, varies

Values = tuple[float, ...]
Times = tuple[float, float, float]  # the start, middle and end of a step
Stages = tuple[Values, Values, Values]  # a value at each of those times

ZEROS = (0.0, 0.0, 0.0)
NO_STAGES: Stages = (ZEROS, ZEROS, ZEROS)


class Signal:
    """Formulas of time. A constant is worked out once, and the end of one step serves as the start of the next."""

    def __init__(self, formulas: Sequence[Formula], i: int, label: str) -> None:
        self.at = bind(formulas, i, label)
        self.constant = None if varies(formulas, i) else self.at(0.0)
        self._end_t, self._end = nan, ()

    def over(self, times: Times) -> Stages:
        if constant := self.constant:
            return constant, constant, constant
        start, middle, end = times
        at = self.at
        stages = self._end if start == self._end_t else at(start), at(middle), at(end)
        self._end_t, self._end = end, stages[2]
        return stages


class Signals:
    """Makes one craft's signals, each named after its key in any error."""

    def __init__(self, name: str, i: int) -> None:
        self.name, self.i = name, i

    def __call__(self, key: str, formulas: Formula | Sequence[Formula], idle: float = 0.0) -> Signal | None:
        """None where the value is always `idle`, so that the caller can skip it. One formula serves all three axes."""
        formulas = (formulas,) * 3 if isinstance(formulas, Formula) else formulas
        if all(formula.number == idle for formula in formulas):
            return None
        return Signal(formulas, self.i, f"{self.name}'s {key}")
