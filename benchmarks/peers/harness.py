"""What the peers share: the graphs, the command line and child processes."""

import argparse
import json
import multiprocessing
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.process import BaseProcess

DEADLINE_S = 120
"""The longest any process waits for another: enough to start a hundred interpreters on two busy cores."""

Graph = dict[str, list[str]]
"""Each follower's out-neighbours. The leader is virtual, so its edges carry no messages and are left out."""

DEMO: Graph = {"f1": ["f2", "f4"], "f2": ["f3", "f5"], "f3": ["f4"], "f4": ["f5"], "f5": []}

# Stand-ins of the right size for what a tick computes.
MEASUREMENT = [0.1] * 6
ESTIMATE = [0.1] * 9
FORCE = [0.1] * 3


@dataclass(frozen=True)
class Job:
    """What the command line asks for."""

    graph: Graph
    ticks: int
    gravity_degree: int = 2


def parse_graph(text: str) -> Graph:
    """Return the demo's graph for `demo`, or a two-way ring of N followers for `ring:N`."""
    if text == "demo":
        return DEMO
    shape, _, size = text.partition(":")
    if shape != "ring" or not size.isdecimal() or int(size) < 3:
        raise argparse.ArgumentTypeError(f"{text!r} is neither demo nor ring:N with N of 3 or more")
    names = [f"f{i + 1}" for i in range(int(size))]
    return {name: [names[i - 1], names[(i + 1) % len(names)]] for i, name in enumerate(names)}


def in_neighbours(graph: Graph, name: str) -> list[str]:
    """Return the followers that send to `name`."""
    return [sender for sender, receivers in graph.items() if name in receivers]


@contextmanager
def processes(target: Callable[..., None], names: Iterable[str], *args: object) -> Iterator[list[BaseProcess]]:
    """Run `target(name, *args)` in a fresh interpreter for each name; none outlives the block."""
    spawn = multiprocessing.get_context("spawn")
    started: list[BaseProcess] = []
    try:
        for name in names:
            process = spawn.Process(target=target, name=name, args=(name, *args))
            process.start()
            started.append(process)
        yield started
        deadline = time.monotonic() + DEADLINE_S
        for process in started:
            process.join(max(0, deadline - time.monotonic()))
        if failed := [process.name for process in started if process.exitcode != 0]:
            raise ChildProcessError(f"{', '.join(failed)} did not end cleanly")
    finally:
        for process in started:
            process.kill()
        for process in started:
            process.join(DEADLINE_S)


def main(peer: str, fly: Callable[[Job], float]) -> None:
    """Read the command line and print the rate of `fly`, which returns the seconds from its first tick to its last."""
    parser = argparse.ArgumentParser(description=f"Measure the {peer} baseline and print one line of JSON.")
    parser.add_argument("--graph", type=parse_graph, default="demo", metavar="demo|ring:N", help="default: demo")
    parser.add_argument("--ticks", type=int, default=6000, metavar="N", help="default: 6000, as in the demo")
    parser.add_argument("--gravity-degree", type=int, default=2, metavar="N", help="for the mission; default: 2")
    options = parser.parse_args()
    if options.ticks < 1:
        parser.error("--ticks must be 1 or more")
    job = Job(options.graph, options.ticks, options.gravity_degree)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # the default skips the clean-up
    try:
        seconds = fly(job)
    except (TimeoutError, ChildProcessError) as error:
        sys.exit(f"{peer}: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
    rate = round(job.ticks / seconds, 1)
    print(json.dumps({"peer": peer, "followers": len(job.graph), "ticks": job.ticks, "ticks_per_s": rate}))
