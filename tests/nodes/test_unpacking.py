"""The temporary copies of what travels with a run."""

import os
import subprocess
import sys

from support import fly
from support.packages import law, project

from formflight.nodes.unpacking import PREFIX, unpacked
from formflight.scenarios.reading.bundles import carried_from
from formflight.scenarios.scenario import load_scenario

UNPACK = """
import sys
from formflight.nodes.setup import Carried
from formflight.nodes.unpacking import unpacked
print(unpacked(Carried(name="a", origin="", files={"a": b""}, digest="")), flush=True)
sys.stdin.read()
"""


def test_a_copy_is_read_only_and_a_script_can_be_run():
    folder = unpacked(carried_from("kit", "", {"kit/data": b"1", "kit/tool": b"#!/bin/sh"}))
    assert [(folder / name).stat().st_mode & 0o777 for name in ("data", "tool")] == [0o400, 0o500]


def test_a_process_removes_its_copies_and_a_killed_ones_but_not_a_living_ones(tmp_path):
    (tmp_path / f"{PREFIX}killed").mkdir()
    command, options = [sys.executable, "-c", UNPACK], {"env": os.environ | {"TMPDIR": str(tmp_path)}, "text": True}
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options) as living:
        copy = living.stdout.readline()
        subprocess.run(command, input="", capture_output=True, check=True, timeout=60, **options)
        (left,) = tmp_path.iterdir()
        assert copy.startswith(str(left))
    assert not list(tmp_path.iterdir())


def test_a_traceback_leads_to_the_original_only_while_that_is_what_flies(tmp_path):
    scenario = load_scenario(project(tmp_path, {"gnc/law.py": law("1 / 0")}))
    assert str(tmp_path / "gnc/law.py") in fly(scenario)["details"]
    (tmp_path / "gnc/law.py").write_text("")
    details = fly(scenario)["details"]
    assert str(tmp_path / "gnc/law.py") not in details and "1 / 0" in details
