"""The CPU time and peak memory that large scenarios take before their first tick, each in a fresh process.

    python benchmarks/start_cost.py

A case is loaded and flown inline for one tick. Its events come later, so none of them is flown.
"""

import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any


def formation(count: int, network: dict[str, Any], events: list[Any]) -> dict[str, Any]:
    return {
        "tick_s": 1,
        "duration_s": 1,
        "orbit": {"semi_major_axis_km": 7000},
        "formation": {"count": count, "shape": "circle", "radius_m": 500},
        "every_follower": {"mass_kg": 20, "law": "pd"},
        "network": network,
        "events": events,
    }


def traced(count: int) -> dict[str, Any]:
    return formation(count, {"topology": {"shape": "ring"}, "every_link": {"delay_trace": "day.csv"}}, [])


def faulted(kind: str, target: Any, count: int) -> dict[str, Any]:
    events = [{"at_s": 10 + index, kind: target, "for_s": 0.5} for index in range(count)]
    return formation(100, {"topology": {"shape": "complete"}}, events)


HALF = [[f"f{i}" for i in range(1, 51)]]
CASES = {
    "a day-long trace, 10 followers": traced(10),
    "a day-long trace, 100 followers": traced(100),
    "9,900 links, no events": faulted("split", HALF, 0),
    "9,900 links, 1,000 splits": faulted("split", HALF, 1000),
    "9,900 links, 1,000 silences": faulted("silence", "f1", 1000),
}


def measure(name: str) -> None:
    from formflight import api

    api.run(CASES[name])
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{name:34} {time.process_time():6.2f} s {peak_mb:6.0f} MB")


def main() -> None:
    with TemporaryDirectory() as folder:
        rows = "".join(f"{t},{40 + t * 7919 % 1000 / 10}\n" for t in range(86_400))
        Path(folder, "day.csv").write_text("time_s,delay_ms\n" + rows)
        for name in CASES:
            subprocess.run([sys.executable, Path(__file__).resolve(), name], cwd=folder, check=True)


if __name__ == "__main__":
    measure(sys.argv[1]) if sys.argv[1:] else main()
