"""Figures from the whole flight. Nothing here grows with the run, or depends on where the blocks are cut."""

from hashlib import sha256
from math import inf

import numpy as np

from ...core.arrays.blocks import Block
from ...scenarios.identity import identity
from ...scenarios.requirements import requirements_of
from ...scenarios.requirements.settled import Settling
from ...scenarios.scenario import Scenario
from ..explanation.history import History
from .separation import Separation, across_the_arc
from .user_metrics import UserMetrics
from .working import Working

# What the digest covers, in this order. The list is fixed, so that a new column of the truth changes no digest.
DIGEST_COLUMNS = (
    "position_m",
    "velocity_m_s",
    "mass_kg",
    "commanded_force_n",
    "force_n",
    "disturbance_m_s2",
    "attitude_mrp",
    "relative_rate_rad_s",
    "commanded_torque_n_m",
    "torque_n_m",
)
_RADIAL_AND_NORMAL = np.array([1.0, 0.0, 1.0])


class Digest:
    def __init__(self) -> None:
        self._hash = sha256()

    def update(self, block: Block) -> None:
        columns = [np.atleast_3d(block[name]) for name in DIGEST_COLUMNS]
        self._hash.update(np.ascontiguousarray(np.concatenate(columns, axis=2), "<f8").data)

    def __str__(self) -> str:
        return self._hash.hexdigest()


class Peaks:
    """Each follower's largest force on any one axis, in either direction."""

    def __init__(self, followers: int) -> None:
        self.delivered_n, self.commanded_n = np.zeros(followers), np.zeros(followers)

    def update(self, block: Block) -> None:
        self.delivered_n = np.maximum(self.delivered_n, block["peak_force_n"].max(axis=0))
        self.commanded_n = np.maximum(self.commanded_n, abs(block["commanded_force_n"]).max(axis=(0, 2)))


class Metrics:
    """All that is accumulated over one flight."""

    def __init__(self, scenario: Scenario, deadline_s: float = inf) -> None:
        count = len(scenario.followers)
        self.identity = identity(scenario)  # before the flight, since its files may be edited during it
        self.last: Block | None = None
        self.digest, self.peaks, self.separation = Digest(), Peaks(count), Separation()
        self.radial_normal_separation, self.working_separation = Separation(), Separation()  # only if required
        self.arc_separation = Separation()  # the radial-normal one again, allowing for the orbit's curve
        self.working, self._require = Working(scenario), scenario.settings.require
        self.history = History(scenario)
        self.users = UserMetrics(scenario, deadline_s)  # which can fail, so they are updated apart
        self.requirements = requirements_of(scenario)
        self._settling = next((each for each in self.requirements if isinstance(each, Settling)), None)

    def update(self, block: Block) -> None:
        self.last = block
        with np.errstate(all="ignore"):
            for part in (self.digest, self.peaks, self.history, *self.requirements):
                part.update(block)
            self._update_separations(block)

    def _update_separations(self, block: Block) -> None:
        paths, time_s = block.stretch.path, block.stretch.path_time_s
        self.separation.update(paths, time_s)
        if self._require.min_radial_normal_separation_m:
            self.radial_normal_separation.update(paths * _RADIAL_AND_NORMAL, time_s)
            self.arc_separation.update(across_the_arc(paths, block.stretch.path_leader), time_s)
        for knots, working in self.working.intervals(block):
            if self._require.min_working_separation_m:
                self.working_separation.update(paths[knots], time_s[knots], working)

    def settle_s(self, index: int | None = None) -> float | None:
        """For the follower at this index, or for all."""
        return self._settling.settle_s(index) if self._settling else None
