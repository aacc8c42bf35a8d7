"""Figures from the truth at every tick. Nothing here grows with the run, or depends on where the blocks are cut."""

from hashlib import sha256
from typing import Any, NamedTuple

import numpy as np

from ...maths.ticks import seconds_from_ticks, ticks_from_seconds
from ...scenarios.scenario import Scenario, has_envelope
from ...scenarios.settings import Envelope
from ...topologies.edges import LEADER
from .blocks import Array, Block, norm


class Series(NamedTuple):
    """What the recording takes from the metrics: tick by follower."""

    delta_v_m_s: Array
    envelopes: dict[int, dict[str, Array]]  # by follower, then by the envelope's name


class Worst:
    """The largest value from some tick on, with who had it and when. A run that ends sooner is judged on its end."""

    def __init__(self, scenario: Scenario, from_s: float) -> None:
        self.value, self.who, self.time_s = -np.inf, 0, 0.0
        self._from_tick = min(ticks_from_seconds(from_s, scenario.settings.tick_s), scenario.ticks)

    def update(self, block: Block, values: Array) -> None:
        values = np.where(np.isnan(values), np.inf, values)  # what is not a number is not within any bound
        skipped = max(0, self._from_tick - block.first_tick)
        if skipped < len(block):
            row, who = np.unravel_index(np.argmax(values[skipped:]), values[skipped:].shape)
            if values[skipped + row, who] > self.value:
                self.value, self.who = float(values[skipped + row, who]), int(who)
                self.time_s = float(block.time_s[skipped + row])


class Metrics:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self.names = scenario, list(scenario.followers)
        require, count = scenario.settings.require, len(self.names)
        self._hash = sha256()
        self.last: Block | None = None
        self.delta_v_m_s = np.zeros(count)
        self._peak_commanded_n, self._peak_n = np.zeros(count), np.zeros(count)
        self._last_unsettled = np.full(count, -1)
        self.separation_m, self.closest = np.inf, (0, 0, 0.0)
        self.steady_m = require.steady_error and Worst(scenario, require.steady_error.from_s)
        self.attitude_deg = require.attitude_error and Worst(scenario, require.attitude_error.from_s)
        window = require.inside_envelope
        self.envelope = Worst(scenario, window.from_s if isinstance(window, Envelope) else 0.0)
        self._enveloped = {
            index: [self.names.index(a) for a, b in scenario.weights if b == name and a != LEADER]
            for index, (name, follower) in enumerate(scenario.followers.items())
            if has_envelope(follower)
        }

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()

    def update(self, block: Block) -> Series:
        self._hash.update(block.rows.data)
        self.last = block
        with np.errstate(all="ignore"):
            spent = norm(block["force_n"]) / block["mass_kg"] * block.tick_s
            totals = np.cumsum(np.vstack([self.delta_v_m_s, spent]), axis=0)
            self.delta_v_m_s = totals[-1]
            self._peak_commanded_n = np.maximum(
                self._peak_commanded_n, abs(block["commanded_force_n"]).max(axis=(0, 2))
            )
            self._peak_n = np.maximum(self._peak_n, abs(block["force_n"]).max(axis=(0, 2)))
            if settled := self._scenario.settings.require.settled:
                outside = np.where(block.distance_m > settled.within_m, block.ticks[:, np.newaxis], -1)
                self._last_unsettled = np.maximum(self._last_unsettled, outside.max(axis=0))
            if self.steady_m:
                self.steady_m.update(block, block.distance_m)
            if self.attitude_deg:
                self.attitude_deg.update(block, block.attitude_error_deg)
            self._update_separation(block)
            return Series(totals[:-1], self._update_envelopes(block))

    def settle_s(self, index: int | None = None) -> float | None:
        """For one follower, or for all."""
        tick = 1 + int(self._last_unsettled.max() if index is None else self._last_unsettled[index])
        if not (self.last and self._scenario.settings.require.settled) or tick > self.last.ticks[-1]:
            return None
        return seconds_from_ticks(tick, self.last.tick_s)

    def of_follower(self, index: int) -> dict[str, Any]:
        follower, block = self._scenario.followers[self.names[index]], self.last
        final = {
            "final_position_m": block["position_m"][-1, index].tolist() if block else list(follower.position_m),
            "final_velocity_m_s": block["velocity_m_s"][-1, index].tolist() if block else list(follower.velocity_m_s),
            "final_error_m": float(block.distance_m[-1, index]) if block else None,
            "settle_s": self.settle_s(index),
            "delta_v_m_s": float(self.delta_v_m_s[index]),
            "propellant_kg": follower.mass_kg - float(block["mass_kg"][-1, index]) if block else 0.0,
            "peak_force_n": float(self._peak_n[index]),
            "peak_commanded_force_n": float(self._peak_commanded_n[index]),
        }
        if block and follower.inertia_kg_m2:
            final["final_attitude_error_deg"] = float(block.attitude_error_deg[-1, index])
        return final

    def _update_separation(self, block: Block) -> None:
        positions = block["position_m"]
        # Only a pair whose bounding boxes over the block come within the record can break it.
        low, high = positions.min(axis=0), positions.max(axis=0)
        gaps = np.maximum(low[:, np.newaxis] - high, 0.0)
        near = np.triu(norm(np.maximum(gaps, gaps.transpose(1, 0, 2))) <= self.separation_m, k=1)
        first, second = np.nonzero(near)
        for start in range(0, len(first), 2000):
            a, b = first[start : start + 2000], second[start : start + 2000]
            distances = norm(positions[:, a] - positions[:, b])
            row, pair = np.unravel_index(np.argmin(distances), distances.shape)
            found = (float(distances[row, pair]), float(block.time_s[row]))
            if found < (self.separation_m, self.closest[2]):
                self.separation_m, self.closest = found[0], (int(a[pair]), int(b[pair]), found[1])

    def _update_envelopes(self, block: Block) -> dict[int, dict[str, Array]]:
        def errors(index: int) -> tuple[Array, Array]:
            return block.error_m[:, index], block.error_m_s[:, index]

        ratios, worst = {}, np.zeros(block.rows.shape[:2])
        for index, heard in self._enveloped.items():
            law = self._scenario.followers[self.names[index]].law
            ratios[index] = dict(law.code.envelope(law.settings, block.time_s, errors(index), list(map(errors, heard))))
            worst[:, index] = np.max([worst[:, index], *ratios[index].values()], axis=0)
        if ratios:
            self.envelope.update(block, worst)
        return ratios
