"""The columns that a study is asked for: a path into each case's summary, or `sum`, `mean`, `min` or `max` of one."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import tee
from math import fsum
from statistics import fmean
from typing import Any

from ..core.errors import BadInput
from ..core.notices import Notice
from ..core.settings import SettingError
from ..scenarios.figure_paths import FigurePath
from ..scenarios.requirements.limits import NOT_REPEATABLE
from ..scenarios.scenario import Scenario

_COMBINED = {"sum": fsum, "mean": fmean, "min": min, "max": max}
_FORM = re.compile(r"(\w+)\((.*)\)", re.DOTALL)


def planned_columns(columns: str | Iterable[str], scenarios: Iterable[Scenario]) -> tuple[dict[str, Any], list[Notice]]:
    """What they add to a study's plan, and their notices. Raises BadInput for one that none of the scenarios has."""
    asked = list(dict.fromkeys(str(each).strip() for each in ([columns] if isinstance(columns, str) else columns)))
    if not asked:
        return {}, []
    examples = zip(asked, tee(scenarios, len(asked)), strict=True)  # each is made only if it is needed
    return {"columns": asked}, [notice for column, each in examples for notice in _checked(column, each)]


def column_values(columns: Sequence[str], scenario: Scenario, summary: Mapping[str, Any]) -> dict[str, float | None]:
    """By heading. A bare `*` gives one for each figure that it matches."""
    found: dict[str, float | None] = {}
    for column in columns:
        how, path = _parsed(column)
        values: dict[str, Any] = {path: None}
        with suppress(SettingError):  # what is varied may have taken it away
            values = FigurePath(path, scenario).values(summary)
        if how:
            values = {column: None if None in values.values() else _combined(how, list(values.values()))}
        found |= values
    return found


def _combined(how: str, numbers: list[float]) -> float | None:
    with suppress(OverflowError):
        return sum(numbers) if how == "sum" and all(type(each) is int for each in numbers) else _COMBINED[how](numbers)


def _parsed(column: str) -> tuple[str | None, str]:
    if not (form := _FORM.fullmatch(column)):
        return None, column
    if form[1] not in _COMBINED:
        raise BadInput(f"--column {column}: there is no {form[1]}(); there are {', '.join(_COMBINED)}")
    return form[1], form[2].strip()


def _checked(column: str, scenarios: Iterable[Scenario]) -> Iterator[Notice]:
    errors = []
    for scenario in scenarios:
        try:
            path = FigurePath(_parsed(column)[1], scenario)
        except SettingError as error:
            errors.append(error)
            continue
        if path.by_wall_clock:
            yield Notice("warning", column, NOT_REPEATABLE)
        return
    raise BadInput(f"--column {column}: {errors[0]}")
