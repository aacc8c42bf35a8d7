"""Which pairs of followers the filters protect, and why not the others."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import dist, inf
from typing import Literal, NamedTuple

from ...topologies.edges import Edge, edge_name, few
from ..building.wiring import filter_hears
from ..facts.links import faults_by_link, link_faults
from ..findings import Finding
from ..scenario import Scenario
from .rounding import rounded_down
from .walls import NAMES, START, Judged

Status = Literal["protected", "not protected", "not known", "not judged"]
SHIPPED = ("walls", "barrier")
_START_MARGINS = 4  # of each craft's margin_m, which the first wall needs on its side


class Reason(NamedTuple):
    cause: str  # a short code
    text: str  # the same for all pairs that share the reason
    follower: str | None = None  # where it is one craft's, and so holds for all its pairs
    certain: bool = True
    assumption: int | None = None


@dataclass(frozen=True)
class Pair:
    followers: tuple[str, str]
    status: Status
    reasons: tuple[Reason, ...]
    kept_m: float | None  # the distance that their filters are set to keep, if both fly the same shipped one

    def why(self) -> list[str]:
        """Its reasons, with each follower's own in one statement."""
        own = {name: [each for each in self.reasons if each.follower == name] for name in self.followers}
        shared = [each.text for each in self.reasons if not each.follower]
        return [*shared, *(f"{name} {_together(reasons)}" for name, reasons in own.items() if reasons)]


def _together(reasons: Iterable[Reason]) -> str:
    """One follower's. It has no filter, or else they are assumptions."""
    missed = defaultdict[str, list[str]](list)
    for reason in reasons:
        if reason.assumption is None:
            return reason.text
        missed["misses" if reason.certain else "may miss"].append(_named(reason.assumption))
    return " and ".join(
        f"{verb} assumption{'s' if names[1:] else ''} {' and '.join(filter(None, (', '.join(names[:-1]), names[-1])))}"
        for verb, names in missed.items()
    )


def _named(assumption: int) -> str:
    return f"{assumption} ({NAMES[assumption]})"


def filter_name(scenario: Scenario, name: str) -> str | None:
    return safety.name if (safety := scenario.followers[name].safety) else None


def are_partners(scenario: Scenario, a: str, b: str) -> bool:
    """Whether they keep a wall between them."""
    linked = (a, b) in scenario.weights and (b, a) in scenario.weights
    return linked and filter_name(scenario, a) == filter_name(scenario, b) == "walls"


def kept_m(scenario: Scenario, a: str, b: str, margins: float = 0, gaps: float = 0) -> float:
    """The distance that the filters of two followers keep, with this many of each one's margin and gap."""
    both = [safety.settings for name in (a, b) if (safety := scenario.followers[name].safety)]
    return sum(each.separation_m / 2 + margins * each.margin_m + (gaps and gaps * each.gap_m) for each in both)


def pairs_of(scenario: Scenario, judged: Mapping[str, Judged]) -> list[Pair]:
    """Every pair of followers. The leader is in none, unless it is a chief."""
    filters = {name: filter_name(scenario, name) for name in scenario.followers}
    own = {name: tuple(_own_reasons(name, filters[name], judged.get(name))) for name in filters}
    blind = [edge for edge in scenario.links if filters.get(edge[0]) == filters[edge[1]] == "barrier"]
    stale, found = faults_by_link(scenario, blind, link_faults), []
    for a, b in combinations(filters, 2):
        reasons = [*own[a], *own[b]]
        if filters[a] and filters[b]:
            reasons += _shared_reasons(scenario, a, b, stale)
        if any(reason.certain for reason in reasons):
            status = "not protected"
        else:
            status = "not known" if reasons else "protected" if filters[a] == filters[b] == "walls" else "not judged"
        distance_m = kept_m(scenario, a, b) if filters[a] == filters[b] and filters[a] in SHIPPED else None
        found.append(Pair((a, b), status, tuple(reasons), distance_m))
    return found


def _own_reasons(name: str, safety: str | None, judged: Judged | None) -> Iterator[Reason]:
    if not safety:
        yield Reason("no_filter", "has no filter", name)
    for assumption, status in judged.statuses.items() if judged else ():
        if status != "met":
            verb = "misses" if status == "not met" else "may miss"
            text = f"{verb} assumption {_named(assumption)}"
            yield Reason(f"assumption_{assumption}", text, name, status == "not met", assumption)


def _shared_reasons(scenario: Scenario, a: str, b: str, stale: Mapping[Edge, str]) -> Iterator[Reason]:
    first, second = (scenario.followers[name] for name in (a, b))
    names = filter_name(scenario, a), filter_name(scenario, b)
    links = [edge for edge in ((a, b), (b, a)) if edge in scenario.weights]
    if len(links) < 2:
        yield Reason("one_way_link", "their link is one-way") if links else Reason("no_link", "they have no link")
    if names[0] != names[1]:
        if not (filter_hears(first, second) and filter_hears(second, first)):  # as a copy of walls and walls do
            yield Reason("other_filter", "they fly different filters")
    elif names[0] in SHIPPED:
        needed_m = kept_m(scenario, a, b, margins=_START_MARGINS if names[0] == "walls" else 0)
        if dist(first.position_m, second.position_m) < needed_m:
            yield Reason("start_too_close", "they start too close together")
    for faults in dict.fromkeys(stale[edge] for edge in links if edge in stale):
        yield Reason("stale_states", f"barrier takes states for fresh, and they have {faults}")


def findings(scenario: Scenario, pairs: Sequence[Pair], judged: Mapping[str, Judged]) -> Iterator[Finding]:
    """One for each reason, however many pairs there are."""
    yield from _start_distances(scenario, pairs)
    yield from _fresh_states(scenario, pairs)
    yield from _unprotected(scenario, pairs, "not protected")
    yield from _unprotected(scenario, pairs, "not known")
    if protected := [pair for pair in pairs if pair.status == "protected"]:
        least_m = min(pair.kept_m or 0.0 for pair in protected)
        text = f"{len(protected)} of {len(pairs)} pairs are protected: on any links they keep {least_m:g} m apart"
        covered_m = min(judged[name].detour.covered_m for pair in protected for name in pair.followers)
        if covered_m < inf:
            text += f", while they stay within {rounded_down(covered_m):g} m of the box of starts and slots"
        yield Finding("safety", "pairs", "met", text)
    if not pairs:
        yield Finding(
            "safety", "pairs", "warning", "there is one follower, and the leader is no craft to keep clear of"
        )


def _unprotected(scenario: Scenario, pairs: Sequence[Pair], status: Status) -> Iterator[Finding]:
    certain, total = status == "not protected", len(pairs)
    faults_of, shared = defaultdict[str, dict[Reason, None]](dict), defaultdict[Reason, list[Pair]](list)
    for pair in pairs:
        for reason in pair.reasons if pair.status == status else ():
            if reason.certain == certain and reason.follower:
                faults_of[reason.follower][reason] = None
            elif reason.certain == certain:
                shared[reason].append(pair)

    def finding(count: int, rest: str) -> Finding:
        text = f"{count} of {total} pairs {'is' if count == 1 else 'are'} {'not' if certain else 'not known to be'}"
        return Finding("safety", "pairs", "not met" if certain else "not known", f"{text} protected{rest}")

    alike = defaultdict[str, list[str]](list)
    for name in filter(faults_of.__contains__, scenario.followers):
        alike[_together(faults_of[name])].append(name)
    for faults, names in alike.items():
        members = set(names)
        count = sum(pair.status == status and not members.isdisjoint(pair.followers) for pair in pairs)
        yield finding(count, f": those with {few(names, 12)}, {'each of ' if names[1:] else ''}which {faults}")
    for reason, group in shared.items():
        named = few((_written(scenario, pair, reason) for pair in group), 12)
        yield finding(len(group), f", since {reason.text}: {named}")


def _written(scenario: Scenario, pair: Pair, reason: Reason) -> str:
    a, b = pair.followers
    if reason.cause == "one_way_link":
        return edge_name((a, b) if (a, b) in scenario.weights else (b, a))
    return f"({a}, {b})"


def _start_distances(scenario: Scenario, pairs: Sequence[Pair]) -> Iterator[Finding]:
    partners = [pair.followers for pair in pairs if are_partners(scenario, *pair.followers)]
    spare_m = {
        (a, b): dist(scenario.starts[a], scenario.starts[b]) - kept_m(scenario, a, b, _START_MARGINS)
        for a, b in partners
    }
    if not spare_m:
        return
    a, b = worst = min(spare_m, key=spare_m.__getitem__)
    needed_m = kept_m(scenario, a, b, _START_MARGINS)
    apart_m = dist(scenario.starts[a], scenario.starts[b])
    text = (
        f"each pair must start D + 8 margin_m apart: {a} and {b}, the closest for it, are {rounded_down(apart_m):g} m"
    )
    text += f" apart, of the {needed_m:g} m needed"
    if spare_m[worst] < 0:
        most_m = min(kept_m(scenario, *pair) + spare for pair, spare in spare_m.items())
        text += ". Move them apart" + (
            f", or use a safety.separation_m of {rounded_down(most_m):g}" if most_m > 0 else ""
        )
    yield Finding("walls", START, "met" if spare_m[worst] >= 0 else "not met", text)


def _fresh_states(scenario: Scenario, pairs: Sequence[Pair]) -> Iterator[Finding]:
    if not any(filter_name(scenario, name) == "barrier" for name in scenario.followers):
        return
    stale = sum(any(reason.cause == "stale_states" for reason in pair.reasons) for pair in pairs)
    text = "it takes every neighbour's state for fresh; "
    if stale:
        text += f"messages are late or lost for {stale} of {len(pairs)} pairs. walls needs no such assumption"
    else:
        text += "its links deliver every message by the next tick"
    yield Finding("barrier", "links", "not met" if stale else "met", text)
    text = "its margin_m against errors and disturbances, and its braking against the thrust, are not judged"
    yield Finding("barrier", "errors", "not known", text)
