"""Where and when a fault is likely to matter, from the flight with no faults.

Each weight is an array over a grid of times, and means something only beside others of its own sort.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from functools import cached_property

import numpy as np

from ...core.arrays.blocks import Array, norm
from ...scenarios.requirements import MinSeparation, requirements_of
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, Edge
from .measures import Profile, judged_periods
from .targets import hops_from

_MOST_GRAPHS = 6


class Nominal:
    """A fault matters before what it spoils, so each weight reaches back by about `reach_s`."""

    def __init__(self, scenario: Scenario, profile: Profile, grid_s: Array, reach_s: float) -> None:
        self._profile, self._reach_s, self._edges = profile, reach_s, list(scenario.weights)
        self._requirements = requirements_of(scenario)
        self._index = {name: at for at, name in enumerate(scenario.followers)}
        self._periods = np.searchsorted(profile.time_s, grid_s, side="right") - 1
        self._down = [frozenset((a, b) for a, b in links) for links in profile.down]
        self.followers = list(scenario.followers)
        senders = Counter(sender for sender, _ in self._edges)
        # Where no follower sees the leader, the best connected one stands in for it.
        self.root = LEADER if LEADER in senders else max(self.followers, key=lambda name: senders[name])

    def follower(self, name: str) -> Array:
        """High while a requirement on it is tight, and while it manoeuvres."""
        return self._needs[self._periods, self._index[name]]

    def link(self, edge: Edge) -> Array:
        """High while its ends need news or are close to each other, and if it carries the leader's news to many."""
        sender, receiver = edge
        if edge not in self._news:  # of an onboard bus
            return self.follower(receiver.partition(".")[0])
        need = 0.7 * self.follower(receiver) + 0.3 * self.follower(receiver if sender == LEADER else sender)
        weight = need * (0.5 + self._news[edge] ** 0.5)
        if sender != LEADER and (limit_m := self._separation_m):
            closeness = min(self._least_m, 4 * limit_m) / np.maximum(self._distance_m(sender, receiver), limit_m)
            weight = weight * (0.3 + 3 * self._reaching_back(np.minimum(closeness, 1) ** 2)[self._periods])
        return weight * np.array([0.1 if edge in down else 1.0 for down in self._down])[self._periods]

    def graphs(self) -> list[tuple[list[Edge], Array]]:
        """The commonest sets of links that are up, each with whether it holds at each time."""
        states = [self._down[period] for period in self._periods]
        return [
            ([edge for edge in self._edges if edge not in down], np.array([each == down for each in states]))
            for down, _ in Counter(states).most_common(_MOST_GRAPHS)
        ]

    @cached_property
    def _needs(self) -> Array:
        profile = self._profile
        tight = np.zeros_like(profile.delta_v_m_s)
        for each in self._requirements:
            if (shares := profile.shares.get(each.key)) is None:
                margins = profile.margins.get(each.key, {})
                used = np.array([np.clip(1 - margins.get(name, 1), 0, 1) for name in self.followers])
                tight += 0.25 + 0.5 * _relative(used) ** 2
            elif each.adds_up:
                tight += 0.25 + 0.5 * _relative(shares[-1]) ** 2
            else:
                judged = judged_periods(profile.time_s, each.judged_from_s)[:, np.newaxis]
                # Before it is judged, it matters while the follower is still on its way.
                tight += np.where(judged, 0.25 + 0.75 * _relative(shares * judged) ** 2, 0.3 * np.minimum(shares, 1))
        lengths_s = np.diff(profile.time_s)[:, np.newaxis]
        thrust = _relative(np.diff(profile.delta_v_m_s, axis=0) / lengths_s)
        speed = _relative(norm(np.diff(profile.position_m, axis=0)) / lengths_s)
        busy = np.pad(0.7 * thrust + 0.3 * speed, ((0, 1), (0, 0)), mode="edge")
        return 0.1 + self._reaching_back(tight / len(self._requirements)) + self._reaching_back(busy)

    @cached_property
    def _news(self) -> dict[Edge, float]:
        """The share of the followers that each link serves, if news takes the shortest paths."""
        hops, feeding = hops_from(self.root, self._edges), defaultdict[str, list[str]](list)
        for sender, receiver in self._edges:
            if sender in hops and hops[receiver] == hops[sender] + 1:
                feeding[receiver].append(sender)
        served, news = dict.fromkeys(hops, 1 / len(self.followers)), dict.fromkeys(self._edges, 0.0)
        for receiver in reversed(hops):
            for sender in feeding[receiver]:
                news[sender, receiver] = served[receiver] / len(feeding[receiver])
                served[sender] += news[sender, receiver]
        return news

    @cached_property
    def _separation_m(self) -> float:
        return max((each.setting for each in self._requirements if isinstance(each, MinSeparation)), default=0.0)

    @cached_property
    def _least_m(self) -> float:
        """Of any two that share a link, and no less than is required."""
        least_m = min(self._distance_m(a, b).min() for a, b in self._edges if a != LEADER)
        return max(least_m, self._separation_m)

    def _distance_m(self, a: str, b: str) -> Array:
        """The least in each period, were the flight straight within it."""
        apart = self._profile.position_m[:, self._index[a]] - self._profile.position_m[:, self._index[b]]
        step = np.diff(apart, axis=0, append=apart[-1:])
        along = np.clip(-(apart * step).sum(axis=1) / np.maximum((step * step).sum(axis=1), 1e-30), 0, 1)
        return norm(apart + along[:, np.newaxis] * step)

    def _reaching_back(self, values: Array) -> Array:
        values, kept = values.copy(), np.exp(-np.diff(self._profile.time_s) / self._reach_s)
        for at in reversed(range(len(kept))):
            values[at] = np.maximum(values[at], kept[at] * values[at + 1])
        return values


def cut_off(root: str, edges: Collection[Edge], lost: Collection[Edge], reached: Collection[str]) -> list[str]:
    """Those of the reached followers that the root's news does not reach without the lost links."""
    still = hops_from(root, (edge for edge in edges if edge not in lost))
    return [name for name in reached if name not in still]


def _relative(values: Array) -> Array:
    return values / (values.max() or 1.0)
