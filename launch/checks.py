"""What is asked of a scenario and its options before a run's folder is made."""

from ..core.errors import BadInput
from ..scenarios.scenario import Scenario
from ..scenarios.user_code import parts_of
from .options import Options


def flies_users_code(scenario: Scenario) -> bool:
    return any(part.source or not part.code.__module__.startswith("formflight.") for _, part in parts_of(scenario))


def check_inline(scenario: Scenario) -> None:
    for name, follower in scenario.followers.items():
        if follower.external:
            raise BadInput(f"{name} is external, and the inline engine has no sockets: use --engine processes")


def check_watch(options: Options) -> None:
    """Before a folder is made, so that a taken port does not use up --out."""
    if options.watch:
        from .live.address import check_address

        check_address(options.watch_at)
