"""formflight plant, node and keys: a formation whose processes are started one by one, on any machines."""

from pathlib import Path
from typing import Any

import click

from ..core.system.children import adopt_orphans
from ..launch.options import Options
from .common import PATH, POSITIVE, flight_options, json_option, open_scenario, options_from, scenario_options, together

_security_options = together(
    click.option("--keys", "key_folder", type=PATH, metavar="DIR", help="Use CURVE, with the keys in this folder."),
    click.option("--insecure", is_flag=True, help="Go without keys off loopback, on a network that you trust."),
)


@click.command("plant")
@scenario_options
@click.option("--bind", "address", default="tcp://127.0.0.1:5757", show_default=True, metavar="ADDRESS",
              help="Where to listen for the nodes.")  # fmt: skip
@_security_options
@flight_options
@json_option
@click.option("--in-compose", is_flag=True, hidden=True)
def plant_command(
    source: str,
    changes: tuple[str, ...],
    seed: int | None,
    address: str,
    key_folder: Path | None,
    insecure: bool,
    out: Path | None,
    report: bool,
    as_json: bool,
    in_compose: bool,
    **flags: Any,
) -> int:
    """Fly a scenario with nodes that you start yourself."""
    from ..bus.transport.security import PLANT, load_keys
    from ..bus.transport.sockets import check_protected
    from ..launch.notices import notices_before_flight
    from ..launch.plant import fly_plant
    from ..launch.signals import heed_sigterm_only_in_flight
    from .run import conclude, users_prints
    from .terminal import RunMeter, print_notices

    check_protected(address, key_folder is not None, insecure)
    adopt_orphans()
    options = options_from(flags)
    with users_prints(as_json):
        scenario = open_scenario(source, changes, seed)
        print_notices(shown := notices_before_flight(scenario, options))
    keys = load_keys(key_folder, PLANT, [node.name for node in scenario.wiring.nodes]) if key_folder else None
    if in_compose:
        heed_sigterm_only_in_flight()
    with RunMeter(scenario.name) as meter, users_prints(as_json):
        engine = "docker" if in_compose else "hosts"
        folder, summary = fly_plant(scenario, address, keys, out, options, meter, engine)
    return conclude(folder, summary, report, as_json, shown)


@click.command("node")
@click.argument("name")
@click.option("--plant", "address", default="tcp://127.0.0.1:5757", show_default=True, metavar="ADDRESS",
              help="Where the plant listens.")  # fmt: skip
@_security_options
@click.option("--start-deadline", "start_deadline_s", type=POSITIVE, default=Options.start_deadline_s,
              metavar="SECONDS", show_default=True, help="How long to wait for the plant.")  # fmt: skip
def node_command(name: str, address: str, key_folder: Path | None, insecure: bool, start_deadline_s: float) -> int:
    """Be one follower (f1), or one partition (f1.control), of the run at a plant."""
    from ..bus.transport.security import PLANT, load_keys
    from ..bus.transport.sockets import check_protected
    from ..nodes.process.main import NodeProcess

    check_protected(address, key_folder is not None, insecure)
    keys = load_keys(key_folder, name, [PLANT]) if key_folder else None
    adopt_orphans()
    status, reason = NodeProcess(name, address, keys).run(start_deadline_s)
    click.echo(f"{name}: {reason}", err=True)
    return 130 if status > 128 else status


@click.command("keys")
@scenario_options
@click.option("--out", type=PATH, default="keys", show_default=True, metavar="DIR", help="Where to write them.")
def keys_command(source: str, changes: tuple[str, ...], seed: int | None, out: Path) -> None:
    """Make a key pair for the plant and for each node, keeping any that exist."""
    from ..bus.transport.security import PLANT, make_keys

    names = [PLANT, *(node.name for node in open_scenario(source, changes, seed).wiring.nodes)]
    made = sum(make_keys(out, name) for name in names)
    click.echo(f"{out}: made {made} key pairs, and kept {len(names) - made}.")
    click.echo("The plant needs plant.secret and each node's NAME.key. A node needs its own NAME.secret and plant.key.")
