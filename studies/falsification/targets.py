"""What each kind of fault may act on, within a budget."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from ...plant.sensors.outages import sensors_of
from ...scenarios.scenario import Scenario
from ...topologies.edges import LEADER, Edge, edge_name
from .budget import COUNTS, Budget, Kind

OUTAGES = ("cut", "silence", "split")  # the kinds that take links down
_EVERY_SPLIT_UP_TO = 7  # followers
_MOST_GROUPS = 16  # of each family, in a larger formation


class Target(NamedTuple):
    """A fault without its times.

    Attributes:
        name: `a->b` or `a<->b`; a follower, partition or sensor; for a split, `a,b->c,d` or `a,b<->c,d`.
        links: Those that it takes down or delays.
    """

    kind: Kind
    name: str
    links: frozenset[Edge] = frozenset()

    @property
    def family(self) -> str:
        """The same for kinds that do the same to their targets."""
        return "outage" if self.kind in OUTAGES else self.kind

    @property
    def followers(self) -> set[str]:
        """Those that feel it first."""
        return {name.partition(".")[0] for name in [receiver for _, receiver in self.links] or [self.name]}

    def is_within(self, other: "Target") -> bool:
        """Whether the other does all that this one does."""
        return self.family == other.family and (self.links <= other.links if self.links else self.name == other.name)


def targets_of(scenario: Scenario, budget: Budget) -> dict[Kind, list[Target]]:
    """For each kind that the filled-in budget has a count of. The list may be empty."""
    by_name = {edge_name(edge): edge for edge in (*scenario.weights, *scenario.wiring.links)}
    allowed = [by_name[name] for name in budget.links or ()]
    named = budget.followers or ()
    followers = [name for name in named if name in scenario.followers]
    touching = defaultdict[str, list[Edge]](list)
    for edge in scenario.weights:
        for name in edge if edge[0] != LEADER else ():
            touching[name].append(edge)
    found: dict[Kind, Iterable[Target]] = {
        "cut": _one_and_two_way("cut", allowed),
        "silence": (Target("silence", name, frozenset(touching[name])) for name in followers if touching[name]),
        "split": _splits(scenario, touching),
        "delay": _one_and_two_way("delay", [edge for edge in allowed if edge[0] != LEADER]),
        "crash": (Target("crash", name) for name in named if scenario.wiring.nodes_of(name)),
        "sensor_outage": (Target("sensor_outage", each) for each in _sensors(scenario, named)),
    }
    within = frozenset(allowed)
    return {
        kind: [target for target in targets if target.links <= within]
        for kind, targets in found.items()
        if getattr(budget, COUNTS[kind])
    }


def hops_from(root: str, edges: Iterable[Edge]) -> dict[str, int]:
    """How many links away each is that the root's news reaches, the nearest first."""
    receivers = defaultdict[str, list[str]](list)
    for sender, receiver in edges:
        receivers[sender].append(receiver)
    hops, queue = {root: 0}, [root]
    for sender in queue:
        for receiver in receivers[sender]:
            if receiver not in hops:
                hops[receiver] = hops[sender] + 1
                queue.append(receiver)
    return hops


def _sensors(scenario: Scenario, named: Sequence[str]) -> list[str]:
    """All of a follower's, or the one that is named."""
    found = []
    for name in named:
        follower = name.partition(".")[0]
        found += [each for each in sensors_of(follower, scenario.followers[follower]) if name in (follower, each)]
    return list(dict.fromkeys(found))


def _one_and_two_way(kind: Kind, edges: Sequence[Edge]) -> Iterator[Target]:
    earlier = set[Edge]()
    for a, b in edges:
        yield Target(kind, f"{a}->{b}", frozenset([(a, b)]))
        if (b, a) in earlier:
            yield Target(kind, f"{b}<->{a}", frozenset([(a, b), (b, a)]))
        earlier.add((a, b))


def _splits(scenario: Scenario, touching: dict[str, list[Edge]]) -> Iterator[Target]:
    """Of several that take down the same links, the first."""
    names, seen = list(scenario.followers), {frozenset[Edge]()}
    for group in map(set, _groups(names, scenario.weights)):
        crossing = {edge for name in group for edge in touching[name] if (edge[0] in group) != (edge[1] in group)}
        outward = {edge for edge in crossing if edge[0] in group}
        inside, outside = (",".join(name for name in names if (name in group) == side) for side in (True, False))
        for name, links in (
            (f"{inside}<->{outside}", frozenset(crossing)),
            (f"{inside}->{outside}", frozenset(outward)),
            (f"{outside}->{inside}", frozenset(crossing - outward)),
        ):
            if links not in seen:
                seen.add(links)
                yield Target("split", name, links)


def _groups(names: Sequence[str], edges: Collection[Edge]) -> Iterator[Sequence[str]]:
    """One side of each split. A large formation has too many, and gets those of a few families."""
    count = len(names)
    if count <= _EVERY_SPLIT_UP_TO:
        for size in range(1, count // 2 + 1):
            yield from combinations(names, size)
        return
    yield from ([name] for name in names)
    nearest_the_leader = list(hops_from(LEADER, edges))[1:]
    for at in range(1, count, -(-count // _MOST_GROUPS)):
        yield from (names[:at], nearest_the_leader[:at], [*names, *names][at : at + count // 2])
    yield names[::2]
