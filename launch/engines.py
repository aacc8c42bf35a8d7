"""The launcher's side of every engine: it flies a scenario on the engine of one's choice."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import BadInput
from ..results.folders import new_run_folder
from ..scenarios.scenario import Scenario
from .checks import check_inline, check_programs, check_watch, flies_users_code
from .options import Listener, Options

if TYPE_CHECKING:  # the launcher of other processes loads neither numpy nor ZeroMQ
    from ..scenarios.summary import Summary

ENGINES = ("processes", "inline", "docker")


def fly(
    scenario: Scenario, engine: str, out: Path | None, options: Options, listener: Listener, isolate: bool = False
) -> "tuple[Path, Summary]":
    """The run's folder and summary. Raises RunEnded only for what stops a run from being started at all.

    With `isolate`, an inline flight of users' code has a supervised process, so that no fault in it goes unreported.
    """
    if engine not in ENGINES:
        raise BadInput(f"there is no engine {engine!r}: there are {', '.join(ENGINES)}")
    if options.free_run and engine == "inline":
        raise BadInput("a free run needs processes that can be late: use the processes or docker engine")
    options = options.paced()
    if engine == "docker":
        from .docker.engine import fly_docker

        return fly_docker(scenario, out, options, listener)
    check_watch(options)
    check_programs(scenario)
    if engine == "inline":
        check_inline(scenario)
    if engine == "processes" or (isolate and flies_users_code(scenario) and not _being_inspected(options)):
        from .processes.engine import Processes, check_limits
        from .supervisor import Launch, supervise

        if engine == "processes":
            check_limits(scenario)
        folder = new_run_folder(scenario, out)
        launch = Launch(scenario, engine, folder.absolute(), options, listener)
        return folder, supervise(launch, Processes(launch))
    from .inline import inline_flight
    from .plant import attend

    flight = inline_flight(scenario, options, listener)
    flight.folder = folder = new_run_folder(scenario, out)
    return folder, attend(flight)


def _being_inspected(options: Options) -> bool:
    """By a debugger or a profiler, which sees this process alone."""
    return options.debug or bool(sys.gettrace() or sys.getprofile())
