"""How many runs `falsify` needs to break the demo, against random search over the same schedules.

    python benchmarks/falsify.py [--total SECONDS] [--seeds N] [--runs N] [--jobs N] [--full] [--out DIR]

Random search draws from the same schedules: up to three outages, on any links, that spend the whole budget.
"""

import argparse
from collections.abc import Iterator
from dataclasses import asdict
from math import inf
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory

from formflight.maths.streams import stream
from formflight.scenarios.scenario import Scenario, load_scenario
from formflight.studies import Budget
from formflight.studies.execution.campaigns import campaign
from formflight.studies.falsification.schedules import Schedule, Space
from formflight.studies.falsification.study import BATCH, Hunt, Strategy, Tried, breaks, guided

# 800 ticks in place of 6000. At this tick the followers chatter by more than the demo's 0.1 m, and well under 1 m.
SHORTENED = {"tick_s": 0.2, "duration_s": 160, "require.settled.within_m": 1}


def at_random(space: Space, chance: Random, _tried: Tried) -> Iterator[Schedule]:
    while True:
        yield space.random(chance)


STRATEGIES: dict[str, Strategy] = {"falsify": guided, "random": at_random}


def runs_needed(scenario: Scenario, budget: Budget, strategy: Strategy, runs: int, out: Path, jobs: int) -> float:
    """Infinity if `runs` are not enough."""
    space = Space(scenario, budget)
    plan = {"budget": asdict(space.budget), "batch": BATCH}
    with campaign("falsify", scenario.document, ["events"], plan, {"out": out, "jobs": jobs}) as flights:
        hunt = Hunt(scenario, space, flights)
        if not hunt.fly([()])[0].passed:
            raise SystemExit(f"seed {scenario.settings.seed} fails with no faults, so there is nothing to search for")
        searched = hunt.search(strategy, stream(scenario.settings.seed, "falsify"), runs, BATCH)
    return len(searched) if any(map(breaks, searched.values())) else inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--total", type=float, default=90, help="seconds of outage in all")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--runs", type=int, default=100, help="after which a search gives up")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--full", action="store_true", help="fly the demo as it is, not shortened")
    parser.add_argument("--out", type=Path, help="keep the cases here, so that the benchmark can resume")
    asked = parser.parse_args()

    def shown(count: float) -> str:
        return f">{asked.runs}" if count == inf else f"{count:g}"

    counts: dict[str, list[float]] = {name: [] for name in STRATEGIES}
    with TemporaryDirectory() as scratch:
        for seed in range(1, asked.seeds + 1):
            scenario = load_scenario("demo", ({} if asked.full else SHORTENED) | {"seed": seed})
            for name, strategy in STRATEGIES.items():
                budget, out = Budget(total_s=asked.total), Path(asked.out or scratch) / f"{name}-{seed}"
                counts[name].append(runs_needed(scenario, budget, strategy, asked.runs, out, asked.jobs))
            print(f"seed {seed}:", ", ".join(f"{name} {shown(counts[name][-1])}" for name in counts), flush=True)
    for name, needed in counts.items():
        found, flown = sum(count < inf for count in needed), sum(min(count, asked.runs) for count in needed)
        print(f"{name}: median {shown(median(needed))} runs; {found} of its {flown} schedules broke the requirement")


if __name__ == "__main__":
    main()
