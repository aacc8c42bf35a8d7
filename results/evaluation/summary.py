"""Puts summary.json together."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from ...bus.messages import Report
from ...core.errors import RunEnded
from ...core.notices import Notice
from ...core.version import FORMAT, VERSION
from ...maths.ticks import seconds_from_ticks
from ...scenarios.checks import notices
from ...scenarios.scenario import Scenario
from ...topologies.edges import few
from .metrics import Metrics
from .requirements import judge
from .traffic import computer_figures, link_figures

Summary = dict[str, Any]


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
    timing: dict[str, Any] = field(default_factory=dict)
    misses: Sequence[int] | None = None  # by node, in a free run
    refused: dict[str, int] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)  # those that only the engine knows


def summarise(scenario: Scenario, metrics: Metrics, outcome: Outcome) -> Summary:
    nodes, free_run, failure = scenario.wiring.nodes, outcome.misses is not None, outcome.failure
    reports, pids = outcome.reports or [None] * len(nodes), outcome.pids or [()] * len(nodes)
    requirements = judge(scenario, metrics)
    missed = [requirement["text"] for requirement in requirements if not requirement["met"]]
    if failure:
        verdict, reason, exit_status = failure.verdict, failure.reason, failure.exit_status
    elif missed:
        verdict, reason, exit_status = "fail", "; ".join(missed), 1
    else:
        verdict, exit_status = "pass", 0
        reason = "all requirements were met" if requirements else "the run finished, and had no requirements to meet"
    computers = computer_figures(scenario, reports, pids, outcome.engine == "inline", outcome.ticks)
    a, b, time_s = metrics.closest
    paired = metrics.separation_m < float("inf")
    summary = {
        "format": FORMAT,
        "verdict": verdict,
        "reason": reason,
        **({"details": failure.details} if failure and failure.details else {}),
        "exit_status": exit_status,
        "scenario": scenario.name,
        "seed": scenario.settings.seed,
        "engine": outcome.engine,
        "version": VERSION,
        "digest": metrics.digest,
        "repeatable": not free_run,
        "ticks": outcome.ticks,
        "ticks_per_s": outcome.ticks / outcome.wall_s if outcome.wall_s else 0.0,
        "flown_s": seconds_from_ticks(outcome.ticks, scenario.settings.tick_s),
        "settle_s": None if failure else metrics.settle_s(),
        "min_separation_m": metrics.separation_m if paired else None,
        "closest": {"followers": [metrics.names[a], metrics.names[b]], "time_s": time_s} if paired else None,
        "requirements": requirements,
        "followers": _followers(scenario, metrics, outcome, computers),
        "links": link_figures(scenario, reports, False, free_run),
        "partitions": computers,
        "onboard_links": link_figures(scenario, reports, True, free_run),
        "graph": outcome.graph,
        "timing": {"wall_s": outcome.wall_s, "free_run": free_run, **outcome.timing},
        "plant_pid": outcome.plant_pid,
        "refused_frames": outcome.refused,
    }
    found = [*notices(scenario), *outcome.notices, *(_warnings(summary) if outcome.ticks and metrics.last else ())]
    return summary | {"notices": [asdict(notice) for notice in dict.fromkeys(found)]}


def _warnings(summary: Summary) -> Iterator[Notice]:
    """What the figures do not show at a glance, and would explain a puzzling result."""
    links, followers = summary["links"] | summary["onboard_links"], summary["followers"]
    if full := [name for name, link in links.items() if "queue_full" in link["dropped_by_cause"]]:
        yield Notice(
            "warning", "rate_bit_s", f"the queue overflowed on {few(full)}: more was sent than the bit rate carries"
        )
    if idle := [name for name, follower in followers.items() if not follower.get("sensor_to_thrust_s")]:
        yield Notice("warning", "law", f"the law of {few(idle)} never gave a command")
    if stale := [name for name, partition in summary["partitions"].items() if partition["stale_steps"]]:
        yield Notice("warning", "stale_after_s", f"the law was at times skipped for stale inputs on {few(stale)}")


def _followers(scenario: Scenario, metrics: Metrics, outcome: Outcome, computers: dict[str, Any]) -> dict[str, Any]:
    followers = {name: {"pids": [], **metrics.of_follower(index)} for index, name in enumerate(metrics.names)}
    for index, node in enumerate(scenario.wiring.nodes):
        follower = followers[node.follower]
        follower["pids"] = list(dict.fromkeys(follower["pids"] + computers[node.name]["pids"]))
        if outcome.failure:
            follower["settle_s"] = None
        if outcome.misses is not None:
            follower["misses"] = follower.get("misses", 0) + outcome.misses[index]
    for follower, latency in zip(followers.values(), outcome.latencies, strict=False):
        ticks = {"min": latency.least, "mean": latency.total / (latency.count or 1), "max": latency.most}
        latency_s = {key: seconds_from_ticks(value, scenario.settings.tick_s) for key, value in ticks.items()}
        follower["sensor_to_thrust_s"] = latency_s if latency.count else None
    return followers


def summary_of_lost_run(scenario: Scenario, engine: str, cause: RunEnded, flown_s: float) -> Summary:
    """For a run whose plant went with its metrics: the usual keys, null for all that is not known."""
    outcome = Outcome(engine, cause, ticks=round(flown_s / scenario.settings.tick_s))
    summary = summarise(scenario, Metrics(scenario), outcome)
    summary["digest"] = None
    for group in ("followers", "links", "onboard_links"):
        summary[group] = {name: dict.fromkeys(figures) for name, figures in summary[group].items()}
    for follower in summary["followers"].values():
        follower["pids"] = []
    return summary
