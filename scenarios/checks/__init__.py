"""What can be said about a scenario without flying it. A new check is a function and a line in `_CHECKS`."""

from collections.abc import Callable, Iterable

from ...core.notices import Notice
from ..requirements import requirement_notices
from ..scenario import Scenario
from . import (
    carried,
    computers,
    elements,
    inertias,
    links,
    messages,
    omissions,
    plant,
    programs,
    rounding,
    safety,
    slots,
    unused,
)
from .formulas import formula_errors
from .graph import planned_graph
from .safety import safety_assessment
from .unused import overridden

__all__ = ["formula_errors", "notices", "notices_by_topic", "overridden", "planned_graph", "safety_assessment"]

# Each with the topic under which `check` lists it. They run before every flight, so they must be quick.
_CHECKS: list[tuple[str, Callable[[Scenario], Iterable[Notice]]]] = [
    ("files", lambda scenario: scenario.document.notices),
    ("files", links.traces_against_the_run),
    ("files", carried.left_behind),
    ("files", programs.left_behind),
    ("unused", unused.idle_keys),
    ("unused", unused.blank_keys),
    ("events", unused.late_events),
    ("require", requirement_notices),
    ("tick", rounding.rounded_times),
    ("tick", rounding.varying_delays),
    ("tick", computers.coarse_hops),
    ("tick", plant.pulses),
    ("unused", plant.environment),
    ("load", computers.overloads),
    ("load", computers.late_tasks),
    ("load", computers.priorities),
    ("unused", computers.idle_bus_priorities),
    ("load", computers.partial_analyses),
    ("slots", slots.shared_slots),
    ("slots", slots.costly_slots),
    ("slots", elements.doubtful_elements),
    ("slots", plant.steering_chief),
    ("inertia", inertias.impossible_inertias),
    ("messages", messages.ignored_messages),
    ("messages", messages.doubtful_fields),
    ("bit rate", messages.bit_rates),
    ("safety", safety.unprotected),
    ("model", links.earth_in_the_way),
    ("model", omissions.oblateness),
    ("model", omissions.drag),
    ("model", omissions.drifting_schedules),
]


def notices(scenario: Scenario) -> list[Notice]:
    """All that is known before the flight to be rounded, inferred or not modelled, or probably not as meant."""
    return list(notices_by_topic(scenario))


def notices_by_topic(scenario: Scenario) -> dict[Notice, str]:
    return {notice: topic for topic, check in _CHECKS for notice in check(scenario)}
