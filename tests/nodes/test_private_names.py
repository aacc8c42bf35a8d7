"""Each boot imports the user's code under a name of its own, and from a copy. Neither should show."""

import sys
from itertools import count

import pytest
from support import fly
from support.packages import law, project, pushes

from formflight.nodes import imports
from formflight.scenarios.checks import notices
from formflight.scenarios.scenario import load_scenario

PICKLER = """
import pickle
from typing import NamedTuple
from formflight.nodes import Command, Law

class Plan:
    pass

class Push(Law):
    class Message(NamedTuple):
        plan: bytes
    Saved = Message

    def start(self):
        saved = self.restore()
        assert not saved or type(pickle.loads(saved.plan)) is Plan
        self.save(self.Saved(pickle.dumps(Plan())))

    def step(self, now):
        assert all(type(pickle.loads(j.message.plan)) is Plan for j in now.neighbours)
        data = pickle.dumps(Plan())
        return Command((len(data) / 100 * bool(now.neighbours), 0, 0), self.Message(data))
"""
LAYOUTS = pytest.mark.parametrize(("file", "name"), [("gnc/law.py", "gnc.law:Push"), ("m.py", "m.py:Push")])


@LAYOUTS
def test_a_pickle_crosses_a_link_and_a_reboot_and_has_one_size(tmp_path, monkeypatch, file, name):
    events = [{"at_s": 0.4, "crash": "b", "restart_after_s": 0.2}]
    source = project(tmp_path, {file: PICKLER}, name, events=events)
    first = fly(source)
    assert first["verdict"] == "pass" and pushes(first)[1] > 0, first["reason"]
    monkeypatch.setattr(imports, "_numbers", count(1_000_000 + len(file) * 100))
    assert fly(source)["digest"] == first["digest"]


@LAYOUTS
@pytest.mark.parametrize("step", ["raise Lost(Lost)", "return Command(Lost)"])
def test_a_failure_names_modules_as_their_author_did(tmp_path, file, name, step):
    summary = fly(project(tmp_path, {file: law(0, "class Lost(Exception): pass", step=step)}, name))
    assert f"<class '{'gnc.law.' if '/' in file else ''}Lost'>" in summary["reason"]
    assert "formflight_0" not in summary["reason"] + summary["details"]


def test_so_does_a_metrics(tmp_path):
    files = {"gnc/m.py": "class Lost(Exception): pass\ndef late(truth): raise Lost(Lost)"}
    summary = fly(project(tmp_path, files, "coast", metrics={"late": {"name": "gnc.m:late", "reduce": "max"}}))
    assert "<class 'gnc.m.Lost'>" in summary["reason"] and "\ngnc.m.Lost: " in summary["details"]


def test_a_file_that_is_missed_in_flight_is_explained(tmp_path):
    files = {"gnc/law.py": law(0, step="(Path(__file__).parents[1] / 'n.txt').read_text()"), "n.txt": ""}
    assert "keep the file inside it" in fly(project(tmp_path, files))["reason"]


@pytest.mark.parametrize(("data", "travels"), [("parents[1] / 'n.txt'", False), ("parent / 'n.txt'", True)])
def test_a_package_that_a_file_puts_on_the_path_still_finds_what_lies_above_it(tmp_path, monkeypatch, data, travels):
    monkeypatch.setattr(sys, "path", list(sys.path))
    head = "import sys\nsys.path.insert(0, str(Path(__file__).parent))\nimport beside"
    helper = f"from pathlib import Path\nN = float((Path(__file__).{data}).read_text())"
    files = {"m.py": law("beside.N", head), "beside/__init__.py": helper, "n.txt": "2", "beside/n.txt": "2"}
    try:
        scenario = load_scenario(project(tmp_path, files, "m.py:Push"))
        assert pushes(fly(scenario)) == [2, 2]
        assert ("beside" not in [each.subject for each in notices(scenario)]) == travels
    finally:
        sys.modules.pop("beside", None)


def test_a_law_may_have_an_output_class_of_its_own(tmp_path):
    own = "\n    Output = NamedTuple('Output', [('seen', set)])"
    source = project(tmp_path, {"m.py": law(2, "from typing import NamedTuple") + own}, "m.py:Push")
    assert pushes(fly(source)) == [2, 2]


def test_a_name_that_a_library_kept_from_another_process_leads_to_the_callers_own_module(tmp_path, monkeypatch):
    """numba's cache asks for one. A later boot, whose number that would be, still gets modules of its own."""
    monkeypatch.setattr(imports, "_numbers", count(2_000_000))
    step = "steps.append(1); assert importlib.__import__('formflight_02000004_gnc.state').state.steps is steps"
    head = "import importlib\nfrom .state import steps"
    step = f"if self.onboard.name == 'a' and self.settings.mode: {step}\n        else: steps.append(1)"
    source = project(tmp_path, {"gnc/law.py": law("len(steps)", head, step=step), "gnc/state.py": "steps = []"})
    assert pushes(fly(source, {"every_follower.law": {"name": "gnc.law:Push", "mode": "asks"}})) == [5.5, 5.5]
    assert pushes(fly(source)) == [5.5, 5.5]
