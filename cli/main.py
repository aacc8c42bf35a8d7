"""The `formflight` command. A subcommand's module is imported only when it is used."""

import os
import sys
from importlib import import_module

import click

from ..maths.version import VERSION

# Each subcommand, in the order of the help, and the module that has it as NAME_command.
COMMANDS = {
    "run": "run",
    "check": "scenarios",
    "list": "scenarios",
    "new": "scenarios",
    "schema": "scenarios",
    "report": "results",
    "export": "results",
    "compare": "compare",
    "sweep": "studies",
    "margin": "studies",
    "falsify": "studies",
    "reproduce": "reproduce",
    "compose": "compose",
    "plant": "hosts",
    "node": "hosts",
    "keys": "hosts",
}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        return getattr(import_module(f".{COMMANDS[cmd_name]}", __package__), f"{cmd_name}_command")


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(VERSION, prog_name="formflight")
def formflight() -> None:
    """Fly a distributed formation law over real processes and late, lossy, switching links.

    Exit status: 0 all requirements met; 1 one missed, or the run diverged; 2 bad input; 3 the run broke;
    130 interrupted.
    """


def main() -> None:
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")  # before numpy starts a thread for every core
    sys.exit(_status())


def _status() -> int:
    from ..bus.failures import RunEnded
    from ..scenarios.errors import ScenarioError

    try:
        return formflight.main(prog_name="formflight", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted", 130)
    except ScenarioError as error:
        return _fail(str(error), 2)
    except RunEnded as error:
        return _fail(f"{error.details}{error.reason}", error.exit_status)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)


def _fail(message: str, status: int) -> int:
    click.echo(f"error: {message}", err=True)
    return status
