"""formflight sweep, margin and falsify"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

import click

from .common import PATH, POSITIVE, json_option, open_scenario, print_json, scenario_options, together

if TYPE_CHECKING:
    from ..scenarios.scenario import Scenario
    from ..studies.execution.campaigns import Result

R = TypeVar("R", bound="Result")
_COUNT = click.IntRange(min=1)
_PLANE_LINES = 5

_study_options = together(
    click.option("--out", type=PATH, metavar="DIR", help="The study's folder. [default: runs/NAME-KIND-HASH]"),
    click.option("--jobs", "-j", type=_COUNT, metavar="N", help="Cases in flight at once. [default: one a core]"),
    click.option("--cluster", metavar="ADDRESS", help="Fly on this Dask scheduler's workers."),
    click.option("--timeout", "timeout_s", type=POSITIVE, metavar="SECONDS",
                 help="How long one case may take. [default: until it flies no tick for 30 s]"),
    click.option("--column", "columns", multiple=True, metavar="PATH",
                 help="Keep this figure of each case's summary, such as followers.f1.signals.NAME or "
                      "'sum(links.*.sent)'. Repeat it for more."),
    click.option("--report/--no-report", default=True, help="Write report.html afterwards. [default: report]"),
    json_option,
)  # fmt: skip
_seeds_option = click.option(
    "--seeds", type=_COUNT, default=1, metavar="N", help="Fly each case on N seeds, from the scenario's upwards."
)


@click.command("sweep")
@scenario_options
@click.option("--vary", multiple=True, metavar="KEY=VALUES",
              help="a,b,c (each is YAML), low:high:count, or a distribution such as 'normal(100, 5)'. "
                   "followers.*.KEY and network.links.*.KEY vary separately for each follower or link.")  # fmt: skip
@_seeds_option
@click.option("--samples", type=_COUNT, metavar="N", help="Draws from the distributions. [default: 32]")
@_study_options
def sweep_command(
    source: str, changes: tuple[str, ...], seed: int | None, vary: tuple[str, ...], **options: Any
) -> int:
    """Fly a grid of values, or Monte Carlo dispersions, and write a row for each case to cases.csv.

    The same command resumes. Exit status: 0 every case passed; 1 some did not.
    """
    from ..studies import sweep
    from .study_tables import print_sweep

    scenario, axes = open_scenario(source, changes, seed), _axes(vary)
    for key, values in axes.items():
        if values is None:
            raise click.UsageError(f"--vary {key}: write KEY=a,b,c or KEY=low:high:count")
    given = {key: values or "" for key, values in axes.items()}
    result = _conduct(partial(sweep, scenario, given), print_sweep, scenario, axes, **options)
    return int(result.overall.passed < result.overall.cases)


@click.command("margin")
@scenario_options
@click.option("--vary", multiple=True, required=True, metavar="KEY",
              help="The key to bisect. A second, as KEY=a,b,c or KEY=low:high:count, traces a plane.")  # fmt: skip
@click.option("--low", type=float, multiple=True, required=True, metavar="A", help="The bottom of the range.")
@click.option("--high", type=float, multiple=True, required=True, metavar="B", help="The top of the range.")
@click.option("--tolerance", type=POSITIVE, metavar="X", help="How close to come. [default: 1/200 of the range]")
@click.option("--scan", type=click.IntRange(min=2), default=9, show_default=True, metavar="N",
              help="Evenly spaced values to fly before bisecting.")  # fmt: skip
@_seeds_option
@_study_options
def margin_command(
    source: str,
    changes: tuple[str, ...],
    seed: int | None,
    vary: tuple[str, ...],
    low: tuple[float, ...],
    high: tuple[float, ...],
    **options: Any,
) -> int:
    """Find the value of a key at which the requirements stop being met, and write margin.json.

    The same command resumes. Exit status: 0 some value passes; 1 none does; 3 a value could not be judged, which
    leaves the answer in doubt.
    """
    from ..results.journal import UNJUDGED
    from ..studies import margin
    from .study_tables import print_margin

    scenario, axes = open_scenario(source, changes, seed), _axes(vary)
    bare = [key for key, values in axes.items() if values is None]
    if not (bare and len(axes) <= 2 and len(bare) == len(low) == len(high)):
        raise click.UsageError("write --vary KEY --low A --high B, and for a plane one more --vary KEY=low:high:count")
    second_range = f"{low[-1]}:{high[-1]}:{_PLANE_LINES}"
    others = [(key, second_range if values is None else values) for key, values in axes.items() if key != bare[0]]
    study = partial(margin, scenario, bare[0], low[0], high[0], against=next(iter(others), None))
    result = _conduct(study, print_margin, scenario, axes, **options)
    points = [point for line in result.plane or [result] for point in line.curve]
    if any(point.cause in UNJUDGED for point in points):
        return 3
    return int(not any(point.passed for point in points))


@click.command("falsify")
@scenario_options
@together(
    click.option("--link", "links", multiple=True, metavar="A->B",
                 help="A link that may be cut or delayed. [default: all between followers]"),
    click.option("--follower", "followers", multiple=True, metavar="NAME",
                 help="One that may crash, fall silent or lose a sensor; or one partition or sensor. [default: all]"),
    click.option("--outages", type=int, default=3, show_default=True, metavar="N",
                 help="The most cuts of a link, one way or both."),
    click.option("--silences", type=int, default=0, show_default=True, metavar="N",
                 help="The most silences of a follower's radio."),
    click.option("--splits", type=int, default=0, show_default=True, metavar="N",
                 help="The most splits into two groups, one way or both."),
    click.option("--sensor-outages", type=int, default=0, show_default=True, metavar="N",
                 help="The most outages of a sensor."),
    click.option("--crashes", type=int, default=0, show_default=True, metavar="N", help="The most crashes."),
    click.option("--delays", type=int, metavar="N", help="The most intervals of delay. [default: 2 with --max-delay]"),
    click.option("--max-delay", "max_delay_s", type=POSITIVE, metavar="SECONDS", help="The longest delay of a fault."),
    click.option("--total", "total_s", type=POSITIVE, metavar="SECONDS",
                 help="The length of all the faults together. [default: 30 % of the run]"),
    click.option("--from", "from_s", type=float, default=0.0, metavar="SECONDS", help="No fault starts before this."),
    click.option("--until", "until_s", type=POSITIVE, metavar="SECONDS", help="No fault ends after this."),
    click.option("--resolution", "resolution_s", type=POSITIVE, metavar="SECONDS",
                 help="The step of every time in a schedule. [default: one tick]"),
    click.option("--runs", type=_COUNT, default=200, show_default=True, metavar="N",
                 help="The most schedules to try before giving up."),
    click.option("--batch", type=_COUNT, default=8, show_default=True, metavar="N",
                 help="The most schedules in a generation, and so the most that fly at once."),
)  # fmt: skip
@_seeds_option
@_study_options
def falsify_command(source: str, changes: tuple[str, ...], seed: int | None, **options: Any) -> int:
    """Search for link, computer and sensor faults that break a requirement, shrink them, and write falsified.yaml.

    The same command resumes. Exit status: 0 none was found; 1 one was; 3 none was, but a schedule could not be
    judged.
    """
    from dataclasses import fields

    from ..studies import Budget, falsify
    from .study_tables import print_falsification

    given = {field.name: options.pop(field.name) for field in fields(Budget)}
    scenario, budget = open_scenario(source, changes, seed), Budget(**{k: v for k, v in given.items() if v != ()})
    result = _conduct(partial(falsify, scenario, budget), print_falsification, scenario, (), **options)
    return 1 if result.found else 3 if result.unjudged else 0


def _axes(vary: Sequence[str]) -> dict[str, str | None]:
    axes: dict[str, str | None] = {}
    for key, equals, values in (text.partition("=") for text in vary):
        if not key.strip() or key.strip() in axes:
            raise click.UsageError(f"--vary {key}{equals}{values}: each --vary needs a key of its own")
        axes[key.strip()] = values if equals else None
    return axes


def _conduct(
    study: Callable[..., R],
    show: Callable[[R], None],
    scenario: "Scenario",
    keys: Iterable[str],
    report: bool,
    as_json: bool,
    **options: Any,
) -> R:
    from ..core.errors import Interrupted
    from ..core.version import FORMAT
    from ..launch.signals import on_signals
    from ..studies.notices import before_flying
    from .results import report_on
    from .terminal import Meter, print_notices

    def stop(_number: int) -> None:
        raise KeyboardInterrupt

    try:
        with on_signals(stop), Meter(scenario.name) as meter:
            early = before_flying(scenario, list(keys))  # while there is still time to stop
            print_notices(early)
            result = study(progress=meter.show, **options)
    except KeyboardInterrupt:
        raise Interrupted("interrupted; the finished cases are kept, and the same command resumes") from None
    print_notices([notice for notice in result.notices if notice not in early])
    if not as_json:
        show(result)
        click.echo(f"study folder: {result.folder}")
    path = report_on(result.folder) if report else None
    if as_json:
        print_json({"format": FORMAT, **result.as_json(), "folder": str(result.folder), "report": path})
    elif path:
        click.echo(f"report: {path}")
    return result
