"""How a study's result is printed."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import mean
from typing import Any

import click

from ..studies import Falsification, Margin, Sweep
from ..studies.cases import METRICS, Case, headings_of
from ..studies.execution.store import TABLE, as_yaml
from ..studies.falsification.budget import COUNTS, in_whole_steps
from ..studies.falsification.coverage import few_targets
from ..studies.rates import PassRate
from ..topologies.edges import few
from .terminal import print_table

_MOST_ROWS, _MOST_COLUMNS = 40, 8


def print_sweep(result: Sweep) -> None:
    keys, own = list(result.points[0].values), _own_columns(result.cases)
    if len(result.cases) == len(result.points):
        headings = ("verdict", "cause", "margin", "settle_s", "min_separation_m", "delta_v_m_s", *own)
        figures = [[(vars(case) | dict(case.metrics))[key] for key in headings] for case in result.cases]
    else:
        headings = ("passed", "of", "rate", "95 % interval", *(f"mean {key}" for key in own))
        count = result.points[0].cases
        figures = [
            [
                each.passed,
                each.cases,
                each.rate,
                _interval(each),
                *_means(result.cases[at * count : (at + 1) * count], own),
            ]
            for at, each in enumerate(result.points)
        ]
    rows = [[*map(_value, point.values.values()), *row] for point, row in zip(result.points, figures, strict=True)]
    _print_some([*keys, *headings], rows)
    aborted = [case for case in result.cases if case.verdict == "aborted"]
    for cause, count in Counter(case.cause for case in aborted).items():
        first = next(case for case in aborted if case.cause == cause)
        click.echo(f"{count} aborted ({cause}), such as case {first.case}: {first.reason}")
    click.echo(result.reason)


def print_margin(result: Margin) -> None:
    lines = result.plane or [result]
    second = [result.against] if result.against else []
    at = [[_value(line.at)] for line in result.plane] or [[]]
    if not result.plane:
        own, rows = _own_columns(result.cases), []
        for each in result.curve:
            flown = [case for case in result.cases if case.values[result.key] == each.value]
            rows.append((repr(each.value), "pass" if each.passed else each.cause, each.margin, *_means(flown, own)))
        headings = [f"mean {key}" for key in own] if result.seeds > 1 else own
        _print_some((result.key, "passes, or why not", "margin", *headings), rows)
    measured = [
        [*value, line.outcome, _exact(each.passes_at), _exact(each.fails_at), each.requirement]
        for value, line in zip(at, lines, strict=True)
        for each in line.boundaries or [line]
    ]
    print_table((*second, "outcome", "passes at", "fails at", "what gave way"), measured, f"measured: {result.key}")
    proven = [
        [*value, each.subject, each.topic, _exact(each.holds_at), _exact(each.stops_at), f"{each.status}: {each.text}"]
        for value, line in zip(at, lines, strict=True)
        for each in line.theorem
    ]
    proven += [
        [*value, each.subject, each.topic, None, None, f"{each.status} over the whole range: {each.text}"]
        for value, line in zip(at, lines, strict=True)
        for each in line.theorem_throughout
    ]
    if proven:
        print_table((*second, "of", "on", "holds at", "stops at", ""), proven, "the theorem's conditions")
    click.echo(result.reason)


def print_falsification(result: Falsification) -> None:
    click.echo(f"budget: at most {'; '.join(_allowed(result))}")
    click.echo(f"tried: {result.search_runs} schedules in the search, and {result.shrink_runs} in shrinking\n")
    for title, attempt in (("as found", result.first), ("shrunk", result.smallest), ("closest call", result.closest)):
        if attempt and attempt.faults:
            rows = [
                (each.kind, each.target, *map(_exact, (each.at_s, each.for_s, each.delay_s))) for each in attempt.faults
            ]
            on_seed = f", on seed {attempt.seed}" if len(result.seeds_flown) > 1 else ""
            print_table(("fault", "on", "at_s", "for_s", "delay_s"), rows, f"{title}: case {attempt.case}{on_seed}")
    if not result.found:
        rows = [(each.kind, each.tried, each.targets, few_targets(each.untried)) for each in result.coverage]
        print_table(("fault", "targets tried", "of", "not tried"), rows, "coverage")
    if own := _own_columns(result.cases):
        attempts = {"no faults": result.nominal, "shrunk": result.smallest, "closest call": result.closest}
        rows = [[title, *_means([result.cases[each.case - 1]], own)] for title, each in attempts.items() if each]
        print_table(("", *own), rows)
    click.echo(result.reason)
    if result.scenario_file:
        click.echo(f"to fly it: formflight run {shlex.quote(str(result.folder / result.scenario_file))}")


def _allowed(result: Falsification) -> Iterator[str]:
    """The budget as it was flown: in whole steps, and with only the faults that have something to act on."""
    budget = in_whole_steps(result.budget)
    for row in result.coverage:
        count, field = getattr(budget, COUNTS[row.kind]), COUNTS[row.kind]
        noun = field if count > 1 else "outage" if row.kind == "cut" else row.kind
        one_way = [name for name in row.names if "<->" not in name]
        targets = {"split": "", "cut": f" on {few(one_way)}"}.get(row.kind, f" of {few(row.names)}")
        if row.kind == "delay":
            targets = f" of up to {budget.max_delay_s:g} s on {few(one_way)}"
        yield f"{count} {noun.replace('_', ' ')}{targets}"
    yield f"{budget.total_s:g} s in all, from {budget.from_s:g} to {budget.until_s:g} s"


def _own_columns(cases: Sequence[Case]) -> list[str]:
    """Those that the scenario or the user asked for."""
    own = headings_of(cases)[len(METRICS) :]
    if own[_MOST_COLUMNS:]:
        click.echo(f"{len(own) - _MOST_COLUMNS} more columns are in {TABLE}")
    return own[:_MOST_COLUMNS]


def _means(cases: Sequence[Case], keys: Sequence[str]) -> list[float | None]:
    """None where any of the cases has no such figure."""
    columns: list[list[Any]] = [[case.metrics.get(key) for case in cases] for key in keys]
    return [None if None in values else mean(values) for values in columns]


def _interval(rate: PassRate) -> str:
    return f"none: {rate.no_interval}" if rate.no_interval else f"{rate.low:.3f} to {rate.high:.3f}"


def _print_some(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    print_table(headings, rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        click.echo(f"... and {len(rows) - _MOST_ROWS} more: see {TABLE}")


def _value(value: Any) -> str:
    text = as_yaml(value)
    return text if len(text) <= 70 else f"{text[:67]}..."


def _exact(number: float | None) -> str | None:
    """Neighbouring values may differ in their last figure."""
    return None if number is None else f"{number:.12g}"
