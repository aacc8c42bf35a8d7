"""Measures formflight beside its peers, interleaved, and prints medians and ratios. `make bench` runs it.

The host's speed drifts, so each ratio is taken within one round, and the median of those is judged.
"""

import argparse
import compileall
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import psutil

from formflight.plant.integrator.machine import compile_plant
from formflight.scenarios.reading.documents import open_document

from .peers.harness import DEADLINE_S

ROOT = Path(__file__).parent.parent
FORMFLIGHT = [sys.executable, "-P", "-m", "formflight.cli"]
Figures = dict[str, float]


@dataclass(frozen=True)
class Target:
    what: str
    figure: str
    over: str | None
    bound: float | None  # None is a figure with no target
    at_least: bool = True

    def of(self, figures: Figures) -> float:
        return figures[self.figure] / (figures[self.over] if self.over else 1)

    def verdict(self, value: float) -> str:
        if self.bound is None:
            return ""
        met = value >= self.bound if self.at_least else value <= self.bound
        return f"at {'least' if self.at_least else 'most'} {self.bound:g}: {'met' if met else 'MISSED'}"


def _output(command: list[str]) -> str:
    result = subprocess.run(command, capture_output=True, text=True, timeout=10 * DEADLINE_S, cwd=ROOT, check=False)
    if result.returncode:
        sys.exit(f"{' '.join(command)} exited with status {result.returncode}:\n{result.stdout}{result.stderr}")
    return result.stdout


def _sets(changes: dict[str, Any]) -> list[str]:
    return [word for key, value in changes.items() for word in ("--set", f"{key}={json.dumps(value)}")]


def peer(name: str, *flags: str) -> float:
    return json.loads(_output([sys.executable, "-m", f"benchmarks.peers.{name}_loop", *flags]))["ticks_per_s"]


def run(engine: str, changes: dict[str, Any] | None = None, *flags: str, scenario: str = "demo") -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as out:
        flags = ("--engine", engine, "--out", out, "--no-report", "--json", *flags)
        return json.loads(_output([*FORMFLIGHT, "run", scenario, *flags, *_sets(changes or {})]))


def shortened(duration_s: float) -> dict[str, Any]:
    return {"duration_s": duration_s, "require": None}


def ring(count: int, ticks: int) -> dict[str, Any]:
    """The demo's laws, noise and link faults, on a two-way ring."""
    formation = {"count": count, "shape": "circle", "radius_m": 20 * count, "scatter_m": 10}
    network = {"topology": {"shape": "ring"}, "every_link": open_document("demo").data["network"]["every_link"]}
    return {"followers": None, "formation": formation, "network": network} | shortened(0.05 * ticks)


def engines() -> Figures:
    return {
        "bare loop, ticks/s": peer("bare"),
        "processes, ticks/s": run("processes")["ticks_per_s"],
        "HELICS, ticks/s": peer("helics", "--ticks", "3000"),
    }


def inline() -> Figures:
    return {"inline, ticks/s": run("inline")["ticks_per_s"], "Basilisk, ticks/s": peer("basilisk")}


def mission() -> Figures:
    figures, scenario = {}, str(ROOT / "benchmarks" / "mission.yaml")
    for name, degree in (("J2", None), ("degree 20", 20)):
        flags = ("--graph", "ring:6", "--ticks", "2160", "--gravity-degree", str(degree or 2))
        summary = run("inline", {"plant.gravity_degree": degree}, scenario=scenario)
        figures[f"mission at {name}, ticks/s"] = summary["ticks_per_s"]
        figures[f"Basilisk at {name}, ticks/s"] = peer("basilisk_mission", *flags)
    return figures


def rings() -> Figures:
    summary = run("processes", ring(100, 400))
    return {
        "ring of 100, ticks/s": summary["ticks_per_s"],
        "bare ring of 100, ticks/s": peer("bare", "--graph", "ring:100", "--ticks", "400"),
        "largest follower of 100, MB": max(node["memory_mb"] for node in summary["partitions"].values()),
        "inline ring of 10, µs a follower and tick": 1e6 / 10 / run("inline", ring(10, 4000))["ticks_per_s"],
        "inline ring of 100, µs a follower and tick": 1e6 / 100 / run("inline", ring(100, 400))["ticks_per_s"],
    }


def start() -> Figures:
    began = time.time()
    ours_s = run("processes", shortened(0.05))["timing"]["started_unix_s"] - began
    began = time.time()
    for child in [subprocess.Popen([sys.executable, "-c", "import numpy, zmq"]) for _ in range(6)]:
        child.wait(DEADLINE_S)
    return {"command to first tick, s": ours_s, "six interpreters, s": time.time() - began}


def memory() -> Figures:
    def peak_mb(duration_s: float) -> float:
        """The sum of each process's own peak."""
        changes = shortened(duration_s) | {"network.links.f2->f3.outages_s": [[1, 1e9]]}
        with tempfile.TemporaryDirectory() as out:
            command = [*FORMFLIGHT, "run", "demo", "--out", out, "--no-report", *_sets(changes)]
            launcher, peaks = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL), {}
            while launcher.poll() is None:
                try:
                    for process in (launcher, *launcher.children()):
                        if (
                            process is launcher or "formflight.cli" not in process.cmdline()
                        ):  # not between fork and exec
                            peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss)
                except psutil.Error:
                    pass
                time.sleep(0.1)
            if launcher.returncode:
                sys.exit(f"the run for memory exited with status {launcher.returncode}")
        return sum(peaks.values()) / 1e6

    return {"300 s with a dead link, MB": peak_mb(300), "3000 s with a dead link, MB": peak_mb(3000)}


def sweep() -> Figures:
    def seconds(jobs: int) -> float:
        with tempfile.TemporaryDirectory() as out:
            began, flags = time.perf_counter(), ["--jobs", str(jobs), "--out", f"{out}/study", "--no-report"]
            _output([*FORMFLIGHT, "sweep", "demo", "--vary", "network.every_link.delay_s=0:3:16", *flags])
            return time.perf_counter() - began

    return {"16 cases on one core, s": seconds(1), "16 cases on two, s": seconds(2)}


def pace() -> Figures:
    timing = run("processes", shortened(60), "--pace", "1")["timing"]
    jitter = {f"jitter {key}, ms": 1000 * value for key, value in timing["jitter_s"].items()}
    return {
        "60 s at --pace 1 ends late by, ms": 1000 * abs(timing["wall_s"] - 60),
        "overruns": timing["overruns"],
    } | jitter


BENCHMARKS: dict[Callable[[], Figures], list[Target]] = {
    engines: [
        Target("processes over the bare loop", "processes, ticks/s", "bare loop, ticks/s", 0.6),
        Target("processes over HELICS", "processes, ticks/s", "HELICS, ticks/s", 2.5),
    ],
    inline: [Target("inline over Basilisk", "inline, ticks/s", "Basilisk, ticks/s", 1.5)],
    mission: [
        Target("mission over Basilisk", "mission at J2, ticks/s", "Basilisk at J2, ticks/s", 3),
        Target("the same at degree 20", "mission at degree 20, ticks/s", "Basilisk at degree 20, ticks/s", None),
    ],
    rings: [
        Target("ring of 100 over the bare loop", "ring of 100, ticks/s", "bare ring of 100, ticks/s", 0.45),
        Target("MB a follower at 100", "largest follower of 100, MB", None, 30, at_least=False),
        Target(
            "inline cost a follower, 100 over 10",
            "inline ring of 100, µs a follower and tick",
            "inline ring of 10, µs a follower and tick",
            1.5,
            at_least=False,
        ),
    ],
    start: [Target("start over six interpreters", "command to first tick, s", "six interpreters, s", 3, False)],
    memory: [
        Target("memory, ten times as long", "3000 s with a dead link, MB", "300 s with a dead link, MB", 1.1, False)
    ],
    sweep: [Target("sweep, two cores over one", "16 cases on one core, s", "16 cases on two, s", 1.7)],
    pace: [Target("ms late after 60 s", "60 s at --pace 1 ends late by, ms", None, 50, at_least=False)],
}
_ONCE = (memory, pace)  # long, and not sensitive to the host's speed


def main() -> None:
    by_name = {benchmark.__name__: benchmark for benchmark in BENCHMARKS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=by_name, default=list(by_name))
    options = parser.parse_args()
    for package in ROOT.glob("*/__init__.py"):  # as an installation does, and as the peers' have
        compileall.compile_dir(package.parent, quiet=1)
    compile_plant()
    rounds: dict[Callable[[], Figures], list[Figures]] = {by_name[name]: [] for name in options.only}
    for number in range(options.rounds):
        for benchmark, results in rounds.items():
            if number == 0 or benchmark not in _ONCE:
                results.append(benchmark())
                print(f"round {number + 1}: {json.dumps(results[-1], ensure_ascii=False)}", file=sys.stderr)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}; medians\n")
    for benchmark, results in rounds.items():
        for figure in results[0]:
            print(f"{figure:45} {median(result[figure] for result in results):10.4g}")
        for target in BENCHMARKS[benchmark]:
            ratios = [target.of(result) for result in results]
            verdict = target.verdict(median(ratios))
            print(f"  {target.what:43} {median(ratios):10.3g}  ({min(ratios):.3g} to {max(ratios):.3g})  {verdict}")
        print()


if __name__ == "__main__":
    main()
