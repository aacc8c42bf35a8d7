"""An Orbit Ephemeris Message for each craft and for the leader: CCSDS 502.0-B-2, in key-value notation."""

from datetime import UTC, datetime
from pathlib import Path
from textwrap import wrap

import numpy as np

from ...core.arrays.paths import norm
from ...core.errors import BadInput
from ...core.orbits import Ephemeris
from ...core.time_scales import Epoch, parse_epoch, utc_text
from ...core.version import VERSION
from ...scenarios.orbits.starts import stored_orbit
from ...topologies.edges import LEADER
from ..recording.signals import Array
from ..runs import Run, shortfall

_LINE = "%s" + " %.9f" * 3 + " %.12f" * 3 + "\n"  # km to a micrometre, and km/s to a nanometre a second


def write_ephemerides(run: Run, folder: Path) -> None:
    if not len(run.time_s):
        raise BadInput(f"{run.folder} was {shortfall(run)}, and an ephemeris needs at least one state")
    try:
        position, velocity, rate = _leader(run)
        epochs = _epochs(parse_epoch(run.settings["epoch"]), run.time_s)
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError) as error:
        raise BadInput(f"the scenario of {run.folder} has no usable orbit, plant and epoch: {error}") from None
    radial, normal = position / norm(position)[:, np.newaxis], np.cross(position, velocity)
    normal /= norm(normal)[:, np.newaxis]
    leader, axes = np.hstack([position, velocity]), np.stack([radial, np.cross(normal, radial), normal], axis=1)
    _write(run, folder, LEADER, epochs, leader)
    for name, track in run.followers.items():
        offset = track.position_m, track.velocity_m_s + np.cross(rate, track.position_m)
        _write(run, folder, name, epochs, leader + np.hstack([np.einsum("tij,ti->tj", axes, x) for x in offset]))


def _leader(run: Run) -> tuple[Array, Array, Array]:
    """Its position, its velocity and the frame's rate. Where they were not recorded, it flew under gravity to J2."""
    if not np.isnan(run.leader.position_m).all():
        return run.leader.position_m, run.leader.velocity_m_s, run.leader.rate_rad_s
    ephemeris = Ephemeris(stored_orbit(run.settings, run.folder), bool(run.settings["plant"]["j2"]))
    frames = map(ephemeris.frame, run.time_s.tolist())
    states = np.array([(frame.position_eci, frame.velocity_eci, frame.rate_rad_s) for frame in frames])
    return states[:, 0], states[:, 1], states[:, 2]


def _epochs(epoch: Epoch, time_s: Array) -> list[str]:
    """UTC, with its leap seconds. To the nanosecond if need be, since a craft moves 8 mm in a microsecond."""
    texts = [utc_text(epoch, elapsed_s, digits=9) for elapsed_s in time_s.tolist()]
    return [text[:-3] for text in texts] if all(text.endswith("000") for text in texts) else texts


def _write(run: Run, folder: Path, name: str, epochs: list[str], states_m: Array) -> None:
    if Path(name).name != name or not (name.isascii() and name.isprintable()):
        raise BadInput(f"the recording in {run.folder} has a follower {name[:60]!r}, which no scenario allows")
    about = [
        f"Simulated by formflight {VERSION}: scenario {run.summary.get('scenario')}, verdict {run.verdict}",
        *([f"This run was {shortfall(run)}"] if run.cut_short else []),
        *(["The leader, whose LVLH frame the run's relative states are in"] if name == LEADER else []),
    ]
    comments = [line for text in about for line in wrap(text.encode("unicode_escape").decode("ascii"), 200)]
    header = [
        "CCSDS_OEM_VERS = 2.0",
        *(f"COMMENT {line}" for line in comments),
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = formflight",
        "",
        "META_START",
        f"OBJECT_NAME = {name}",
        f"OBJECT_ID = {name}",
        "CENTER_NAME = EARTH",
        "REF_FRAME = EME2000",
        "TIME_SYSTEM = UTC",
        f"START_TIME = {epochs[0]}",
        f"STOP_TIME = {epochs[-1]}",
        "META_STOP",
    ]
    with (folder / f"{name}.oem").open("w", encoding="ascii") as file:
        file.write("\n".join(header) + "\n\n")
        file.writelines(_LINE % (at, *state) for at, state in zip(epochs, (states_m / 1000).tolist(), strict=True))
