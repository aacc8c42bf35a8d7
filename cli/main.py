"""The `formflight` command. A subcommand's module is imported only when it is used."""

import io
import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

from ..core.errors import RunEnded, unexpected
from ..core.system.children import end_own_children, own_children
from ..core.system.overrides import exit_refused
from ..core.version import VERSION
from ..launch.options import ONE_THREAD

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
    "design": "design",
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

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] not in COMMANDS and not args[0].startswith("-") and not ctx.resilient_parsing:
            from ..scenarios.errors import suggestion

            is_scenario = args[0] == "demo" or args[0].endswith((".yaml", ".yml"))
            hint = "to fly a scenario, put run before it" if is_scenario else suggestion(args[0], COMMANDS)
            ctx.fail(f"there is no command {args[0]!r}; {hint}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (BrokenPipeError, SystemExit, EOFError) as error:
            # When the output's reader has gone, click and rich exit with 1, which would say a requirement was missed.
            if isinstance(error, BrokenPipeError) or isinstance(error.__context__, BrokenPipeError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                return 141
            raise unexpected(error, "formflight") from None  # click would take these for an answer, or for Ctrl-C


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(VERSION, prog_name="formflight")
def formflight() -> None:
    """Fly a distributed formation law over real processes and late, lossy, switching links.

    Exit status: 0 all requirements met; 1 one missed, or the run diverged; 2 bad input; 3 the run broke, or
    an unexpected error; 130 interrupted.
    """


def main() -> None:
    for name, value in ONE_THREAD.items():
        os.environ.setdefault(name, value)
    _open_standard_streams()
    inherited = own_children()  # such as the shell's, for `> >(tee log)`
    try:
        with exit_refused:
            status = _status()
    except SystemExit as ending:  # click's own: after a completion, or when the reader of --help has gone
        status = 141 if isinstance(ending.__context__, BrokenPipeError) else ending.code
    except BaseException as error:
        failure = unexpected(error, "formflight")
        status = _fail(failure.reason, failure.exit_status, failure.details)
    end_own_children(spare=inherited)
    sys.exit(status)


def _open_standard_streams() -> None:
    """One that was closed would lend its number to the next file that is opened, and children would write into it."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            stream = open(os.devnull, mode)  # noqa: PTH123, SIM115
            os.set_inheritable(stream.fileno(), True)
            setattr(sys, name, stream)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="backslashreplace")  # a path or a name may not fit the terminal's encoding


def _status() -> int:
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
        return _fail(error.reason, error.exit_status, error.details)
    except OSError as error:
        if error.filename is None:
            raise
        return _fail(f"{error.filename}: {error.strerror}", 2)


def _fail(message: str, status: int, details: str = "") -> int:
    with suppress(OSError):  # the status still tells
        click.echo(f"{details}error: {message}", err=True)
    return status
