"""A run in this process that writes nothing: what studies are made of."""

from ..scenarios.scenario import Scenario
from .crews import InlineCrew
from .flight import Flight
from .options import Listener, Options


def inline_flight(scenario: Scenario, options: Options | None = None, listener: Listener | None = None) -> Flight:
    """Call `fly` for its summary, after adding any listeners to its logbook."""
    return Flight(scenario, InlineCrew(scenario.wiring), "inline", None, options, listener)
