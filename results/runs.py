"""Opens a run's folder, whole or cut short, as named arrays. It reads data only: no law file is ever executed."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from math import hypot, nan, sqrt, tau
from pathlib import Path
from typing import Any

from ..core.errors import BadInput
from ..core.notices import Notice
from ..core.truth import FiredBurn
from ..core.version import FORMAT
from ..maths.gravity import MU
from ..scenarios.errors import ScenarioError
from ..scenarios.reading.documents import RUN_SCENARIO, merged
from ..scenarios.reading.text import decode
from ..scenarios.reading.yaml_files import read_yaml
from ..scenarios.summary import Figures, FollowerFigures, Timing, Verdict, as_data, unusable_key
from .figures import as_notices
from .folders import RECORDING, SUMMARY
from .journal import STUDY
from .recording.samples import Event, Samples
from .recording.signals import Array, LeaderTrack, LinkTrack, Track


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """All that a run's folder holds.

    Attributes:
        folder: Where it is.
        summary: summary.json, as plain data.
        scenario_yaml: The scenario as it was flown.
        settings: The same, as plain data.
        time_s: The recorded times.
        followers: Each follower's arrays, by name.
        links: Each link's arrays, by a name such as `f1->f2`.
        events: The changes in links and computers, in order of time.
        cut_short: Whether the record stops before the scenario's end, or has no summary.
        leader: The inertial path of the LVLH frame.
        burns: Every burn that was fired, in order of time.
    """

    folder: Path
    summary: dict[str, Any]
    scenario_yaml: str
    settings: dict[str, Any]
    time_s: Array
    followers: dict[str, Track]
    links: dict[str, LinkTrack]
    events: list[Event]
    cut_short: bool
    leader: LeaderTrack
    burns: list[FiredBurn]

    @property
    def verdict(self) -> str:
        """`pass`, `fail`, `diverged` or `aborted`."""
        return self.summary["verdict"]

    @property
    def passed(self) -> bool:
        """Whether the run reached its end and met all its requirements."""
        return self.verdict == "pass"

    @property
    def notices(self) -> list[Notice]:
        """All that was rounded, inferred or left out of the model, and the warnings."""
        return as_notices(self.summary.get("notices") or ())

    def __repr__(self) -> str:
        return f"<Run {self.folder}: {self.verdict}{', cut short' if self.cut_short else ''}: {self.summary['reason']}>"


def open_run(folder: str | Path) -> Run:
    """Read a run's folder, even that of a run that was killed or is still flying. Raises BadInput."""
    folder = _run_folder(Path(folder))
    # The summary is written last, so of a run that ends just now, it is never read beside half a recording.
    summary, samples = _summary(folder / SUMMARY), Samples(folder / RECORDING)
    text, settings = _scenario(folder, samples.scenario_yaml)
    cut_short = not (samples.complete and summary and summary["verdict"] in ("pass", "fail"))
    summary = summary or _stand_in(folder, settings, samples.time_s, samples.followers)
    arrays = samples.time_s, samples.followers, samples.links
    return Run(folder, summary, text, settings, *arrays, samples.events, cut_short, samples.leader, samples.burns)


def printable(path: Path | str) -> str:
    """A file's name need not be valid Unicode."""
    return os.fsencode(path).decode(errors="replace")


def shortfall(run: Run) -> str:
    """The sentence that marks a run as cut short, or nothing."""
    if not run.cut_short:
        return ""
    if not len(run.time_s):
        return "cut short: nothing was recorded"
    return f"cut short: the recording ends at t = {run.time_s[-1]:g} s of {run.settings['duration_s']:g} s"


def follower_settings(run: Run, name: str) -> dict[str, Any]:
    return merged(run.settings.get("every_follower") or {}, (run.settings.get("followers") or {}).get(name) or {})


def orbit_period_s(run: Run) -> float | None:
    """The leader's, by its osculating orbit at the start. None if the run does not hold it."""
    axis_m = 1000 * ((run.settings.get("orbit") or {}).get("semi_major_axis_km") or nan)
    if len(run.time_s) and (radius_m := hypot(*run.leader.position_m[0])) > 0:
        axis_m = 1 / (2 / radius_m - hypot(*run.leader.velocity_m_s[0]) ** 2 / MU)
    return tau * sqrt(axis_m**3 / MU) if axis_m > 0 else None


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
        raise BadInput(f"{path} is a file: give a run's folder" if path.exists() else f"there is no folder {path}")
    if (path / STUDY).exists():
        raise BadInput(f"{path} is a study, not a run: fly one of its cases with the command in its cases.csv")
    if not ((path / RUN_SCENARIO).is_file() or (path / RECORDING).is_file()):
        inside = sorted(file.parent for file in path.glob(f"*/{RUN_SCENARIO}"))
        hint = f"; did you mean {inside[-1]}?" if inside else ""
        raise BadInput(f"{path} has no {RUN_SCENARIO} or {RECORDING}, so it is not a run's folder{hint}")
    return path


def _scenario(folder: Path, attached: bytes | None) -> tuple[str, dict[str, Any]]:
    """The copy in the recording comes first, since the one beside it may have been edited for another flight."""
    label = f"the scenario in {folder / RECORDING}" if attached else str(folder / RUN_SCENARIO)
    try:
        text = decode(attached or (folder / RUN_SCENARIO).read_bytes())
        settings = read_yaml(text, label)[0]
    except ScenarioError as error:
        raise BadInput(str(error)) from None
    except (OSError, ValueError) as error:
        raise BadInput(f"cannot read {label}: {getattr(error, 'strerror', error)}") from None
    for key in ("tick_s", "duration_s"):
        if not (isinstance(settings, dict) and isinstance(settings.get(key), int | float) and settings[key] > 0):
            raise BadInput(f"{label} is not that of a run: it has no usable {key}")
    return text, settings


def _summary(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    summary = read_json(path)
    if key := unusable_key(summary):
        raise BadInput(f"{path} is damaged: it has no usable {key}; without it, the recording opens alone")
    return summary


def _stand_in(folder: Path, settings: Mapping[str, Any], time_s: Array, names: Mapping[str, Any]) -> dict[str, Any]:
    """The summary of a run that left none: the usual keys, null or empty for all that is not known."""
    flown_s = float(time_s[-1]) if len(time_s) else 0.0
    reason = "the run left no summary: it was killed, or it is still flying"
    figures = Figures(
        scenario=printable(folder.resolve().name),
        seed=settings.get("seed"),
        ticks=round(flown_s / settings["tick_s"]),
        flown_s=flown_s,
        followers=dict.fromkeys(names, FollowerFigures()),
        links={},
        partitions={},
        onboard_links={},
        timing=Timing(),
    )
    return as_data(Verdict(verdict="aborted", reason=reason, exit_status=3, requirements=[])) | as_data(figures)
