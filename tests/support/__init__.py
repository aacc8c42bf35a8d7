"""What many tests need: small scenarios, quick flights and the real command."""

import json
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

from formflight.launch.inline import inline_flight
from formflight.scenarios.scenario import Scenario, load_scenario

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-P", "-m", "formflight.cli"]

PAIR = {
    "tick_s": 0.1,
    "duration_s": 10,
    "orbit": {"semi_major_axis_km": 7000},
    "every_follower": {"mass_kg": 10, "law": {"name": "coast"}},
    "followers": {"a": {"position_m": [0, 50, 0]}, "b": {"position_m": [0, -50, 0]}},
    "network": {"topology": {"edges": ["leader->a", "a->b"]}},
}


def fly(source, changes=None):
    """The summary of an inline flight that writes nothing."""
    scenario = source if isinstance(source, Scenario) else load_scenario(source, changes)
    return inline_flight(scenario).fly()


def fly_and_listen(source, changes=None):
    """The summary, and by topic the (tick, message) pairs that would have been recorded."""
    flight, topics = inline_flight(load_scenario(source, changes)), defaultdict(list)
    flight.evaluator.on_message.append(lambda tick, topic, message: topics[topic].append((tick, message)))
    return flight.fly(), topics


def formflight(*arguments, timeout=180, **options):
    """Run the real command to its end."""
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, check=False, **options)


def sets(changes):
    return [word for key, value in changes.items() for word in ("--set", f"{key}={json.dumps(value)}")]


def summary_in(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def wait_until(condition, what, deadline_s=60):
    """Poll for something that another process does. Returns the condition's value."""
    give_up = time.monotonic() + deadline_s
    while not (value := condition()):
        assert time.monotonic() < give_up, f"gave up after {deadline_s} s of waiting for {what}"
        time.sleep(0.02)
    return value
