"""The arguments and options that several commands share."""

import sys
from collections.abc import Callable, Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click
from click.shell_completion import CompletionItem

from ..core.system.overrides import directory_kept
from ..launch.options import Options

if TYPE_CHECKING:
    from ..scenarios.scenario import Scenario

F = TypeVar("F", bound=Callable[..., Any])
PATH = click.Path(path_type=Path)


class _AboveZero(click.ParamType):
    name, expected = "number", "a number above 0"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float | None:
        try:
            if isfinite(number := float(value)) and number > 0:
                return number
        except ValueError:
            pass
        self.fail(f"expected {self.expected}, not {value!r}", param, ctx)


class _Pace(_AboveZero):
    expected = "max or a number above 0"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float | None:
        return None if value == "max" else super().convert(value, param, ctx)


POSITIVE, PACE = _AboveZero(), _Pace()


def _complete_scenario(_ctx: click.Context, _param: click.Parameter, typed: str) -> list[CompletionItem]:
    from ..scenarios.reading.documents import shipped_names

    names = [CompletionItem(name) for name in shipped_names() if name.startswith(typed)]
    folder, slash, start = typed.rpartition("/")
    files = [path for path in Path(folder + slash).glob("*") if path.name.startswith(start)]
    usable = [CompletionItem(str(path)) for path in sorted(files) if path.is_dir() or path.suffix in (".yaml", ".yml")]
    return names + usable if names else [CompletionItem(typed, type="file")]


def together(*decorators: Callable[[F], F]) -> Callable[[F], F]:
    def apply(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


scenario_options = together(
    click.argument("source", metavar="SCENARIO", shell_complete=_complete_scenario),
    click.option("--set", "changes", multiple=True, metavar="KEY=VALUE", help="Change a key, such as tick_s=0.1."),
    click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Use this seed, not the scenario's."),
)
flight_options = together(
    click.option("--out", type=PATH, metavar="DIR", help="The run's folder. [default: runs/NAME-DATE-TIME]"),
    click.option("--pace", type=PACE, metavar="max|FACTOR", help="1 is real time. [default: max]"),
    click.option("--free-run", is_flag=True, help="Never wait for a follower. Such a run is not repeatable."),
    click.option("--deadline", "deadline_s", type=POSITIVE, default=Options.deadline_s, metavar="SECONDS",
                 show_default=True, help="How long a follower may take over one tick."),
    click.option("--start-deadline", "start_deadline_s", type=POSITIVE, default=Options.start_deadline_s,
                 metavar="SECONDS", show_default=True, help="How long the followers may take to join."),
    click.option("--watch", is_flag=True, help="Serve a live page, from which the run can be steered."),
    click.option("--watch-at", default=Options.watch_at, metavar="HOST:PORT",
                 help="Where to serve it. [default: a free port on loopback]"),
    click.option("--report/--no-report", default=True, help="Write report.html afterwards. [default: report]"),
    click.option("--debug", is_flag=True, help="Lift the deadlines and share the terminal, for a debugger."),
)  # fmt: skip
json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def open_scenario(source: str, changes: Sequence[str], seed: int | None) -> "Scenario":
    from ..scenarios.reading.documents import parse_change
    from ..scenarios.scenario import load_scenario

    with directory_kept():
        return load_scenario(source, dict(map(parse_change, changes)) | ({} if seed is None else {"seed": seed}))


def options_from(flags: Mapping[str, Any]) -> Options:
    """From the values of `flight_options`."""
    # Without a wait, a short run is over before a person can open the page.
    by_hand = flags["watch"] and flags["pace"] is None and sys.stderr.isatty()
    return Options(**flags, watch_wait_s=60.0 if by_hand else 0.0)


def print_json(data: Any) -> None:
    from ..core.files import json_bytes

    click.echo(json_bytes(data).decode())
