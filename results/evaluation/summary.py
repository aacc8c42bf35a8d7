"""Puts summary.json together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

from ...bus.messages import Report
from ...core.arrays.shape import widest_pair
from ...core.errors import BlewUp, RunEnded
from ...core.formatting import number_text
from ...core.notices import Notice
from ...core.version import VERSION
from ...maths.ticks import seconds_from_ticks
from ...scenarios.checks import notices
from ...scenarios.requirements.separation import MinRadialNormalSeparation, MinSeparation
from ...scenarios.scenario import Scenario
from ...scenarios.summary import (
    Closest,
    ComputerFigures,
    Figures,
    FollowerFigures,
    Judgement,
    Latency,
    LinkFigures,
    StoredNotice,
    Summary,
    Timing,
    Verdict,
    as_data,
)
from ...topologies.edges import few
from ..explanation.filters import failed_to_separate, held_back
from ..explanation.history import owner
from ..explanation.sentence import explain, stale_inputs
from .metrics import Metrics
from .safety import safety_figures, safety_warnings
from .schedules import missed_deadlines
from .separation import Separation
from .traffic import computer_figures, link_figures


@dataclass
class Outcome:
    """What the engine knows of a run, beside its metrics."""

    engine: str
    failure: RunEnded | None = None
    ticks: int = 0
    wall_s: float = 0.0  # from the first tick to the last
    reports: Sequence[Report | None] = ()
    pids: Sequence[Sequence[int]] = ()  # by node
    plant_pid: int | None = None
    latencies: Sequence[Any] = ()  # by follower
    graph: dict[str, Any] | None = None
    timing: dict[str, Any] = field(default_factory=dict)  # fields of Timing
    misses: Sequence[int] | None = None  # by node, in a free run
    refused: dict[str, int] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)  # those that only the engine knows


def summarise(scenario: Scenario, metrics: Metrics, outcome: Outcome) -> Summary:
    figures = _figures(scenario, metrics, outcome)
    data = as_data(figures)
    judgements = [each.judge(data) for each in metrics.requirements] if metrics.last else []
    found = [
        *notices(scenario),
        *outcome.notices,
        *metrics.users.notices(),
        *_curved_track(scenario, metrics),
        *_close_while_down(scenario, metrics, figures),
        *_onboard_warnings(scenario, outcome),
        *(_warnings(scenario, figures) if outcome.ticks else ()),
    ]
    verdict = _verdict(outcome.failure, judgements, found)
    if verdict.verdict == "fail":
        culprits, filters = _culprits(metrics, judgements, data), _of_filters(scenario, metrics, judgements, figures)
        verdict.explanation = explain(scenario, metrics.history, figures, culprits, filters)
    elif isinstance(outcome.failure, BlewUp) and (follower := outcome.failure.follower) and outcome.ticks:
        verdict.explanation = explain(scenario, metrics.history, figures, {follower: data["flown_s"]})
    return as_data(verdict) | data


def _culprits(metrics: Metrics, judgements: Sequence[Judgement], figures: Mapping[str, Any]) -> dict[str, float]:
    """Each with the time by which it had missed all the requirements that it misses."""
    found: dict[str, float] = {}
    for requirement, judgement in zip(metrics.requirements, judgements, strict=True):
        for name, time_s in ({} if judgement.met else requirement.culprits(figures)).items():
            found[name] = max(found.get(name, 0.0), time_s)
    return found


def _of_filters(scenario: Scenario, metrics: Metrics, judgements: Sequence[Judgement], figures: Figures) -> list[str]:
    if not any(follower.safety for follower in scenario.followers.values()):
        return []
    data, pairs, others = as_data(figures), dict[tuple[str, ...], float](), set[str]()
    for requirement, judgement in zip(metrics.requirements, judgements, strict=True):
        culprits = {} if judgement.met else requirement.culprits(data)
        if not isinstance(requirement, MinSeparation):
            others.update(culprits)
        elif culprits and not isinstance(requirement, MinRadialNormalSeparation):  # which no filter keeps
            pairs[tuple(culprits)] = max(culprits.values())
    slowed = [name for name in scenario.followers if name in others]
    return [*failed_to_separate(scenario, figures, pairs), *held_back(figures, slowed)]


def summary_of_lost_run(scenario: Scenario, engine: str, cause: RunEnded, flown_s: float) -> Summary:
    """For a run whose plant went with its metrics: the usual keys, null for all that is not known."""
    outcome = Outcome(engine, cause, ticks=round(flown_s / scenario.settings.tick_s))
    figures = _figures(scenario, Metrics(scenario), outcome)
    figures = replace(
        figures,
        digest=None,
        identity=None,
        followers=dict.fromkeys(figures.followers, FollowerFigures()),
        links=dict.fromkeys(figures.links, LinkFigures()),
        onboard_links=dict.fromkeys(figures.onboard_links, LinkFigures()),
    )
    return as_data(_verdict(cause, [], notices(scenario))) | as_data(figures)


def _verdict(failure: RunEnded | None, judgements: list[Judgement], found: Sequence[Notice]) -> Verdict:
    if failure:
        verdict, reason, exit_status = failure.verdict, failure.reason, failure.exit_status
    elif missed := [each.text for each in judgements if not each.met]:
        verdict, reason, exit_status = "fail", "; ".join(missed), 1
    else:
        verdict, exit_status = "pass", 0
        reason = "all requirements were met" if judgements else "the run finished, and had no requirements to meet"
    return Verdict(
        verdict=verdict,
        reason=reason,
        details=failure.details if failure and failure.details else None,
        exit_status=exit_status,
        requirements=judgements,
        notices=[StoredNotice(kind=each.kind, subject=each.subject, text=each.text) for each in dict.fromkeys(found)],
    )


def _figures(scenario: Scenario, metrics: Metrics, outcome: Outcome) -> Figures:
    names, nodes, free_run = list(scenario.followers), scenario.wiring.nodes, outcome.misses is not None
    reports, pids = outcome.reports or [None] * len(nodes), outcome.pids or [()] * len(nodes)
    computers = computer_figures(scenario, reports, pids, outcome.engine == "inline", outcome.ticks)
    least_m, closest = _closest(metrics.separation, names)
    radial_normal_m, closest_radial_normal = _closest(metrics.radial_normal_separation, names)
    working_m, closest_working = _closest(metrics.working_separation, names)
    return Figures(
        scenario=scenario.name,
        seed=scenario.settings.seed,
        engine=outcome.engine,
        version=VERSION,
        digest=str(metrics.digest),
        repeatable=not free_run,
        ticks=outcome.ticks,
        ticks_per_s=outcome.ticks / outcome.wall_s if outcome.wall_s else 0.0,
        flown_s=seconds_from_ticks(outcome.ticks, scenario.settings.tick_s),
        settle_s=None if outcome.failure else metrics.settle_s(),
        min_separation_m=least_m,
        closest=closest,
        min_radial_normal_separation_m=radial_normal_m,
        closest_radial_normal=closest_radial_normal,
        min_working_separation_m=working_m,
        closest_working=closest_working,
        final_shape_error_m=widest_pair(metrics.last.error_m[-1])[0] if metrics.last and names[1:] else None,
        metrics=metrics.users.figures(),
        followers=_followers(scenario, metrics, outcome, computers),
        links=link_figures(scenario, reports, False, free_run),
        partitions=computers,
        onboard_links=link_figures(scenario, reports, True, free_run),
        graph=outcome.graph,
        timing=Timing(wall_s=outcome.wall_s, free_run=free_run, **outcome.timing),
        plant_pid=outcome.plant_pid,
        refused_frames=outcome.refused,
        identity=metrics.identity,
    )


def _closest(separation: Separation, names: Sequence[str]) -> tuple[float | None, Closest | None]:
    if separation.least_m == inf:
        return None, None
    return separation.least_m, Closest(followers=[names[at] for at in separation.pair], time_s=separation.time_s)


def _followers(
    scenario: Scenario, metrics: Metrics, outcome: Outcome, computers: Mapping[str, ComputerFigures]
) -> dict[str, FollowerFigures]:
    followers = {name: _from_truth(scenario, metrics, name, index) for index, name in enumerate(scenario.followers)}
    for index, node in enumerate(scenario.wiring.nodes):
        follower = followers[node.follower]
        follower.pids = list(dict.fromkeys(follower.pids + computers[node.name].pids))
        if outcome.failure:
            follower.settle_s = None
        if outcome.misses is not None:
            follower.misses = (follower.misses or 0) + outcome.misses[index]
    for name, safety in safety_figures(scenario, outcome.reports).items():
        followers[name].safety = safety
    for name, signals in _final_signals(scenario, metrics, outcome).items():
        followers[name].signals = signals
    for follower, latency in zip(followers.values(), outcome.latencies, strict=False):
        if latency.count:
            ticks = latency.least, latency.total / latency.count, latency.most
            least_s, mean_s, most_s = (seconds_from_ticks(value, scenario.settings.tick_s) for value in ticks)
            follower.sensor_to_thrust_s = Latency(min=least_s, mean=mean_s, max=most_s)
    return followers


def _final_signals(scenario: Scenario, metrics: Metrics, outcome: Outcome) -> dict[str, dict[str, float | None]]:
    """Of the followers whose computers were all running at the end, and reported."""
    names, reports = list(scenario.followers), list(zip(scenario.wiring.nodes, outcome.reports, strict=False))
    found: dict[str, dict[str, float | None]] = {
        names[index]: {} for index in metrics.working.fully_running() if reports
    }
    for node, report in reports:
        if not (report and report.computer):
            found.pop(node.follower, None)
        elif node.follower in found:
            found[node.follower] |= report.telemetry.get("signals", {})
    return found


def _from_truth(scenario: Scenario, metrics: Metrics, name: str, index: int) -> FollowerFigures:
    follower, block = scenario.followers[name], metrics.last
    return FollowerFigures(
        final_position_m=block["position_m"][-1, index].tolist() if block else list(follower.position_m),
        final_velocity_m_s=block["velocity_m_s"][-1, index].tolist() if block else list(follower.velocity_m_s),
        final_inertial_position_m=block["inertial_position_m"][-1, index].tolist() if block else None,
        final_inertial_velocity_m_s=block["inertial_velocity_m_s"][-1, index].tolist() if block else None,
        final_elements_m=block.last_elements_m(index) if block else None,
        burns=int(block["burns"][-1, index]) if block else 0,
        final_error_m=float(block.distance_m[-1, index]) if block else None,
        settle_s=metrics.settle_s(index),
        delta_v_m_s=float(block["delta_v_m_s"][-1, index]) if block else 0.0,
        propellant_kg=follower.mass_kg - float(block["mass_kg"][-1, index]) if block else 0.0,
        peak_force_n=float(metrics.peaks.delivered_n[index]),
        peak_commanded_force_n=float(metrics.peaks.commanded_n[index]),
        final_attitude_error_deg=float(block.attitude_error_deg[-1, index])
        if block and follower.inertia_kg_m2
        else None,
    )


def _curved_track(scenario: Scenario, metrics: Metrics) -> Iterator[Notice]:
    """LVLH's axes are straight, so a craft far along the same orbit seems to be below the leader."""
    limit_m = scenario.settings.require.min_radial_normal_separation_m
    straight_m, arc = metrics.radial_normal_separation.least_m, metrics.arc_separation
    if limit_m and (straight_m < limit_m) != (arc.least_m < limit_m) and abs(straight_m - arc.least_m) > limit_m / 1000:
        pair = " and ".join(list(scenario.followers)[at] for at in arc.pair)
        effect = "so a drift along the track could bring them too close" if arc.least_m < limit_m else "which is enough"
        text = (
            f"it is judged on LVLH's straight axes, and here the orbit's curve decides it: by their heights, {pair} "
            f"kept {number_text(arc.least_m, limit_m)} m across the track, {effect}"
        )
        yield Notice("warning", "require.min_radial_normal_separation_m", text)


def _close_while_down(scenario: Scenario, metrics: Metrics, figures: Figures) -> Iterator[Notice]:
    """A requirement on working craft passes over a collision with one that is down. The user must still hear of it."""
    limit_m, least_m, closest = (
        scenario.settings.require.min_working_separation_m,
        figures.min_separation_m,
        figures.closest,
    )
    if not (limit_m and closest and least_m is not None and least_m < limit_m):
        return
    tick = closest.time_s / scenario.settings.tick_s
    down = [
        fault.subject
        for fault in metrics.history.faults
        if fault.kind in ("crash", "watchdog", "hang") and owner(fault.subject) in closest.followers
        if fault.start <= tick <= (inf if fault.end is None else fault.end)
    ]
    if down and least_m < (inf if figures.min_working_separation_m is None else figures.min_working_separation_m):
        text = (
            f"{' and '.join(closest.followers)} came within {number_text(least_m, limit_m)} m at t = "
            f"{closest.time_s:g} s. That is below the {limit_m:g} m required of working craft, and does not count, "
            f"since {' and '.join(dict.fromkeys(down))} {'were' if len(set(down)) > 1 else 'was'} down"
        )
        yield Notice("warning", "require.min_working_separation_m", text)


def _onboard_warnings(scenario: Scenario, outcome: Outcome) -> Iterator[Notice]:
    """What the flight computers have said of their parts. Those that said the same share a notice."""
    names: dict[str, dict[str, None]] = {}
    for node, report in zip(scenario.wiring.nodes, outcome.reports or (), strict=False):
        for life in report.computer["lives"] if report and report.computer else ():
            for text in life.get("warnings", ()):
                names.setdefault(text, {})[node.follower] = None
    for text, followers in names.items():
        yield Notice("warning", few(list(followers)), text)


def _warnings(scenario: Scenario, figures: Figures) -> Iterator[Notice]:
    """What the figures do not show at a glance, and would explain a puzzling result."""
    links = figures.links | figures.onboard_links
    if full := [name for name, link in links.items() if "queue_full" in (link.dropped_by_cause or ())]:
        text = f"the queue overflowed on {few(full)}: more was sent than the bit rate carries"
        yield Notice("warning", "rate_bit_s", text)
    if idle := [name for name, follower in figures.followers.items() if follower.law_was_idle]:
        yield Notice("warning", "law", f"the law of {few(idle)} never gave a command")
    for text, computers in stale_inputs(scenario, figures.partitions):
        yield Notice("warning", "stale_after_s", f"{text} on {few(computers)}")
    yield from safety_warnings(figures.followers)
    limits = scenario.settings.require.limits or {}
    yield from missed_deadlines(figures.partitions, [path for path, limit in limits.items() if limit])
