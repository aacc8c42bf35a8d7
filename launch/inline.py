"""A run in this process that writes nothing: what studies are made of."""

from ..core.errors import BadInput
from ..scenarios.scenario import Scenario
from .flight import Flight
from .node_groups.inline import InlineNodes
from .options import Listener, Options


def inline_flight(scenario: Scenario, options: Options | None = None, listener: Listener | None = None) -> Flight:
    """Call `fly` for its summary, after adding any listeners to its evaluator."""
    for name, follower in scenario.followers.items():
        if follower.external:
            raise BadInput(f"{name} is external, and the inline engine has no sockets: use --engine processes")
    return Flight(scenario, InlineNodes(scenario.wiring), "inline", None, options, listener)
