"""The edges and delay traces as they were read, and links that the Earth would block."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from math import isnan

from ...bus.links.settings import Impairments
from ...bus.links.traces import Trace
from ...core.notices import Notice
from ...core.orbits import Ephemeris
from ...maths.formulas import FormulaError
from ...topologies.edges import LEADER, edge_name, few
from ...topologies.ranges import BehindTheEarth, Positions
from ..scenario import Scenario

_MOST_EDGES = 60  # that are listed
_SLOT_TIMES = 16


def describe_edges(scenario: Scenario) -> str:
    """Each pair once if it is alike both ways, with any weight that is not 1."""
    weights, listed = scenario.weights, {}
    for (a, b), weight in weights.items():
        both_ways = weights.get((b, a)) == weight
        if not (both_ways and (b, a) in listed):
            name = f"{a}<->{b}" if both_ways else edge_name((a, b))
            listed[a, b] = name if weight == 1 else f"{name} (weight {weight:g})"
    return few(listed.values(), _MOST_EDGES) or "none"


def describe_traces(scenario: Scenario) -> Iterator[str]:
    for subject, trace, _ in _traces(scenario):
        span = f"{len(trace.rows):,} row(s) from {trace.rows[0][0]:.10g} to {trace.rows[-1][0]:.10g} s"
        delays = "delays from {:.6g} to {:.6g} s".format(*trace.range_s) if trace.range_s else "no delay"
        losses = f"it loses messages in {trace.losses:,} row(s)" if trace.losses else "it loses no message"
        yield f"{subject}: {span}; {delays}; {losses}"


def traces_against_the_run(scenario: Scenario) -> Iterator[Notice]:
    """Where a trace and the run cover different times, or the tick is too long to replay every row."""
    duration_s, tick_s = scenario.settings.duration_s, scenario.settings.tick_s
    for subject, trace, repeat_s in _traces(scenario):
        flown = trace.until(min(duration_s, repeat_s or duration_s))
        (first_s, _), (last_s, last_delay_s) = trace.rows[0], trace.rows[-1]
        if not trace.rows[1:]:
            continue
        if not flown.rows[1:] or first_s > last_s - first_s:
            held = (
                f"its first row holds until {trace.rows[1][0]:.10g} s"
                if flown.rows[1:]
                else "only its first row is flown"
            )
            fix = (
                "see delay_trace_format.from_first_row and time_unit"
                if trace.file
                else "times count from the start of the run"
            )
            yield Notice("warning", subject, f"it spans {first_s:.10g} to {last_s:.10g} s, so {held}: {fix}")
        elif last_s < 0:
            yield Notice(
                "warning", subject, f"it ends at {last_s:.10g} s, before the run starts, so only its last row is flown"
            )
        elif trace.file and not repeat_s and 2 * last_s - trace.rows[-2][0] < duration_s - tick_s:
            last = f"delay of {last_delay_s:.6g} s" if last_delay_s >= 0 else "loss"
            text = f"it ends at {last_s:.10g} s, and its last {last} holds to the end of the run at {duration_s:g} s"
            yield Notice("inferred", subject, f"{text}: delay_trace_repeat_s starts it again")
        if trace.losses and not flown.losses:
            lost_s = next(time_s for time_s, delay_s in trace.rows if isnan(delay_s))
            yield Notice("warning", subject, f"its first loss is at {lost_s:.10g} s, which the run does not reach")
        if len(flown.rows) - 2 > (flown.rows[-1][0] - flown.rows[0][0]) / tick_s:
            text = f"its rows are closer than the tick of {tick_s:g} s, so those between two ticks are not flown"
            yield Notice("rounded", subject, text)


def _traces(scenario: Scenario) -> Iterator[tuple[str, Trace, float | None]]:
    """Each trace once for each period of repeat, under its file's name or else its links'."""
    links: dict[str, Impairments | None] = {
        edge_name(edge): link for edge, link in scenario.links.items() if link.delay_trace
    }
    links |= {f"{name}'s onboard bus": follower.onboard_bus for name, follower in scenario.followers.items()}
    found, users = {}, defaultdict[tuple[int, float | None], list[str]](list)
    for name, link in links.items():
        if link and isinstance(trace := link.delay_trace, Trace):
            key = id(trace), link.delay_trace_repeat_s
            found[key] = trace
            users[key].append(name)
    for key, trace in found.items():
        yield trace.file or f"the trace of {few(users[key], 3)}", trace, key[1]


def earth_in_the_way(scenario: Scenario) -> Iterator[Notice]:
    """Judged at the starts and on the slots, since the flight itself is not yet known."""
    if scenario.topology.line_of_sight or all(sender == LEADER for sender, _ in scenario.weights):
        return
    ephemeris, hidden = Ephemeris(scenario.orbit), BehindTheEarth(list(scenario.followers), scenario.weights)
    for t, where, positions in _planned_positions(scenario):
        if hidden.update(positions, ephemeris.radius_m(t)):
            edges = few(map(edge_name, filter(hidden.edges.__contains__, scenario.weights)), 4)
            text = f"the Earth is between the two ends of {edges} {where}, and messages pass through it"
            yield Notice("not modelled", "network.topology", f"{text}: line_of_sight: true cuts such links")
            return


def _planned_positions(scenario: Scenario) -> Iterator[tuple[float, str, Positions]]:
    yield 0.0, "at the start", list(scenario.starts.values())
    with suppress(FormulaError):  # the flight names it, and so does `formula_errors`
        slots = [scenario.planned_slot(name, i) for i, name in enumerate(scenario.followers, 1)]
        for step in range(_SLOT_TIMES + 1):
            t = scenario.settings.duration_s * step / _SLOT_TIMES
            yield t, f"when they are in their slots at {t:g} s", [slot(t) for slot in slots]
