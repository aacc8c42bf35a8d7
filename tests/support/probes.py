"""A user's law with known answers and known vices, for the studies' tests."""

import csv
import json
from pathlib import Path

import psutil
from support import PAIR, wait_until

from formflight.scenarios.reading.yaml_files import write_yaml

PROBE = '''
import math, os, signal, time
from dataclasses import dataclass
from pathlib import Path
from formflight.nodes import Command, Law

class Probe(Law):
    """Pushes with push_n; and with panic_n more, between 4 and 6 s, while its neighbour's news is stale."""

    @dataclass(frozen=True)
    class Settings:
        push_n: float = 0.0
        wave: float = 0.0
        panic_n: float = 0.0
        vice: str = ""
        label: str = ""
        marks: str = ""  # a folder, where each flight leaves its process id, and those above 1 N wait for `go`

    def start(self):
        if self.settings.marks and self.onboard.name == "a":
            folder = Path(self.settings.marks)
            (folder / f"{self.settings.push_n:g}_{os.getpid()}_{os.getppid()}.mark").touch()
            while self.settings.push_n > 1 and not (folder / "go").exists():
                time.sleep(0.02)

    def step(self, now):
        gains = self.settings
        stale = any(j.age_s > 0.15 for j in now.neighbours)
        if now.time_s > 1:
            if gains.vice == "kill": os.kill(os.getpid(), signal.SIGKILL)
            if gains.vice == "raise" or gains.vice == "raise if stale" and stale: raise RuntimeError("oops")
            if gains.vice == "nan": return Command((math.nan, 0, 0))
            if gains.vice == "print": print("noise")
            if gains.vice == "hog": sum(range(10**18))  # never lets another thread run
            while gains.vice == "loop": pass
        panic = gains.panic_n * (stale and 3.95 < now.time_s < 5.95)
        return Command((0, 0, gains.push_n + abs(math.sin(gains.wave)) + panic))

class Double(Probe):
    def step(self, now):
        return Command((0, 0, 2 * self.settings.push_n))
'''
PUSH = "every_follower.law.push_n"  # 10 kg for 10 s, so the delta-v in m/s is the push in N
LIMIT_M_S = 0.73


def probe_scenario(folder, **law):
    """The path of a scenario that flies the probe."""
    folder.mkdir(exist_ok=True)
    (folder / "probe.py").write_text(PROBE)
    every_follower = {"mass_kg": 10, "law": {"name": "probe.py:Probe", **law}}
    data = PAIR | {"every_follower": every_follower, "require": {"max_delta_v_m_s": LIMIT_M_S}}
    (folder / "probe.yaml").write_text(write_yaml(data))
    return folder / "probe.yaml"


def rows_in(folder):
    with (Path(folder) / "cases.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def json_in(folder, name):
    return json.loads((Path(folder) / name).read_text())


def marks_in(folder):
    """For each flight begun: its push, its process and that one's parent."""
    marks = (file.stem.split("_") for file in folder.glob("*.mark"))
    return sorted((float(push), int(pid), int(parent)) for push, pid, parent in marks)


def wait_until_gone(pids):
    def gone(pid):
        try:
            return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(lambda: all(map(gone, pids)), f"the workers {pids} to end")
