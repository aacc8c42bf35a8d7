"""A user's law is named by its file or by an entry point, and its settings are validated like ours."""

import os
import pickle
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

import pytest
from support import fly, formflight
from support.scenario_files import edited, in_a_new_folder, load, refusal  # noqa: F401

from formflight.core.settings import rebuild

LAW = """\
from __future__ import annotations
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, Optional
from formflight.nodes import Command, Law, Observer

class MyLaw(Law):
    @dataclass(frozen=True)
    class Settings:
        gain: float
        axes: list[int] = field(default_factory=lambda: [0])
        weights: Sequence[float] = (1, 2)
        mode: Literal["push", "pull"] = "push"
        most: Optional[float] = None
        mu: int | float = 3.986e14

    def step(self, now):
        return Command([self.settings.gain * (axis in self.settings.axes) for axis in range(3)])
"""


def naming(law, source=LAW):
    Path("my_law.py").write_text(source)
    return edited("{name: pd}", law)


def test_settings_reach_the_law():
    scenario = load(naming("{name: my_law.py:MyLaw, gain: 2, axes: [2]}"))
    choice = scenario.followers["a"].law
    assert vars(choice.settings) == {
        **{"gain": 2, "axes": [2], "weights": (1, 2), "mode": "push", "most": None, "mu": 3.986e14}
    }
    assert rebuild(choice.code.Settings, choice.setup().settings) == choice.settings
    Path("my_law.py").unlink()
    summary = fly(pickle.loads(pickle.dumps(scenario)))
    assert summary["followers"]["a"]["final_velocity_m_s"] == pytest.approx([0, 0, 2 / 10], abs=1e-5)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ("{name: my_law.py:MyLaw, gian: 2}", ".gian: unknown key; did you mean 'gain'?"),
        ("my_law.py:MyLaw", ".gain: is required"),
        ("{name: my_law.py:MyLaw, gain: 2, axes: [1, x]}", ".axes.1: expected a whole number, not 'x'"),
        ("{name: my_law.py:MyLaw, gain: 2, mode: psh}", ".mode: expected one of push, pull, not 'psh'; did you mean"),
        ("other.py:MyLaw", "other.py: No such file"),
        ("my_law.py:Mylaw", ".name: my_law.py has no class Mylaw; it has MyLaw"),
        ("my_law.py", ".name: name the class too, as in my_law.py:MyClass"),
        ("my_lwa:MyLaw", ".name: there is no package my_lwa or file my_lwa.py in "),
        ("{gain: 2}", ": needs a name"),
    ],
)
def test_a_fault_in_the_scenario(law, message):
    text = refusal(naming(law))
    assert text.startswith("s.yaml:7: every_follower.law")
    assert message in text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("now):", "now)", "SyntaxError: expected ':' (my_law.py, line 17)"),
        ("from typing", "from tpying", "ModuleNotFoundError: No module named 'tpying' (my_law.py, line 4)"),
        ("\nclass", "raise SystemExit(1)\nclass", "SystemExit: 1 (my_law.py, line 6)"),
        ("(Law)", "(Observer)", "is not a subclass of formflight.nodes.Law"),
        ("def step", "def stpe", "needs a method called step"),
        ("    @dataclass(frozen=True)\n", "", "must be a dataclass"),
        ("mu: int | float", "mu", "mu in the Settings of my_law.py:MyLaw needs a type"),
        ("gain: float", "gain: complex", "a setting cannot have the type complex"),
        ("gain: float", "gain: Flaot", "name 'Flaot' is not defined"),
        ("gain: float", "gain: MyLaw.Settings", "they hold themselves"),
        ("e14\n", "e14\n        def __post_init__(self): 1 / 0\n", "division by zero (my_law.py, line 16)"),
        ("e14\n", "e14\n        def __post_init__(self): raise ValueError('too keen')\n", "law: too keen"),
    ],
    ids=lambda text: text[:16],
)
def test_a_fault_in_the_code(old, new, message):
    text = refusal(naming("{name: my_law.py:MyLaw, gain: 2}", LAW.replace(old, new)))
    assert text.startswith("s.yaml:7: every_follower.law")
    assert message in text.replace(f"{Path.cwd()}/", "")
    assert "\n" not in text


@pytest.mark.slow
def test_a_law_from_an_installed_package_flies_in_processes():
    text = naming("{name: mine, gain: 2}")
    wheel, about = "my_law-1-py3-none-any.whl", "my_law-1.dist-info"
    with ZipFile(wheel, "w") as archive:
        archive.write("my_law.py")
        archive.writestr(f"{about}/METADATA", "Metadata-Version: 2.1\nName: my-law\nVersion: 1\n")
        archive.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        archive.writestr(f"{about}/entry_points.txt", "[formflight.laws]\nmine = my_law:MyLaw\n")
        archive.writestr(f"{about}/RECORD", "")
    install = [sys.executable, "-m", "pip", "install", "--no-index", "--target", "site", wheel]
    subprocess.run(install, check=True, capture_output=True, timeout=180)
    digest = fly(load(text.replace("mine", "my_law.py:MyLaw")))["digest"]
    Path("my_law.py").unlink()
    Path("s.yaml").write_text(text)
    env = os.environ | {"PYTHONPATH": str(Path("site").absolute())}
    assert "mine" in formflight("list", env=env).stdout
    assert digest in formflight("run", "s.yaml", "--json", "--no-report", env=env).stdout
    refused = formflight("check", "s.yaml", "--set", "every_follower.law.gian=1", env=env)
    assert (refused.returncode, "did you mean 'gain'?" in refused.stderr) == (2, True)
