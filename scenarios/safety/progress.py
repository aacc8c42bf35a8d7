"""What keeps craft behind a filter from reaching their slots, and settings that do not do what they seem to."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...maths.ticks import seconds_from_ticks, ticks_from_seconds
from ...plant.faults import Faults
from ...plant.settings import FARTHEST_M
from ...topologies.edges import Edge, edge_name, few
from ..facts.links import faults_by_link, gaps
from ..facts.ranges import extremes
from ..facts.sampling import number
from ..findings import Finding
from ..scenario import Scenario
from .pairs import Pair, are_partners, filter_name, kept_m
from .region import SlotPaths
from .rounding import rounded_up

_MOST_TICKS, _MOST_CHANGES = 200_000, 200  # that are followed, in search of a link's first use


def warnings(scenario: Scenario, pairs: Sequence[Pair], slots: SlotPaths) -> Iterator[Finding]:
    partners = [pair.followers for pair in pairs if are_partners(scenario, *pair.followers)]
    alike = [pair.followers for pair in pairs if _same_shipped_filter(scenario, *pair.followers)]
    nearest_m = _nearest_slots_m(scenario, alike, slots)
    for topic, texts in (
        ("links", _silent_partners(scenario, partners)),
        ("slots", _close_slots(scenario, nearest_m)),
        ("slots", _dodged_slots(scenario, nearest_m)),
        ("slots", _fast_slots(scenario, slots)),
        ("settings", _below_the_requirement(scenario, alike)),
        ("settings", _idle_bounds(scenario)),
    ):
        yield from (Finding("safety", topic, "warning", text) for text in texts)


def _same_shipped_filter(scenario: Scenario, a: str, b: str) -> bool:
    if filter_name(scenario, a) == filter_name(scenario, b) == "barrier":
        return (a, b) in scenario.weights or (b, a) in scenario.weights
    return are_partners(scenario, a, b)


def _silent_partners(scenario: Scenario, partners: Sequence[Edge]) -> Iterator[str]:
    edges = [edge for a, b in partners for edge in ((a, b), (b, a))]
    if not edges:
        return
    first_ticks, unseen, followed = _first_uses(scenario, set(edges))
    tick_s = scenario.settings.tick_s
    never = [edge for edge in edges if (followed and edge in unseen) or _delivers_nothing(scenario, edge)]
    late = [edge for edge in edges if (first_ticks.get(edge) or edge in unseen) and edge not in set(never)]
    rule = "a craft holds still until it has exchanged with all its partners"
    if never:
        ranged = ", with the craft at their starts" if scenario.switching().needs_positions else ""
        yield f"{rule}, and nothing ever arrives on {_links(never)}{ranged}: {_ends(scenario, never)} never move"
    if late:
        last_s = seconds_from_ticks(max(first_ticks.get(edge, 0) for edge in late), tick_s)
        until = f"until {last_s:g} s" if unseen.isdisjoint(late) else "for long"
        yield f"{rule}, and at the start nothing is sent on {_links(late)}: {_ends(scenario, late)} may wait {until}"
    gone = _lost_for_good(scenario).difference(never, unseen)
    if lost := [edge for edge in edges if edge in gone]:
        text = f"a wall moves only while its pair can talk both ways, and the run ends with {_links(lost)} down"
        yield f"{text}: {_ends(scenario, lost)} may be stopped short of their slots"


def _first_uses(scenario: Scenario, edges: set[Edge]) -> tuple[dict[Edge, int], set[Edge], bool]:
    """The tick at which each is first usable, those that are not, and whether the whole run was followed."""
    switching, faults = scenario.switching(), _faults(scenario)
    first_ticks, unseen, changes = dict[Edge, int](), set(edges), 0
    for tick in range(min(scenario.ticks, _MOST_TICKS)):
        if faults.advance(tick, switching.live(tick, None)) is not None:
            usable, changes = unseen & faults.usable_edges(), changes + 1
            first_ticks |= dict.fromkeys(usable, tick)
            unseen -= usable
            if not unseen or changes == _MOST_CHANGES:
                return first_ticks, unseen, not unseen
    return first_ticks, unseen, scenario.ticks <= _MOST_TICKS


def _lost_for_good(scenario: Scenario) -> set[Edge]:
    """Those that are down at the last tick, other than by switching that goes on."""
    topology, faults, last = scenario.topology, _faults(scenario), scenario.ticks - 1
    live = frozenset(scenario.weights)
    if topology.schedule and not topology.repeat_s:
        live = scenario.switching().live(last, None).union(edge for edge, link in scenario.links.items() if link.duty)
    # A watchdog counts from the tick that its hang is reached at.
    for at_s in sorted({event.at_s for event in scenario.settings.events if event.hang}):
        faults.advance(
            min(last, ticks_from_seconds(min(at_s, scenario.settings.duration_s), scenario.settings.tick_s)), live
        )
    faults.advance(last, live)
    return set(scenario.weights) - faults.usable_edges()


def _faults(scenario: Scenario) -> Faults:
    return Faults(scenario.wiring, scenario.settings.events, scenario.settings.tick_s)


def _delivers_nothing(scenario: Scenario, edge: Edge) -> bool:
    link, i, duration_s = scenario.links[edge], number(scenario, edge[0]), scenario.settings.duration_s
    if trace := link.trace_until(duration_s):
        return trace.range_s is None
    always_lost = extremes(link.loss, i, duration_s)[0] >= 1 and not (link.bursts and link.bursts.loss < 1)
    return always_lost or extremes(link.delay_s, i, duration_s)[0] >= duration_s


def _links(edges: Sequence[Edge]) -> str:
    return few(map(edge_name, edges), 4)


def _ends(scenario: Scenario, edges: Sequence[Edge]) -> str:
    names = {name for edge in edges for name in edge}
    return few(name for name in scenario.followers if name in names)


def _steered(scenario: Scenario, slots: SlotPaths) -> list[str]:
    """The followers that are known to make for their slots."""
    followers = scenario.followers
    return [name for name in slots.motions if followers[name].law.name != "coast" and not followers[name].guidance]


def _nearest_slots_m(scenario: Scenario, pairs: Sequence[Edge], slots: SlotPaths) -> dict[Edge, float]:
    places = {name: at for at, name in enumerate(_steered(scenario, slots))}
    paths = np.array([slots.motions[name][:, :3] for name in places]).clip(-FARTHEST_M, FARTHEST_M)
    nearest_m = [np.linalg.norm(paths - path, axis=2).min(axis=1).tolist() for path in paths]
    return {(a, b): nearest_m[places[a]][places[b]] for a, b in pairs if a in places and b in places}


def _stopped_at(scenario: Scenario, a: str, b: str) -> tuple[float, str]:
    """How close the filters let two craft settle, and what that adds to separation_m."""
    if filter_name(scenario, a) == "walls":
        return kept_m(scenario, a, b, margins=1, gaps=1), "2 margin_m + 2 gap_m"
    return kept_m(scenario, a, b, margins=0.5), "margin_m"


def _close_slots(scenario: Scenario, nearest_m: Mapping[Edge, float]) -> Iterator[str]:
    distances = {pair: (apart_m, *_stopped_at(scenario, *pair)) for pair, apart_m in nearest_m.items()}
    close = {pair: each for pair, each in distances.items() if each[0] < each[1]}
    if close:
        a, b = min(close, key=lambda pair: close[pair][0] - close[pair][1])
        apart_m, allowed_m, added = close[a, b]
        text = (
            f"the slots of {a} and {b} come within {apart_m:.3g} m, and the filter stops the craft at {allowed_m:g} m"
        )
        others = f"; likewise {few((f'({c}, {d})' for c, d in close if (c, d) != (a, b)), 4)}" if len(close) > 1 else ""
        yield f"{text}, which is separation_m + {added}{others}"


def _dodged_slots(scenario: Scenario, nearest_m: Mapping[Edge, float]) -> Iterator[str]:
    close = {}  # by the link to the craft that would dodge
    for (a, b), apart_m in nearest_m.items():
        for sender, name in ((a, b), (b, a)):
            safety = scenario.followers[name].safety
            if (
                safety
                and safety.name == "walls"
                and _stopped_at(scenario, a, b)[0] <= apart_m < safety.settings.dodge_m
            ):
                close[sender, name] = apart_m, safety.settings
    if silent := faults_by_link(scenario, list(close), gaps):
        sender, name = edge = min(silent, key=lambda edge: close[edge][0])
        (apart_m, settings), others = close[edge], [other for other in silent if set(other) != set(edge)]
        text = (
            f"the slots of {sender} and {name} come within {apart_m:.3g} m, and the two have {silent[edge]}. {name} "
            f"backs away to safety.dodge_m, {settings.dodge_m:g} m, whenever it has heard nothing for "
            f"{settings.dodge_after_s:g} s, so it may not settle: lower dodge_m, or raise dodge_after_s"
        )
        yield f"{text}; likewise on {_links(others)}" if others else text


def _fast_slots(scenario: Scenario, slots: SlotPaths) -> Iterator[str]:
    fast = {}
    for name in _steered(scenario, slots):
        if (safety := scenario.followers[name].safety) and safety.name == "walls":
            speed_m_s = float(abs(slots.motions[name][:, 3:]).max())
            if speed_m_s > safety.settings.max_speed_m_s:
                fast[name] = speed_m_s, safety.settings.max_speed_m_s
    if fast:
        speed_m_s, limit_m_s = max(fast.values())
        text = f"{few(fast)} cannot keep up: a slot moves at {rounded_up(speed_m_s):g} m/s on one axis"
        yield f"{text}, and safety.max_speed_m_s is {limit_m_s:g}"


def _below_the_requirement(scenario: Scenario, pairs: Sequence[Edge]) -> Iterator[str]:
    require = scenario.settings.require
    required_m, key = max(
        (require.min_separation_m or 0.0, "min_separation_m"),
        (require.min_working_separation_m or 0.0, "min_working_separation_m"),
    )
    if short := sorted((distance_m, pair) for pair in pairs if (distance_m := kept_m(scenario, *pair)) < required_m):
        named = few((f"{distance_m:g} m for ({a}, {b})" for distance_m, (a, b) in short), 4)
        yield f"require.{key} is {required_m:g}, and the filters keep only {named}: raise safety.separation_m to that"


def _idle_bounds(scenario: Scenario) -> Iterator[str]:
    idle = [
        name
        for name, follower in scenario.followers.items()
        if (safety := follower.safety) and safety.name == "walls" and not follower.navigation
        if (safety.settings.position_error_m, safety.settings.velocity_error_m_s) != (None, None)
    ]
    if idle:
        text = f"position_error_m and velocity_error_m_s have no effect on {few(idle)}"
        yield f"{text}: with no navigation filter, the sensors' own errors are counted"
