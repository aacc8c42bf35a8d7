"""formflight compose"""

import shlex
from pathlib import Path

import click

from .common import PATH, open_scenario, scenario_options

_WATCH_PORT = 8757


@click.command("compose")
@scenario_options
@click.option("--out", type=PATH, default=".", metavar="DIR", help="Where to write it. [default: here]")
@click.option("--free-run", is_flag=True, help="Never wait for a follower, so that one may be killed and rejoin.")
@click.option("--watch", is_flag=True, help="Publish the live page on this machine's loopback.")
@click.option("--watch-port", type=click.IntRange(1, 65535), metavar="PORT",
              help=f"Do so on this port. [default: {_WATCH_PORT}]")  # fmt: skip
@click.option("--force", is_flag=True, help="Overwrite files that differ.")
def compose_command(
    source: str,
    changes: tuple[str, ...],
    seed: int | None,
    out: Path,
    free_run: bool,
    watch: bool,
    watch_port: int | None,
    force: bool,
) -> None:
    """Write a docker-compose.yml that flies a scenario in containers."""
    from ..launch.docker.compose import COMPOSE_FILE
    from ..launch.docker.compose_folder import compose_files, write_files

    scenario = open_scenario(source, changes, seed)
    files = compose_files(scenario, out, watch_port or (_WATCH_PORT if watch else None), free_run)
    write_files(files, out, force)
    count = 1 + len(scenario.wiring.nodes) + sum(program.contained for program in scenario.programs.values())
    beside = ", with what it needs under compose/" if len(files) > 1 else ""
    click.echo(f"{out / COMPOSE_FILE}: {count} containers{beside}. To fly them:")
    go_there = "" if out == Path() else f"cd {shlex.quote(str(out.absolute()))} && "
    click.echo(f"    {go_there}docker compose up")
    click.echo("With Compose 1.29, type docker-compose, and run `docker-compose down` before each further `up`.")
