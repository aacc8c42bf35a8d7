"""A run as tidy tables: a row for each time and subject, and the unit in each column's name."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.truth import FiredBurn
from ...maths.relative_elements import RelativeElements
from ...maths.vectors import Vec3
from ..recording.signals import BURNS, LINK_SIGNALS, NAMED, SIGNALS, Array, Signal
from ..runs import Run

_BATCH_ROWS = 20_000
_REQUIREMENT = {"name": str, "met": bool, "value": float, "limit": float, "unit": str, "margin": float, "text": str}


class Table(NamedTuple):
    kinds: Mapping[str, type]  # of the columns, by name
    batches: Iterable[Sequence[Any]]  # each a column after another; NaN or None where there is no value


def overview(run: Run) -> dict[str, Any]:
    """What every export says of the run as a whole. The seed is text, since it may have 128 bits."""
    return {
        **{key: run.summary.get(key) for key in ("scenario", "verdict", "reason", "digest")},
        "seed": str(run.summary.get("seed")),
        "epoch": run.settings.get("epoch"),
        "cut_short": run.cut_short,
        "recorded_s": float(run.time_s[-1]) if len(run.time_s) else None,
        "duration_s": float(run.settings["duration_s"]),
    }


def column_names(signal: Signal) -> list[str]:
    """`position_m` gives `position_x_m` and so on."""
    if signal.width == 1:
        return [signal.name]
    axes = "xyz" if signal.width == 3 else range(1, signal.width + 1)
    if signal.is_elements:
        axes = [name.removesuffix("_m") for name in RelativeElements._fields]
    return [re.sub(r"((_(m|n|s|s2|rad))*)$", rf"_{axis}\1", signal.name, count=1) for axis in axes]


def tidy_tables(run: Run) -> dict[str, Table]:
    about = overview(run)
    kinds = dict.fromkeys(about, str) | {"cut_short": bool, "recorded_s": float, "duration_s": float}
    requirements = [[each[key] for key in _REQUIREMENT] for each in run.summary["requirements"]]
    quantities = {name: float for signal in SIGNALS for name in column_names(signal)}
    followers = {(name,): [getattr(track, each.name) for each in SIGNALS] for name, track in run.followers.items()}
    links = {(name,): [getattr(link, each.name) for each in LINK_SIGNALS] for name, link in run.links.items()}
    envelopes, signals = (
        {
            (name, key): [values]
            for name, track in run.followers.items()
            for key, values in getattr(track, group).items()
        }
        for group in NAMED
    )
    return {
        "run": _of_rows(kinds, [list(about.values())]),
        "requirements": _of_rows(_REQUIREMENT, requirements),
        "events": _of_rows({"time_s": float, "kind": str, "subject": str, "cause": str}, run.events),
        "burns": _burns(run.burns),
        "followers": _sampled(run, {"follower": str} | quantities, followers),
        "links": _sampled(run, {"link": str} | {each.name: each.kind for each in LINK_SIGNALS}, links),
        "envelopes": _sampled(run, {"follower": str, "envelope": str, "ratio": float}, envelopes),
        "signals": _sampled(run, {"follower": str, "signal": str, "value": float}, signals),
    }


def _burns(burns: Sequence[FiredBurn]) -> Table:
    kinds: dict[str, type] = {}
    for key, kind in FiredBurn.__annotations__.items():
        kinds |= dict.fromkeys(column_names(Signal(key, BURNS, 3)), float) if kind is Vec3 else {key: kind}
    rows = [[cell for value in burn for cell in (value if isinstance(value, Vec3) else [value])] for burn in burns]
    return _of_rows(kinds, rows)


def _of_rows(kinds: Mapping[str, type], rows: Sequence[Sequence[Any]]) -> Table:
    return Table(kinds, [list(zip(*rows, strict=True))] if rows else [])


def _sampled(run: Run, kinds: Mapping[str, type], subjects: Mapping[Any, Sequence[Array]]) -> Table:
    """In order of time. `subjects` has each one's arrays, by the tuple of its labels."""

    def batches() -> Iterator[list[Any]]:
        step = max(1, _BATCH_ROWS // len(subjects))
        for start in range(0, len(run.time_s), step):
            some = slice(start, start + step)
            time_s = run.time_s[some]
            numbers = np.stack([np.column_stack([each[some] for each in arrays]) for arrays in subjects.values()], 1)
            labels = [list(label) * len(time_s) for label in zip(*subjects, strict=True)]
            yield [np.repeat(time_s, len(subjects)), *labels, *numbers.reshape(-1, numbers.shape[2]).T]

    return Table({"time_s": float, **kinds}, batches() if subjects else [])
