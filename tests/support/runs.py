"""What the tests with real processes share."""

import json
import re
import sys
import textwrap

import pytest
from support import ROOT

if sys.platform != "linux":
    pytest.skip("the process tests read /proc", allow_module_level=True)
sys.path.insert(0, str(ROOT / "benchmarks"))

from chaos import BOUND_S, write_scenario
from watched_run import started, until

__all__ = ["address_of", "assert_gone", "scenario_in", "started", "time_flown", "until"]


def scenario_in(place, duration_s=1.0, also="", software=False, **changes):
    """Followers a and b, which hear each other. `also` is code that b's law runs at the start of each step."""
    path = write_scenario(place, duration_s, software)
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    law, step = place / "witness.py", "    def step(self, now):\n"
    added = textwrap.indent(f'if self.onboard.name == "b":\n{textwrap.indent(also or "pass", " " * 4)}\n', " " * 8)
    law.write_text(law.read_text().replace(step, step + added).replace('"ticks"', repr(str(place / "ticks"))))
    return path


def time_flown(place):
    lines = (place / "ticks").read_text().split("\n")[:-1] if (place / "ticks").exists() else []
    return float(lines[-1].split()[0]) if lines else -1.0


async def assert_gone(run):
    """Within the bound, not counting time spent waiting for a processor."""
    waited_s, queued_s = await run.time_to_vanish()
    assert waited_s - queued_s < BOUND_S
    assert "Traceback" not in run.logs()


async def address_of(plant):
    return (await plant.wait_for(lambda: re.search(r"listens on (\S+) for", plant.output), "the plant listened"))[1]
