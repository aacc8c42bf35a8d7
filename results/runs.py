"""Opens a run's folder, whole or cut short, as named arrays. It reads data only: no law file is ever executed."""

import json
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from math import nan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..bus.failures import BadInput
from ..scenarios.documents import RUN_SCENARIO, merged, open_document
from ..scenarios.errors import ScenarioError
from .folders import RECORDING, SUMMARY
from .reader import Recording

FORMAT = 1
STUDY = "study.json"
Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False)
class Track:
    """One follower's record: a row for each of the run's `time_s`, and NaN where there was no value."""

    position_m: Array
    velocity_m_s: Array
    slot_m: Array
    error_m: Array
    mass_kg: Array
    disturbance_m_s2: Array
    attitude_mrp: Array
    relative_rate_rad_s: Array
    estimated_position_m: Array
    estimated_velocity_m_s: Array
    estimated_disturbance_m_s2: Array
    commanded_force_n: Array
    force_n: Array
    commanded_torque_n_m: Array
    torque_n_m: Array
    delta_v_m_s: Array
    envelope: dict[str, Array]
    signals: dict[str, Array]

    def __repr__(self) -> str:
        return f"<Track of {len(self.error_m)} samples: {', '.join(vars(self))}>"


@dataclass(frozen=True, eq=False)
class LinkTrack:
    """One link's record. The counts run from the start; an edge from the leader has only `up`."""

    up: Array
    sent: Array
    delivered: Array
    dropped: Array
    age_s: Array


class Event(NamedTuple):
    time_s: float
    kind: str
    subject: str
    cause: str


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """All that a run's folder holds."""

    folder: Path
    summary: dict[str, Any]
    settings: dict[str, Any]  # scenario.yaml, as plain data
    time_s: Array
    followers: dict[str, Track]
    links: dict[str, LinkTrack]
    events: list[Event]
    cut_short: bool  # the record stops before the scenario's end, or has no summary

    @property
    def verdict(self) -> str:
        return self.summary["verdict"]

    @property
    def passed(self) -> bool:
        return self.verdict == "pass"

    def __repr__(self) -> str:
        return f"<Run {self.folder}: {self.verdict}{', cut short' * self.cut_short}: {self.summary['reason']}>"


SCALARS = ("error_m", "mass_kg", "delta_v_m_s")
NAMED = ("envelope", "signals")  # their keys are chosen by the flight code
QUANTITIES = tuple(field.name for field in fields(Track) if field.name not in NAMED)
LINK_QUANTITIES = tuple(field.name for field in fields(LinkTrack))

_SAMPLED = {"/truth": "", "/commands": "", "/estimates": "estimated_", "/links": ""}  # with their fields' prefix
_GROUPS = ("followers", "links", "partitions", "onboard_links")
_UNKNOWN = ("engine", "version", "digest", "repeatable", "ticks_per_s", "settle_s", "min_separation_m", "closest")


def open_run(folder: str | Path) -> Run:
    """Read a run's folder, even that of a run that was killed or is still flying. Raises BadInput."""
    folder = _run_folder(Path(folder))
    settings, summary = _settings(folder), _summary(folder / SUMMARY)
    recording, samples = Recording(folder / RECORDING), _Samples()
    try:
        for time_s, topic, message in recording if recording.path.exists() else ():
            samples.add(time_s, topic, message)
        time_s, followers, links = samples.arrays()
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        raise BadInput(f"{recording.path} has a message that is not a formflight one") from None
    cut_short = not (recording.complete and summary and summary["verdict"] in ("pass", "fail"))
    summary = summary or _stand_in(folder, settings, time_s, followers)
    return Run(folder, summary, settings, time_s, followers, links, samples.events, cut_short)


def shortfall(run: Run) -> str:
    """The sentence that marks a run as cut short, or nothing."""
    if not run.cut_short:
        return ""
    if not len(run.time_s):
        return "cut short: nothing was recorded"
    return f"cut short: the recording ends at t = {run.time_s[-1]:g} s of {run.settings['duration_s']:g} s"


def follower_settings(run: Run, name: str) -> dict[str, Any]:
    return merged(run.settings.get("every_follower") or {}, (run.settings.get("followers") or {}).get(name) or {})


def named_arrays(track: Track) -> Iterator[tuple[str, str, Array]]:
    """Its envelopes and signals: the group, the name and the values of each."""
    return ((group, name, values) for group in NAMED for name, values in getattr(track, group).items())


def read_json(path: Path) -> dict[str, Any]:
    """A JSON file of ours, of a format that this version knows."""
    try:
        data = json.loads(path.read_bytes())
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{path} is damaged: it is not valid JSON ({error})") from None
    if not isinstance(data, dict):
        raise BadInput(f"{path} is damaged: it has no keys")
    if data.get("format", FORMAT) != FORMAT:
        raise BadInput(f"{path} is of format {data['format']!r:.20}: a newer formflight reads it")
    return data


def _run_folder(path: Path) -> Path:
    if path.name in (RECORDING, SUMMARY, RUN_SCENARIO) and path.is_file():
        path = path.parent
    if not path.is_dir():
        raise BadInput(f"{path} is {'not a' if path.exists() else 'no such'} folder: give a run's folder")
    if (path / STUDY).exists():
        raise BadInput(f"{path} is a study, not a run: fly one of its cases with the command in its cases.csv")
    if not (path / RUN_SCENARIO).is_file():
        inside = sorted(file.parent for file in path.glob(f"*/{RUN_SCENARIO}"))
        hint = f"; did you mean {inside[-1]}?" if inside else ""
        raise BadInput(f"{path} has no {RUN_SCENARIO}, so it is not a run's folder{hint}")
    return path


def _settings(folder: Path) -> dict[str, Any]:
    try:
        settings = open_document(folder / RUN_SCENARIO).data
    except ScenarioError as error:
        raise BadInput(str(error)) from None
    for key in ("tick_s", "duration_s"):
        if not (isinstance(settings.get(key), int | float) and settings[key] > 0):
            raise BadInput(f"{folder / RUN_SCENARIO} is not a run's scenario: it has no usable {key}")
    return settings


def _summary(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    summary = read_json(path)
    kinds = {"verdict": str, "reason": str, "requirements": list} | dict.fromkeys(_GROUPS, dict)
    for key, kind in kinds.items():
        if not isinstance(summary.get(key), kind):
            raise BadInput(f"{path} is damaged: it has no usable {key}; without it, the recording opens alone")
    return summary


def _stand_in(folder: Path, settings: Mapping[str, Any], time_s: Array, names: Mapping[str, Any]) -> dict[str, Any]:
    """The summary of a run that left none: the usual keys, null or empty for all that is not known."""
    flown_s = float(time_s[-1]) if len(time_s) else 0.0
    return {
        "format": FORMAT,
        "verdict": "aborted",
        "reason": "the run left no summary: it was killed, or it is still flying",
        "exit_status": 3,
        "scenario": folder.resolve().name,
        "seed": settings.get("seed"),
        "ticks": round(flown_s / settings["tick_s"]),
        "flown_s": flown_s,
        "requirements": [],
        **dict.fromkeys((*_UNKNOWN, "graph", "plant_pid")),
        **{group: {} for group in (*_GROUPS, "timing", "refused_frames")},
        "followers": {name: {} for name in names},
    }


_Columns = dict[Any, "array[float]"]


class _Samples:
    """Gathers messages into packed columns, so that a long run takes eight bytes a number."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self._time_s = array("d")
        self._rows = dict.fromkeys(_SAMPLED, 0)
        self._columns = {topic: defaultdict[str, _Columns](dict) for topic in _SAMPLED}

    def add(self, time_s: float, topic: str, message: Mapping[str, Any]) -> None:
        if topic == "/events":
            self.events.append(Event(time_s, str(message["kind"]), str(message["subject"]), str(message["cause"])))
        elif topic in _SAMPLED:
            if topic == "/truth":
                self._time_s.append(time_s)
            row, subjects = len(self._time_s) - 1, self._columns[topic]
            self._rows[topic] = row + 1
            for subject, values in message.items():
                _append(subjects[subject], row, values.items())

    def arrays(self) -> tuple[Array, dict[str, Track], dict[str, LinkTrack]]:
        rows = min(self._rows.values())  # a kill can fall between the messages of one sample
        followers = {name: self._track(name, rows) for name in self._columns["/truth"]}
        links = {
            name: LinkTrack(*(_array(columns.get(key), rows, 1) for key in LINK_QUANTITIES))
            for name, columns in self._columns["/links"].items()
        }
        return _array(self._time_s, rows, 1), followers, links

    def _track(self, name: str, rows: int) -> Track:
        plain: _Columns = {}
        named: dict[str, Any] = {group: {} for group in NAMED}
        for topic in ("/truth", "/commands", "/estimates"):
            for key, column in self._columns[topic].get(name, {}).items():
                if isinstance(key, str):
                    plain[_SAMPLED[topic] + key] = column
                elif key[0] in NAMED:
                    named[key[0]][key[1]] = _array(column, rows, 1)
        return Track(**{key: _array(plain.get(key), rows, 1 if key in SCALARS else 3) for key in QUANTITIES}, **named)


def _append(columns: _Columns, row: int, items: Any) -> None:
    for key, value in items:
        if type(value) is dict:
            _append(columns, row, [((key, name), item) for name, item in value.items()])
            continue
        numbers = value if type(value) is list else [value]
        if (column := columns.get(key)) is None:
            column = columns[key] = array("d")
        if missing := row * len(numbers) - len(column):
            column.fromlist([nan] * missing)
        try:
            column.fromlist(numbers)
        except TypeError:  # null stands for a number that was not finite
            column.fromlist([nan if number is None else number for number in numbers])


def _array(column: "array[float] | None", rows: int, width: int) -> Array:
    column = array("d") if column is None else column
    column.fromlist([nan] * (rows * width - len(column)))
    values = np.frombuffer(column, np.float64)[: rows * width]
    return values if width == 1 else values.reshape(rows, width)
