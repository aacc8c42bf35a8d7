"""The notices of a run that come from how it is flown, and not from its scenario."""

from ..core.notices import Notice
from ..scenarios.checks import notices
from ..scenarios.scenario import Scenario
from .options import Options


def notices_before_flight(scenario: Scenario, options: Options) -> list[Notice]:
    """What to show as a run starts. Its summary holds these, and any that arise later."""
    return [*notices(scenario), *notices_of_options(options)]


def notices_of_flight(scenario: Scenario, engine: str, options: Options) -> list[Notice]:
    found, wiring = notices_of_options(options), scenario.wiring
    for name, program in scenario.programs.items():
        if program.contained and engine != "docker":
            text = "outside containers the program beside the scenario is flown, and not the one in its image"
            found.append(Notice("inferred", f"{name}'s external program", text))
        elif program.contained or not program.keys.command:
            at = scenario.law_node(name)
            events = (event for event in scenario.settings.events if event.crash or wiring.nodes[at].watchdog_ticks)
            if any(at in event.targets(wiring)[0] for event in events):
                text = "an injected crash does not kill it: it gets a new welcome, and must forget its state itself"
                found.append(Notice("not modelled", f"{name}'s external program", text))
    return found


def notices_of_options(options: Options) -> list[Notice]:
    found = []
    if options.free_run:
        text = "the plant does not wait for a late follower, so the result depends on this machine and its load"
        found.append(Notice("warning", "free run", text))
    if options.debug and options.deadline_s != Options.deadline_s:
        found.append(Notice("warning", "deadline", f"--debug lifts it, so {options.deadline_s:g} s is not enforced"))
    return found
