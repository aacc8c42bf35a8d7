"""formflight reproduce"""

from collections.abc import Mapping, Sequence
from math import inf, isnan
from typing import TYPE_CHECKING, Any

import click

from .common import json_option, print_json

if TYPE_CHECKING:
    from ..studies.reproduce import Paper, Row


@click.command("reproduce")
@click.argument("names", metavar="[PAPER]...", nargs=-1)
@click.option("--full", is_flag=True, help="Fly every figure, not only the quick ones.")
@click.option("--jobs", "-j", type=click.IntRange(min=1), metavar="N", help="Cases at once. [default: one a core]")
@json_option
def reproduce_command(names: tuple[str, ...], full: bool, jobs: int | None, as_json: bool) -> int:
    """Fly the papers' cases, and set our figures beside theirs.

    PAPER is a name such as li2020; with none, all are flown. The exit status is 0 if all our figures are inside their
    acceptance bounds, whether or not the papers' claims reproduce.
    """
    from ..launch.signals import interruption, on_signals
    from ..studies.reproduce import load_paper, paper_names, reproduce
    from .terminal import Meter

    def stop(number: int) -> None:
        raise interruption(number)

    papers = {name: load_paper(name, full) for name in names or paper_names()}
    with on_signals(stop), Meter("reproduce") as meter:
        rows = reproduce(papers, jobs, meter.show)
    passed = all(row.inside is not False for paper in rows.values() for row in paper)
    if as_json:
        listing = {name: {"title": papers[name].title, "figures": list(map(_as_data, rows[name]))} for name in papers}
        print_json({"inside": passed, "full": full, "papers": listing})
    else:
        _print_tables(papers, rows)
    return 0 if passed else 1


def _as_data(row: "Row") -> dict[str, Any]:
    figure = row.figure
    return {
        "figure": figure.name,
        "case": row.case,
        "paper": figure.paper,
        "ours": row.ours,
        "shown": _shown(row.ours),
        "accept": figure.accept and str(figure.accept),
        "inside": row.inside,
        "reproduces": row.reproduces,
        "verdict": row.verdict,
        "rests_on": figure.rests_on,
        "flown": [{"scenario": case.scenario, "changes": case.changes} for case, _ in figure.ours.sources],
    }


def _shown(ours: float) -> str:
    return "diverged" if isnan(ours) else "never" if ours == inf else f"{ours:.4g}"


def _print_tables(papers: Mapping[str, "Paper"], rows: Mapping[str, Sequence["Row"]]) -> None:
    from .terminal import COLOURS, print_table

    words = {True: "yes", False: "NO", None: "-"}
    verdicts = {"reproduced": "yes", "conditional": "conditional", "not reproduced": "NO", None: "-"}
    for name, paper in papers.items():
        choices = dict.fromkeys(figure.rests_on for figure in paper.figures if figure.rests_on)
        marks = {choice: f" [{number}]" for number, choice in enumerate(choices, 1)}
        lines = [
            (each["case"], each["figure"], each["paper"] or "-", each["shown"], each["accept"] or "-",
             words[each["inside"]], verdicts[each["verdict"]] + marks.get(each["rests_on"], ""))
            for each in map(_as_data, rows[name])
        ]  # fmt: skip
        print_table(("case", "figure", "paper", "ours", "accept", "inside", "reproduces"), lines, paper.title)
        for choice, mark in marks.items():
            click.echo(f"{mark} rests on {choice}")
    every = [row for paper in rows.values() for row in paper]
    inside, claims = [row.inside for row in every], [row.verdict for row in every if row.verdict]
    verdict = "fail" if False in inside else "pass"
    click.echo(
        click.style(verdict.upper(), COLOURS[verdict], bold=True)
        + f": {inside.count(True)} of {len(inside) - inside.count(None)} figures are inside their bounds;"
        + f" {claims.count('reproduced')} of {len(claims)} published figures reproduce"
    )
    if conditional := claims.count("conditional"):
        click.echo(f"conditional: {conditional} more agree only given a fitted value, or gains or a case of our own")
    for name, paper in rows.items():
        for row in filter(lambda row: row.inside is False, paper):
            click.echo(f"outside: {name}, {row.case}: {row.figure.name} is {_shown(row.ours)}, not {row.figure.accept}")
