"""The identity changes with whatever flies, and with nothing else."""

import json
import os
import shutil
import sys

import numpy
import pytest
from support import PAIR, ROOT

from formflight.scenarios import identity as identities
from formflight.scenarios.identity import identity, identity_differences
from formflight.scenarios.resolved import save_scenario
from formflight.scenarios.scenario import load_scenario

LAW = """
import importlib
from formflight.nodes import Command, Law

class Mine(Law):
    def step(self, now):
        from id_team.control import gains
        importlib.import_module("id_named")
        return Command((0, 0, 0))
"""
LIBRARY = {
    "id_team/__init__.py": "",
    "id_team/control/gains.py": "import id_single, numpy, networkx",
    "id_team/data/table.csv": "1,2",
    "id_single.py": "from pathlib import Path\nK = (Path(__file__).parent / 'k.json').read_text()",
    "k.json": "1",
    "id_named.py": "X = 1",
    "id_unused.py": "X = 1",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def flying(law):
    return load_scenario(PAIR | {"every_follower": {"mass_kg": 10, "law": {"name": law}}})


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    write(tmp_path / "lib", LIBRARY)
    write(tmp_path, {"mine.py": LAW})
    monkeypatch.syspath_prepend(tmp_path / "lib")
    return flying(f"{tmp_path}/mine.py:Mine")


@pytest.mark.parametrize("name", sorted(set(LIBRARY) - {"id_unused.py"}))
def test_an_edit_to_what_a_law_imports_in_flight_is_named(scenario, tmp_path, name):
    before = identity(scenario)
    write(tmp_path / "lib", {name: LIBRARY[name] + " "})
    (difference,) = identity_differences(before, identity(scenario))
    assert difference.startswith(f"{name} differs")
    assert "id_team" not in sys.modules


def test_an_edit_that_keeps_the_size_and_the_time_shows(scenario, tmp_path):
    before, file = identity(scenario), tmp_path / "lib/id_named.py"
    status = file.stat()
    file.write_text("X = 2")
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert identity_differences(before, identity(scenario))


def test_it_is_the_same_from_a_copy_and_among_files_that_do_not_fly(scenario, tmp_path, monkeypatch):
    before = identity(scenario)
    shutil.move(tmp_path / "lib", tmp_path / "moved")
    monkeypatch.syspath_prepend(tmp_path / "moved")
    litter = ["__pycache__/a.pyc", ".git/HEAD", "gains.py~", "runs/a/study.json", "runs/a/cases.jsonl"]
    write(tmp_path / "moved", {"id_unused.py": "X = 2"} | {f"id_team/{name}": "x" for name in litter})
    (tmp_path / "moved/id_team/loop").symlink_to(tmp_path / "moved/id_team")
    os.mkfifo(tmp_path / "moved/id_team/pipe")
    (tmp_path / "run").mkdir()
    save_scenario(scenario, tmp_path / "run/scenario.yaml")
    assert identity(load_scenario(tmp_path / "run")) == json.loads(json.dumps(before))


def test_libraries_are_known_by_their_versions(scenario):
    found = identity(scenario)
    assert found["libraries"]["numpy"] == numpy.__version__
    assert "networkx" in found["libraries"]
    assert not any(name.startswith(("numpy", "networkx")) for name in found["modules"])
    older = found | {"libraries": found["libraries"] | {"numpy": "1.0"}}
    assert identity_differences(older, found) == [f"numpy differs: 1.0 against {numpy.__version__}"]


def test_an_edited_law_file_and_an_edited_shipped_law_are_named(scenario, tmp_path, monkeypatch):
    before = identity(scenario)
    for package in identities._OUR_PACKAGES:
        shutil.copytree(ROOT / package, tmp_path / "clone" / package, ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(identities, "_ROOT", tmp_path / "clone")
    assert identity(scenario) == before
    write(tmp_path, {"clone/nodes/laws/pd.py": "", "clone/plant/data/new.bin": "", "mine.py": LAW + "\n"})
    assert identity_differences(before, identity(flying(f"{tmp_path}/mine.py:Mine"))) == [
        "nodes/laws/pd.py, plant/data/ differ, in formflight's own code",
        "mine.py differs, in the scenario's files",
    ]


def test_an_installed_law_is_covered_whole_even_if_only_a_study_names_it(tmp_path, monkeypatch):
    files = {
        "id_plugin/__init__.py": LAW,
        "id_plugin/gains.txt": "1",
        "id_plugin-1.0.dist-info/METADATA": "Name: id-plugin\nVersion: 1.0\n",
        "id_plugin-1.0.dist-info/entry_points.txt": "[formflight.laws]\nid-theirs = id_plugin:Mine\n",
    }
    write(tmp_path / "site-packages", files)
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    assert identity(flying("coast"))["modules"] == {}
    for found in (identity(flying("id-theirs")), identity(flying("coast"), ["id-theirs"])):
        assert list(found["modules"]) == ["id_plugin/__init__.py", "id_plugin/gains.txt"]
        assert found["libraries"]["id-plugin"] == "1.0"


def test_what_cannot_be_covered_is_named(scenario, tmp_path, monkeypatch):
    monkeypatch.setattr(identities, "_MOST_ENTRIES", 50)
    monkeypatch.setattr(identities, "_MOST_BYTES", 1000)
    write(tmp_path / "lib", {f"id_team/archive/{number}.dat": "" for number in range(60)})
    write(tmp_path / "lib", {"id_team/big.bin": "x" * 2000, "id_named.py": "import id_absent\n__import__(NAME)"})
    found = identity(scenario)
    assert "id_team/control/gains.py" in found["modules"]
    for words in ("over 50 files", "contents of files in id_team", "id_absent", "id_named.py loads at line 2"):
        assert any(words in each for each in found["not_covered"]), words


def test_two_files_that_swap_their_contents_differ_and_a_renamed_one_does_not():
    before = {"files": {"near.csv": "1", "far.csv": "2"}}
    assert identity_differences(before, {"files": {"near.csv": "2", "far.csv": "1"}})
    assert not identity_differences(before, {"files": {"near.csv": "1", "other.csv": "2"}})
