"""What is asked of a scenario and its options before a run's folder is made."""

from ..core.errors import BadInput
from ..scenarios.scenario import Scenario
from ..scenarios.user_code import parts_of
from .options import Options


def flies_users_code(scenario: Scenario) -> bool:
    if scenario.programs:
        return True
    return any(part.source or not part.code.__module__.startswith("formflight.") for _, part in parts_of(scenario))


def check_inline(scenario: Scenario) -> None:
    check_programs(scenario)
    for name, program in scenario.programs.items():
        if not program.keys.command:
            raise BadInput(
                f"{name} is external, and the inline engine and studies do not wait for a program that you start: "
                "give external.command, or use --engine processes"
            )


def check_programs(scenario: Scenario) -> None:
    """For a run that is not in containers."""
    for name, program in scenario.programs.items():
        if program.contained and not program.startable:
            raise BadInput(
                f"{name}'s external program is in an image: use --engine docker. On other engines and in studies, "
                "its command must begin with a program that is beside the scenario too, as ./follower"
            )


def check_watch(options: Options) -> None:
    """Before a folder is made, so that a taken port does not use up --out."""
    if options.watch:
        from .live.address import check_address

        check_address(options.watch_at)
