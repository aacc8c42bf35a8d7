"""Small runs for the tests of whatever reads a run's folder."""

import shutil

from support import ROOT

FIXTURES = ROOT / "tests" / "fixtures" / "format1"
AWKWARD = "=<img src=x onerror=alert(1)> \"é' &amp; %{x} <b>"

TRIO = {
    "seed": 3,
    "tick_s": 0.1,
    "duration_s": 8,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {
        "mass_kg": 10,
        "law": {"name": "pd"},
        "observer": {"name": "fixed-time"},
        "sensors": {"position_sigma_m": 0.01},
        "disturbance_m_s2": [0.01, 0, 0],
    },
    "followers": {
        "a": {"position_m": [0, 60, 0], "slot_m": [0, 50, 0]},
        "b": {"position_m": [5, -60, 0], "slot_m": [0, -50, 0]},
        "3-c": {"position_m": [55, 0, 9], "slot_m": [50, 0, 0]},
    },
    "network": {
        "topology": {"edges": ["leader->a", "a->b", "b->3-c"]},
        "every_link": {"delay_s": 0.2},
        "links": {"a->b": {"outages_s": [[2, 4]]}},
    },
    "events": [{"at_s": 5, "crash": "3-c", "restart_after_s": 1}],
    "require": {"min_separation_m": 20},
    "record": {"every_s": 0.5},
}

PARTITIONED = {
    "every_follower.partitions": {
        "nav": {"period_s": 0.2, "tasks": {"navigation": {"execution_s": 0.05}, "observer": {}}},
        "control": {"tasks": {"guidance": {}, "law": {"execution_s": 0.06}, "radio": {}}},
    },
    "every_follower.onboard_bus": {"delay_s": 0.1},
}

_LAW = """
from pathlib import Path
from formflight.nodes import Command, Law

Path({marker!r}).touch()


class Own(Law):
    def step(self, now):
        self.time_s = now.time_s
        if now.time_s >= {breaks_at_s}:
            raise ValueError({name!r})
        return Command((0.0, 0.0, 0.0))

    def signals(self):
        return {{{name!r}: self.time_s}}

    @classmethod
    def envelope(cls, settings, time_s, own, neighbours):
        return {{{name!r}: time_s / 10}}
"""


def own_law(folder, name=AWKWARD, breaks_at_s=1e9):
    """The changes that fly a law from a file. It makes `folder/executed` when it is loaded, and records its time."""
    (folder / "own.py").write_text(
        _LAW.format(marker=str(folder / "executed"), name=name, breaks_at_s=breaks_at_s), encoding="utf-8"
    )
    return {"every_follower.law": {"name": f"{folder / 'own.py'}:Own"}, "events": []}


def without_its_end(folder, copy):
    """A copy as a kill during the close would leave it: no summary, and a recording with no footer."""
    shutil.copytree(folder, copy)
    (copy / "summary.json").unlink()
    (copy / "run.mcap").write_bytes((folder / "run.mcap").read_bytes()[:-60])
    return copy
