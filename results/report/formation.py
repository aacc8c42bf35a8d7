"""The frames of the formation's view, which assets/report_formation.js draws."""

from collections.abc import Sequence

import numpy as np

from ...topologies.edges import LEADER
from .. import palette
from .charts import Figure, axis, figure, packed, plain
from .drawing import AXES, Drawing, culprits
from .timeline import DELAYED, SWITCHED_OFF, Interval

_MOST_FRAMES, _MOST_POINTS, _MOST_LINK_STATES = 1201, 30_000, 500_000
_OFF, _UP, _DOWN = 0, 1, 2


def formation_view(drawing: Drawing, found: Sequence[Interval]) -> Figure:
    run = drawing.run
    places = {name: at for at, name in enumerate([*run.followers, LEADER])}
    links = {name: ends for name in run.links if set(ends := name.split("->")) <= places.keys()}
    count = min(len(run.time_s), _MOST_FRAMES, _MOST_POINTS // len(places), _MOST_LINK_STATES // max(1, len(links)))
    frames = np.unique(np.linspace(0, len(run.time_s) - 1, max(2, count)).round().astype(int))
    time_s, tracks = run.time_s[frames], run.followers.values()
    states = {name: np.where(run.links[name].up[frames] == 1, _UP, _DOWN) for name in links}
    failed = np.zeros((len(frames), len(tracks)))
    for subject, state, start_s, end_s in found:
        last = len(time_s) if end_s >= time_s[-1] else np.searchsorted(time_s, end_s)
        during, follower = slice(np.searchsorted(time_s, start_s), last), subject.partition(".")[0]
        if state == SWITCHED_OFF and subject in states:
            states[subject][during] = _OFF
        elif state != DELAYED and "->" not in subject and follower in run.followers:
            failed[during, places[follower]] = 1
    view = {
        "names": list(run.followers),
        "labels": [plain(name) for name in run.followers],
        "colours": list(drawing.colours.values()),
        "culprits": culprits(run),
        "tones": {"leader": palette.LEADER, "link": palette.LINK, "fault": palette.FAULT},
        "axes": [axis(f"{name} (m)") for name in AXES],
        "time_s": time_s.tolist(),
        "positions": packed(np.stack([track.position_m[frames] for track in tracks], axis=1)),
        "slots": packed(np.stack([track.slot_m[frames] for track in tracks], axis=1)),
        "failed": packed(failed, "u1"),
        "links": [[places[end] for end in ends] for ends in links.values()],
        "states": packed(np.array(list(states.values())).T, "u1"),
    }
    return figure([], 540, showlegend=True) | {"formation": view}
