"""A run as a scene for Foxglove's 3D panel: poses, trails and links, in the leader's LVLH frame."""

import json
from collections.abc import Iterable, Iterator, Sequence
from heapq import merge
from math import ceil, inf
from pathlib import Path
from typing import Any

import numpy as np
from mcap.writer import Writer
from pydantic_core import to_json

from ...core.version import VERSION
from ...topologies.edges import LEADER
from .. import palette
from ..recording.signals import Array
from ..runs import Run, orbit_period_s
from .foxglove_schemas import PRIMITIVES, SCHEMAS
from .tidy import overview

Data = dict[str, Any]
_Message = tuple[float, str, str, Data]  # its time, topic, schema and content
_FRAME = LEADER  # a name that no follower's frame can have
_TRAIL_POINTS, _TRAIL_POINTS_IN_ALL = 100, 1_000_000
_LINE_STRIP, _LINE_LIST, _INFO, _WARNING = 0, 2, 2, 3
_UNTURNED = {"x": 0.0, "y": 0.0, "z": 0.0, "w": 1.0}
_ORIGIN = (0.0, 0.0, 0.0)


def write_foxglove(run: Run, folder: Path) -> None:
    with (folder / "foxglove.mcap").open("wb") as file:
        writer, channels = Writer(file), dict[str, int]()
        writer.start(library=f"formflight {VERSION}")
        writer.add_metadata("run", {key: json.dumps(value) for key, value in overview(run).items()})
        schemas = {
            name: writer.register_schema(
                f"foxglove.{name}", "jsonschema", json.dumps({"title": f"foxglove.{name}"} | schema).encode()
            )
            for name, schema in SCHEMAS.items()
        }
        for time_s, topic, schema, content in merge(_Scene(run).messages(), _events(run), key=lambda each: each[0]):
            if topic not in channels:
                channels[topic] = writer.register_channel(topic, "json", schemas[schema])
            writer.add_message(channels[topic], round(time_s * 1e9), to_json(content), round(time_s * 1e9))
        writer.finish()


class _Scene:
    """Each message replaces the last on its topic, so a viewer may jump to any time."""

    def __init__(self, run: Run) -> None:
        self._run, count = run, len(run.time_s)
        self._colours = {name: palette.colour(at) for at, name in enumerate(run.followers)}
        self._links = {name: ends for name in run.links if set(ends := name.split("->")) <= {*run.followers, LEADER}}
        starts_m = np.array([track.position_m[:1] for track in run.followers.values()])
        self._size_m = (float(np.max(abs(starts_m), initial=0, where=np.isfinite(starts_m))) or 50) / 50
        self._trail_samples = max(2, int(np.sum(run.time_s <= (orbit_period_s(run) or inf))))
        self._trail_step = ceil(self._trail_samples / _TRAIL_POINTS)
        points = count * len(run.followers) * min(_TRAIL_POINTS, self._trail_samples)
        self._trail_every = max(1, ceil(points / _TRAIL_POINTS_IN_ALL))

    def messages(self) -> Iterator[_Message]:
        run = self._run
        for row, time_s in enumerate(run.time_s.tolist()):
            stamp = _stamp(time_s)
            poses = {
                name: _pose(track.position_m[row].tolist(), _quaternion(track.attitude_mrp[row]))
                for name, track in run.followers.items()
                if np.isfinite(track.position_m[row]).all()
            }
            transforms = [
                {"timestamp": stamp, "parent_frame_id": _FRAME, "child_frame_id": name}
                | {"translation": pose["position"], "rotation": pose["orientation"]}
                for name, pose in poses.items()
            ]
            yield time_s, "/tf", "FrameTransforms", {"transforms": transforms}
            for name, pose in poses.items():
                yield time_s, f"/poses/{name}", "PoseInFrame", {"timestamp": stamp, "frame_id": _FRAME, "pose": pose}
            scenes = {"craft": self._craft(poses), "slots": self._slots(row), "links": self._link_lines(row, poses)}
            if row % self._trail_every == 0 or row == len(run.time_s) - 1:
                scenes["trails"] = self._trails(row)
            for name, primitives in scenes.items():
                yield time_s, f"/{name}", "SceneUpdate", _update(stamp, name, primitives)

    def _craft(self, poses: dict[str, Data]) -> Data:
        size, label = _vector([self._size_m] * 3), {"billboard": True, "font_size": 12, "scale_invariant": True}
        bodies = {name: {"pose": pose, "color": _colour(self._colours[name])} for name, pose in poses.items()}
        return {
            "cubes": [body | {"size": size} for body in bodies.values()],
            "texts": [body | label | {"text": name} for name, body in bodies.items()],
        }

    def _slots(self, row: int) -> Data:
        size = _vector([2 * self._size_m] * 3)
        spheres = [
            {"pose": _pose(track.slot_m[row].tolist()), "size": size, "color": _colour(self._colours[name], 0.25)}
            for name, track in self._run.followers.items()
            if np.isfinite(track.slot_m[row]).all()
        ]
        return {"spheres": spheres}

    def _link_lines(self, row: int, poses: dict[str, Data]) -> Data:
        places = {name: pose["position"] for name, pose in poses.items()} | {LEADER: _vector(_ORIGIN)}
        up, down = list[Data](), list[Data]()
        for name, ends in self._links.items():
            if all(end in places for end in ends):
                (up if self._run.links[name].up[row] == 1 else down).extend(places[end] for end in ends)
        return {"lines": [_line(_LINE_LIST, up, palette.LINK), _line(_LINE_LIST, down, palette.FAULT)]}

    def _trails(self, row: int) -> Data:
        rows = np.arange(row, max(-1, row - self._trail_samples), -self._trail_step)[::-1]
        paths = {name: track.position_m[rows] for name, track in self._run.followers.items()}
        lines = [
            _line(_LINE_STRIP, map(_vector, path[np.isfinite(path).all(axis=1)].tolist()), self._colours[name])
            for name, path in paths.items()
        ]
        return {"lines": lines}


def _events(run: Run) -> list[_Message]:
    entries = [
        (time_s, subject, f"{kind}: {cause}" if cause else kind, kind in ("link_down", "crash", "hang", "watchdog"))
        for time_s, kind, subject, cause in run.events
    ]
    entries += [(b.time_s, b.follower, f"burn: {np.linalg.norm(b.delta_v_m_s):.4g} m/s", False) for b in run.burns]
    return [
        (
            time_s,
            "/events",
            "Log",
            {"timestamp": _stamp(time_s), "level": _WARNING if bad else _INFO, "name": name, "message": text}
            | {"file": "", "line": 0},
        )
        for time_s, name, text, bad in sorted(entries, key=lambda entry: entry[0])
    ]


def _update(stamp: Data, name: str, primitives: Data) -> Data:
    entity = {"timestamp": stamp, "frame_id": _FRAME, "id": name, "lifetime": _stamp(0), "frame_locked": True}
    return {"deletions": [], "entities": [entity | {key: [] for key in ("metadata", *PRIMITIVES)} | primitives]}


def _line(kind: int, points: Iterable[Data], colour: str) -> Data:
    style = {"thickness": 2, "scale_invariant": True, "color": _colour(colour), "colors": [], "indices": []}
    return {"type": kind, "pose": _pose(_ORIGIN), "points": list(points)} | style


def _stamp(time_s: float) -> Data:
    sec, nsec = divmod(round(time_s * 1e9), 10**9)
    return {"sec": sec, "nsec": nsec}


def _vector(values: Sequence[float]) -> Data:
    return dict(zip("xyz", values, strict=True))


def _pose(position_m: Sequence[float], orientation: Data = _UNTURNED) -> Data:
    return {"position": _vector(position_m), "orientation": orientation}


def _quaternion(mrp: Array) -> Data:
    """A craft with no attitude keeps the axes of LVLH."""
    if not np.isfinite(square := float(mrp @ mrp)):
        return _UNTURNED
    return _vector((2 * mrp / (1 + square)).tolist()) | {"w": (1 - square) / (1 + square)}


def _colour(text: str, opacity: float = 1.0) -> Data:
    return {key: round(part / 255, 3) for key, part in zip("rgb", bytes.fromhex(text[1:]), strict=True)} | {
        "a": opacity
    }
