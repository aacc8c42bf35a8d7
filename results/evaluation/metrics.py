"""Figures from the truth at every tick. Nothing here grows with the run, or depends on where the blocks are cut."""

from hashlib import sha256

import numpy as np

from ...core.blocks import Array, Block, norm
from ...core.truth import COLUMNS
from ...scenarios.identity import identity
from ...scenarios.requirements import requirements_of
from ...scenarios.requirements.settled import Settling
from ...scenarios.scenario import Scenario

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
_PAIRS_AT_ONCE = 2000


class Digest:
    def __init__(self) -> None:
        self._hash = sha256()
        self._columns = np.r_[tuple(COLUMNS[name] for name in DIGEST_COLUMNS)]

    def update(self, block: Block) -> None:
        self._hash.update(np.ascontiguousarray(block.rows.take(self._columns, axis=2), "<f8").data)

    def __str__(self) -> str:
        return self._hash.hexdigest()


class DeltaV:
    def __init__(self, followers: int) -> None:
        self.total_m_s = np.zeros(followers)

    def update(self, block: Block) -> Array:
        """Returns what each follower had spent before each tick."""
        spent = norm(block["force_n"]) / block["mass_kg"] * block.tick_s
        totals = np.cumsum(np.vstack([self.total_m_s, spent]), axis=0)
        self.total_m_s = totals[-1]
        return totals[:-1]


class Peaks:
    """Each follower's largest force on any one axis, in either direction."""

    def __init__(self, followers: int) -> None:
        self.delivered_n, self.commanded_n = np.zeros(followers), np.zeros(followers)

    def update(self, block: Block) -> None:
        self.delivered_n = np.maximum(self.delivered_n, abs(block["force_n"]).max(axis=(0, 2)))
        self.commanded_n = np.maximum(self.commanded_n, abs(block["commanded_force_n"]).max(axis=(0, 2)))


class Separation:
    """The closest approach of any two followers: the first, of several that are equal."""

    def __init__(self) -> None:
        self.least_m, self.pair, self.time_s = np.inf, (0, 0), 0.0

    def update(self, block: Block) -> None:
        positions = block["position_m"]
        # Only a pair whose bounding boxes over the block come within the record can break it.
        low, high = positions.min(axis=0), positions.max(axis=0)
        gaps = np.maximum(low[:, np.newaxis] - high, 0.0)
        near = np.triu(norm(np.maximum(gaps, gaps.transpose(1, 0, 2))) <= self.least_m, k=1)
        first, second = np.nonzero(near)
        for start in range(0, len(first), _PAIRS_AT_ONCE):
            a, b = first[start : start + _PAIRS_AT_ONCE], second[start : start + _PAIRS_AT_ONCE]
            distances = norm(positions[:, a] - positions[:, b])
            row, pair = np.unravel_index(np.argmin(distances), distances.shape)
            found = (float(distances[row, pair]), float(block.time_s[row]))
            if found < (self.least_m, self.time_s):
                (self.least_m, self.time_s), self.pair = found, (int(a[pair]), int(b[pair]))


class Metrics:
    """All that is accumulated over one flight."""

    def __init__(self, scenario: Scenario) -> None:
        count = len(scenario.followers)
        self.identity = identity(scenario)  # before the flight, since its files may be edited during it
        self.last: Block | None = None
        self.digest, self.delta_v, self.peaks, self.separation = Digest(), DeltaV(count), Peaks(count), Separation()
        self.requirements = requirements_of(scenario)
        self._settling = next((each for each in self.requirements if isinstance(each, Settling)), None)

    def update(self, block: Block) -> Array:
        """Returns the delta-v spent before each tick, for the recording."""
        self.last = block
        with np.errstate(all="ignore"):
            for part in (self.digest, self.peaks, self.separation, *self.requirements):
                part.update(block)
            return self.delta_v.update(block)

    def settle_s(self, index: int | None = None) -> float | None:
        """For the follower at this index, or for all."""
        return self._settling.settle_s(index) if self._settling else None
