"""The graph that a scenario plans."""

from typing import Any
from weakref import WeakKeyDictionary

from ...plant.faults import Faults
from ...topologies.properties import GraphHistory
from ..scenario import Scenario

_MOST_TICKS = 200_000  # of switching that are looked at
_known = WeakKeyDictionary[Scenario, dict[str, Any]]()  # `check` and each law's conditions ask, and it may take seconds


def planned_graph(scenario: Scenario) -> dict[str, Any]:
    """The graph's properties under the scenario's switching, outages and events, with ranges judged at the start."""
    if scenario not in _known:
        _known[scenario] = _followed(scenario)
    return dict(_known[scenario])


def _followed(scenario: Scenario) -> dict[str, Any]:
    tick_s, ticks = scenario.settings.tick_s, min(scenario.ticks, _MOST_TICKS)
    switching, faults = scenario.switching(), Faults(scenario.wiring, scenario.settings.events, tick_s)
    history = GraphHistory(scenario.followers, scenario.weights, tick_s)
    for tick in range(ticks):
        if faults.advance(tick, switching.live(tick, None)) is not None:
            history.note(tick, faults.usable_edges())
            faults.new_events.clear()
    return history.summary(ticks) | {"over_s": ticks * tick_s, "ranges_at_start": switching.needs_positions}
