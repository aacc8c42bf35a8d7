"""For laws that find their slots through the graph: only a follower that sees the leader knows its own error."""

from collections.abc import Sequence

from ...scenarios.building.wiring import message_fields
from ...scenarios.checks import planned_graph
from ...scenarios.facts.links import is_switched
from ...scenarios.findings import Finding
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, Edge, few
from ...topologies.properties import unreachable
from ._facts import judged


def usable_weights(scenario: Scenario) -> dict[Edge, float]:
    """The leader's edges, and the links whose receiver can read what is sent."""
    fields = {name: set(message_fields(follower)) for name, follower in scenario.followers.items()}
    return {(a, b): weight for (a, b), weight in scenario.weights.items() if a == LEADER or fields[b] <= fields[a]}


def rooted(subject: str, scenario: Scenario, followers: Sequence[str]) -> Finding:
    need = "a path must lead from the leader to every follower at all times"
    if lost := unreachable(followers, usable_weights(scenario)):
        return judged(subject, "graph", False, f"{need}; none leads to {few(lost)}")
    if not is_switched(scenario, scenario.weights):
        return judged(subject, "graph", True, f"{need}; one does")
    graph = planned_graph(scenario)
    whole = graph["over_s"] >= scenario.ticks * scenario.settings.tick_s
    span = "the run" if whole else f"the first {graph['over_s']:g} s"
    if (share := graph["reachable_fraction"]) < 1:
        return judged(subject, "graph", False, f"{need}; that holds for {min(100 * share, 99.9):.1f} % of {span}")
    if not whole:
        return Finding(subject, "graph", "warning", f"{need}; one does in {span}, and the rest is not examined")
    ranges = " if the links in range at the start stay so" if graph["ranges_at_start"] else ""
    return judged(subject, "graph", True, f"{need}; one does{ranges}")
