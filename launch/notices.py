"""The notices of a run that come from how it is flown, and not from its scenario."""

from ..core.notices import Notice
from ..scenarios.checks import notices
from ..scenarios.scenario import Scenario
from .options import Options


def notices_before_flight(scenario: Scenario, options: Options) -> list[Notice]:
    """What to show as a run starts. Its summary holds these, and any that arise later."""
    return [*notices(scenario), *notices_of_options(options)]


def notices_of_options(options: Options) -> list[Notice]:
    found = []
    if options.free_run:
        text = "the plant does not wait for a late follower, so the result depends on this machine and its load"
        found.append(Notice("warning", "free run", text))
    if options.debug and options.deadline_s != Options.deadline_s:
        found.append(Notice("warning", "deadline", f"--debug lifts it, so {options.deadline_s:g} s is not enforced"))
    return found
