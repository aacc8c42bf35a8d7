"""Formulas that would stop the flight."""

from collections.abc import Callable, Iterator
from typing import Any

from ...bus.links.impairments import bounded, delay_model
from ...core.element_slots import bind_elements
from ...maths.formulas import FormulaError, bind
from ...topologies.edges import LEADER, edge_name
from ..findings import Finding
from ..scenario import Scenario

_SAMPLES = 200_000  # of all formulas together


def formula_errors(scenario: Scenario) -> Iterator[Finding]:
    number = {name: i for i, name in enumerate(scenario.followers, 1)}
    functions: list[Callable[[float], Any]] = []
    try:
        for name, follower in scenario.followers.items():
            if follower.slot_elements_m:
                functions.append(bind_elements(follower.slot_elements_m, number[name], name, derivatives=2))
            else:
                functions.append(scenario.planned_slot(name, number[name], derivatives=2))
            for key in ("disturbance_m_s2", "disturbance_n"):
                functions.append(bind(getattr(follower, key), number[name], f"{name}'s {key}"))
        for edge, link in scenario.links.items():
            if edge[0] != LEADER:
                functions.append(delay_model(link, number[edge[0]], edge_name(edge)))
                functions.append(bounded(link.loss, number[edge[0]], f"loss of {edge_name(edge)}", most=1.0))
        for tick in range(0, scenario.ticks, max(1, scenario.ticks * len(functions) // _SAMPLES)):
            for function in functions:
                function(tick * scenario.settings.tick_s)
    except FormulaError as error:
        yield Finding("scenario", "formula", "error", str(error))
