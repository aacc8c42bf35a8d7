"""`formflight new NAME --package`."""

import json
import subprocess
import sys

import pytest
from support import formflight

from formflight.cli.project import write_project
from formflight.scenarios.scenario import load_scenario


def test_the_project_passes_its_own_test_and_is_never_overwritten(tmp_path):
    written = formflight("new", "My GNC", "--package", "--json", cwd=tmp_path)
    assert json.loads(written.stdout)["path"] == "My GNC/scenario.yaml"
    command = [sys.executable, "-m", "pytest", "-q", "--basetemp", tmp_path / "pytest"]
    tested = subprocess.run(command, cwd=tmp_path / "My GNC", capture_output=True, text=True, timeout=300)
    assert "3 passed" in tested.stdout, tested.stdout
    (tmp_path / "My GNC/my_gnc/law.py").write_text("mine")
    again = formflight("new", "My GNC", "--package", cwd=tmp_path)
    assert (again.returncode, (tmp_path / "My GNC/my_gnc/law.py").read_text()) == (2, "mine")


@pytest.mark.parametrize("name", ["json", "numpy", "formflight", "3d", "class", "tests", "编队", 'a"$b: c', "on"])
def test_any_name_gives_a_package_that_loads(tmp_path, name):
    write_project(tmp_path / name)
    assert load_scenario(tmp_path / name).followers["f1"].law.settings.gains.is_file()
