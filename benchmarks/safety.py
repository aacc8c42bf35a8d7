"""Flies `walls` through every case on which it is accepted, or measures what one step of it costs.

    python benchmarks/safety.py [--only WORDS] [--baseline]
    python benchmarks/safety.py --cost

It exits with 1 if a bound is missed.
"""

import argparse
import sys
from math import inf
from statistics import median

from safety_cases import Row, fly, misses, rows

from formflight.launch.inline import inline_flight
from formflight.scenarios.scenario import load_scenario

MOST_STEP_S = 0.2e-3  # among six craft


def judge(row: Row, baseline: bool) -> bool:
    flown = [fly(changes) for changes in row.flights]
    missed = [(at, name) for at, pair in enumerate(zip(row.flights, flown, strict=True)) for name in misses(row, *pair)]
    cells = [f"{row.name:40} {len(flown):2} runs", f"least {min(each.least_m for each in flown):.1f} m"]
    cells.append(f"working {min(each.least_working_m for each in flown):.1f} m")
    if row.settle_s:
        cells.append(f"settled {min(each.settle_s for each in flown):g} to {max(each.settle_s for each in flown):g} s")
    cells.append(f"delta-v {max(each.delta_v_m_s for each in flown):.1f} m/s")
    if (behind_m := min(each.behind_wall_m for each in flown)) < inf:
        cells.append(f"behind the wall {behind_m:.2f} m")
    if baseline:
        cells.append(f"barrier {min(fly(each | _BARRIER).least_m for each in row.flights):.1f} m")
    print(", ".join([*cells, f"MISSED {missed}" if missed else "met"]), flush=True)
    return not missed


_BARRIER = {"every_follower.safety": "barrier"}


def step_s(count: int) -> float:
    """The CPU time of the whole task, with its messages and its saving, while craft on a circle change places."""
    radius_m = 100 * count / 6
    changes = {
        "duration_s": 150,
        "followers": None,
        "require": None,
        "formation": {"count": count, "shape": "circle", "radius_m": radius_m},
        "every_follower.partitions.obc.tasks": {"navigation": {"execution_s": 1e-12}}  # so every job is measured
        | {task: {} for task in ("guidance", "law", "safety", "radio")},
    }
    scenario = load_scenario("swap", changes)
    starts = {name: {"slot_m": list(-start)} for name, start in scenario.starts.items()}
    summary = inline_flight(scenario.changed({"followers": starts})).fly()
    return median(computer["task_cpu_s"]["safety"]["median"] for computer in summary["partitions"].values())


def cost() -> bool:
    times_s = {count: median(step_s(count) for _ in range(3)) for count in (2, 6, 11, 21, 41)}
    for count, time_s in times_s.items():
        print(f"{count:2} craft: {1e3 * time_s:.3f} ms a step, {1e6 * time_s / (count - 1):.0f} us a neighbour")
    return times_s[6] <= MOST_STEP_S and times_s[41] / 40 <= times_s[6] / 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default="", help="the cases with these words in their names")
    parser.add_argument("--baseline", action="store_true", help="fly `barrier` too")
    parser.add_argument("--cost", action="store_true")
    asked = parser.parse_args()
    met = [cost()] if asked.cost else [judge(row, asked.baseline) for row in rows() if asked.only in row.name]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
