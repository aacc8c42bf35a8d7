"""How many runs `falsify` needs to find each weakness, against random search within the same budget.

    python benchmarks/falsify/run.py [CASE or HALF ...] [--searches N] [--random N] [--runs N] [--jobs N] [--out DIR]

A case is one file in first/ or later/, with a `SCENARIO` mapping, a `BUDGET` mapping of `Budget`'s arguments, and any
flight code, which the scenario names as f"{__file__}:Class". It must pass with no faults, and under 3 % of random
schedules may break it. The search was tuned with first/ in view. Cases in later/ are written once it is final.

A random schedule has any number of the budget's faults, on any of its targets and at any times, and spends the whole
budget. Its draws are independent, so random search's median follows from the share of them that fail.
"""

import argparse
from math import ceil, inf, log
from pathlib import Path
from runpy import run_path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple

from formflight.maths.streams import stream
from formflight.scenarios.scenario import load_scenario
from formflight.studies import Budget
from formflight.studies.execution.campaigns import campaign
from formflight.studies.falsification.budget import planned
from formflight.studies.falsification.hunt import Hunt, breaks
from formflight.studies.falsification.schedules import Space
from formflight.studies.falsification.search import Search
from formflight.studies.falsification.study import BATCH

HALVES = ("first", "later")
RARE = 0.03


class Measured(NamedTuple):
    needed: list[float]  # by each search; infinite if it gave up
    hits: int
    drawn: int

    @property
    def random_median(self) -> int:
        """With no hit, that for one hit, which is probably too low."""
        share = max(self.hits, 1) / self.drawn
        return 1 if share == 1 else ceil(log(0.5) / log(1 - share))

    @property
    def ratio(self) -> float:
        return median(self.needed) / self.random_median


def measure(file: Path, asked: argparse.Namespace, out: Path) -> Measured:
    """Every flight has the scenario's own seed. The searches differ in theirs."""
    case = run_path(str(file))
    scenario = load_scenario(case["SCENARIO"])
    space, needed = Space(scenario, Budget(**case["BUDGET"])), []
    plan = {"budget": planned(space.budget), "batch": BATCH}
    with campaign("falsify", scenario.document, ["events"], plan, {"out": out, "jobs": asked.jobs}) as flights:
        hunt = Hunt(scenario, space, [scenario.settings.seed], flights)
        if not (nominals := hunt.fly_nominal())[0].passed:
            raise SystemExit(f"{file.stem} does not pass with no faults: {nominals[0].reason}")
        for seed in range(1, asked.searches + 1):
            searched = hunt.search(Search(scenario, space, nominals, stream(seed, "falsify")), asked.runs, BATCH)
            needed.append(len(searched) if breaks(hunt.worst(searched[-1])) else inf)
        chance = stream(0, "random search")
        hits = sum(hunt.fly([space.random(chance)]) is not None for _ in range(asked.random))
        if hunt.unjudged:
            raise SystemExit(f"{file.stem}: {hunt.unjudged} schedules could not be judged")
    return Measured(needed, hits, asked.random)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("only", nargs="*", metavar="CASE or HALF")
    parser.add_argument("--searches", type=int, default=9, help="of each case, each with a seed of its own")
    parser.add_argument("--random", type=int, default=1000, help="schedules to draw for each case")
    parser.add_argument("--runs", type=int, default=200, help="after which a search gives up")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, help="keep the flights here, so that the benchmark can resume")
    asked = parser.parse_args()
    files = [file for half in HALVES for file in sorted((Path(__file__).absolute().parent / half).glob("[!_]*.py"))]
    if unknown := set(asked.only) - {*HALVES, *(file.stem for file in files)}:
        parser.error(f"there is no case {min(unknown)}")
    if min(asked.searches, asked.random, asked.runs) < 1:
        parser.error("--searches, --random and --runs must be at least 1")

    def shown(count: float) -> str:
        return f">{asked.runs}" if count == inf else f"{count:g}"

    ratios: dict[str, list[float]] = {half: [] for half in HALVES}
    print("| half | case | random schedules that fail | random: median | falsify: median (range) | ratio |")
    print("|---|---|---|---|---|---|")
    with TemporaryDirectory() as scratch:
        for file in (each for each in files if not asked.only or {each.stem, each.parent.name} & set(asked.only)):
            half = file.parent.name
            found = measure(file, asked, Path(asked.out or scratch) / half / file.stem)
            is_rare = found.hits < RARE * found.drawn
            cells = [
                half,
                file.stem,
                f"{found.hits} of {found.drawn}" + ("" if is_rare else ", too many to count"),
                found.random_median if found.hits else f">{found.random_median}",
                f"{shown(median(found.needed))} ({shown(min(found.needed))} to {shown(max(found.needed))})",
                f"{found.ratio:.2f}",
            ]
            print("|", " | ".join(map(str, cells)), "|", flush=True)
            if is_rare:
                ratios[half].append(found.ratio)
    for half, each in ratios.items():
        if each:
            within = sum(ratio <= 1 / 3 for ratio in each)
            print(f"{half}: the median ratio is {median(each):.2f}; {within} of {len(each)} cases are within a third")


if __name__ == "__main__":
    main()
