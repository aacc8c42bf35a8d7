"""Progress and tables: drawn on a terminal, and plain lines elsewhere. Users' text is never read as markup."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any, Self

import click

from ..core.formatting import number_text
from ..core.notices import Notice
from ..launch.options import Listener, Progress
from ..results.figures import as_notices
from ..topologies.edges import few

_PLAIN_LINE_S = 5.0
_MOST_ROWS = 24
COLOURS = {"pass": "green", "fail": "red", "diverged": "red", "aborted": "yellow"}


class Meter:
    """Shows on standard error how far some work has come."""

    def __init__(self, title: str, plain: bool = False) -> None:
        self._title, self._drawn = title, sys.stderr.isatty() and not plain
        self._bar: Any = None
        self._first: tuple[float, float] | None = None
        self._next_line = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def show(self, done: float, total: float, status: str) -> None:
        if self._drawn:
            self._bar = self._bar or self._new_bar()
            self._bar.update(self._bar.task_ids[0], completed=done, total=total, status=status, refresh=True)
        elif (now := monotonic()) >= self._next_line:
            self._next_line, self._first = now + _PLAIN_LINE_S, self._first or (now, done)
            since, start = self._first
            left = f", {(total - done) * (now - since) / (done - start):.0f} s left" if done > start else ""
            self.notice(f"{self._title}: {100 * done / max(total, 1):.0f} %, {status}{left}")

    def notice(self, text: str) -> None:
        if self._bar:
            self._bar.console.print(text, markup=False, highlight=False, soft_wrap=True)
        else:
            with suppress(OSError):  # a reader that has gone is no reason to end the work
                click.echo(text, err=True)

    def _new_bar(self) -> Any:
        from rich import progress
        from rich.console import Console

        title, status = (
            progress.TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[status]}")
        )
        columns = (title, progress.BarColumn(), progress.TaskProgressColumn(), status, progress.TimeRemainingColumn())
        bar = progress.Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False)
        bar.add_task(self._title, status="")
        bar.start()
        return bar


class RunMeter(Meter, Listener):
    def progress(self, progress: Progress) -> None:
        if progress.worst_error_m is not None:
            status = f"t = {progress.time_s:.6g} s, worst error {number_text(progress.worst_error_m)} m"
            self.show(progress.tick, progress.ticks, status)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[Any]], title: str | None = None) -> None:
    """Numbers are rounded and set to the right; None is a dash."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, title=title and Text(title, "bold"), title_justify="left")
    for index, heading in enumerate(headings):
        words = any(isinstance(row[index], str) for row in rows)
        table.add_column(Text(heading), justify="left" if words else "right", overflow="fold")
    for row in rows:
        table.add_row(*(Text(shown(cell)) for cell in row))
    console = Console(width=None if sys.stdout.isatty() else 200, highlight=False)
    console.print(table)
    console.print()


def shown(value: Any) -> str:
    if isinstance(value, float):
        return number_text(value)
    return "-" if value is None else str(value)


def print_notices(notices: Iterable[Notice | Mapping[str, Any]]) -> None:
    """A line for each on standard error, from notices or from their data."""
    with suppress(OSError):  # a reader that has gone is no reason to end the work
        for notice in as_notices(notices):
            click.echo(str(notice).encode(errors="replace").decode(), err=True)


def print_summary(summary: Mapping[str, Any], folder: Path, already_shown: Sequence[Notice] = ()) -> None:
    if summary["ticks"] and summary["digest"]:
        keys = ["final_error_m", "settle_s", "delta_v_m_s", *(["misses"] if summary["timing"]["free_run"] else [])]
        _print_some("follower", summary["followers"], keys)
        _print_some(
            "link", summary["links"], ["sent", "delivered", "dropped", "in_flight", "mean_delay_s", "max_delay_s"]
        )
        if summary["onboard_links"] or any(each["declared_load"] for each in summary["partitions"].values()):
            keys = ["declared_load", "cpu_per_step_s", "slips", "missed_deadlines", "bus_bit_s"]
            _print_some("partition", summary["partitions"], keys)
        _print_some("metric", {name: {"value": value} for name, value in summary.get("metrics", {}).items()}, ["value"])
    print_notices(each for each in as_notices(summary.get("notices") or ()) if each not in already_shown)
    if summary["requirements"] and summary["verdict"] in ("pass", "fail"):
        rows = [(each["name"], "met" if each["met"] else "MISSED", each["text"]) for each in summary["requirements"]]
        print_table(("requirement", "", ""), rows)
    if details := summary.get("details"):
        click.echo(details.rstrip(), err=True)
    click.echo(
        click.style(summary["verdict"].upper(), COLOURS[summary["verdict"]], bold=True) + f": {summary['reason']}"
    )
    if explanation := summary.get("explanation"):
        click.echo(f"why: {explanation['text']}")
    if text := _of_filters(summary["followers"]):
        click.echo(f"safety: {text}")
    if warned := [each.subject for each in as_notices(summary.get("notices") or ()) if each.kind == "warning"]:
        count = "a warning" if len(warned) == 1 else f"{len(warned)} warnings"
        subjects = list(dict.fromkeys(warned))  # each of which may be a list itself
        more = f"; and {len(subjects) - 3} more" if subjects[3:] else ""
        text = f"the verdict may rest on {count}, about {'; '.join(subjects[:3])}{more}"
        click.secho(text.encode(errors="replace").decode(), fg="yellow")
    if summary["ticks"] and summary["digest"]:
        repeatable = "" if summary["repeatable"] else " (a free run is not repeatable)"
        rate = f"{summary['ticks']} ticks at {summary['ticks_per_s']:.0f} a second"
        click.echo(f"{rate}; digest {summary['digest'][:16]}{repeatable}")
    if jitter := summary["timing"].get("jitter_s"):
        figures = ", ".join(f"{key} {1000 * value:.2f} ms" for key, value in jitter.items())
        click.echo(f"jitter: {figures}; {summary['timing']['overruns']} overruns")
    if refused := summary["refused_frames"]:
        click.echo(f"refused frames: {', '.join(f'{count} {cause}' for cause, count in refused.items())}")
    click.echo(f"run folder: {folder}")


def _of_filters(followers: Mapping[str, Mapping[str, Any]]) -> str | None:
    filters = {name: each["safety"] for name, each in followers.items() if (each.get("safety") or {}).get("steps")}
    if not filters:
        return None
    if acted := [name for name, each in filters.items() if each["acted_s"]]:
        busiest = max(acted, key=lambda name: filters[name]["acted_s"])
        time_s, share = filters[busiest]["acted_s"], filters[busiest]["acted_share"]
        text = f"the filter acted on {len(acted)} of {len(filters)} followers, longest on {busiest}"
        text += f" ({time_s:g} s, {100 * share:.3g} % of its steps)"
    else:
        text = "the filter changed no command"
    infeasible = [name for name, each in filters.items() if each["infeasible_s"]]
    return f"{text}, and was infeasible on {few(infeasible, 4)}" if infeasible else f"{text}, and was never infeasible"


def _print_some(kind: str, figures: Mapping[str, Mapping[str, Any]], keys: Sequence[str]) -> None:
    rows = [(name, *(values.get(key) for key in keys)) for name, values in figures.items()]
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS - 4 :] = [(f"{len(rows) - _MOST_ROWS + 4} more in summary.json", *[None] * len(keys))]
    if rows:
        print_table((kind, *keys), rows)
