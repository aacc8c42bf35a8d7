"""The plant's side of every engine: it makes a flight, and flies it in this process."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ..bus.transport.security import Keys
from ..bus.transport.sockets import by_number
from ..core.errors import BadInput
from ..core.system.overrides import directory_kept
from ..results.folders import new_run_folder
from ..scenarios.scenario import Scenario
from ..scenarios.summary import Summary
from ..topologies.edges import few
from .checks import check_programs, check_watch, flies_users_code
from .flight import Flight
from .node_groups.free_run import FreeRunningNodes
from .node_groups.remote import RemoteNodes
from .options import Listener, Options
from .signals import interruption, on_signals


def plant_flight(
    scenario: Scenario, engine: str, address: str, keys: Keys | None, options: Options, listener: Listener
) -> Flight:
    """A flight that listens at this address for nodes in other processes. It has no folder yet."""
    kind = FreeRunningNodes if options.free_run else RemoteNodes
    node_group = kind(scenario.wiring, by_number(address), keys, options)
    if engine == "docker":
        node_group.how_to_rejoin = "start {name}'s container again"
    try:
        return Flight(scenario, node_group, engine, None, options, listener)
    except BadInput as error:
        node_group.dismiss(error.exit_status, error.reason)
        raise


def attend(flight: Flight, on_signal: Callable[[int], None] | None = None) -> Summary:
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
    keys: Keys | None,
    out: Path | None,
    options: Options,
    listener: Listener,
    engine: str = "hosts",
) -> tuple[Path, Summary]:
    """Fly as the plant alone, for nodes that somebody else starts."""
    check_watch(options)
    if engine != "docker":
        check_programs(scenario)
    flight = plant_flight(scenario, engine, address, keys, options.paced(), listener)
    try:
        flight.folder = folder = new_run_folder(scenario, out)
    except BadInput as error:
        flight.node_group.dismiss(error.exit_status, error.reason)
        raise
    names = few((node.name for node in scenario.wiring.nodes), 20)
    flight.notice(f"the plant listens on {flight.node_group.address} for {names}")
    with directory_kept():
        return folder, attend(flight)
