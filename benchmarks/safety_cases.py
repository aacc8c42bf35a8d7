"""The cases on which `walls` is accepted, each a set of changes to `swap`, and how one flight of them is judged."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product
from math import dist, hypot, inf
from pathlib import Path
from random import Random
from typing import Any

from formflight.launch.inline import inline_flight
from formflight.nodes import Vec3
from formflight.nodes.safety.walls import HOLD, Walls
from formflight.scenarios.scenario import load_scenario

Changes = dict[str, Any]
NAMES = [f"f{i}" for i in range(1, 7)]
SEPARATION_M, STOP_TIME_S = 15.0, 30.0
DRIFT_M_S2 = 0.0075  # bounds a coasting craft's acceleration here, at the speed limit and with the disturbance
LINK, WATCHED = "network.every_link", f"{Path(__file__)}:Watched"


class Watched(Walls):
    """Records each agreed wall, so that the invariant can be checked on the truth."""

    def signals(self) -> dict[str, float]:
        rows = {name: (turn, *n, b) for name, (turn, (n, b), _) in self.pairs.items()}
        return {f"{name} {key}": value for name, row in rows.items() for key, value in zip("kxyzb", row, strict=True)}


@dataclass(frozen=True)
class Row:
    """Every flight must keep the separation, or after a crash for good the bound that replaces it."""

    name: str
    flights: list[Changes]
    settle_s: float | None = None
    delta_v_m_s: float = inf
    always_feasible: bool = False


@dataclass(frozen=True)
class Flown:
    least_m: float
    least_working_m: float
    settle_s: float
    delta_v_m_s: float
    infeasible_s: float
    behind_wall_m: float  # the least distance of a craft or its stop point behind its pair's wall, if that is recorded
    over_crash_bound_m: float  # the least by which a crashed craft was further off than it must be


def misses(row: Row, changes: Changes, flown: Flown) -> list[str]:
    dead = any("crash" in event and "restart_after_s" not in event for event in changes.get("events", ()))
    checks = {
        "separation": (flown.least_working_m if dead else flown.least_m) >= SEPARATION_M,
        "crash bound": flown.over_crash_bound_m >= 0,
        "invariant": flown.behind_wall_m >= SEPARATION_M / 2,
        "settling": row.settle_s is None or flown.settle_s <= row.settle_s,
        "delta-v": flown.delta_v_m_s <= row.delta_v_m_s,
        "feasibility": not (row.always_feasible and flown.infeasible_s),
    }
    return [name for name, holds in checks.items() if not holds]


def fly(changes: Changes) -> Flown:
    require = {"min_working_separation_m": SEPARATION_M, "settled": {"within_m": 2}}
    flight, topics = inline_flight(load_scenario("swap", {"require": require} | changes)), {}
    flight.evaluator.on_message.append(
        lambda tick, topic, message: topics.setdefault(topic, {}).update({tick: message})
    )
    summary = flight.fly()
    assert summary["verdict"] in ("pass", "fail"), summary["reason"]
    truth, estimates = topics["/truth"], topics["/estimates"]
    working = next(each for each in summary["requirements"] if each["name"] == "min_working_separation_m")
    signals = (craft.get("signals", {}) for now in estimates.values() for craft in now.values())
    return Flown(
        least_m=summary["min_separation_m"],
        least_working_m=working["value"],
        settle_s=inf if summary["settle_s"] is None else summary["settle_s"],
        delta_v_m_s=max(craft["delta_v_m_s"] for craft in summary["followers"].values()),
        infeasible_s=max(each.get("safety_infeasible_s", 0.0) for each in signals),
        behind_wall_m=min((d for tick in estimates for d in _behind_walls(truth[tick], estimates[tick])), default=inf),
        over_crash_bound_m=min(_over_crash_bound(changes, truth), default=inf),
    )


def _behind_walls(truth: dict[str, Any], estimates: dict[str, Any]) -> Iterator[float]:
    """A pair's wall is the agreed one of the craft with the higher turn."""
    for a, b in combinations(estimates, 2):
        views = [(estimates[one].get("signals", {}), one, other) for one, other in ((a, b), (b, a))]
        if all(f"{other} k" in signals for signals, _, other in views):
            signals, one, other = max(views, key=lambda view: view[0][f"{view[2]} k"])
            normal, offset_m = Vec3(*(signals[f"{other} {axis}"] for axis in "xyz")), signals[f"{other} b"]
            if (normal, offset_m) != HOLD:
                for (name, side), ahead_s in product(((one, 1), (other, -1)), (0, STOP_TIME_S)):
                    point = Vec3(*truth[name]["position_m"]).plus(ahead_s, truth[name]["velocity_m_s"])
                    yield side * (offset_m - normal.dot(point))


def _over_crash_bound(changes: Changes, truth: dict[int, Any]) -> Iterator[float]:
    for event in changes.get("events", ()):
        if (dead := event.get("crash")) and "restart_after_s" not in event:
            speed = hypot(*truth[event["at_s"]][dead]["velocity_m_s"])
            for tick, now in truth.items():
                if (t := tick - event["at_s"]) >= 0:
                    bound = SEPARATION_M - DRIFT_M_S2 * t * t / 2 - speed * max(0.0, t - STOP_TIME_S)
                    others = (craft["position_m"] for name, craft in now.items() if name != dead)
                    yield min(dist(now[dead]["position_m"], other) for other in others) - bound


def _row(name: str, variants: list[Changes], seeds: int, settle_s: float, delta_v_m_s: float = inf) -> Row:
    """Each flight goes on for 100 s past the bound, so that a craft must stay settled."""
    flights = [each | {"seed": seed, "duration_s": settle_s + 100} for seed in range(seeds) for each in variants]
    return Row(name, flights, settle_s, delta_v_m_s)


def _placed(starts: list[Any], slots: list[Any]) -> Changes:
    pairs = zip(NAMES, starts, slots, strict=True)
    return {"followers": {name: {"position_m": list(start), "slot_m": list(slot)} for name, start, slot in pairs}}


def _symmetric() -> list[Changes]:
    """With no noise or disturbance to break a deadlock."""
    ring = [(100, 0), (50, 86.6), (-50, 86.6), (-100, 0), (-50, -86.6), (50, -86.6)]
    line, axes = (-100, -60, -20, 20, 60, 100), [Vec3(100, 0, 0), Vec3(0, 100, 0), Vec3(0, 0, 100)]
    shapes = [[(a, b, 0) for a, b in ring], [(0, a, b) for a, b in ring], [*axes, *(-axis for axis in axes)]]
    shapes += [[(0, a, 0) for a in line], [(0, 0, a) for a in line]]
    quiet = {"every_follower.sensors": None, "every_follower.disturbance_m_s2": [0, 0, 0]}
    return [quiet | _placed(points, [-Vec3(*point) for point in points]) for points in shapes]


def _random_starts() -> list[Changes]:
    def points(chance: Random, height_m: float) -> list[Any]:
        while True:
            drawn = [[chance.uniform(-size, size) for size in (100, 100, height_m)] for _ in NAMES]
            if all(dist(a, b) > 30 for a, b in combinations(drawn, 2)):
                return drawn

    chances = [(Random(at), 30.0 * (at % 2)) for at in range(30)]
    return [_placed(points(chance, height_m), points(chance, height_m)) for chance, height_m in chances]


def _crashes(also: Changes) -> list[Changes]:
    times_s = (60, 10, 20, 30, 40, 50, 80, 100, 120, 140)
    crashes = product(times_s, NAMES[:3])
    return [also | {"events": [{"at_s": at_s, "crash": name}], "duration_s": at_s + 250} for at_s, name in crashes]


def stress(seed: int, link: Changes | None = None) -> Changes:
    """A stiff law chases slots that run through one another, and only step 6 of the filter stands in its way."""
    jitter = {"distribution": "log-normal", "median_s": 5, "log_sigma": 1.2}
    slot = ["30 * sin(0.05 * t + 2 * i)", "30 * sin(0.04 * t + 3 * i)", 0]
    return {f"followers.{name}.slot_m": slot for name in NAMES} | {
        "seed": seed,
        "duration_s": 400,
        "every_follower.law": {"name": "slot-pd", "kp_per_s2": 0.01, "kd_per_s": 0.1},
        "every_follower.safety": {"name": WATCHED, "gap_m": 0, "approach_per_s": 1, "dodge_m": 0},
        LINK: link or {"loss": 0.3, "jitter": jitter, "bursts": {"mean_length_s": 20, "mean_gap_s": 40}},
    }


def rows() -> list[Row]:
    blackouts = [{f"{LINK}.outages_s": [[at_s, at_s + 200]]} for at_s in (30, 0, 10, 50, 70, 100)]
    deaf = [[NAMES[1:], NAMES[:1]], [NAMES[:3], NAMES[3:]]]
    splits = [{"events": [{"at_s": 20, "for_s": 200, "split": groups, "one_way": True}]} for groups in deaf]
    restarts = product((50, 5, 20, 100), (60, 30), NAMES[:3])
    reboots = [{"events": [{"at_s": at_s, "crash": name, "restart_after_s": s}]} for s, at_s, name in restarts]
    bad = {LINK: {"delay_s": 20, "loss": 0.5}}
    return [
        _row("healthy", [{}], 10, 450, 12),
        _row("5 s late", [{f"{LINK}.delay_s": 5}], 10, 600, 15),
        _row("20 s late", [{f"{LINK}.delay_s": 20}], 10, 1100, 20),
        _row("60 s late", [{f"{LINK}.delay_s": 60}], 10, 2600, 30),
        _row("50 % loss", [{f"{LINK}.loss": 0.5}], 10, 500, 14),
        _row("90 % loss", [{f"{LINK}.loss": 0.9}], 10, 850, 18),
        _row("blackouts of 200 s", blackouts, 3, 750, 18),
        Row("blackout from 30 s for good", [{f"{LINK}.outages_s": [[30, 1e6]]}]),
        _row("one or three craft deaf for 200 s", splits, 5, 700, 16),
        _row("symmetric, with no noise", _symmetric(), 1, 600),
        _row("random starts", _random_starts(), 1, 600),
        _row("random starts, 20 s late, 50 % loss", [each | bad for each in _random_starts()], 1, 1600),
        Row("a crash for good", _crashes({})),
        Row("a crash for good, 20 s late", _crashes({f"{LINK}.delay_s": 20})),
        Row("a crash for good, in a blackout", _crashes({f"{LINK}.outages_s": [[10, 1e6]]})),
        _row("a crash, and a restart after 5 to 100 s", reboots, 1, 900),
        Row("stress", [stress(seed) for seed in range(30)], always_feasible=True),
    ]
