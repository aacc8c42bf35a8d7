"""Where two runs part: in their scenarios, and in their recordings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from hashlib import sha256
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...scenarios.identity import identity_differences
from ..export.tidy import column_names
from ..recording.samples import Event
from ..recording.signals import COMMANDS, ESTIMATES, LINK_SIGNALS, SIGNALS, TRUTH, Array, named_arrays
from ..runs import Run


@dataclass(frozen=True)
class Difference:
    """The first recorded time at which two runs differ.

    Attributes:
        time_s: That time.
        signal: Of those that differ then, the earliest in the order of a tick.
        values: Its value in the first run, and in the other.
        also: The other signals that differ then.
    """

    time_s: float
    signal: str
    values: tuple[float | str | None, float | str | None]
    also: list[str]


def changed_keys(runs: Sequence[Run]) -> dict[str, list[Any]]:
    """Each run's value for every dotted key, and every copied file, in which the scenarios are not all alike."""
    flat = [dict(_flattened(run.settings)) | _file_hashes(run) for run in runs]
    values = {key: [each.get(key) for each in flat] for key in dict.fromkeys(key for each in flat for key in each)}
    return {key: found for key, found in values.items() if any(value != found[0] for value in found)}


def code_differences(first: Run, other: Run) -> list[str] | None:
    """By the identities in their summaries. None if either has none."""
    a, b = first.summary.get("identity"), other.summary.get("identity")
    return identity_differences(a, b) if a and b else None


def shared_samples(first: Run, other: Run) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The indices, in each, of the times that both recorded."""
    _, ours, theirs = np.intersect1d(first.time_s, other.time_s, return_indices=True)
    if len(ours) and first.time_s[-1] != other.time_s[-1]:
        # The shorter run's closing sample has no command, which is no difference between the two.
        flying = first.time_s[ours] < min(first.time_s[-1], other.time_s[-1])
        return ours[flying], theirs[flying]
    return ours, theirs


def first_difference(first: Run, other: Run) -> Difference | None:
    """Among the signals and times that both recorded. Numbers are compared exactly."""
    ours, theirs = shared_samples(first, other)
    if not (len(ours) and first.followers.keys() & other.followers.keys()):
        return None
    found = list(_first_events(first, other, float(first.time_s[ours[-1]])))
    signals = dict(_signals(other))
    for name, values in _signals(first):
        if name in signals:
            a, b = values[ours], signals[name][theirs]
            if (differs := (a != b) & ~(np.isnan(a) & np.isnan(b))).any():
                at = int(differs.argmax())
                found.append((float(first.time_s[ours[at]]), name, (_number(a[at]), _number(b[at]))))
    if not found:
        return None
    time_s, name, values = min(found, key=lambda each: each[0])
    return Difference(time_s, name, values, [also for when, also, _ in found if when == time_s and also != name])


def _first_events(first: Run, other: Run, until_s: float) -> Iterator[tuple[float, str, Any]]:
    def words(event: Event | None, time_s: float) -> str | None:
        return " ".join(filter(None, event[1:])) if event and event.time_s == time_s else None

    for a, b in zip_longest(first.events, other.events):
        if a != b:
            if (time_s := min(event.time_s for event in (a, b) if event)) <= until_s:
                yield time_s, "events", (words(a, time_s), words(b, time_s))
            return


def _signals(run: Run) -> Iterator[tuple[str, Array]]:
    """In the order of a tick, so that a cause comes before its effects: truth, links, estimates, commands."""

    def of_followers(topic: str) -> Iterator[tuple[str, Array]]:
        for signal in (signal for signal in SIGNALS if signal.topic == topic):
            for name, track in run.followers.items():
                if signal.is_elements and np.isnan(getattr(track, signal.name)).all():
                    continue  # not every run records them
                columns = np.atleast_2d(getattr(track, signal.name).T)
                yield from zip((f"{name}.{each}" for each in column_names(signal)), columns, strict=True)

    yield from of_followers(TRUTH)
    for signal in LINK_SIGNALS:
        yield from ((f"{name}.{signal.name}", getattr(link, signal.name)) for name, link in run.links.items())
    yield from of_followers(ESTIMATES)
    yield from of_followers(COMMANDS)
    for name, track in run.followers.items():
        yield from ((f"{name}.{group}.{key}", values) for group, key, values in named_arrays(track))


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _flattened(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in data.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _file_hashes(run: Run) -> dict[str, str]:
    files = sorted(file for file in run.folder.glob("files/*") if file.is_file())
    return {f"files/{file.name}": f"sha256 {sha256(file.read_bytes()).hexdigest()[:12]}" for file in files}
