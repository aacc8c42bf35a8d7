"""A run in this process that writes nothing: what studies are made of."""

from ..scenarios.scenario import Scenario
from .checks import check_inline
from .flight import Flight
from .node_groups.inline import InlineNodes
from .options import Listener, Options


def inline_flight(scenario: Scenario, options: Options | None = None, listener: Listener | None = None) -> Flight:
    """Call `fly` for its summary, after adding any listeners to its evaluator."""
    check_inline(scenario)
    return Flight(scenario, InlineNodes(scenario.wiring, options or Options()), "inline", None, options, listener)
