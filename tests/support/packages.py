"""A user's package whose law pushes along x with the sum of the numbers that it finds."""

import json

from support import PAIR

LAW = """
from dataclasses import dataclass
from pathlib import Path
from formflight.nodes import Command, Law
{imports}

class Push(Law):
    @dataclass(frozen=True)
    class Settings:
        mode: str = ""
        {settings}

    def step(self, now):
        {step}
        return Command(({push}, 0, 0))
"""


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


def law(push, imports="", settings="", step=""):
    return LAW.format(push=push, imports=imports, settings=settings, step=step)


def package(push_n):
    """It imports itself by its name, in flight, and reads its data by that name too."""
    data = "from importlib.resources import files\nPUSH_N = float((files('gnc') / 'data/push.txt').read_text())"
    return {
        "gnc/__init__.py": "",
        "gnc/law.py": law("gnc.tables.PUSH_N", step="import gnc.tables"),
        "gnc/tables.py": data,
        "gnc/data/push.txt": str(push_n),
    }


def project(folder, files, law="gnc.law:Push", **keys):
    """The scenario's path. Its craft have 1 kg and fly for 1 s, so their delta-v is the push."""
    scenario = PAIR | {"duration_s": 1, "every_follower": {"mass_kg": 1, "law": law}} | keys
    write(folder, files | {"s.yaml": json.dumps(scenario)})
    return folder / "s.yaml"


def pushes(summary):
    return [round(follower["delta_v_m_s"], 6) for follower in summary["followers"].values()]
