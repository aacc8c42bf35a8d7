"""Flies a scenario on the engine of one's choice."""

import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import BadInput
from ..core.overrides import directory_kept
from ..results.folders import new_run_folder
from ..scenarios.scenario import Scenario
from ..scenarios.user_code import parts_of
from ..topologies.edges import few
from .options import Listener, Options
from .signals import interruption, on_signals

if TYPE_CHECKING:  # the launcher of other processes loads neither numpy nor ZeroMQ
    from ..bus.transport.security import Keys
    from ..scenarios.summary import Summary
    from .flight import Flight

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
    options = paced(options)
    if engine == "docker":
        from .docker.engine import fly_docker

        return fly_docker(scenario, out, options, listener)
    _check_watch(options)
    if engine == "inline":
        from .node_groups.inline import check_inline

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

    flight = inline_flight(scenario, options, listener)
    flight.folder = folder = new_run_folder(scenario, out)
    return folder, attend(flight)


def flies_users_code(scenario: Scenario) -> bool:
    return any(part.source or not part.code.__module__.startswith("formflight.") for _, part in parts_of(scenario))


def _being_inspected(options: Options) -> bool:
    """By a debugger or a profiler, which sees this process alone."""
    return options.debug or bool(sys.gettrace() or sys.getprofile())


def paced(options: Options) -> Options:
    """A free run has no pace of its own, so it keeps real time unless told otherwise."""
    return replace(options, pace=1.0) if options.free_run and not options.pace else options


def _check_watch(options: Options) -> None:
    """Before a folder is made, so that a taken port does not use up --out."""
    if options.watch:
        from .live.address import check_address

        check_address(options.watch_at)


def by_number(address: str) -> str:
    """ZeroMQ listens at an address or an interface, and not at a host's name."""
    import socket

    from ..bus.transport.sockets import host_of

    if (host := host_of(address)) and host not in ("*", *(name for _, name in socket.if_nameindex())):
        with suppress(OSError, UnicodeError):  # listening will fail, and say why
            return f"tcp://{socket.gethostbyname(host)}:{address.rpartition(':')[2]}"
    return address


def plant_flight(
    scenario: Scenario, engine: str, address: str, keys: "Keys | None", options: Options, listener: Listener
) -> "Flight":
    """A flight that listens at this address for nodes in other processes. It has no folder yet."""
    from .flight import Flight
    from .node_groups.free_run import FreeRunningNodes
    from .node_groups.remote import RemoteNodes

    kind = FreeRunningNodes if options.free_run else RemoteNodes
    node_group = kind(scenario.wiring, by_number(address), keys, options)
    if engine == "docker":
        node_group.how_to_rejoin = "start {name}'s container again"
    try:
        return Flight(scenario, node_group, engine, None, options, listener)
    except BadInput as error:
        node_group.dismiss(error.exit_status, error.reason)
        raise


def attend(flight: "Flight", on_signal: Callable[[int], None] | None = None) -> "Summary":
    """Fly in this process, ending in good order on a signal."""
    with ExitStack() as resources:
        stop = on_signal or (lambda number: flight.stop(interruption(number)))
        resources.enter_context(on_signals(stop, lambda: flight.flying))
        if flight.engine == "inline" and flies_users_code(flight.scenario):
            from .inline_guard import guarded

            resources.enter_context(guarded(flight))
        if not flight.options.watch:
            return flight.fly()
        from .live.session import fly_watched

        return fly_watched(flight)


def fly_plant(
    scenario: Scenario,
    address: str,
    keys: "Keys | None",
    out: Path | None,
    options: Options,
    listener: Listener,
    engine: str = "hosts",
) -> "tuple[Path, Summary]":
    """Fly as the plant alone, for nodes that somebody else starts."""
    _check_watch(options)
    flight = plant_flight(scenario, engine, address, keys, paced(options), listener)
    if engine == "docker":  # Compose may stop everything once a follower has left, while the report is being written
        signal.signal(signal.SIGTERM, lambda number, _: flight.stop(interruption(number)))
    try:
        flight.folder = folder = new_run_folder(scenario, out)
    except BadInput as error:
        flight.node_group.dismiss(error.exit_status, error.reason)
        raise
    names = few((node.name for node in scenario.wiring.nodes), 20)
    flight.notice(f"the plant listens on {flight.node_group.address} for {names}")
    with directory_kept():
        return folder, attend(flight)
